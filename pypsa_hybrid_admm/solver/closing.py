"""Go on without the capacities that will not be built, and reopen those that would pay.

The verdict is taken on the whole program, so a wrong guess costs only time.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..consensus.interior_point import concluded
from ..consensus.outcome import LIMITS, Outcome
from ..consensus.second_order.state import narrowed_iterate
from ..problem.checks.certificates import FEASIBILITY, row_terms, with_valid_signs
from ..problem.prepared import Prepared
from ..problem.program import EQUAL, ROUNDING, Point
from ..runtime.progress import Progress
from ..support.arrays import Flags, Floats
from .ties import TieBreaker

# A second wrong guess is taken as a sign that guessing does not work on this model.
MOST_GUESSES = 2


@dataclass(frozen=True)
class Closing:
    """`rounds` solves a program from an iterate, or from scratch."""

    whole: Prepared
    rounds: Callable[[Prepared, Floats | None], Outcome]
    ties: TieBreaker
    tolerance: float
    progress: Progress

    def solve(self, closed: Flags, iterate: Floats) -> Outcome:
        """From an iterate of the whole program, to which it returns after a wrong guess."""
        for _ in range(MOST_GUESSES):
            narrow = self.whole.with_closed(closed)
            outcome, paying = self.attempt(narrow, narrowed_iterate(iterate, narrow))
            if outcome is not None:
                return outcome
            if paying is None:
                break
            closed = closed & ~paying
        return self.rounds(self.whole, iterate)

    def attempt(self, narrow: Prepared, iterate: Floats) -> tuple[Outcome | None, Flags | None]:
        """The outcome for the whole program. Without one, the capacities to reopen, if known."""
        assert narrow.narrowing is not None
        whole, closed = self.whole, narrow.narrowing.closed
        count = whole.program.columns.total
        self.progress.say(
            f"{count(closed):,.0f} capacities will not be built, and leave the rounds."
        )
        outcome, paying = self.rounds(narrow, iterate), None
        if outcome.condition in LIMITS:
            return self._stopped(narrow, outcome), None
        if outcome.condition == "optimal" and (point := self._priced(narrow, outcome)):
            errors = whole.local_errors(point)
            final = concluded(whole, point, errors, self.tolerance)
            if final is not None and final.condition == "optimal":
                return replace(final, tied=outcome.tied), None
            program = whole.program
            gains = -program.reduced_costs(point.x, point.duals)
            paying = closed & (gains > FEASIBILITY * program.cost)
        if paying is None or not count(paying):
            self.progress.say("That did not end in an optimum. Going back, with all of them.")
            return None, None
        self.progress.say(f"{count(paying):,.0f} of them would pay. Going back, with those.")
        return None, paying

    def _stopped(self, narrow: Prepared, outcome: Outcome) -> Outcome:
        """The plan stands, but a bound must hold with every capacity open."""
        if outcome.verdict is None:
            return outcome
        point = self.whole.scaled.reduce(narrow.widened(outcome.verdict.point))
        return Outcome(outcome.condition, self.whole.judge(point))

    def _priced(self, narrow: Prepared, outcome: Outcome) -> Point | None:
        """The optimum with the least prices that keep the closed capacities out, where any do.

        The rows that left the rounds are free to take any price, if they hold with equality.
        """
        assert narrow.narrowing and outcome.verdict and outcome.tied_rows is not None
        program, point = self.whole.presolved.program, narrow.widened(outcome.verdict.point)
        slack = abs(program.activity(point.x) - program.rhs)
        tied = (program.sense == EQUAL) | (slack <= ROUNDING * row_terms(program, point.x))
        kept = narrow.narrowing.nodes[narrow.program.n_columns :] - program.n_columns
        tied[kept] = outcome.tied_rows
        point = Point(point.x, with_valid_signs(program, point.duals))
        duals = self.ties.least_duals(point, tied, np.flatnonzero(narrow.narrowing.closed))
        return None if duals is None else self.whole.scaled.reduce(Point(point.x, duals))
