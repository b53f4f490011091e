"""The pattern of a symmetric matrix, as lists of neighbours."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Flags, Integers
from ..support.kernels import inlined
from .lanes import at


class Graph(NamedTuple):
    """Node i's neighbours are neighbours[starts[i]:starts[i + 1]], each once and not i itself."""

    starts: Integers
    neighbours: Integers

    @classmethod
    def of(cls, first: Integers, second: Integers, size: int) -> Graph:
        """From edges in any order and direction, with repeats."""
        proper = first != second
        ends = first[proper].astype(np.int32), second[proper].astype(np.int32)
        one_side = sp.csr_array((np.ones(len(ends[0]), bool), ends), shape=(size, size))
        return cls._of_matrix(one_side + one_side.T)

    @classmethod
    def _of_matrix(cls, matrix: sp.csr_array) -> Graph:
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False))

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def degrees(self) -> Integers:
        return np.diff(self.starts)

    @property
    def matrix(self) -> sp.csr_array:
        entries = np.ones(len(self.neighbours), bool)
        return sp.csr_array((entries, self.neighbours, self.starts), shape=(self.size, self.size))

    def among(self, chosen: Flags | Integers) -> Graph:
        return self._of_matrix(self.matrix[chosen][:, chosen])

    def merged(self, group: Integers) -> Graph:
        """The graph of the groups, which are numbered from zero."""
        first = np.repeat(group, self.degrees)
        return self.of(first, group[self.neighbours], int(group.max(initial=-1)) + 1)


def inverse(permutation: Integers) -> Integers:
    result = np.empty(len(permutation), np.int32)
    result[permutation] = np.arange(len(permutation), dtype=np.int32)
    return result


@inlined
def find(ascending: Integers, low: int, high: int, wanted: int) -> int:
    """The place of a value that ascending[low:high] is known to have."""
    while at(ascending, low) < wanted:
        middle = (low + high) // 2
        low, high = (middle, high) if at(ascending, middle) <= wanted else (low, middle)
    return low
