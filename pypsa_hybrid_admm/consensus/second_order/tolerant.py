"""The path for the first-order method's subproblems.

Their rows come from HiGHS's answers, so they can be infeasible by its tolerance. The main path
would chase that last residual with ever higher duals. This one holds all nodes on one scale.
"""

from __future__ import annotations

from .easing import Typical
from .measure import Measure
from .path import Path
from .proximal import Proximal

WEAKEST, LEAST_PRICE, TYPICAL_SIZE = 1e-14, 1e-6, 10.0


class TolerantPath(Path):
    _finest = 1e-14

    def _linearise(self, centre: float, rescale: bool = True) -> None:
        price = 1.0
        if self._rounds:
            total = self.measure.turnover + self.measure.complementarity
            price = max(total / max(self._system.program.n_columns, 1), LEAST_PRICE)
        self.typical = Typical(max(price, 1.0), TYPICAL_SIZE, float("inf"))
        self.measure = self._system.linearise(Proximal(self._strength, price, is_local=False))
        self._is_predicted = False

    def _rebalance(self, before: Measure, is_long: bool) -> None:
        if is_long and self._residuals_lead and self.measure.uncertainty > 0.6 * before.uncertainty:
            self._strength = max(self._strength / 10, WEAKEST)

    def _restart_if_outgrown(self) -> None:
        """The penalty keeps every subproblem near its start."""
