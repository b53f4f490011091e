"""Outages of the grid, in which the critical share of the load must be served."""

import math
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PlainValidator
from pydantic.dataclasses import dataclass

from ...core.horizon import HOUR
from ...core.units import Unit
from ...core.validation import NO_UNKNOWN_KEYS, Duration, Limit, LocalDate, Name, Share, parse

# An outage is followed for this long. A design that lasts so long is reported with this figure.
LONGEST_HOURS = 14 * 24


def _any_as_none(start: Any) -> Any:
    return None if isinstance(start, str) and start == "any" else start


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Outage:
    """A time without the grid. Without a `start` it may begin in any step."""

    start: Annotated[LocalDate | None, BeforeValidator(_any_as_none)] = None
    duration: Duration
    name: Name = "outage"
    critical_load_ratio: Share | None = None
    """The share of the load to serve; by default that of the assumptions."""
    share_of_starts: Annotated[Share, Field(gt=0)] = 1.0
    """The share of all starts from which a design must get through it."""

    def __post_init__(self) -> None:
        if self.start is not None and self.share_of_starts < 1:
            raise ValueError("share_of_starts is for an outage without a start: drop one of them")
        if self.start is None and pd.Timedelta(self.duration) > LONGEST_HOURS * HOUR:
            raise ValueError(f"an outage from any start lasts at most {LONGEST_HOURS // 24} days")

    def steps(self, hours: float) -> int:
        return math.ceil(pd.Timedelta(self.duration) / HOUR / hours - 1e-9)

    def covers(self, steps: pd.Index) -> np.ndarray:
        """The steps of a load that the outage touches. It must lie within them."""
        if not isinstance(steps, pd.DatetimeIndex):
            raise ValueError("An outage has a date, so the snapshots must be dates.")
        start, step = pd.Timestamp(self.start), steps[1] - steps[0]
        first, end = steps[0], steps[-1] + step
        if not first <= start < end or pd.Timedelta(self.duration) > end - start:
            raise ValueError(
                f"The outage {self.name!r}, of {self.duration} from {start}, must lie within the "
                f"load, which runs from {first} to {end}. Move its start, or shorten it."
            )
        return self.touches(steps, step)

    def touches(self, steps: pd.Index, step: pd.Timedelta) -> np.ndarray:
        start = pd.Timestamp(self.start)
        return np.asarray((steps + step > start) & (steps < start + pd.Timedelta(self.duration)))


def _check_outages(outages: Any) -> tuple[Any, ...]:
    if not isinstance(outages, list | tuple):
        raise ValueError("should be a list of outages, each with a duration and perhaps a start")
    faults: list[str] = []
    checked = tuple(
        each if isinstance(each, Outage) else parse(Outage, each, faults, [f"outage {number}"])
        for number, each in enumerate(outages, start=1)
    )
    if faults:
        raise ValueError(" ".join(faults).removesuffix("."))
    return checked


Outages = Annotated[Any, PlainValidator(_check_outages)]


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class OutageSettings:
    outages: Outages = ()
    critical_load_ratio: Share = 1.0
    backup_level: Share = 0.0
    """The share of usable storage that stays full while the grid serves the load."""
    fuel_tank: Annotated[Limit, Unit("litres")] = math.inf
    """The fuel for one outage, for all gensets together."""

    @property
    def dated_outages(self) -> tuple[Outage, ...]:
        return tuple(each for each in self.outages if each.start is not None)

    @property
    def undated_outages(self) -> tuple[Outage, ...]:
        return tuple(each for each in self.outages if each.start is None)

    def critical_share_in(self, outage: Outage) -> float:
        own = outage.critical_load_ratio
        return self.critical_load_ratio if own is None else own
