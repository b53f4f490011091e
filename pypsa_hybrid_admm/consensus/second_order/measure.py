"""How far an iterate is from the optimum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats


@dataclass(frozen=True)
class Measure:
    """Sums and maxima over nodes. Pairs are (columns, rows)."""

    sums: Floats
    maxima: Floats

    @classmethod
    def total(cls, parts: list[Measure]) -> Measure:
        sums, maxima = np.array([p.sums for p in parts]), np.array([p.maxima for p in parts])
        return cls(sums.sum(axis=0), maxima.max(axis=0))

    @property
    def cost(self) -> float:
        return float(self.sums[0])

    @property
    def turnover(self) -> float:
        """The sum of the sizes of the cost's terms."""
        return float(self.sums[1])

    @property
    def complementarity(self) -> float:
        return float(self.sums[4])

    @property
    def uncertainty(self) -> float:
        """How far the cost may be from the optimum: complementarity plus priced residuals."""
        return float(self.sums[2:].sum())

    @property
    def column_residuals(self) -> float:
        """Their part of the uncertainty."""
        return float(self.sums[2])

    @property
    def rows_lead(self) -> bool:
        """Whether the rows' residuals are worth more than the columns'."""
        return bool(self.sums[3] > self.sums[2])

    @property
    def dual_residual(self) -> float:
        return float(self.maxima[0])

    @property
    def primal_residual(self) -> float:
        return float(self.maxima[1])

    @property
    def sizes(self) -> Floats:
        return self.maxima[2:]
