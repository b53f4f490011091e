"""One solve of an extracted model: split it, hold the rounds, check and polish the plan."""

from __future__ import annotations

from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..consensus.diagnosis import Diagnosis
from ..consensus.first_order.method import FirstOrder
from ..consensus.first_order.penalties import choose_rule
from ..consensus.outcome import STALLED, Outcome
from ..consensus.polish import polish
from ..consensus.second_order.method import SecondOrder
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
from ..support.together import together
from .forecast import describe, peak_here, require_room
from .options import FIRST_ORDER, Options
from .records import describe_chunks


@dataclass
class Run:
    prepared: Prepared
    horizon: Horizon
    options: Options
    workers: Workers
    monitor: Monitor
    facts: dict[str, Any] = field(default_factory=dict)

    def solve(self) -> Outcome:
        prepared, monitor = self.prepared, self.monitor
        resumed = monitor.resume()
        if (settled := self._settled_by_presolve()) is not None:
            whole = self.horizon.divide(self.options.chunk_length or len(self.horizon.snapshots))
            self._introduce(split(prepared.program, whole))
            return settled

        is_first_order = self.options.method == FIRST_ORDER
        chunks, data, pool = self._open_first_order(resumed) if is_first_order else self._open()
        with closing(pool):
            if is_first_order:
                outcome = self._first_order(chunks, pool).run(resumed)
            else:
                outcome = SecondOrder(prepared, data, pool, monitor, self.options.gap).run(resumed)
                self.facts["factorisation_flop"] = data.effort.flops
                self.facts["factorisation_seconds"] = data.effort.seconds
            self.facts["seconds_to_consensus"] = monitor.seconds
            self.facts.update(pool.traffic())
            if self.options.polish and outcome.condition == "optimal":
                return self._polished(outcome, pool)
        if outcome.condition in (STALLED, "infeasible_or_unbounded"):
            return Diagnosis(prepared, chunks, self.workers, monitor).settle(outcome)
        return outcome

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
        layout = describe_chunks(self.horizon, chunks, runs_of_chunks(len(chunks), len(runs)))
        self.facts.update(chunks=len(chunks), workers=len(runs), shared=shared, layout=layout)
        cut = f", cut across into {divided.n_parts} parts" * (divided.n_parts > len(chunks))
        banner = [
            f"pypsa-hybrid-admm, {self.options.method} consensus",
            f"  model    {original.n_columns:,} variables and {original.n_rows:,} constraints; "
            f"{program.n_columns:,} and {program.n_rows:,} after presolve",
            f"  chunks   {len(chunks):,} of up to {np.diff(chunks.edges).max():,} snapshots{cut}",
            f"  shared   design variables {shared['design']:,}, "
            f"boundary variables {shared['boundary']:,}, budgets {shared['budget']:,}",
            f"  workers  {len(runs)} on {self.workers.description}",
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
        if program.n_columns:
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

    def _polished(self, outcome: Outcome, pool: Pool) -> Outcome:
        assert outcome.verdict is not None
        verdict, left = polish(self.prepared, pool, self.monitor, outcome.verdict, self.options.gap)
        # The parts of a single chunk are polished one by one, and count as that chunk.
        polished = 0 if left is None else max(self.facts["chunks"] - left, 0)
        self.facts["polished_chunks"] = polished
        self.monitor.progress.say(f"Polished {polished:,} of {self.facts['chunks']:,} chunks.")
        return replace(outcome, verdict=verdict)
