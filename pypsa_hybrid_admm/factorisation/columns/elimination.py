"""Several symmetric matrices with one pattern, whose lower columns are eliminated together."""

from __future__ import annotations

from functools import partial
from itertools import pairwise

import numpy as np

from ...support.arrays import Flags, Floats, Integers
from ...support.parts import tapering
from ...support.together import each
from ..graph import Graph
from ..lanes import aligned_zeros, in_lanes
from ..tree import Tree
from . import numeric
from .entries import Entries
from .symbolic import WIDEST_SUPERNODE, push_counts, structure
from .update import Work


class Columns:
    """The factor of `lanes` matrices, up to the kept columns. Vectors are flat, in tree order."""

    def __init__(self, graph: Graph, tree: Tree, kept: Flags, signs: Integers, lanes: int) -> None:
        """`kept` is by column. `signs` gives each node's pivot sign."""
        size = graph.size
        self.lanes, self.size, self.position, self.kept = lanes, size * lanes, tree.position, kept
        self.signs = signs[tree.sequence].astype(np.int8)
        self._factor = factor = structure(graph, tree, kept)
        self._values = self._lanes(aligned_zeros(len(factor.rows) * lanes))
        # The trees of a forest are independent.
        ends = np.r_[0, np.flatnonzero(tree.parent < 0) + 1]
        edges = ends[abs(ends[:, None] * lanes - tapering(self.size)).argmin(axis=0)]
        self._forests = list(pairwise(np.unique(edges).tolist()))
        pushed = np.cumsum(np.r_[0, push_counts(factor.starts, factor.is_short)])
        magnitude, links = self._lanes(aligned_zeros(self.size)), np.empty((4, size), np.int32)
        self._jobs = [
            (Work(magnitude, self._scratch(), *links), run, int(pushed[run[0]]))
            for run in self._forests
        ]

    def set_entries(
        self, first: Integers, second: Integers, lane: Integers, values: Floats
    ) -> None:
        """The matrices' entries off the diagonal, one for each edge and lane."""
        factor, targets = self._factor, np.empty(len(first), np.int64)
        numeric.locate(factor.starts, factor.rows, self.position, first, second, targets)
        is_entry = np.zeros(len(factor.rows), bool)
        is_entry[targets] = True
        self._entry_targets = np.flatnonzero(is_entry)
        entries = aligned_zeros(len(self._entry_targets) * self.lanes)
        entries[(np.cumsum(is_entry)[targets] - 1) * self.lanes + lane] = values
        self.entries = Entries(
            np.searchsorted(self._entry_targets, factor.starts),
            factor.rows[self._entry_targets],
            self._lanes(entries),
        )

    def factorise(self, diagonal: Floats) -> None:
        """Factorise the entries plus the diagonal."""
        matrix = self.entries, self._entry_targets, self._lanes(diagonal)
        arguments = self._factor, self.kept, self.signs, *matrix, self._values
        each(lambda job: numeric.factorise(*arguments, *job), self._jobs)

    def schur_pattern(self) -> tuple[Integers, Integers, Integers]:
        """The Schur complement's lower entries: their columns, rows and rows in `values`."""
        counts = np.diff(self._factor.starts)
        entries = np.flatnonzero(np.repeat(self.kept, counts))
        columns = np.repeat(np.flatnonzero(self.kept).astype(np.int32), counts[self.kept])
        return columns, self._factor.rows[entries], entries

    @property
    def values(self) -> Floats:
        """One row for each entry of the factor, and one column for each lane."""
        return self._values.reshape(-1, self.lanes)

    def forward(self, vector: Floats) -> None:
        factor = self._factor.starts, self._factor.rows, self.kept, self._values
        each(partial(numeric.forward, *factor, self._lanes(vector)), self._forests)

    def backward(self, vector: Floats) -> None:
        factor = self._factor
        numeric.backward(factor.starts, factor.rows, self.kept, self._values, self._lanes(vector))

    def _scratch(self) -> Floats:
        return self._lanes(aligned_zeros(WIDEST_SUPERNODE**2 * self.lanes))

    def _lanes(self, flat: Floats) -> Floats:
        return in_lanes(flat, self.lanes)
