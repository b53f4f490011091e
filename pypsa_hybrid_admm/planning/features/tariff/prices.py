"""Prices of a grid connection: one number, a series, or periods of a time-of-use tariff."""

import math
import numbers
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, PlainValidator, StrictInt
from pydantic.dataclasses import dataclass

from ....network.microgrid.tariff.rates import STANDARD, on_the_clock
from ...core.horizon import HOUR, standard_time, zone_names
from ...core.units import Unit
from ...core.validation import NO_UNKNOWN_KEYS, Number, parse

Hour = Annotated[Number, Field(ge=0, le=24), Unit("h")]
_SAMPLES_PER_HOUR = 4


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Period:
    """When a price applies. A later period of a tariff overrides an earlier one."""

    price: Annotated[Number, Unit("$/MWh")]
    hours: tuple[Hour, Hour] = (0, 24)
    """From and until; (22, 6) runs over midnight."""
    days: Literal["all", "weekdays", "weekends"] = "all"
    months: tuple[Annotated[StrictInt, Field(ge=1, le=12)], ...] = tuple(range(1, 13))

    def __post_init__(self) -> None:
        if self.hours[0] == self.hours[1]:
            raise ValueError("hours must be [from, until], two different hours of the day")

    def covers(self, times: pd.DatetimeIndex) -> np.ndarray:
        hour, (start, end) = times.hour + times.minute / 60, self.hours
        daily = (hour >= start) & (hour < end) if start < end else (hour >= start) | (hour < end)
        weekly = self.days == "all" or (times.day_of_week < 5) == (self.days == "weekdays")
        return np.asarray(daily & weekly & times.month.isin(self.months))


def _check_price(price: Any) -> Any:
    if isinstance(price, pd.Series):
        return price
    if isinstance(price, numbers.Real) and not isinstance(price, bool):
        if not 0 <= float(price) < math.inf:
            raise ValueError(f"should be a finite number of at least 0, not {price!r}")
        return float(price)
    if not isinstance(price, list | tuple) or not price:
        raise ValueError("should be a number, a list of time-of-use periods, or a series")
    if len(price) == 24 and all(isinstance(each, numbers.Real) for each in price):
        price = [{"price": each, "hours": (hour, hour + 1)} for hour, each in enumerate(price)]
    faults: list[str] = []
    periods = tuple(
        each if isinstance(each, Period) else parse(Period, each, faults, [f"period {number}"])
        for number, each in enumerate(price, start=1)
    )
    if faults:
        shape = "" if isinstance(price[0], Mapping) else " Or give 24 prices, one for each hour."
        raise ValueError((faults[0] + shape).removesuffix("."))
    return periods


def _check_zone(name: str) -> str:
    if name != STANDARD and name not in zone_names():
        raise ValueError(
            f"should be a time zone such as 'Europe/Paris', or 'standard', not {name!r}"
        )
    return name


Price = Annotated[Any, PlainValidator(_check_price), Unit("$/MWh")]
Zone = Annotated[str, AfterValidator(_check_zone)]


def price_in_steps(key: str, price: Any, steps: pd.Index, zone: str | None = None) -> Any:
    """A checked price as a number, or as a Series with the mean price of each step."""
    if isinstance(price, float):
        return price
    if not isinstance(steps, pd.DatetimeIndex):
        raise ValueError(f"{key} changes with time, so the snapshots must be dates.")
    if isinstance(price, pd.Series):
        return _from_series(key, price, steps)
    step = steps[1] - steps[0] if len(steps) > 1 else HOUR
    samples = math.ceil(step / HOUR * _SAMPLES_PER_HOUR)
    offsets = pd.to_timedelta((np.arange(samples) + 0.5) / samples * step.total_seconds(), "s")
    times = on_the_clock(pd.DatetimeIndex(np.add.outer(steps.values, offsets.values).ravel()), zone)
    values = np.full(len(times), np.nan)
    for period in price:
        values[period.covers(times)] = period.price
    if np.isnan(values).any():
        raise ValueError(
            f"{key} has no period for {times[np.isnan(values)][0].floor('h'):%A %Y-%m-%d %H:%M}. "
            "Begin the list with a price that has no hours, days or months."
        )
    return pd.Series(values.reshape(len(steps), samples).mean(axis=1), index=steps)


def _from_series(key: str, price: pd.Series, steps: pd.DatetimeIndex) -> pd.Series:
    usable = isinstance(price.index, pd.DatetimeIndex) and pd.api.types.is_numeric_dtype(price)
    if not usable or price.empty or not price.index.is_unique:
        raise ValueError(f"{key} must be a Series of numbers with the load's steps.")
    dated = price.set_axis(standard_time(price.index)).astype(float)
    values = dated.reindex(steps)
    if not np.isfinite(values).all():
        raise ValueError(
            f"{key} has no number for {steps[~np.isfinite(values)][0]}. Give it the load's steps."
        )
    if dated.index.to_series().between(steps[0], steps[-1]).sum() > len(steps):
        raise ValueError(f"{key} has shorter steps than the load. Resample it to the load's.")
    return values
