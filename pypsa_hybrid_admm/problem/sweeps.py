"""Single passes over a sparse matrix. With NumPy each would copy the entries several times."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Flags, Floats, Integers
from ..support.kernels import kernel

ROUNDING = 1e-12
Rows = tuple[Integers, Integers, Floats]


def rows_of(matrix: sp.csr_array) -> Rows:
    """The matrix as a kernel takes it: row starts, columns and values."""
    return matrix.indptr, matrix.indices, matrix.data


def room_for(matrix: sp.csr_array, n_rows: int, n_entries: int) -> Rows:
    """Arrays for a kernel to fill. Pages that it does not reach cost no memory."""
    index = matrix.indices.dtype if n_entries < 2**31 else np.int64
    return np.zeros(n_rows + 1, index), np.empty(n_entries, index), np.empty(n_entries)


def filled(rows: Rows, n_columns: int) -> sp.csr_array:
    starts, columns, values = rows
    entries = values[: starts[-1]], columns[: starts[-1]], starts
    return sp.csr_array(entries, shape=(len(starts) - 1, n_columns))


def positions(keep: Flags) -> Integers:
    """Where each kept item comes to stand, and -1 for the others."""
    position = np.full(len(keep), -1, np.int32)
    position[keep] = np.arange(np.count_nonzero(keep), dtype=np.int32)
    return position


def submatrix(matrix: sp.csr_array, rows: Flags | None, columns: Flags | None) -> sp.csr_array:
    rows = np.ones(matrix.shape[0], bool) if rows is None else rows
    columns = np.ones(matrix.shape[1], bool) if columns is None else columns
    result = room_for(matrix, int(np.count_nonzero(rows)), matrix.nnz)
    _select(rows_of(matrix), rows, positions(columns), result)
    return filled(result, int(np.count_nonzero(columns)))


@kernel
def _select(matrix: Rows, keep_row: Flags, position: Integers, result: Rows) -> None:
    starts, columns, values = matrix
    new_starts, new_columns, new_values = result
    n_rows = count = 0
    for row in range(len(keep_row)):
        if keep_row[row]:
            for entry in range(starts[row], starts[row + 1]):
                if position[columns[entry]] >= 0:
                    new_columns[count] = position[columns[entry]]
                    new_values[count] = values[entry]
                    count += 1
            n_rows += 1
            new_starts[n_rows] = count


def entries_in(matrix: sp.csr_array, columns: Flags) -> tuple[Integers, Integers, Floats]:
    """The row, column and value of each entry in these columns, row by row."""
    found = room_for(matrix, matrix.nnz, matrix.nnz)
    count = _find(rows_of(matrix), columns, found) if columns.any() else 0
    return found[0][:count].copy(), found[1][:count].copy(), found[2][:count].copy()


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
        _subtract(rows_of(matrix.tocsr()), x, difference)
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


def plus_sizes(vector: Floats, matrix: sp.csr_array, x: Floats) -> Floats:
    """|vector| + |matrix| @ |x|"""
    total = abs(vector).astype(float, copy=False)
    _add_sizes(rows_of(matrix), np.ascontiguousarray(x, float), total)
    return total


@kernel
def _add_sizes(matrix: Rows, x: Floats, vector: Floats) -> None:
    starts, columns, values = matrix
    for row in range(len(vector)):
        total = 0.0
        for entry in range(starts[row], starts[row + 1]):
            total += abs(values[entry] * x[columns[entry]])
        vector[row] += total


def row_ranges(matrix: sp.csr_array, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    least, most = np.empty(matrix.shape[0]), np.empty(matrix.shape[0])
    _ranges(rows_of(matrix), lower, upper, least, most)
    return least, most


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
