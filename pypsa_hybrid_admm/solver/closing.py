"""Go on without the capacities that will not be built, and reopen those that would pay.

The verdict is taken on the whole program, so a wrong guess costs only time.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..consensus.interior_point import concluded
from ..consensus.outcome import CLOSABLE, LIMITS, Outcome
from ..consensus.second_order.state import narrowed_iterate
from ..problem.checks.certificates import FEASIBILITY, row_terms, with_valid_signs
from ..problem.prepared import Prepared
from ..problem.program import EQUAL, ROUNDING, Point
from ..runtime.progress import Progress
from ..support.arrays import Flags, Floats
from .ties import TieBreaker

# More wrong guesses than this are taken as a sign that guessing does not work on this model.
MOST_GUESSES = 3


@dataclass(frozen=True)
class Closing:
    """`rounds` solves a program from an iterate."""

    whole: Prepared
    rounds: Callable[[Prepared, Floats], Outcome]
    ties: TieBreaker
    tolerance: float
    progress: Progress

    def solve(self, closed: Flags, iterate: Floats) -> Outcome:
        """From an iterate of the whole program, to which it goes back after a wrong guess."""
        for _ in range(MOST_GUESSES):
            narrow = self.whole.with_closed(closed)
            outcome = self.attempt(narrow, narrowed_iterate(iterate, narrow))
            if outcome.condition != CLOSABLE:
                return outcome
            if outcome.closed is None:
                break
            self.progress.say(
                f"Reopening {self._count(closed & ~outcome.closed):,} that would pay."
            )
            closed = outcome.closed
        self.progress.say("That did not end in an optimum. Going back, with all capacities.")
        return self.rounds(self.whole, iterate)

    def attempt(self, narrow: Prepared, iterate: Floats) -> Outcome:
        """The outcome for the whole program, or CLOSABLE, with a better guess if there is one."""
        assert narrow.narrowing is not None
        whole, closed = self.whole, narrow.narrowing.closed
        self.progress.say(f"Going on without {self._count(closed):,} capacities that do not pay.")
        outcome = self.rounds(narrow, iterate)
        if outcome.condition in LIMITS:
            return self._stopped(narrow, outcome)
        if outcome.condition != "optimal" or (point := self._priced(narrow, outcome)) is None:
            return Outcome(CLOSABLE)
        final = concluded(whole, point, whole.local_errors(point), self.tolerance)
        if final is not None and final.condition == "optimal":
            return replace(final, tied=outcome.tied)
        gains = -whole.program.reduced_costs(point.x, point.duals)
        paying = closed & (gains > FEASIBILITY * whole.program.cost)
        return Outcome(CLOSABLE, closed=closed & ~paying if self._count(paying) else None)

    def _count(self, columns: Flags) -> int:
        return int(self.whole.program.columns.total(columns))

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
        tied[narrow.narrowing.rows] = outcome.tied_rows
        point = Point(point.x, with_valid_signs(program, point.duals))
        duals = self.ties.least_duals(point, tied, np.flatnonzero(narrow.narrowing.closed))
        return None if duals is None else self.whole.scaled.reduce(Point(point.x, duals))
