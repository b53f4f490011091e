"""A single chunk on several workers: each takes subtrees of its elimination tree.

What lies above them is shared, as the boundaries are in a split in time. On a wide network that is
a cut through the grid, and each side keeps its own capacities.
"""

from __future__ import annotations

import heapq

import numpy as np

from ...factorisation.graph import Graph
from ...factorisation.ordering import best_tree
from ...factorisation.tree import Tree
from ...problem.horizon import Chunks
from ...problem.program import Program, entry_rows
from ...problem.splitting.split import NO_CHUNK, Split, cross_terms_of, split_by_nodes
from ...support.arrays import Floats, Integers
from ..newton.parameters import COORDINATOR_EFFICIENCY, DEALT_SINGLY
from .costs import BYTES_PER_PLACE, Cost, block_bytes, column_costs


def split_whole(program: Program, chunk: Chunks, n_workers: int) -> tuple[Split, Cost]:
    matrix, cross = program.matrix, cross_terms_of(program)
    graph = Graph.of(
        np.r_[matrix.indices, cross.row],
        np.r_[entry_rows(matrix) + program.n_columns, cross.col],
        program.n_columns + program.n_rows,
    )
    nothing = np.zeros(graph.size, bool)
    tree = best_tree(graph, nothing)
    time, size = column_costs(tree, nothing, 1)
    below = tree.subtree_sums(time)

    def time_with(part: Integers) -> float:
        loads = np.bincount(part + 1, time, 2)
        return loads[1:].max() + loads[0] / max(COORDINATOR_EFFICIENCY * n_workers, 1.0)

    shares = np.geomspace(1.001, 1 / 16, 9)[: 9 if n_workers > 1 else 1] / n_workers
    part = min((_deal(tree, below, s * time.sum(), n_workers) for s in shares), key=time_with)
    # Workers that got nothing are left out.
    used = np.bincount(part + 1, minlength=2)[1:] > 0
    part = np.append(np.cumsum(used) - 1, NO_CHUNK)[part]
    sizes, top = np.bincount(part + 1, size, 2), part == NO_CHUNK
    schur = min(sizes[0], block_bytes(top.sum()))
    cost = Cost(
        time=time_with(part),
        flops=tree.flops(),
        on_worker=sizes[1:].max() + schur,
        on_coordinator=sizes[0] + used.sum() * BYTES_PER_PLACE / 8 * schur,
    )
    return split_by_nodes(program, chunk, part[tree.position], tree.position), cost


def _deal(tree: Tree, below: Floats, heaviest: float, n_workers: int) -> Integers:
    """The worker of each column, or NO_CHUNK above the subtrees that are light enough."""
    is_top = np.append(below > heaviest, True)
    roots = np.flatnonzero(~is_top[:-1] & is_top[tree.parent])
    order = np.argsort(-below[roots], kind="stable")
    weights, worker = below[roots][order], np.empty(len(roots) + 1, np.int32)
    loads = [(0.0, number) for number in range(n_workers)]
    for root, weight in zip(order[:DEALT_SINGLY], weights, strict=False):
        load, worker[root] = loads[0]
        heapq.heapreplace(loads, (load + weight, loads[0][1]))
    level, numbers = weights.sum() / n_workers, np.array([number for _, number in loads])
    room = np.cumsum([max(level - load, 0.0) for load, _ in loads])
    filled = np.searchsorted(room[:-1], np.cumsum(weights[DEALT_SINGLY:]))
    worker[order[DEALT_SINGLY:]] = numbers[filled]
    # A subtree's columns lie just before its root.
    is_root = np.zeros(len(below), np.int32)
    is_root[roots] = 1
    return np.where(is_top[:-1], NO_CHUNK, worker[np.cumsum(is_root) - is_root])
