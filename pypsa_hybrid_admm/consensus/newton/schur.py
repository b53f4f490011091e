"""A worker's Newton system, reduced to the nodes that it shares with other workers.

Eliminating each chunk's inner nodes leaves the Schur complement in its shared
nodes. The worker sums those, and eliminates the boundaries between its own chunks as well.

That happens in two stages. The short columns, which are nearly all, go chunk beside chunk in SIMD
lanes. The tall ones, which are nearly all the work, go with the shared nodes into one matrix of
dense panels. So the worker holds the design block once, however many chunks add to it.
"""

from __future__ import annotations

import numpy as np

from ...factorisation.columns.elimination import Columns
from ...factorisation.graph import Graph
from ...factorisation.ordering import best_tree_by_roles
from ...factorisation.panels.elimination import NOWHERE, Block, Panels
from ...factorisation.tree import Tree
from ...problem.splitting.shards import ShardData
from ...problem.splitting.split import NO_CHUNK
from ...support.arrays import Flags, Floats, Integers
from ...support.kernels import kernel
from .packing import Packing, pack
from .parameters import TALLEST_COLUMN, TALLEST_IN_LANES


def for_panels(tree: Tree, is_shared: Flags, lanes: int) -> Flags:
    """The columns that are tall or belong to shared nodes, with their ancestors."""
    shared = is_shared[tree.sequence]
    if lanes > 1 and tree.counts[~shared].max(initial=0) <= TALLEST_IN_LANES:
        return shared
    return tree.subtree_sums((shared | (tree.counts > TALLEST_COLUMN)).astype(float)) > 0


class ShardSystem:
    """Vectors hold the chunks in lanes, followed by the panels' nodes. Node i is at place[i].

    A node of the panels also has a copy in each chunk that touches it.
    """

    def __init__(self, data: ShardData) -> None:
        packing = pack(data)
        self._chunks = chunks = _in_columns(data, packing)
        column = chunks.position[packing.slot]
        occupied = column.astype(np.int64) * chunks.lanes + packing.chunk % chunks.lanes
        is_copy = chunks.kept[column]
        self._copies, copied = occupied[is_copy], packing.node[is_copy]
        self.place = np.empty(len(data.nodes), np.int32)
        self.place[packing.node] = occupied
        del packing, column, occupied

        members, member = np.unique(copied, return_inverse=True)
        first, second = self._hand_over(member)
        real = (first != NOWHERE) & (second != NOWHERE)
        graph = Graph.of(first[real], second[real], len(members))
        is_shared = data.chunk[members] == NO_CHUNK
        rank = np.where(is_shared, data.rank[members], self.place[members])
        self._panels = panels = Panels(
            graph, np.lexsort((rank, is_shared)), data.ghost[members], data.nodes.sign[members]
        )
        self._targets = panels.locate(first, second)
        self._originals = chunks.size + panels.position[member].astype(np.int64)

        self.size = chunks.size + panels.size
        self.place[members] = chunks.size + panels.position
        self.flops = panels.flops
        self.ghosts = self.place[data.ghost]
        self.sign = np.r_[np.repeat(chunks.signs, chunks.lanes), panels.signs]
        ghost = np.cumsum(data.ghost[members], dtype=np.int32) - 1
        self.schur_pattern = [Block(ghost[b.nodes], b.width) for b in panels.schur_blocks()]

    def _hand_over(self, member: Integers) -> tuple[Integers, Integers]:
        """The two members of each entry that the chunks leave, in every lane."""
        chunks = self._chunks
        member_at: Integers = np.full(chunks.size, NOWHERE, np.int32)
        member_at[self._copies] = member
        member_at = member_at.reshape(-1, chunks.lanes)
        columns, rows, sources = chunks.schur_pattern()
        # Panels are stored row by row.
        order = np.argsort(rows, kind="stable")
        self._sources = sources[order]
        return member_at[columns[order]].ravel(), member_at[rows[order]].ravel()

    @property
    def is_eliminated(self) -> Flags:
        chunks = self._chunks
        return ~np.r_[np.repeat(chunks.kept, chunks.lanes), self._panels.kept]

    def factorise(self, diagonal: Floats) -> Floats:
        """Returns the values of `schur_pattern`, which last until the next call."""
        chunks, panels = self._chunks, self._panels
        chunks.factorise(diagonal[: chunks.size])
        panels.clear()
        panels.add(self._targets, chunks.values, self._sources)
        panels.factorise(diagonal[chunks.size :])
        return panels.schur

    def reduce(self, vector: Floats) -> Floats:
        """The first half of a solve, in place. Returns the right side for the ghosts."""
        self._chunks.forward(vector[: self._chunks.size])
        _add_at(vector, self._originals, vector, self._copies)
        self._panels.forward(vector[self._chunks.size :])
        return vector[self.ghosts]

    def expand(self, vector: Floats, agreed: Floats) -> None:
        """The second half, given the solution for the ghosts."""
        vector[self.ghosts] = agreed
        self._panels.backward(vector[self._chunks.size :])
        self.refresh_copies(vector)
        self._chunks.backward(vector[: self._chunks.size])

    def refresh_copies(self, vector: Floats) -> None:
        vector[self._copies] = vector[self._originals]

    def add_product(self, vector: Floats, result: Floats) -> None:
        """result += the off-diagonal part of K times the vector. Copies of the result stay zero."""
        self._chunks.entries.add_product(vector, result)
        _add_at(result, self._originals, result, self._copies)
        result[self._copies] = 0.0

    def add_sizes(self, vector: Floats, result: Floats) -> None:
        """As `Entries` does. Copies of the result follow their originals."""
        result[self._copies] = 0.0
        self._chunks.entries.add_sizes(vector, result)
        _add_at(result, self._originals, result, self._copies)
        self.refresh_copies(result)

    def raise_to_shares(self, sizes: Floats, result: Floats) -> None:
        """As `Entries` does. Copies of the result mean nothing."""
        result[self._copies] = 0.0
        self._chunks.entries.raise_to_shares(sizes, result)
        np.maximum.at(result, self._originals, result[self._copies])


def _in_columns(data: ShardData, packing: Packing) -> Columns:
    first, second = packing.slot[packing.first], packing.slot[packing.second]
    graph, is_copy = Graph.of(first, second, len(packing.slot_sign)), packing.slot_is_copy
    if data.is_ordered:
        tree = Tree.of(graph, np.lexsort((data.rank[packing.node], is_copy)))
    else:
        tree = best_tree_by_roles(graph, is_copy, packing.slot_role, packing.lanes)
    kept = for_panels(tree, is_copy, packing.lanes)
    columns = Columns(graph, tree, kept, packing.slot_sign, packing.lanes)
    columns.set_entries(first, second, data.edges.chunk % packing.lanes, data.edges.value)
    return columns


@kernel
def _add_at(result: Floats, targets: Integers, values: Floats, sources: Integers) -> None:
    for k in range(len(targets)):
        result[targets[k]] += values[sources[k]]
