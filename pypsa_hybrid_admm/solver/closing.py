"""Go on without the capacities that will not be built, and reopen those that would pay.

The verdict is taken on the whole program, so a wrong guess costs only time.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..consensus.interior_point import concluded
from ..consensus.outcome import CLOSABLE, LIMITS, Outcome, Start
from ..consensus.second_order.parameters import LEAST_DISTANCE
from ..consensus.second_order.state import closed_in, iterate_from, narrowed
from ..consensus.second_order.unbuilt import Capacities
from ..problem.checks.certificates import FEASIBILITY, row_terms, with_valid_signs
from ..problem.prepared import Narrowing, Prepared
from ..problem.program import EQUAL, ROUNDING, Point
from ..runtime.checkpoint import State
from ..runtime.progress import Progress
from ..support.arrays import Flags, Floats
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
        narrow = whole.with_closed(closed)
        outcome = self._attempt(narrow, iterate_from(state, narrow))
        return self.solve(outcome.start) if outcome.condition == CLOSABLE else outcome

    def solve(self, start: Start | None) -> Outcome:
        capacities = Capacities(self.whole.program)
        # An optimum without enough capacities is the best start for the next guess.
        for _ in range(MOST_GUESSES):
            if not isinstance(start, Point) or (closed := capacities.priced_out(start)) is None:
                break
            narrow = self.whole.with_closed(closed)
            if (outcome := self._attempt(narrow, narrowed(start, narrow))).condition != CLOSABLE:
                return outcome
            start = outcome.start or start
            if outcome.closed is None:
                break
        outcome = self.rounds(self.whole, start, capacities)
        del start
        if outcome.closed is None or outcome.start is None:
            return outcome
        return self._go_on(outcome.closed, outcome.start)

    def _go_on(self, closed: Flags, iterate: Start) -> Outcome:
        """From an iterate of the whole program, to which it goes back after a wrong guess."""
        for _ in range(MOST_GUESSES):
            narrow = self.whole.with_closed(closed)
            if (outcome := self._attempt(narrow, narrowed(iterate, narrow))).condition != CLOSABLE:
                return outcome
            if outcome.closed is None:
                break
            closed = outcome.closed
        self.progress.say("Going back, with all capacities.")
        return self.rounds(self.whole, iterate, None)

    def _attempt(self, narrow: Prepared, start: Start) -> Outcome:
        """The outcome for the whole program, or CLOSABLE, with a better guess if there is one."""
        assert narrow.narrowing is not None
        whole, closed = self.whole, narrow.narrowing.closed
        self.progress.say(f"Going on without {self._count(closed):,} capacities that do not pay.")
        others = Capacities(narrow.program) if isinstance(start, Point) else None
        outcome = self.rounds(narrow, start, others)
        if outcome.closed is not None and isinstance(outcome.start, np.ndarray):
            return self._attempt(*self._narrower(narrow.narrowing, outcome.closed, outcome.start))
        if outcome.condition in LIMITS:
            return self._stopped(narrow, outcome)
        if outcome.condition != "optimal" or (point := self._priced(narrow, outcome)) is None:
            return Outcome(CLOSABLE)
        final = concluded(whole, point, whole.local_errors(point), self.tolerance)
        if final is not None and final.condition == "optimal":
            return replace(final, tied=outcome.tied)
        reduced_costs, cost = whole.program.reduced_costs(point.x, point.duals), whole.program.cost
        if not (paying := self._count(closed & (reduced_costs < -FEASIBILITY * cost))):
            return Outcome(CLOSABLE, start=point)
        self.progress.say(f"Reopening {paying:,} that would pay, and those that nearly would.")
        # A store pays only with its charger, and the gain may be booked on either.
        is_far = reduced_costs >= LEAST_DISTANCE * cost
        return Outcome(CLOSABLE, closed=closed & is_far, start=point)

    def _narrower(self, first: Narrowing, more: Flags, iterate: Floats) -> tuple[Prepared, Start]:
        """The rounds show more to be unbuilt than a start's prices do."""
        closed, table = (
            first.closed.copy(),
            np.zeros((len(iterate), len(self.whole.scaled.node_unit))),
        )
        closed[first.nodes[: len(more)][more]], table[:, first.nodes] = True, iterate
        narrow = self.whole.with_closed(closed)
        return narrow, narrowed(table, narrow)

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
