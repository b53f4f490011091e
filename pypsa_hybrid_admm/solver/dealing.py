"""Choose the chunks, announce them, and deal them to the workers."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ..consensus.splitting.choice import Choice, Chooser
from ..consensus.splitting.subtrees import split_whole
from ..factorisation.lanes import LANES
from ..problem.horizon import Chunks, Horizon, chunk_size_for
from ..problem.prepared import Prepared
from ..problem.splitting.shards import CoordinatorData, deal, runs_of_chunks
from ..problem.splitting.split import Split, split, split_by_nodes
from ..runtime.checkpoint import State
from ..runtime.monitor import Monitor
from ..runtime.pool import Pool, Workers, rooms_of
from ..support.arrays import Integers
from ..support.together import together
from .forecast import (
    describe,
    describe_team,
    needed_by_member,
    peak_here,
    peaks_in_team,
    require_room,
    require_room_in_team,
)
from .options import Options
from .records import describe_chunks


@dataclass
class Dealer:
    """Later stages of a run keep the `chunks`, unless they have more capacities open.

    The `facts` go into the run's record.
    """

    horizon: Horizon
    options: Options
    workers: Workers
    monitor: Monitor
    facts: dict[str, Any]
    chunks: Chunks = field(init=False)
    _is_chosen_for: Literal["nothing", "a part", "the whole"] = field(init=False, default="nothing")
    _nodes_dealt: tuple[Integers, Integers] | None = field(init=False, default=None)

    def open(self, prepared: Prepared) -> tuple[CoordinatorData, Pool]:
        """Split the program and hand the pieces to the workers, if they have room for them."""
        needed: Literal["a part", "the whole"] = "a part" if prepared.narrowing else "the whole"
        if self._is_chosen_for in (needed, "the whole"):
            return self._hand_out(prepared, self._split_as_before(prepared))
        self._is_chosen_for, size = needed, self.options.chunk_length
        # The split needs only the pattern, so it need not wait for the scaling.
        chooser = Chooser(prepared.presolved.program, self.horizon, self.workers.count)

        def choose() -> tuple[Choice, Split]:
            choice = chooser.given(self.horizon.divide(size)) if size else chooser.fastest()
            return choice, choice.divide()

        scaled, chosen = together(lambda: prepared.scaled, choose)
        choice, divided = chosen
        self.introduce(prepared, divided := divided.for_rescaled(scaled.program), choice)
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
        if self._nodes_dealt is None and len(self.chunks) == 1 and not self.horizon.window:
            return split_whole(prepared.program, self.chunks, self.workers.count)[0]
        if self._nodes_dealt is None:
            return split(prepared.program, self.chunks)
        kept = slice(None) if prepared.narrowing is None else prepared.narrowing.nodes
        part, order = (values[kept] for values in self._nodes_dealt)
        return split_by_nodes(prepared.program, self.chunks, part, order.argsort().argsort())

    def open_first_order(self, prepared: Prepared, resumed: State | None) -> Pool:
        if resumed is not None:
            # The multipliers belong to their chunks.
            chunks = Chunks(resumed["chunk_edges"])
        else:
            default = chunk_size_for(self.horizon, LANES * self.workers.count)
            chunks = self.horizon.divide(self.options.chunk_length or default)
        self.introduce(prepared, divided := split(prepared.program, chunks))
        return self._hand_out(prepared, divided)[1]

    def _hand_out(self, prepared: Prepared, divided: Split) -> tuple[CoordinatorData, Pool]:
        runs = runs_of_chunks(divided.n_parts, self.workers.count)
        data, shards = deal(divided, runs, prepared.scaled.node_unit)
        return data, self.workers.open(shards)

    def introduce(self, prepared: Prepared, divided: Split, choice: Choice | None = None) -> None:
        """Note the chunks, and print the banner."""
        self.chunks = divided.chunks
        original, program, chunks = prepared.original, divided.program, divided.chunks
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
