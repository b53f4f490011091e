"""Single passes over a sparse matrix. With NumPy each would copy the entries several times."""

from __future__ import annotations

from itertools import accumulate
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike

from ..support.arrays import Flags, Floats, Integers
from ..support.kernels import kernel
from ..support.parts import in_parts, joined, kept_parts, positions
from ..support.together import each

ROUNDING = 1e-12
Rows = tuple[Integers, Integers, Floats]


def rows_of(matrix: sp.csr_array, part: slice | None = None) -> Rows:
    """The matrix, or these rows of it, as a kernel takes it: row starts, columns and values."""
    starts = matrix.indptr if part is None else matrix.indptr[part.start : part.stop + 1]
    return starts, matrix.indices, matrix.data


def rows_in(matrix: sp.csr_array, part: slice) -> sp.csr_array:
    """matrix[part], which shares the matrix's entries."""
    if part.stop - part.start == matrix.shape[0]:
        return matrix
    starts = rows_of(matrix, part)[0]
    entries = slice(starts[0], starts[-1])
    rows = matrix.data[entries], matrix.indices[entries], starts - starts[0]
    return _uncopied(*rows, matrix.shape[1])


def _uncopied(values: Floats, columns: Integers, starts: Integers, width: int) -> sp.csr_array:
    """SciPy's constructor would copy a view of a far longer array."""
    matrix = sp.csr_array((len(starts) - 1, width))
    matrix.data, matrix.indices, matrix.indptr = values, columns, starts
    return matrix


def times(matrix: sp.csr_array, x: Floats) -> Floats:
    """matrix @ x"""
    return joined(matrix.shape[0], lambda part: rows_in(matrix, part) @ x)


def sort_rows(matrix: sp.csr_array) -> None:
    in_parts(matrix.shape[0], lambda part: rows_in(matrix, part).sort_indices())
    matrix.has_sorted_indices = True


def room_for(n_rows: int, n_entries: int, index: DTypeLike = np.int32) -> Rows:
    """Arrays for a kernel to fill. Pages that it does not reach cost no memory."""
    index = index if n_entries < 2**31 else np.int64
    return np.zeros(n_rows + 1, index), np.empty(n_entries, index), np.empty(n_entries)


def filled(rows: Rows, n_columns: int) -> sp.csr_array:
    starts, columns, values = rows
    entries = values[: starts[-1]], columns[: starts[-1]], starts
    return sp.csr_array(entries, shape=(len(starts) - 1, n_columns))


def submatrix(matrix: sp.csr_array, rows: Flags | None, columns: Flags | None) -> sp.csr_array:
    rows = np.ones(matrix.shape[0], bool) if rows is None else rows
    position = np.arange(matrix.shape[1], dtype=np.int32) if columns is None else positions(columns)
    parts, no_room = kept_parts(rows), room_for(0, 0, matrix.indices.dtype)

    def count(part: slice) -> int:
        return int(_select(rows_of(matrix, part), rows[part], position, no_room, 0))

    # The last part's entries need no counting, since nothing follows them.
    firsts = list(accumulate(each(count, [part for part, _ in parts[:-1]]), initial=0))
    most = firsts[-1] + matrix.nnz - int(matrix.indptr[parts[-1][0].start])
    starts, *entries = result = room_for(parts[-1][1].stop, most, matrix.indices.dtype)

    def fill(number: int) -> None:
        part, kept = parts[number]
        own = starts[kept.start :], *entries
        _select(rows_of(matrix, part), rows[part], position, own, firsts[number])

    each(fill, range(len(parts)))
    return filled(result, len(position) if columns is None else int(np.count_nonzero(columns)))


@kernel
def _select(matrix: Rows, keep_row: Flags, position: Integers, result: Rows, count: int) -> int:
    """Append to `count` entries, and return their new number. Without room, only count."""
    starts, columns, values = matrix
    new_starts, new_columns, new_values = result
    n_rows, has_room = 0, len(new_values) > 0
    for row in range(len(keep_row)):
        if keep_row[row]:
            for entry in range(starts[row], starts[row + 1]):
                if position[columns[entry]] >= 0:
                    if has_room:
                        new_columns[count] = position[columns[entry]]
                        new_values[count] = values[entry]
                    count += 1
            if has_room:
                n_rows += 1
                new_starts[n_rows] = count
    return count


def entries_in(matrix: sp.csr_array, columns: Flags) -> tuple[Integers, Integers, Floats]:
    """The row, column and value of each entry in these columns, row by row."""

    def find(part: slice) -> Rows:
        rows = rows_of(matrix, part)
        most = int(rows[0][-1] - rows[0][0])
        found = np.empty(most, rows[1].dtype), np.empty(most, rows[1].dtype), np.empty(most)
        count = _find(rows, columns, found)
        return found[0][:count] + part.start, found[1][:count].copy(), found[2][:count].copy()

    parts = in_parts(matrix.shape[0] if columns.any() else 0, find)
    row, column, value = map(np.concatenate, zip(*parts, strict=True))
    return row, column, value


@kernel
def _find(matrix: Rows, wanted: Flags, found: Any) -> int:
    starts, columns, values = matrix
    found_rows, found_columns, found_values = found
    count = 0
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            if wanted[columns[entry]]:
                found_rows[count] = row
                found_columns[count] = columns[entry]
                found_values[count] = values[entry]
                count += 1
    return count


def minus_product(vector: Floats, matrix: sp.sparray, x: Floats) -> Floats:
    """vector - matrix @ x, with exact zeros where only rounding is left."""
    difference = np.array(vector, dtype=float)
    if matrix.nnz:
        rows = matrix.tocsr()
        in_parts(len(vector), lambda part: _subtract(rows_of(rows, part), x, difference[part]))
    return difference


@kernel
def _subtract(matrix: Rows, x: Floats, vector: Floats) -> None:
    starts, columns, values = matrix
    for row in range(len(vector)):
        total = size = 0.0
        for entry in range(starts[row], starts[row + 1]):
            term = values[entry] * x[columns[entry]]
            total += term
            size += abs(term)
        left = vector[row] - total
        vector[row] = 0.0 if abs(left) < ROUNDING * size else left


def sizes_times(matrix: sp.csr_array, x: Floats) -> Floats:
    """|matrix| @ |x|"""
    total, x = np.zeros(matrix.shape[0]), np.ascontiguousarray(x, float)
    in_parts(len(total), lambda part: _add_sizes(rows_of(matrix, part), x, total[part]))
    return total


@kernel
def _add_sizes(matrix: Rows, x: Floats, vector: Floats) -> None:
    starts, columns, values = matrix
    for row in range(len(vector)):
        total = 0.0
        for entry in range(starts[row], starts[row + 1]):
            total += abs(values[entry] * x[columns[entry]])
        vector[row] += total


def row_ranges(matrix: sp.csr_array, lower: Floats, upper: Floats) -> Floats:
    """The least of each row, and the most."""
    least, most = ranges = np.empty((2, matrix.shape[0]))
    in_parts(len(least), lambda k: _ranges(rows_of(matrix, k), lower, upper, least[k], most[k]))
    return ranges


@kernel
def _ranges(matrix: Rows, lower: Floats, upper: Floats, least: Floats, most: Floats) -> None:
    starts, columns, values = matrix
    for row in range(len(least)):
        low = high = 0.0
        for entry in range(starts[row], starts[row + 1]):
            value, column = values[entry], columns[entry]
            if value > 0:
                low += value * lower[column]
                high += value * upper[column]
            elif value < 0:
                low += value * upper[column]
                high += value * lower[column]
        least[row], most[row] = low, high
