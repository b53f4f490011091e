"""One solve of an extracted model: hold the rounds, close what is not built, and break the ties."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..consensus.diagnosis import Diagnosis
from ..consensus.first_order.method import FirstOrder
from ..consensus.first_order.penalties import choose_rule
from ..consensus.interior_point import Goal, InteriorPoint, PriceRule
from ..consensus.outcome import STALLED, Outcome, Start
from ..consensus.second_order.parameters import MOST_INNER_ROUNDS
from ..consensus.second_order.state import point_from
from ..consensus.second_order.unbuilt import Capacities
from ..problem.checks.certificates import contradicted_row
from ..problem.horizon import Chunks, Horizon
from ..problem.prepared import Prepared, Verdict
from ..problem.program import Point
from ..problem.splitting.chunk_models import solve_with_linopy
from ..problem.splitting.split import split
from ..runtime.checkpoint import State
from ..runtime.monitor import Monitor
from ..runtime.pool import Pool, Workers
from ..support.arrays import Flags
from .closing import Closing
from .dealing import Dealer
from .forecast import NoRoomError
from .options import FIRST_ORDER, Options
from .ties import TieBreaker


def _as_they_are(point: Point, _: Flags) -> Point:
    """With capacities closed, the prices are chosen later, in the whole program."""
    return point


@dataclass
class Run:
    """A run with a `face_goal` solves a face of another run's optimum, and has no ties itself.

    `start` is the state of an earlier solution. A checkpoint comes before it.
    """

    prepared: Prepared
    horizon: Horizon
    options: Options
    workers: Workers
    monitor: Monitor
    facts: dict[str, Any] = field(default_factory=dict)
    face_goal: Goal | None = None
    start: State | None = None

    def __post_init__(self) -> None:
        self._dealer = Dealer(self.horizon, self.options, self.workers, self.monitor, self.facts)

    def solve(self) -> Outcome:
        prepared, monitor = self.prepared, self.monitor
        resumed = monitor.resume()
        if (settled := self._settled_by_presolve()) is not None:
            whole = self.horizon.divide(self.options.chunk_length or len(self.horizon.snapshots))
            self._dealer.introduce(prepared, split(prepared.program, whole))
            return settled

        if self.options.method == FIRST_ORDER:
            pool = self._dealer.open_first_order(prepared, resumed)
            with closing(pool):
                outcome = self._first_order(self._dealer.chunks, pool).run(resumed)
                self._note_traffic(pool)
        else:
            outcome = self._second_order(resumed)
        if outcome.condition in (STALLED, "infeasible_or_unbounded") and not self.face_goal:
            return Diagnosis(prepared, self._dealer.chunks, self.workers, monitor).settle(outcome)
        return outcome

    def _second_order(self, resumed: State | None) -> Outcome:
        prepared, monitor, options, facts = self.prepared, self.monitor, self.options, self.facts
        facts.update(factorisation_flop=0.0, factorisation_seconds=0.0, tie_iterations=0)
        method = Closing(prepared, self._rounds, self._ties, options.gap, monitor.progress)
        if self.face_goal:
            outcome = self._rounds(prepared, None, None)
        elif resumed is not None:
            outcome = method.resume(resumed)
        else:
            outcome = method.solve(self._taken_start())
        if outcome.verdict is not None and outcome.tied is not None:
            smallest = self._ties.smallest_plan(outcome.verdict, outcome.tied, options.gap)
            facts["polished_chunks"] = facts["chunks"] if smallest and smallest.is_finished else 0
            outcome = replace(outcome, verdict=smallest or outcome.verdict)
        if facts["tie_iterations"]:
            monitor.progress.say(
                f"Ties took {facts['tie_iterations']} more rounds, on small parts."
            )
        return outcome

    def _taken_start(self) -> Point | None:
        """The state is as large as a plan, and the rounds need the room."""
        state, self.start = self.start, None
        return point_from(state, self.prepared) if state else None

    @property
    def _ties(self) -> TieBreaker:
        n_steps, progress = self.horizon.n_steps, self.monitor.progress
        return TieBreaker(self.prepared, n_steps, self._solve_face, progress)

    def _rounds(
        self, prepared: Prepared, start: Start | None, closable: Capacities | None
    ) -> Outcome:
        """The factor is freed on return, before the ties take any memory."""
        monitor, options, facts = self.monitor, self.options, self.facts
        data, pool = self._dealer.open(prepared)
        rule: PriceRule | None = None if self.face_goal else self._ties.least_prices
        if prepared.narrowing is not None:
            rule = _as_they_are
        goal = self.face_goal or Goal.of(options.gap)
        with closing(pool):
            method = InteriorPoint(
                prepared, data, pool, monitor, goal, rule, options.polish, closable
            )
            outcome = method.run(start)
            self._note_traffic(pool)
        facts["factorisation_flop"] += data.tally.flops
        facts["factorisation_seconds"] += data.tally.seconds
        return outcome

    def _note_traffic(self, pool: Pool) -> None:
        for name, counts in pool.traffic().items():
            before = self.facts.get(name, {})
            self.facts[name] = {kind: n + before.get(kind, 0) for kind, n in counts.items()}
        self.facts["seconds_to_consensus"] = self.monitor.seconds

    def _solve_face(self, prepared: Prepared, goal: Goal) -> Verdict | None:
        options = replace(self.options, chunk_size=None, polish=False, tolerance=goal.tolerance)
        monitor = self.monitor.inner(MOST_INNER_ROUNDS, None, shown=False, stoppable=True)
        run = Run(prepared, self.horizon, options, self.workers, monitor, {}, goal)
        try:
            verdict = run.solve().verdict
        except NoRoomError:
            # The optimum is worth more than its tie.
            self.monitor.progress.warn("Too little memory is free to break a tie.")
            return None
        self.facts["tie_iterations"] += len(monitor.history)
        for name in ("factorisation_flop", "factorisation_seconds"):
            self.facts[name] += run.facts.get(name, 0.0)
        return verdict

    def _settled_by_presolve(self) -> Outcome | None:
        program = self.prepared.presolved.program
        ray = contradicted_row(program)
        if ray is not None:
            scaled_ray = Point(np.zeros(program.n_columns), ray / self.prepared.scaled.dual_unit)
            return Outcome("infeasible", ray=scaled_ray)
        if program.columns.count:
            return None
        verdict = self.prepared.judge(Point(np.zeros(0), np.zeros(program.n_rows)))
        verdict = replace(verdict, is_finished=True)
        return Outcome("optimal" if verdict.is_optimal(self.options.gap) else STALLED, verdict)

    def _first_order(self, chunks: Chunks, pool: Pool) -> FirstOrder:
        options = self.options
        solver = None
        if options.solver_name is not None:
            solver = partial(solve_with_linopy, options.solver_name, options.solver_options or {})
        rule = choose_rule(options.penalty, options.rho, options.tau, options.mu)
        return FirstOrder(self.prepared, chunks, pool, self.monitor, options.gap, rule, solver)
