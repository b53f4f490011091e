"""The structure of a factor's lower columns, and of the Schur complement that they leave."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Flags, Integers
from ...support.kernels import kernel
from ..graph import Graph, find
from ..lanes import at
from ..tree import Tree, rows_of_groups

# A supernode this wide still fits the processor's second-level cache with all its lanes.
WIDEST_SUPERNODE = 32
# Up to this height, finding a column's updates would take longer than making them.
SHORT = 12


class Structure(NamedTuple):
    """The factor by columns, diagonal first. A supernode's columns share the rows below it.

    A short column is a supernode of its own. For each pair of its rows, `pushes` has the place of
    the second in the column of the first.
    """

    starts: Integers
    rows: Integers
    supernodes: Integers
    supernode_of: Integers
    is_short: Flags
    pushes: Integers


def structure(graph: Graph, tree: Tree, kept: Flags) -> Structure:
    """`kept` marks columns, and with each its ancestors. They cause no fill among themselves."""
    pattern = _pattern(graph, tree, kept)
    starts, rows = pattern.indptr.astype(np.int64), pattern.indices.astype(np.int32, copy=False)
    counts, column = np.diff(starts), np.arange(len(kept))
    is_short = (counts <= SHORT) & ~kept
    joins = np.zeros(len(counts), bool)
    joins[1:] = (np.diff(counts) == -1) & (kept[:-1] == kept[1:]) & ~is_short[1:]
    _require_same_rows(starts, rows, joins)
    depth = column - np.maximum.accumulate(np.where(joins, 0, column))
    begins = depth % WIDEST_SUPERNODE == 0
    supernodes = np.r_[np.flatnonzero(begins), len(counts)].astype(np.int32)
    pushes = np.empty(push_counts(starts, is_short).sum(), np.int32)
    _find_pushes(starts, rows, is_short, pushes)
    return Structure(
        starts, rows, supernodes, np.cumsum(begins, dtype=np.int32) - 1, is_short, pushes
    )


def push_counts(starts: Integers, is_short: Flags) -> Integers:
    """How many of the `pushes` each column has."""
    heights = np.diff(starts)
    return is_short * heights * (heights - 1) // 2


def _pattern(graph: Graph, tree: Tree, kept: Flags) -> sp.csr_array:
    """Row k of the result has the rows of column k."""
    size = len(kept)
    own = np.where(kept, -1, np.arange(size))
    parent = np.append(own, -1)[tree.parent]
    heights = np.where(kept, 0, tree.counts)
    starts, rows = rows_of_groups(graph, tree.sequence, own, parent, heights)
    factor = sp.csr_array((np.ones(len(rows), bool), rows, starts), shape=(size, size))
    # The last column of each eliminated subtree joins all the kept nodes that it touches.
    standing = np.flatnonzero(kept)
    cliques = factor[~kept & (parent < 0)][:, standing]
    given = graph.among(tree.sequence[standing]).matrix + sp.eye_array(len(standing), dtype=bool)
    schur = sp.triu(sp.csr_array(cliques.T) @ cliques + given, format="coo")
    places = standing[schur.row], standing[schur.col]
    pattern = factor + sp.csr_array((schur.data, places), shape=(size, size))
    pattern.sort_indices()
    return pattern


@kernel
def _require_same_rows(starts: Integers, rows: Integers, joins: Flags) -> None:
    for column in range(len(joins)):
        if joins[column]:
            height = starts[column + 1] - starts[column]
            for entry in range(starts[column], starts[column + 1]):
                if rows[entry] != rows[entry - height]:
                    joins[column] = False


@kernel
def _find_pushes(starts: Integers, rows: Integers, is_short: Flags, pushes: Integers) -> None:
    count = 0
    for column in range(len(is_short)):
        if is_short[column]:
            for entry in range(starts[column] + 1, starts[column + 1]):
                place = origin = starts[rows[entry]]
                for below in range(entry, starts[column + 1]):
                    place = find(rows, place, starts[rows[entry] + 1], at(rows, below))
                    pushes[count] = place - origin
                    count += 1
