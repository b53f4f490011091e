"""Follow the central path: where to start, how to step, and when no step helps any more."""

from __future__ import annotations

import numpy as np

from ...problem.program import EQUAL, Floats, Point
from .coordinator import Coordinator, Direction

# Starting far inside costs a round or two. Starting near the bounds costs dozens.
PRIMAL_MARGIN, DUAL_MARGIN = 30.0, 10.0
TO_BOUNDARY = 0.98
MOST_CORRECTORS = 2
LONG_ENOUGH = 0.9
PATIENCE = 25


class Path:
    """An iterate, linearised and measured, from a saved state or from scratch."""

    def __init__(self, system: Coordinator, saved: list[Floats] | None = None) -> None:
        self._system, program = system, system.program
        bounds = np.isfinite(program.lower).sum() + np.isfinite(program.upper).sum()
        self._n_sides = int(bounds + (program.sense != EQUAL).sum())
        self._least_errors = np.full(3, np.inf)
        self._idle_rounds = 0
        if saved is None:
            self._start()
        else:
            system.load(saved)
        self.measure = system.linearise()

    @property
    def has_stalled(self) -> bool:
        measure = self.measure
        in_range = np.isfinite(measure.sums).all() and measure.sizes.max() < 1e60
        return not in_range or self._idle_rounds >= PATIENCE

    def point(self) -> Point:
        program = self._system.program
        x, multipliers = np.split(self._system.values(), [program.n_columns])
        return Point(np.clip(x, program.lower, program.upper), -multipliers)

    def step(self) -> None:
        predictor = self._system.predict()
        best, is_trial = self._correct(predictor) if self._n_sides else (predictor, True)
        self._system.move(self._lengths(best, TO_BOUNDARY), is_trial)
        self.measure = measure = self._system.linearise()

        errors = np.array([measure.uncertainty, measure.primal_residual, measure.dual_residual])
        better = (errors < 0.9 * self._least_errors) & (self._least_errors > 1e-14)
        self._least_errors[better] = errors[better]
        self._idle_rounds = 0 if better.any() else self._idle_rounds + 1

    def _start(self) -> None:
        """Least-squares estimates of x and the duals, as Mehrotra's, moved well inside."""
        system = self._system
        system.everywhere("rest_at_bounds")
        system.linearise()
        system.solve("aim_at_residuals_of", -1)
        system.solve("aim_at_residuals_of", 1)
        squares = np.sum(system.everywhere("take_estimates"), axis=0)
        counts = np.maximum([system.program.n_columns, self._n_sides], 1)
        primal, dual = np.maximum(np.sqrt(squares / counts), 0.1)
        system.everywhere("move_inside", PRIMAL_MARGIN * primal, DUAL_MARGIN * dual)

    def _correct(self, predictor: Direction) -> tuple[Direction, bool]:
        """The best corrected direction, and whether it is the last one tried."""
        lengths, total = self._lengths(predictor), max(self.measure.complementarity, 1e-300)
        remaining = 1 + predictor.complementarity_change(lengths) / total
        centre = float(np.clip(remaining, 0.01, 1.0)) ** 3 * total / self._n_sides
        best = self._system.solve("aim", lengths, centre, True)
        for _ in range(MOST_CORRECTORS):
            lengths = self._lengths(best)
            if lengths.min() >= LONG_ENOUGH:
                break
            trial = self._system.solve("aim", np.minimum(1.5 * lengths + 0.2, 1.0), centre, False)
            if not self._lengths(trial).prod() > 1.01 * lengths.prod():
                return best, False
            best = trial
        return best, True

    def _lengths(self, direction: Direction, share: float = 1.0) -> Floats:
        reach = direction.reach
        if self._system.program.hessian.nnz:
            # Q ties the dual residual to x, so both must move by one length.
            reach = np.full(2, reach.min())
        return np.minimum(share * reach, 1.0)
