"""Foretell the cost of a split in time from one sample chunk."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...factorisation.graph import Graph
from ...factorisation.ordering import best_tree
from ...problem.horizon import Chunks, Horizon
from ...problem.program import UNTIMED, Program, entry_rows
from ...problem.splitting.shards import runs_of_chunks
from ...problem.splitting.split import cross_terms_of, shared_nodes
from ...support.arrays import Flags, Integers
from ..newton.packing import lanes_for
from ..newton.parameters import MOST_COORDINATOR_THREADS, SAMPLE_ORDERINGS
from .costs import BYTES_PER_PLACE, Cost, block_bytes, block_counts, column_costs, tall_time


@dataclass(frozen=True)
class Sample:
    """The graph of a run of steps. `share` is its part of the program's entries."""

    graph: Graph
    is_boundary: Flags
    is_global: Flags
    share: float


class Sampler:
    def __init__(self, program: Program, horizon: Horizon, n_workers: int) -> None:
        self._n_workers, self._runs, self.n_steps = n_workers, horizon.runs, len(horizon.steps)
        self._program, matrix, cross = program, program.matrix, cross_terms_of(program)
        self._node_step = np.r_[program.columns.step, program.rows.step]
        lengths = np.diff(matrix.indptr)
        self._degree = np.r_[np.bincount(matrix.indices, minlength=program.n_columns), lengths]
        np.add.at(self._degree, np.r_[cross.row, cross.col], 1)
        self._degree[shared_nodes(program)] += 1
        # Entries go with their row's step. Those of the other rows go with their column's.
        first, second = self._entries_of(program.rows.step == UNTIMED)
        self._loose = np.r_[first, cross.row], np.r_[second, cross.col]
        self._loose_step = self._node_step[self._loose[0]]
        by_step = np.bincount(program.rows.step + 1, lengths, horizon.n_steps + 1)
        by_step = by_step + np.bincount(self._loose_step + 1, minlength=horizon.n_steps + 1)
        self._entries_before = np.r_[0, by_step[1:].cumsum()]

    def _entries_of(self, chosen: Flags) -> tuple[Integers, Integers]:
        """The two nodes of each entry in these rows."""
        rows = np.flatnonzero(chosen)
        matrix = self._program.matrix[rows]
        return matrix.indices, self._program.n_columns + rows[entry_rows(matrix)]

    def window(self, length: int) -> Sample:
        """The fullest of the chunks of this length, and among equals the one in the middle."""
        starts = np.concatenate(
            [np.arange(r.start, r.stop - length + 1, length) for r in self._runs]
        )
        entries = self._entries_before[starts + length] - self._entries_before[starts]
        fullest = starts[entries >= 0.95 * entries.max()]
        start, step = fullest[len(fullest) // 2], self._program.rows.step
        first, second = self._entries_of((step >= start) & (step < start + length))
        held = (self._loose_step >= start) & (self._loose_step < start + length)
        ends = np.r_[first, self._loose[0][held], second, self._loose[1][held]]
        nodes, numbered, uses = np.unique(ends, return_inverse=True, return_counts=True)
        is_shared, is_timed = uses < self._degree[nodes], self._node_step[nodes] != UNTIMED
        count = len(ends) // 2
        return Sample(
            Graph.of(numbered[:count], numbered[count:], len(nodes)),
            is_boundary=is_shared & is_timed,
            is_global=is_shared & ~is_timed,
            share=max(count, 1) / max(self._entries_before[-1], 1),
        )

    def time_if_whole(self, length: int) -> float:
        """The work of a window that shares nothing, repeated to fill the horizon."""
        window = self.window(length)
        nothing = np.zeros(window.graph.size, bool)
        tree = best_tree(window.graph, nothing, most_tries=SAMPLE_ORDERINGS)
        return float(column_costs(tree, nothing, 1)[0].sum()) / window.share

    def cost(self, chunks: Chunks) -> Cost:
        window = self.window(int(np.diff(chunks.edges).max()))
        runs = runs_of_chunks(len(chunks), self._n_workers)
        held = max(map(len, runs))
        lanes, is_shared = lanes_for(held), window.is_boundary | window.is_global
        tree = best_tree(window.graph, is_shared, lanes, SAMPLE_ORDERINGS)
        time, size = column_costs(tree, is_shared, lanes)
        fullness = min(1 / (window.share * len(chunks)), 1.0)
        # Empty lanes cost as much as full ones, but for the tall columns.
        idle = -held % lanes / held * np.minimum(time, np.median(time) if len(time) else 0).sum()

        # A boundary is eliminated with the next one, the first one and the design below it.
        design, boundary = window.is_global.sum(), window.is_boundary.sum() / 2
        link, top = block_counts(boundary, design + 2 * boundary), block_counts(design + boundary)
        link_bytes, shared = block_bytes(boundary, design + 2 * boundary), design + 2 * boundary
        # The coordinator's last link has only the first boundary and the design below it.
        links = np.r_[np.tile(link, max(len(runs) - 2, 0)), top]
        if len(runs) > 1:
            links = np.r_[links, block_counts(boundary, design + boundary)]
        linking = (held - 1) * tall_time(link).sum()
        linking += tall_time(links).sum() / min(len(runs), MOST_COORDINATOR_THREADS)
        inner_flops = tree.flops(~is_shared[tree.sequence]) * fullness * len(chunks)
        return Cost(
            time=held * fullness * (time.sum() + idle) + linking,
            linking=linking,
            shared=shared,
            flops=inner_flops + (len(chunks) - len(runs)) * link @ link + links @ links,
            on_worker=held * fullness * size.sum() + (held - 1) * link_bytes + block_bytes(shared),
            on_coordinator=8 * links.sum() + len(runs) * BYTES_PER_PLACE / 8 * block_bytes(shared),
        )
