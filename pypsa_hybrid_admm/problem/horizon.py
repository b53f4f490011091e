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
    """Scenarios laid end to end: step = scenario * len(snapshots) + snapshot.

    With a `window`, only those steps are divided.
    """

    snapshots: pd.Index
    scenarios: pd.Index | None = None
    window: range | None = None

    @property
    def n_scenarios(self) -> int:
        return 1 if self.scenarios is None else len(self.scenarios)

    @property
    def n_steps(self) -> int:
        return self.n_scenarios * len(self.snapshots)

    @property
    def steps(self) -> range:
        return self.window or range(self.n_steps)

    @property
    def runs(self) -> list[range]:
        """The steps, scenario by scenario."""
        starts = range(0, self.n_steps, len(self.snapshots))
        runs = (
            range(max(start, self.steps.start), min(start + len(self.snapshots), self.steps.stop))
            for start in starts
        )
        return [run for run in runs if run]

    def divide(self, size: int | pd.Timedelta) -> Chunks:
        """Chunks of `size` snapshots, or of that duration. None spans two scenarios."""
        if isinstance(size, int):
            starts = np.concatenate([run[::size] for run in self.runs])
        else:
            firsts = np.arange(0, self.n_steps, len(self.snapshots))
            starts = (firsts[:, None] + self._starts_every(size)).ravel()
        ends = self.steps.start, self.steps.stop
        return Chunks(np.union1d(starts.clip(*ends), ends))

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
        """The chunk of each step, or UNTIMED for one that none holds."""
        chunk = np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.edges))
        table = np.pad(chunk, (self.edges[0] + 1, 1), constant_values=UNTIMED)
        return table.take(step + 1, mode="clip")


def chunk_size_for(horizon: Horizon, n_chunks: int) -> int:
    """The length that gives about this many chunks."""
    longest = max(map(len, horizon.runs))
    return math.ceil(longest / math.ceil(n_chunks * longest / len(horizon.steps)))


def times_of(snapshots: pd.Index) -> pd.DatetimeIndex | None:
    """The time of each snapshot, also where snapshots are (period, time) pairs."""
    if isinstance(snapshots, pd.MultiIndex):
        snapshots = snapshots.get_level_values(-1)
    elif len(snapshots) and isinstance(snapshots[0], tuple):
        snapshots = pd.Index([snapshot[-1] for snapshot in snapshots])
    return snapshots if isinstance(snapshots, pd.DatetimeIndex) else None
