"""How far an iterate is from the optimum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, Integers
from ...support.kernels import kernel
from .easing import held_by

# No step can remove a residual below this share of its terms.
NOISE = 1e-15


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


@kernel
def measure_nodes(
    signs: Integers,
    values: Floats,
    linear: Floats,
    gradient: Floats,
    residual: Floats,
    terms: Floats,
    holding: float,
    sums: Floats,
    maxima: Floats,
) -> None:
    cost = turnover = of_columns = of_rows = 0.0
    for node in range(len(values)):
        value, is_row = values[node], int(signs[node] < 0)
        # A's terms cancel between columns and rows here, which leaves x'Qx / 2.
        cost += signs[node] * value * (gradient[node] - linear[node]) / 2
        if not is_row:
            cost += linear[node] * value
            turnover += abs(linear[node] * value)
        missed = abs(residual[node]) - NOISE * terms[node]
        if not is_row:
            # A column need not follow the holding cost, which is there only to help.
            missed -= held_by(holding, terms[node])
        if not missed <= 0:
            if is_row:
                of_rows += missed * abs(value)
            else:
                of_columns += missed * abs(value)
            if missed > maxima[is_row] * (1 + abs(linear[node])):
                maxima[is_row] = missed / (1 + abs(linear[node]))
        if abs(value) > maxima[2 + is_row]:
            maxima[2 + is_row] = abs(value)
    sums[0], sums[1], sums[2], sums[3] = cost, turnover, of_columns, of_rows
