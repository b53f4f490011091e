"""A utility's tariff, and where its periods fall among the steps of a horizon.

Sizes are in MW and MWh, and prices are per MW and MWh. A tariff is saved with its network, so the
names of its fields are a stored format.
"""

import datetime as dt
import functools
import math
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

# The clock that has no daylight saving.
STANDARD = "standard"
# As in SAM, a credit passes to the period that has the same one of these weekday hours next month.
_CREDIT_HOURS = (0, 5, 11, 17)


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Tier(_Frozen):
    """A price up to a limit on the month's energy or peak. The last tier has no limit."""

    price: float
    sell_price: float = 0.0
    limit: float | None = None
    per_peak: bool = False
    """Whether the limit is in MWh per MW of billing demand."""
    daily: bool = False
    """Whether an energy's limit, or a peak's price, is for each day of the month."""


class Rates(_Frozen):
    """The tiers of each period, and the period of each month and hour."""

    periods: tuple[tuple[Tier, ...], ...] = ((Tier(price=0.0),),)
    weekdays: tuple[tuple[int, ...], ...] = ((0,) * 24,) * 12
    weekends: tuple[tuple[int, ...], ...] = ((0,) * 24,) * 12

    def period_at(self, clock: pd.DatetimeIndex) -> np.ndarray:
        weekend = (clock.day_of_week >= 5).astype(int)
        return np.array([self.weekdays, self.weekends])[weekend, clock.month - 1, clock.hour]

    @property
    def is_free(self) -> bool:
        return not any(tier.price for tiers in self.periods for tier in tiers)


class Charge(_Frozen):
    """An amount of money for each day, month and year."""

    daily: float = 0.0
    monthly: float = 0.0
    yearly: float = 0.0


class Ratchet(_Frozen):
    """Demand is billed as at least a share of the highest peak in some earlier months."""

    share: float = 0.0
    months_back: int = 11
    months: tuple[int, ...] = tuple(range(1, 13))


class Tariff(_Frozen):
    """What a utility charges. `planning.read_tariff` makes one."""

    name: str = "tariff"
    energy: Rates = Rates()
    monthly_adjustments: tuple[float, ...] = (0.0,) * 12
    """Added to the price of all energy that is bought."""
    flat_demand: Rates = Rates()
    time_of_use_demand: Rates = Rates()
    demand_minutes: float | None = None
    """The time over which the meter averages a peak."""
    ratchet: Ratchet = Ratchet()
    fixed: Charge = Charge()
    minimum: Charge = Charge()
    metering: Literal["net_metering", "net_billing"] = "net_metering"
    metering_is_assumed: bool = False
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name}, with {self.metering.replace('_', ' ')}"

    def follows_the_week(self) -> bool:
        return any(
            each.weekdays != each.weekends for each in (self.energy, self.time_of_use_demand)
        )


@dataclass(frozen=True, eq=False)
class Month:
    """One month of a horizon, or the part of it that the horizon covers."""

    label: pd.Period
    samples: slice
    share: float

    @property
    def days(self) -> float:
        return self.share * self.label.days_in_month


@dataclass(frozen=True, eq=False)
class Schedule:
    """A tariff on regular steps. A step of several hours is sampled in each of them."""

    tariff: Tariff
    months: list[Month]
    hours: float
    """The length of a sample."""
    step: np.ndarray
    """For each sample: its step, its month's position, and its periods."""
    month: np.ndarray
    energy_period: np.ndarray
    demand_period: np.ndarray

    @classmethod
    def of(cls, tariff: Tariff, steps: pd.Index, hours: float, zone: str) -> "Schedule":
        if not isinstance(steps, pd.DatetimeIndex):
            raise ValueError("A tariff goes by the calendar, so the snapshots must be dates.")
        count = math.ceil(hours - 1e-9)
        step = np.repeat(np.arange(len(steps)), count)
        into_step = np.tile(np.arange(count) + 0.5, len(steps)) * hours / count
        times = steps[step] + pd.to_timedelta(into_step, unit="h")
        month, labels = pd.factorize(steps.to_period("M")[step])
        # The hour by which the clock runs ahead does not begin the next month's prices.
        clock = on_the_clock(times, zone)
        clock = clock.where(clock.month == labels[month].month, times)
        edges = np.searchsorted(month, np.arange(len(labels) + 1))
        months = [
            Month(
                label, slice(first, end), (end - first) * hours / count / 24 / label.days_in_month
            )
            for label, first, end in zip(labels, edges, edges[1:], strict=False)
        ]
        periods = tariff.energy.period_at(clock), tariff.time_of_use_demand.period_at(clock)
        return cls(tariff, months, hours / count, step, month, *periods)

    def by_step(self, samples: np.ndarray) -> np.ndarray:
        """The mean of each step's samples."""
        return np.bincount(self.step, samples) / np.bincount(self.step)

    @functools.cached_property
    def first_prices(self) -> tuple[np.ndarray, np.ndarray]:
        """By month and period, what energy costs and what it earns in the first tier."""
        tariff = self.tariff
        adjustments = np.array([tariff.monthly_adjustments[m.label.month - 1] for m in self.months])
        buying = np.add.outer(adjustments, [tiers[0].price for tiers in tariff.energy.periods])
        if tariff.metering == "net_metering":
            return buying, buying
        return buying, 0 * buying + [tiers[0].sell_price for tiers in tariff.energy.periods]

    @functools.cached_property
    def _repeats(self) -> bool:
        """Whether the horizon is whole years, so that its end comes before its start."""
        days = sum(month.days for month in self.months)
        return days > 300 and abs(days - 365.25 * round(days / 365.25)) < 2

    @functools.cached_property
    def credit_order(self) -> list[tuple[int, int | None]]:
        """Each month, with the one that it gets credits from. They lapse after December."""
        numbers = [month.label.month for month in self.months]
        first = numbers.index(1) if self._repeats and numbers[0] != 1 else 0
        order = [*range(first, len(numbers)), *range(first)]
        return [
            (month, None if before is None or numbers[before] == 12 != numbers[month] else before)
            for month, before in zip(order, [None, *order], strict=False)
        ]

    def credit_period(self, before: int, period: int, month: int) -> int | None:
        """The period of `month` to which a credit passes from one of the month `before`."""
        then, now = (
            self.tariff.energy.weekdays[self.months[at].label.month - 1] for at in (before, month)
        )
        return next((now[hour] for hour in _CREDIT_HOURS if then[hour] == period), None)

    @functools.cached_property
    def looked_back_on(self) -> list[list[int]]:
        """For each month, those whose peaks its ratchet counts."""
        ratchet, count = self.tariff.ratchet, len(self.months)
        if not ratchet.share:
            return [[] for _ in self.months]
        years = round(count / 12) * 12
        back = range(1, ratchet.months_back + 1)
        earlier = [
            {at - each if at >= each or not self._repeats else (at - each) % years for each in back}
            for at in range(count)
        ]
        return [
            sorted(at for at in each if at >= 0 and self.months[at].label.month in ratchet.months)
            for each in earlier
        ]

    def flat_tiers(self, month: Month) -> tuple[Tier, ...]:
        rates = self.tariff.flat_demand
        return rates.periods[rates.weekdays[month.label.month - 1][0]]

    def amount(self, charge: Charge, month: Month) -> float:
        """What a charge by the day and by the month comes to in this month."""
        return charge.daily * month.days + charge.monthly * month.share


@dataclass(frozen=True)
class Step:
    """Beyond `start` + `per_peak` x billing demand, the prices change by these amounts."""

    start: float
    per_peak: float
    price: float
    sell_price: float = 0.0

    def at(self, peak: float) -> float:
        return self.start + self.per_peak * peak


def demand_steps(tiers: tuple[Tier, ...], month: Month) -> list[Step]:
    """A demand charge as the sum of price x max(peak - start, 0)."""
    prices = [0.0, *(tier.price * (month.days if tier.daily else month.share) for tier in tiers)]
    starts = [0.0, *(tier.limit or 0.0 for tier in tiers[:-1])]
    changes = zip(starts, np.diff(prices), strict=True)
    return [Step(start, 0.0, float(change)) for start, change in changes if change]


def energy_steps(tiers: tuple[Tier, ...], month: Month, peak: float) -> list[Step]:
    """The changes of price after the first tier, in a month with this billing demand.

    As in SAM, tiers in MWh that follow one in MWh per MW divide that one's block among them.
    """
    steps, block = [], None
    price, sell_price, end = tiers[0].price, tiers[0].sell_price, Step(0.0, 0.0, 0.0)
    for tier, following in zip(tiers, [*tiers[1:], None], strict=True):
        limit = Step(math.inf, 0.0, 0.0)
        if tier.limit is not None and following is not None:
            size = tier.limit * (month.days if tier.daily else month.share)
            limit = Step(0.0, size, 0.0) if tier.per_peak else Step(size, 0.0, 0.0)
        if tier.per_peak:
            block = limit
            if following is not None and not following.per_peak:
                continue
        if block is not None and block.at(peak) < limit.at(peak):
            limit = block
        if limit.at(peak) > end.at(peak):
            change = tier.price - price, tier.sell_price - sell_price
            steps += [Step(end.start, end.per_peak, *change)] if any(change) else []
            price, sell_price, end = tier.price, tier.sell_price, limit
    return steps


def on_the_clock(times: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    """Standard time as the clocks of the zone show it."""
    if zone is None or zone == STANDARD:
        return times
    seasons = (dt.datetime(times[0].year, month, 1, tzinfo=ZoneInfo(zone)) for month in (1, 7))
    offset = min(each.utcoffset() or dt.timedelta() for each in seasons)
    return (times - offset).tz_localize("UTC").tz_convert(zone).tz_localize(None)
