"""What the method knows of a Newton step: how far it can be followed, and what that gains."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats
from .sides import MARKS

LONGEST_STEP = 1e9


@dataclass(frozen=True)
class Direction:
    """Pairs are (primal, dual). `reach` is where the first side is crossed."""

    reach: Floats
    slopes: Floats
    cross_term: float
    crossed: Floats

    @classmethod
    def of(cls, limits: list[Floats]) -> Direction:
        """From each barrier's `limits`."""
        steepest, sums = np.max(limits, axis=0)[:2], np.sum(limits, axis=0)
        reach = 1 / np.maximum(steepest, 1 / LONGEST_STEP)
        return cls(reach, sums[2:4], float(sums[4]), sums[5:].reshape(2, -1))

    def complementarity_change(self, lengths: Floats) -> float:
        return float(self.slopes @ lengths + self.cross_term * lengths.prod())

    def reach_past(self, count: float) -> Floats:
        """The lengths, up to one, at which about this many sides are crossed."""
        lengths = np.ones(2)
        for half, (reach, crossed) in enumerate(zip(self.reach, self.crossed, strict=True)):
            if crossed[-1] > count:
                marks, counts = np.r_[reach, MARKS], np.r_[0.5, crossed]
                known = counts > 0
                lengths[half] = np.interp(np.log(count), np.log(counts[known]), marks[known])
        return lengths
