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
from ..consensus.interior_point import Goal, InteriorPoint
from ..consensus.outcome import STALLED, Outcome
from ..consensus.second_order.parameters import MOST_INNER_ROUNDS
from ..consensus.splitting.choice import Choice, Chooser
from ..factorisation.lanes import LANES
from ..problem.checks.certificates import contradicted_row
from ..problem.horizon import Chunks, Horizon, chunk_size_for
from ..problem.prepared import Prepared
from ..problem.program import Point
from ..problem.splitting.chunk_models import solve_with_linopy
from ..problem.splitting.shards import CoordinatorData, deal, runs_of_chunks
from ..problem.splitting.split import Split, split
from ..runtime.checkpoint import State
from ..runtime.memory import rooms_of
from ..runtime.monitor import Monitor
from ..runtime.pool import Pool, Workers
from ..support.arrays import Floats
from ..support.together import together
from .forecast import describe, peak_here, require_room
from .options import FIRST_ORDER, Options
from .records import describe_chunks
from .ties import TieBreaker


@dataclass
class Run:
    """A run with a `face_goal` solves a face of another run's optimum, and has no ties itself."""

    prepared: Prepared
    horizon: Horizon
    options: Options
    workers: Workers
    monitor: Monitor
    facts: dict[str, Any] = field(default_factory=dict)
    face_goal: Goal | None = None

    def solve(self) -> Outcome:
        prepared, monitor = self.prepared, self.monitor
        resumed = monitor.resume()
        if (settled := self._settled_by_presolve()) is not None:
            whole = self.horizon.divide(self.options.chunk_length or len(self.horizon.snapshots))
            self._introduce(split(prepared.program, whole))
            return settled

        if self.options.method == FIRST_ORDER:
            chunks, _, pool = self._open_first_order(resumed)
            with closing(pool):
                outcome = self._first_order(chunks, pool).run(resumed)
                self.facts.update(pool.traffic(), seconds_to_consensus=monitor.seconds)
        else:
            chunks, outcome = self._second_order(resumed)
        if outcome.condition in (STALLED, "infeasible_or_unbounded") and not self.face_goal:
            return Diagnosis(prepared, chunks, self.workers, monitor).settle(outcome)
        return outcome

    def _second_order(self, resumed: State | None) -> tuple[Chunks, Outcome]:
        prepared, monitor, options, facts = self.prepared, self.monitor, self.options, self.facts
        chunks, data, pool = self._open()
        facts.update(factorisation_flop=0.0, factorisation_seconds=0.0, tie_iterations=0)
        ties = TieBreaker(prepared, self.horizon.n_steps, self._solve_face, monitor.progress)
        rule = None if self.face_goal else ties.least_prices
        goal = self.face_goal or Goal.of(options.gap)
        with closing(pool):
            method = InteriorPoint(prepared, data, pool, monitor, goal, rule, options.polish)
            outcome = method.run(resumed)
            facts.update(pool.traffic(), seconds_to_consensus=monitor.seconds)
        facts["factorisation_flop"] += data.tally.flops
        facts["factorisation_seconds"] += data.tally.seconds
        # Frees the factor's data before the ties take any memory.
        del method, pool, data
        if outcome.verdict is not None and outcome.tie is not None:
            smallest = ties.smallest_plan(outcome.verdict, outcome.tie, options.gap)
            facts["polished_chunks"] = 0 if smallest is None else facts["chunks"]
            outcome = replace(outcome, verdict=smallest or outcome.verdict)
        if facts["tie_iterations"]:
            monitor.progress.say(
                f"Ties took {facts['tie_iterations']} more rounds, on small parts."
            )
        return chunks, outcome

    def _solve_face(self, prepared: Prepared, goal: Goal) -> Floats | None:
        options = replace(self.options, chunk_size=None, polish=False, tolerance=goal.tolerance)
        monitor = self.monitor.inner(MOST_INNER_ROUNDS, None, shown=False, stoppable=True)
        run = Run(prepared, self.horizon, options, self.workers, monitor, {}, goal)
        verdict = run.solve().verdict
        self.facts["tie_iterations"] += len(monitor.history)
        for name in ("factorisation_flop", "factorisation_seconds"):
            self.facts[name] += run.facts.get(name, 0.0)
        return prepared.plan_of(verdict).x if verdict and verdict.is_finished else None

    def _open(self) -> tuple[Chunks, CoordinatorData, Pool]:
        """Split the program and hand the pieces to the workers, if they have room for them."""
        size, prepared = self.options.chunk_length, self.prepared
        # The split needs only the pattern, so it need not wait for the scaling.
        chooser = Chooser(prepared.presolved.program, self.horizon, self.workers.count)

        def choose() -> tuple[Choice, Split]:
            choice = chooser.given(self.horizon.divide(size)) if size else chooser.fastest()
            return choice, choice.divide()

        scaled, chosen = together(lambda: prepared.scaled, choose)
        choice, divided = chosen
        chunks, data, pool = self._hand_out(divided.for_rescaled(scaled.program), choice)
        with ExitStack() as on_failure:
            on_failure.callback(pool.close)
            require_room(choice, chooser, rooms_of(pool))
            on_failure.pop_all()
        return chunks, data, pool

    def _open_first_order(self, resumed: State | None) -> tuple[Chunks, CoordinatorData, Pool]:
        if resumed is not None:
            # The multipliers belong to their chunks.
            chunks = Chunks(resumed["chunk_edges"])
        else:
            default = chunk_size_for(self.horizon, LANES * self.workers.count)
            chunks = self.horizon.divide(self.options.chunk_length or default)
        return self._hand_out(split(self.prepared.program, chunks))

    def _hand_out(
        self, divided: Split, choice: Choice | None = None
    ) -> tuple[Chunks, CoordinatorData, Pool]:
        runs = self._introduce(divided, choice)
        data, shards = deal(divided, runs, self.prepared.scaled.node_unit)
        return divided.chunks, data, self.workers.open(shards)

    def _introduce(self, divided: Split, choice: Choice | None = None) -> list[range]:
        """Print the banner. Returns each worker's run of the split's parts."""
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
        if choice is not None:
            on_cluster = self.options.client is not None
            self.facts["foretold_bytes"] = peak_here(choice.cost, 0 if on_cluster else len(runs))
            banner += describe(choice.cost, self.facts["foretold_bytes"], on_cluster)
        self.monitor.progress.say("\n".join(banner))
        if self.monitor.resumed_at:
            self.monitor.progress.say(f"Continuing after round {self.monitor.resumed_at}.")
        return runs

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
