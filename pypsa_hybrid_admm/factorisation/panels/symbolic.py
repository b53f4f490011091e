"""Group a factor's columns into dense panels, and list the updates between those."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...support.arrays import Flags, Integers
from ...support.kernels import inlined, kernel
from ..graph import Graph
from ..tree import Tree, rows_of_groups
from .runs import in_runs

WIDEST_PANEL = 400
# What a panel costs in a round beside its flops, in flops of `dgemm`: for each entry, which the
# solves read from memory; for each entry of its update, which is scattered; and for its calls.
PER_ENTRY, PER_SCATTERED, PER_PANEL = 300.0, 20.0, 40_000.0
# Below this, all factorisations together gain less than loading the kernel takes.
FLOPS_WORTH_RUNS = 1e8


class Layout(NamedTuple):
    """Panel p has the columns from first[p] to first[p + 1], and is stored row by row.

    Its rows are rows[row_start[p]:][:height[p]], its own columns first. The panels from
    `n_eliminated` on hold the Schur complement.
    """

    first: Integers
    height: Integers
    row_start: Integers
    value_start: Integers
    rows: Integers
    n_eliminated: int


class Updates(NamedTuple):
    """Panel p takes the updates from starts[p] to starts[p + 1].

    Update u comes from the panel source[u], whose rows from top[u] to bottom[u] are columns of p.
    """

    starts: Integers
    source: Integers
    top: Integers
    bottom: Integers


def lay_out(graph: Graph, sequence: Integers, kept: Flags) -> tuple[Integers, Layout]:
    """The node of each column, in an order with the same factor, and the panels."""
    tree = Tree.of(graph, sequence[np.argsort(kept[sequence], kind="stable")])
    size, kept = graph.size, kept[tree.sequence]
    head, width = np.arange(size, dtype=np.int32), np.ones(size, np.int32)
    _amalgamate(tree.parent, tree.counts, kept, width, head)
    heads = np.flatnonzero(head == np.arange(size))
    heads = heads[np.argsort(kept[heads], kind="stable")]
    number = np.full(size + 1, -1, np.int32)
    number[heads] = np.arange(len(heads))
    number[:-1] = number[head]
    order = np.argsort(number[:-1], kind="stable")
    sequence, group, widths = tree.sequence[order], number[order], width[heads]
    heights = widths + tree.counts[heads] - 1
    parent = number[tree.parent[heads]]
    starts, rows = rows_of_groups(graph, sequence, group, parent, heights)
    if tree.flops(~kept) > FLOPS_WORTH_RUNS:
        sequence = sequence[in_runs(widths, starts, rows)]
        starts, rows = rows_of_groups(graph, sequence, group, parent, heights)

    # A wide group is cut into panels of equal width.
    depth = np.arange(size) - (np.cumsum(widths) - widths)[group]
    pieces = -(-widths // WIDEST_PANEL)
    first = np.flatnonzero(depth % -(-widths // pieces)[group] == 0)
    height, row_start = heights[group[first]] - depth[first], starts[group[first]] + depth[first]
    n_eliminated = int(np.count_nonzero(~kept[order[first]]))
    first = np.r_[first, size]
    value_start = np.r_[0, np.cumsum(height * np.diff(first))]
    return sequence, Layout(first, height, row_start, value_start, rows, n_eliminated)


def panel_of_columns(layout: Layout) -> Integers:
    return np.repeat(np.arange(len(layout.height), dtype=np.int32), np.diff(layout.first))


def list_updates(layout: Layout) -> Updates:
    count = layout.n_eliminated
    widths = np.diff(layout.first)[:count]
    below = layout.height[:count] - widths
    source = np.repeat(np.arange(count), below)
    place = np.arange(len(source)) - (np.cumsum(below) - below - widths)[source]
    target = panel_of_columns(layout)[layout.rows[layout.row_start[source] + place]]
    begins = np.flatnonzero(np.diff(source, prepend=-1) | np.diff(target, prepend=-1))
    lengths = np.diff(begins, append=len(source))
    order = np.argsort(target[begins], kind="stable")
    begins, lengths = begins[order], lengths[order]
    starts = np.searchsorted(target[begins], np.arange(len(layout.height) + 1))
    return Updates(starts, source[begins], place[begins], place[begins] + lengths)


@inlined
def _cost(width: float, below: float) -> float:
    height = width + below
    flops = (height**3 - below**3) / 3
    entries = width * (below + width / 2)
    return flops + PER_ENTRY * entries + PER_SCATTERED * below * below / 2 + PER_PANEL


@kernel
def _amalgamate(
    parent: Integers, counts: Integers, kept: Flags, width: Integers, head: Integers
) -> None:
    """Join a group to its parent where the zeros that it must store cost less than it saves."""
    for column in range(len(parent)):
        above = parent[column]
        if above >= 0 and kept[above] == kept[column]:
            own, other = float(width[column]), float(width[above])
            apart = _cost(own, counts[column] - 1.0) + _cost(other, counts[above] - 1.0)
            if _cost(own + other, counts[above] - 1.0) <= apart:
                width[above] += width[column]
                head[column] = above
    for column in range(len(parent) - 1, -1, -1):
        head[column] = head[head[column]]
