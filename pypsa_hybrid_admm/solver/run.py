"""One solve of an extracted model: split it, hold the rounds, and break the ties."""

from __future__ import annotations

from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..consensus.diagnosis import Diagnosis
from ..consensus.first_order.method import FirstOrder
from ..consensus.first_order.penalties import choose_rule
from ..consensus.interior_point import Goal, InteriorPoint, PriceRule
from ..consensus.outcome import CLOSABLE, STALLED, Outcome
from ..consensus.second_order.parameters import MOST_INNER_ROUNDS
from ..consensus.second_order.state import closed_in, guess_from, iterate_from
from ..consensus.second_order.unbuilt import Decline, Watch
from ..consensus.splitting.choice import Choice, Chooser
from ..consensus.splitting.subtrees import split_whole
from ..factorisation.lanes import LANES
from ..problem.checks.certificates import contradicted_row
from ..problem.horizon import Chunks, Horizon, chunk_size_for
from ..problem.prepared import Prepared
from ..problem.program import Point
from ..problem.splitting.chunk_models import solve_with_linopy
from ..problem.splitting.shards import CoordinatorData, deal, runs_of_chunks
from ..problem.splitting.split import Split, split, split_by_nodes
from ..runtime.checkpoint import State
from ..runtime.monitor import Monitor
from ..runtime.pool import Pool, Workers, rooms_of
from ..support.arrays import Flags, Floats, Integers
from ..support.together import together
from .closing import Closing
from .forecast import (
    describe,
    describe_team,
    needed_by_member,
    peak_here,
    peaks_in_team,
    require_room,
    require_room_in_team,
)
from .options import FIRST_ORDER, Options
from .records import describe_chunks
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
    _chunks: Chunks = field(init=False)
    _nodes_dealt: tuple[Integers, Integers] | None = field(init=False, default=None)

    def solve(self) -> Outcome:
        prepared, monitor = self.prepared, self.monitor
        resumed = monitor.resume()
        if (settled := self._settled_by_presolve()) is not None:
            whole = self.horizon.divide(self.options.chunk_length or len(self.horizon.snapshots))
            self._introduce(split(prepared.program, whole))
            return settled

        if self.options.method == FIRST_ORDER:
            pool = self._open_first_order(resumed)
            with closing(pool):
                outcome = self._first_order(self._chunks, pool).run(resumed)
                self._note_traffic(pool)
        else:
            outcome = self._second_order(resumed)
        if outcome.condition in (STALLED, "infeasible_or_unbounded") and not self.face_goal:
            return Diagnosis(prepared, self._chunks, self.workers, monitor).settle(outcome)
        return outcome

    def _second_order(self, resumed: State | None) -> Outcome:
        prepared, monitor, options, facts = self.prepared, self.monitor, self.options, self.facts
        facts.update(factorisation_flop=0.0, factorisation_seconds=0.0, tie_iterations=0)
        narrowed = Closing(prepared, self._rounds, self._ties, options.gap, monitor.progress)
        outcome = Outcome(CLOSABLE)
        if resumed is not None and (closed := closed_in(resumed, prepared)) is not None:
            narrow = prepared.with_closed(closed)
            outcome, resumed = narrowed.attempt(narrow, iterate_from(resumed, narrow)), None
        if outcome.condition == CLOSABLE:
            iterate = None if resumed is None else iterate_from(resumed, prepared)
            guess = guess_from(self.start, prepared) if self.start and iterate is None else None
            watch = None if self.face_goal else Decline(prepared.program, guess)
            self.start = resumed = None
            outcome = self._rounds(prepared, iterate, watch, guess)
            del iterate, guess
        if outcome.closed is not None and outcome.iterate is not None:
            outcome = narrowed.solve(outcome.closed, outcome.iterate)
        if outcome.verdict is not None and outcome.tied is not None:
            smallest = self._ties.smallest_plan(outcome.verdict, outcome.tied, options.gap)
            facts["polished_chunks"] = 0 if smallest is None else facts["chunks"]
            outcome = replace(outcome, verdict=smallest or outcome.verdict)
        if facts["tie_iterations"]:
            monitor.progress.say(
                f"Ties took {facts['tie_iterations']} more rounds, on small parts."
            )
        return outcome

    @property
    def _ties(self) -> TieBreaker:
        n_steps, progress = self.horizon.n_steps, self.monitor.progress
        return TieBreaker(self.prepared, n_steps, self._solve_face, progress)

    def _rounds(
        self,
        prepared: Prepared,
        iterate: Floats | None,
        watch: Watch | None,
        guess: Floats | None = None,
    ) -> Outcome:
        """The factor is freed on return, before the ties take any memory."""
        monitor, options, facts = self.monitor, self.options, self.facts
        data, pool = self._open(prepared)
        rule: PriceRule | None = None if self.face_goal else self._ties.least_prices
        if prepared.narrowing is not None:
            rule = _as_they_are
        goal = self.face_goal or Goal.of(options.gap)
        with closing(pool):
            method = InteriorPoint(prepared, data, pool, monitor, goal, rule, options.polish, watch)
            outcome = method.run(iterate, guess)
            self._note_traffic(pool)
        facts["factorisation_flop"] += data.tally.flops
        facts["factorisation_seconds"] += data.tally.seconds
        return outcome

    def _note_traffic(self, pool: Pool) -> None:
        for name, counts in pool.traffic().items():
            before = self.facts.get(name, {})
            self.facts[name] = {kind: n + before.get(kind, 0) for kind, n in counts.items()}
        self.facts["seconds_to_consensus"] = self.monitor.seconds

    def _solve_face(self, prepared: Prepared, goal: Goal) -> Floats | None:
        options = replace(self.options, chunk_size=None, polish=False, tolerance=goal.tolerance)
        monitor = self.monitor.inner(MOST_INNER_ROUNDS, None, shown=False, stoppable=True)
        run = Run(prepared, self.horizon, options, self.workers, monitor, {}, goal)
        verdict = run.solve().verdict
        self.facts["tie_iterations"] += len(monitor.history)
        for name in ("factorisation_flop", "factorisation_seconds"):
            self.facts[name] += run.facts.get(name, 0.0)
        return prepared.plan_of(verdict).x if verdict and verdict.is_finished else None

    def _open(self, prepared: Prepared) -> tuple[CoordinatorData, Pool]:
        """Split the program and hand the pieces to the workers, if they have room for them."""
        if "chunks" in self.facts:
            return self._hand_out(prepared, self._split_as_before(prepared))
        size = self.options.chunk_length
        # The split needs only the pattern, so it need not wait for the scaling.
        chooser = Chooser(prepared.presolved.program, self.horizon, self.workers.count)

        def choose() -> tuple[Choice, Split]:
            choice = chooser.given(self.horizon.divide(size)) if size else chooser.fastest()
            return choice, choice.divide()

        scaled, (choice, divided) = together(lambda: prepared.scaled, choose)
        self._introduce(divided := divided.for_rescaled(scaled.program), choice)
        if divided.order is not None and prepared.narrowing is None:
            self._nodes_dealt = divided.first, divided.order
        data, pool = self._hand_out(prepared, divided)
        with ExitStack() as on_failure:
            on_failure.callback(pool.close)
            if self.horizon.window is None:
                require_room(choice, chooser, rooms_of(pool))
            else:
                need = needed_by_member(choice.cost, len(pool.pieces), scaled.program)
                require_room_in_team(scaled.program.team, need, self.workers.room())
            on_failure.pop_all()
        return data, pool

    def _split_as_before(self, prepared: Prepared) -> Split:
        """An order of elimination stays a good one when nodes leave."""
        if self._nodes_dealt is None and len(self._chunks) == 1 and not self.horizon.window:
            return split_whole(prepared.program, self._chunks, self.workers.count)[0]
        if self._nodes_dealt is None:
            return split(prepared.program, self._chunks)
        kept = slice(None) if prepared.narrowing is None else prepared.narrowing.nodes
        part, order = (values[kept] for values in self._nodes_dealt)
        return split_by_nodes(prepared.program, self._chunks, part, order.argsort().argsort())

    def _open_first_order(self, resumed: State | None) -> Pool:
        if resumed is not None:
            # The multipliers belong to their chunks.
            chunks = Chunks(resumed["chunk_edges"])
        else:
            default = chunk_size_for(self.horizon, LANES * self.workers.count)
            chunks = self.horizon.divide(self.options.chunk_length or default)
        self._introduce(divided := split(self.prepared.program, chunks))
        return self._hand_out(self.prepared, divided)[1]

    def _hand_out(self, prepared: Prepared, divided: Split) -> tuple[CoordinatorData, Pool]:
        runs = runs_of_chunks(divided.n_parts, self.workers.count)
        data, shards = deal(divided, runs, prepared.scaled.node_unit)
        return data, self.workers.open(shards)

    def _introduce(self, divided: Split, choice: Choice | None = None) -> None:
        """Note the chunks, and print the banner."""
        self._chunks = divided.chunks
        original, program, chunks = self.prepared.original, divided.program, divided.chunks
        runs, shared = runs_of_chunks(divided.n_parts, self.workers.count), divided.shared_by_kind()
        team = program.team
        workers = team.gathered([len(run) for run in runs_of_chunks(len(chunks), len(runs))])
        whole = Chunks(np.unique(team.joined(chunks.edges)))
        n_workers, layout = (
            team.sum(len(runs)),
            describe_chunks(self.horizon, whole, [range(k) for k in workers]),
        )
        self.facts.update(chunks=len(whole), workers=n_workers, shared=shared, layout=layout)
        cut = f", cut across into {divided.n_parts} parts" * (divided.n_parts > len(chunks))
        banner = [
            f"pypsa-hybrid-admm, {self.options.method} consensus",
            f"  model    {original.columns.count:,} variables and {original.rows.count:,} "
            f"constraints; {program.columns.count:,} and {program.rows.count:,} after presolve",
            f"  chunks   {len(whole):,} of up to {np.diff(whole.edges).max():,} snapshots{cut}",
            f"  shared   design variables {shared['design']:,}, "
            f"boundary variables {shared['boundary']:,}, budgets {shared['budget']:,}",
            f"  workers  {n_workers} on {self.workers.description}",
        ]
        if choice is not None and self.horizon.window is not None:
            need = needed_by_member(choice.cost, len(runs), program)
            peaks = self.facts["foretold_worker_bytes"] = peaks_in_team(team, need)
            banner.append(describe_team(peaks, team.sum(choice.cost.flops)))
        elif choice is not None:
            on_cluster = self.options.client is not None
            self.facts["foretold_bytes"] = peak_here(choice.cost, 0 if on_cluster else len(runs))
            banner += describe(choice.cost, self.facts["foretold_bytes"], on_cluster)
        self.monitor.progress.say("\n".join(banner))
        if self.monitor.resumed_at:
            self.monitor.progress.say(f"Continuing after round {self.monitor.resumed_at}.")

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
