"""When to try the finish, and whether what it gives is the optimum."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...problem.checks.certificates import FEASIBILITY
from ...problem.checks.local_errors import LocalErrors, local_violation
from ...problem.prepared import Prepared, Verdict
from ...problem.program import Point
from ..outcome import Outcome
from ..prices import with_modest_prices
from .coordinator import Coordinator
from .finish import Finish
from .path import Path

# A finish costs more than a round, and near the optimum a round gains a digit or more. So it waits
# for this share of the tolerance, or for some rounds that gain little.
FINEST_GAP, FAST_GAIN, SLOW_ROUNDS = 1e-5, 0.5, 4
# A large model's rounds gain less even when all goes well.
FAST_GAIN_IF_LARGE = 0.8
# After a finish that fails, complementarity falls by this much, or those slow rounds pass again.
GAIN_BETWEEN_TRIES = 0.02
# A plan that is within the tolerance is given this many more tries to become exact. A large one is
# not: the rounding in the worst of so many rows is above EXACT_ROWS by chance.
TRIES_FOR_EXACT, EXACT_ROWS, EXACT_PRICES = 2, 3e-14, 1e-7
# A billionth too much in a row, or a billionth to spare, can mean quite other prices.
TRIES_FOR_TIGHT, TIGHT_ROWS, TIGHT_PRICES = 30, 1e-13, 1e-6
# Costs that the path has shifted stay so, however long it goes on, and show in the prices.
FORGIVEN_PRICES = 1e-5
# If the tries leave more than this, a small part may be wrong, and the plan is not called optimal.
SETTLED_ROWS, SETTLED_PRICES = 1e-9, 1e-3


@dataclass(frozen=True)
class Candidate:
    point: Point
    errors: LocalErrors
    is_large: bool
    is_forgiven: bool
    has_modest_prices: bool = False

    @property
    def inexactness(self) -> float:
        return max(self.errors.violation / EXACT_ROWS, self.errors.mispricing / EXACT_PRICES)

    @property
    def tries_deserved(self) -> int:
        tight_prices = FORGIVEN_PRICES if self.is_forgiven else TIGHT_PRICES
        if self.errors.violation > TIGHT_ROWS or self.errors.mispricing > tight_prices:
            return TRIES_FOR_TIGHT
        return 0 if self.inexactness <= 1 or self.is_large else TRIES_FOR_EXACT


class Endgame:
    """`hidden_errors` counts the plans that passed only in the rounding of huge prices."""

    def __init__(self, prepared: Prepared, tolerance: float) -> None:
        self._prepared, self._tolerance = prepared, tolerance
        self._last_gap, self._last_try, self._slow_rounds, self._tries = np.inf, np.inf, 0, 0
        self.hidden_errors = 0
        self._candidates: list[Candidate] = []

    def optimum(
        self, system: Coordinator, path: Path, gap: float, *, is_last: bool
    ) -> Outcome | None:
        """Called once a round. Returns the optimum as soon as more rounds are not worth it."""
        candidates = self._candidates
        if self._is_due(path, gap, is_last):
            self._last_try, self._slow_rounds = path.measure.complementarity, 0
            self._tries += bool(candidates)
            path.predict()
            self._keep(self._finished(system, path))
        is_hurried = is_last or self._tolerance > FEASIBILITY
        while candidates and (is_hurried or self._tries >= candidates[0].tries_deserved):
            if not (best := candidates.pop(0)).has_modest_prices:
                self._keep(self._with_modest_prices(best))
                continue
            verdict = replace(self._prepared.judge(best.point), is_finished=True)
            if verdict.is_optimal(self._tolerance):
                is_sure = self._tolerance > FEASIBILITY or self._is_settled(verdict, best.errors)
                return Outcome("optimal" if is_sure else "suboptimal", verdict)
        return None

    def _keep(self, candidate: Candidate | None) -> None:
        if candidate is not None:
            self._candidates.insert(0, candidate)
            self._candidates.sort(key=lambda kept: kept.inexactness)
            del self._candidates[2:]

    def _finished(self, system: Coordinator, path: Path) -> Candidate | None:
        prepared = self._prepared
        finish = Finish(system, prepared.floors)
        is_doubtful = finish.missed > FEASIBILITY
        if (
            is_doubtful
            and local_violation(prepared.program, finish.x, prepared.floors[0]) > FEASIBILITY
        ):
            return None
        errors = prepared.local_errors(point := finish.with_prices())
        if not errors.are_within(self._tolerance):
            return None
        return Candidate(point, errors, path.is_large, path.is_forgiving)

    def _is_due(self, path: Path, gap: float, is_last: bool) -> bool:
        measure, has_tried = path.measure, self._last_try < np.inf
        # Where a plan has no room, the priced residuals can stay while all else converges.
        is_stuck = (
            path.is_struggling and measure.complementarity <= self._tolerance * measure.turnover
        )
        is_near = has_tried or gap <= self._tolerance or is_stuck
        fast_gain = FAST_GAIN_IF_LARGE if path.is_large else FAST_GAIN
        self._slow_rounds += is_near and not gap < fast_gain * self._last_gap
        self._last_gap = gap
        if not is_near or not np.isfinite(gap):
            return False
        if has_tried:
            has_gained = measure.complementarity <= GAIN_BETWEEN_TRIES * self._last_try
        else:
            has_gained = gap <= FINEST_GAP * self._tolerance
        return is_last or has_gained or self._slow_rounds >= SLOW_ROUNDS

    def _is_settled(self, verdict: Verdict, errors: LocalErrors) -> bool:
        if errors.violation > SETTLED_ROWS or errors.mispricing > SETTLED_PRICES:
            return False
        return self._prepared.spares_small_parts(verdict, errors)

    def _with_modest_prices(self, candidate: Candidate) -> Candidate | None:
        """The candidate judged anew, since the rounding of huge prices can hide an error."""
        candidate = replace(candidate, has_modest_prices=True)
        if (modest := with_modest_prices(self._prepared.program, candidate.point)) is None:
            return candidate
        errors = self._prepared.local_errors(modest)
        passes = errors.are_within(self._tolerance)
        self.hidden_errors += (
            not passes or errors.mispricing > SETTLED_PRICES >= candidate.errors.mispricing
        )
        return replace(candidate, point=modest, errors=errors) if passes else None
