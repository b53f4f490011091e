"""The tariff over the steps of one year, and what a run of the controller is billed."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....network.microgrid.demand_charge import month_shares
from ....network.microgrid.tariff.bill import bill_for, usage_of
from ....network.microgrid.tariff.rates import Schedule
from ...core.horizon import HOUR
from .model import Prices, schedule_of
from .settings import TariffSettings


@dataclass(frozen=True, eq=False)
class Meter:
    """The tariff over the steps of one year, at today's prices."""

    steps: pd.DatetimeIndex
    hours: float
    buying: np.ndarray
    selling: np.ndarray
    demand_charge: float
    month: np.ndarray
    schedule: Schedule | None
    has_export_price: bool

    @classmethod
    def of(
        cls, settings: TariffSettings, prices: Prices, steps: pd.DatetimeIndex, part: slice
    ) -> "Meter":
        """For a part of the steps that the prices cover."""
        zero, index = np.zeros(len(steps)), steps[part]
        buying, selling = (
            (zero if each is None else zero + np.asarray(each))[part]
            for each in (prices.buying, prices.selling)
        )
        months = np.asarray(12 * index.year + index.month)
        hours = (steps[1] - steps[0]) / HOUR
        schedule, sells = schedule_of(settings, index), settings.export_price is not None
        return cls(index, hours, buying, selling, settings.demand_charge, months, schedule, sells)

    @property
    def bills_monthly_peak(self) -> bool:
        return bool(
            self.demand_charge or (self.schedule and not self.schedule.tariff.flat_demand.is_free)
        )

    @functools.cached_property
    def has_demand_charges(self) -> bool:
        return self.bills_monthly_peak or self.demand_period.max() >= 0

    @functools.cached_property
    def demand_period(self) -> np.ndarray:
        """For each step, the period whose peak is billed, or -1."""
        periods = np.full(len(self.steps), -1)
        if (schedule := self.schedule) is not None:
            rates = schedule.tariff.time_of_use_demand.periods
            billed = np.array([any(tier.price for tier in tiers) for tiers in rates])
            samples = billed[schedule.demand_period]
            periods[schedule.step[samples]] = schedule.demand_period[samples]
        return periods

    @functools.cached_property
    def day(self) -> np.ndarray:
        return pd.factorize(self.steps.normalize())[0]

    @functools.cached_property
    def daily_range(self) -> tuple[np.ndarray, np.ndarray]:
        """For each step, the lowest and the highest price of its day."""
        days = pd.Series(self.buying).groupby(self.day)
        return days.transform("min").to_numpy(), days.transform("max").to_numpy()

    @functools.cached_property
    def billed_shares(self) -> np.ndarray:
        return month_shares(pd.Series(self.hours, index=self.steps)).to_numpy()

    def bill(self, imported: np.ndarray, exported: np.ndarray) -> float:
        """For MW in each step."""
        if self.schedule is not None:
            usage = usage_of(self.schedule, imported - exported)
            selling = self.selling if self.has_export_price else None
            return float(bill_for(self.schedule, usage, selling).total.sum())
        bill = self.hours * (imported @ self.buying - exported @ self.selling)
        if self.demand_charge:
            peaks = np.maximum.reduceat(imported, np.flatnonzero(np.diff(self.month, prepend=0)))
            bill += self.demand_charge * (peaks @ self.billed_shares)
        return float(bill)
