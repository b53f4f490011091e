"""Named outages of the grid, in which the critical share of the load must be served."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import PlainValidator
from pydantic.dataclasses import dataclass

from ...core.validation import NO_UNKNOWN_KEYS, Duration, LocalDate, Name, Share, parse


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Outage:
    """A time without the grid."""

    start: LocalDate
    duration: Duration
    name: Name = "outage"
    critical_load_ratio: Share | None = None
    """The share of the load to serve; by default that of the assumptions."""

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
        raise ValueError("should be a list of outages, each with a start and a duration")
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
