"""Go on without the capacities that will not be built, and reopen those that would pay.

The verdict is taken on the whole program, so a wrong guess costs only time.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..consensus.interior_point import concluded
from ..consensus.outcome import CLOSABLE, LIMITS, Outcome, Start
from ..consensus.second_order.state import closed_in, iterate_from, narrowed
from ..consensus.second_order.unbuilt import Capacities
from ..problem.checks.certificates import FEASIBILITY, row_terms, with_valid_signs
from ..problem.prepared import Prepared
from ..problem.program import EQUAL, ROUNDING, Point
from ..runtime.checkpoint import State
from ..runtime.progress import Progress
from ..support.arrays import Flags
from .aside import put_aside
from .ties import TieBreaker

# More wrong guesses than this are taken as a sign that guessing does not work on this model.
MOST_GUESSES = 3


@dataclass(frozen=True)
class Closing:
    """`rounds` solves a program from a start, or breaks off to close some of the capacities."""

    whole: Prepared
    rounds: Callable[[Prepared, Start | None, Capacities | None], Outcome]
    ties: TieBreaker
    tolerance: float
    progress: Progress

    def resume(self, state: State) -> Outcome:
        whole = self.whole
        if (closed := closed_in(state, whole.program)) is None:
            return self.solve(iterate_from(state, whole))
        narrow = self._without(closed)
        outcome = self._judged(narrow, self.rounds(narrow, iterate_from(state, narrow), None))
        return self.solve(outcome.start) if outcome.condition == CLOSABLE else outcome

    def solve(self, start: Start | None) -> Outcome:
        whole, capacities = self.whole, Capacities(self.whole.program)
        # An optimum that lacks some capacities is the best start for the next guess.
        for _ in range(MOST_GUESSES):
            if not isinstance(start, Point) or (closed := capacities.priced_out(start)) is None:
                break
            if (outcome := self._from_point(closed, start)).condition != CLOSABLE:
                return outcome
            # A start that led to no optimum would not help with all capacities either.
            start = outcome.start
            if outcome.closed is None:
                break
        stop = self.rounds(whole, start, capacities)
        del start
        if stop.closed is None or stop.start is None:
            return stop
        closed, iterate = stop.closed, put_aside(stop.start, whole.program)
        del stop
        outcome = self._from_iterate(closed, iterate, np.zeros_like(closed))
        if outcome.condition != CLOSABLE:
            return outcome
        self.progress.say("Going back, with all capacities.")
        return self.rounds(whole, iterate, None)

    def _from_point(self, closed: Flags, start: Point) -> Outcome:
        """The rounds may show more to be unbuilt than the start's prices do."""
        narrow = self._without(closed)
        stop = self.rounds(narrow, narrowed(start, narrow), Capacities(narrow.program))
        if stop.closed is None or not isinstance(stop.start, np.ndarray):
            return self._judged(narrow, stop)
        assert narrow.narrowing is not None
        nodes, more = narrow.narrowing.nodes, closed.copy()
        more[nodes[: len(stop.closed)][stop.closed]] = True
        iterate = np.zeros((len(stop.start), len(self.whole.scaled.node_unit)))
        iterate[:, nodes] = stop.start
        del narrow, stop
        return self._from_iterate(more, iterate, closed)

    def _from_iterate(self, closed: Flags, iterate: Start, missing: Flags) -> Outcome:
        """After a wrong guess it goes back to the iterate, unless that is `missing` what pays."""
        for _ in range(MOST_GUESSES):
            narrow = self._without(closed)
            start = put_aside(narrowed(iterate, narrow), narrow.program)
            outcome = self._judged(narrow, self.rounds(narrow, start, None))
            if outcome.closed is None or self._count(missing & ~outcome.closed):
                break
            closed = outcome.closed
        return outcome

    def _without(self, closed: Flags) -> Prepared:
        self.progress.say(f"Going on without {self._count(closed):,} capacities that do not pay.")
        return self.whole.with_closed(closed)

    def _judged(self, narrow: Prepared, outcome: Outcome) -> Outcome:
        """The outcome for the whole program, or CLOSABLE, with a better guess if there is one."""
        assert narrow.narrowing is not None
        whole, closed = self.whole, narrow.narrowing.closed
        if outcome.condition in LIMITS:
            return self._stopped(narrow, outcome)
        if outcome.condition != "optimal" or (point := self._priced(narrow, outcome)) is None:
            return Outcome(CLOSABLE)
        final = concluded(whole, point, whole.local_errors(point), self.tolerance)
        if final is not None and final.condition == "optimal":
            return replace(final, tied=outcome.tied)
        gains = -whole.program.reduced_costs(point.x, point.duals)
        if not (
            count := self._count(paying := closed & (gains > FEASIBILITY * whole.program.cost))
        ):
            return Outcome(CLOSABLE, start=point)
        self.progress.say(f"Reopening {count:,} that would pay.")
        return Outcome(CLOSABLE, closed=closed & ~paying, start=point)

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
