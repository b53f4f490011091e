"""Go on without the capacities that will not be built, and reopen those that would pay.

The verdict is taken on the whole program, so a wrong guess costs only time.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..consensus.interior_point import concluded
from ..consensus.outcome import CLOSABLE, LIMITS, Outcome
from ..consensus.second_order.state import narrowed_iterate, widened_iterate
from ..consensus.second_order.unbuilt import Market, Watch
from ..problem.checks.certificates import FEASIBILITY, row_terms, with_valid_signs
from ..problem.prepared import Prepared
from ..problem.program import EQUAL, ROUNDING, Point
from ..runtime.progress import Progress
from ..support.arrays import Flags, Floats
from .ties import TieBreaker

# More wrong guesses than this are taken as a sign that guessing does not work on this model.
MOST_GUESSES = 5


@dataclass(frozen=True)
class Closing:
    """`rounds` solves a program from an iterate."""

    whole: Prepared
    rounds: Callable[[Prepared, Floats, Watch | None], Outcome]
    ties: TieBreaker
    tolerance: float
    progress: Progress

    def solve(self, closed: Flags, whole_iterate: Floats) -> Outcome:
        """A guess that shows itself wrong only at the end goes back to this iterate."""
        iterate, duals = whole_iterate, -whole_iterate[0, len(closed) :]
        for guesses_left in reversed(range(MOST_GUESSES)):
            narrow = self.whole.with_closed(closed)
            assert narrow.narrowing is not None
            market = Market(narrow.narrowing, duals) if guesses_left > 1 else None
            outcome = self.attempt(narrow, narrowed_iterate(iterate, narrow), market)
            if outcome.closed is None:
                break
            self.progress.say(f"Reopening {self._count(closed & ~outcome.closed):,} of them.")
            closed, iterate = outcome.closed, whole_iterate
            if outcome.iterate is not None:
                iterate = widened_iterate(outcome.iterate, narrow, whole_iterate)
        if outcome.condition != CLOSABLE:
            return outcome
        self.progress.say("That did not end in an optimum. Going back, with all capacities.")
        return self.rounds(self.whole, whole_iterate, None)

    def attempt(self, narrow: Prepared, iterate: Floats, market: Market | None = None) -> Outcome:
        """The outcome for the whole program, or CLOSABLE, with a better guess if there is one."""
        assert narrow.narrowing is not None
        whole, closed = self.whole, narrow.narrowing.closed
        self.progress.say(f"Going on without {self._count(closed):,} capacities that do not pay.")
        outcome = self.rounds(narrow, iterate, market)
        if outcome.condition in (*LIMITS, CLOSABLE):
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
