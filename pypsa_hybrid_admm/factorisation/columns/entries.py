"""Products with symmetric matrices of one pattern, which have nothing on their diagonal."""

from __future__ import annotations

from typing import NamedTuple

from ...support.arrays import Floats, Integers
from ...support.kernels import kernel
from ..lanes import LANES, at, in_lanes, larger, load, raise_to, size_of, store


class Entries(NamedTuple):
    """Those on one side of the diagonal, by columns. Vectors are flat, and may be longer."""

    starts: Integers
    rows: Integers
    values: Floats

    def add_product(self, vector: Floats, result: Floats) -> None:
        """result += K vector"""
        _add_product(self, self._lanes(vector), self._lanes(result))

    def add_sizes(self, vector: Floats, result: Floats) -> None:
        """result += |K| |vector|"""
        _add_sizes(self, self._lanes(vector), self._lanes(result))

    def raise_to_shares(self, sizes: Floats, result: Floats) -> None:
        """Make result[k] at least |K[k, m]| / sizes[m], for every m."""
        _raise_to_shares(self, self._lanes(sizes), self._lanes(result))

    def _lanes(self, flat: Floats) -> Floats:
        lanes = 1 if self.values.ndim == 1 else LANES
        return in_lanes(flat[: (len(self.starts) - 1) * lanes], lanes)


@kernel
def _add_product(entries: Entries, vector: Floats, result: Floats) -> None:
    for column in range(len(result)):
        own, total = load(vector, column), load(result, column)
        for entry in range(at(entries.starts, column), at(entries.starts, column + 1)):
            row, value = at(entries.rows, entry), load(entries.values, entry)
            total += value * load(vector, row)
            store(result, row, load(result, row) + value * own)
        store(result, column, total)


@kernel
def _add_sizes(entries: Entries, vector: Floats, result: Floats) -> None:
    for column in range(len(result)):
        own, total = load(vector, column), load(result, column)
        for entry in range(at(entries.starts, column), at(entries.starts, column + 1)):
            row, value = at(entries.rows, entry), load(entries.values, entry)
            total += size_of(value * load(vector, row))
            store(result, row, load(result, row) + size_of(value * own))
        store(result, column, total)


@kernel
def _raise_to_shares(entries: Entries, sizes: Floats, result: Floats) -> None:
    for column in range(len(result)):
        own, most = load(sizes, column), load(result, column)
        for entry in range(at(entries.starts, column), at(entries.starts, column + 1)):
            row, value = at(entries.rows, entry), size_of(load(entries.values, entry))
            most = larger(value / load(sizes, row), most)
            raise_to(result, row, value / own)
        store(result, column, most)
