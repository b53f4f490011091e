"""The axis along which a model is split, and its division into chunks."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..support.arrays import Integers
from .program import UNTIMED


@dataclass(frozen=True)
class Horizon:
    """Scenarios laid end to end: step = scenario * len(snapshots) + snapshot."""

    snapshots: pd.Index
    scenarios: pd.Index | None = None

    @property
    def n_scenarios(self) -> int:
        return 1 if self.scenarios is None else len(self.scenarios)

    def divide(self, size: int | pd.Timedelta) -> Chunks:
        """Chunks of `size` snapshots, or of that duration. None spans two scenarios."""
        length = len(self.snapshots)
        starts = np.arange(0, length, size) if isinstance(size, int) else self._starts_every(size)
        starts = (np.arange(self.n_scenarios)[:, None] * length + starts).ravel()
        return Chunks(np.r_[starts, self.n_scenarios * length])

    def _starts_every(self, duration: pd.Timedelta) -> Integers:
        times = times_of(self.snapshots)
        if times is None:
            raise ValueError(
                f"chunk_size is a duration ({duration}), but the snapshots are not times. "
                "Give chunk_size as a number of snapshots."
            )
        # Time starts anew where it runs backwards, as it may with each investment period.
        restarts = np.r_[True, times[1:] < times[:-1]]
        origin = times[np.flatnonzero(restarts)[np.cumsum(restarts) - 1]]
        window = np.asarray((times - origin) // duration)
        return np.flatnonzero(restarts | np.r_[True, np.diff(window) != 0])


@dataclass(frozen=True)
class Chunks:
    """Chunk j holds the steps from edges[j] up to edges[j + 1]."""

    edges: Integers

    def __len__(self) -> int:
        return len(self.edges) - 1

    def of(self, step: Integers) -> Integers:
        """The chunk of each step, or UNTIMED."""
        chunk = np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.edges))
        return np.append(chunk, np.int32(UNTIMED))[step]


def chunk_size_for(horizon: Horizon, n_chunks: int) -> int:
    """The length that gives about this many chunks."""
    per_scenario = math.ceil(n_chunks / horizon.n_scenarios)
    return max(1, math.ceil(len(horizon.snapshots) / per_scenario))


def times_of(snapshots: pd.Index) -> pd.DatetimeIndex | None:
    """The time of each snapshot, also where snapshots are (period, time) pairs."""
    if isinstance(snapshots, pd.MultiIndex):
        snapshots = snapshots.get_level_values(-1)
    elif len(snapshots) and isinstance(snapshots[0], tuple):
        snapshots = pd.Index([snapshot[-1] for snapshot in snapshots])
    return snapshots if isinstance(snapshots, pd.DatetimeIndex) else None
