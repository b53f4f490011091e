"""Reductions that solve an equation for one of its columns, and put that into the other rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Flags, Floats, Integers
from ...support.kernels import kernel
from ...support.parts import positions, spread
from ...support.together import together
from ..program import EQUAL, Program, reduce_rows
from ..sparse import (
    ROUNDING,
    Rows,
    entries_in,
    filled,
    room_for,
    rows_of,
    sort_rows,
    submatrix,
)
from .reductions import Inverse, Reduction, Values

SMALLEST_PIVOT = 1e-3


def substitute_free_columns(program: Program) -> Reduction:
    """Solve an equation for a free column that one other row uses at most, such as `Store-p`."""
    matrix = program.matrix
    free = np.isinf(program.lower) & np.isinf(program.upper) & ~program.is_quadratic
    free &= program.columns.step >= 0
    row, column, pivot = entries_in(matrix, free & ~program.columns.is_shared)
    rare = np.bincount(column)[column] <= 2
    row, column, pivot = row[rare], column[rare], pivot[rare]
    # An equation with several such columns would tie the substitutions to each other.
    usable = (program.sense[row] == EQUAL) & (np.bincount(row)[row] == 1)
    usable &= (program.rows.step[row] >= 0) & ~program.rows.is_shared[row]
    row, column, pivot = row[usable], column[usable], pivot[usable]
    equations = matrix[row]
    largest = reduce_rows(np.maximum, equations, abs(equations.data), 0.0)
    candidates = np.flatnonzero(abs(pivot) >= SMALLEST_PIVOT * largest)
    candidates = candidates[np.argsort(np.diff(equations.indptr)[candidates], kind="stable")]
    chosen = candidates[np.unique(column[candidates], return_index=True)[1]]
    if not program.team.any(len(chosen)):
        return None
    return eliminate(program, row[chosen], column[chosen], pivot[chosen])


def eliminate(
    program: Program, row: Integers, column: Integers, pivot: Floats
) -> tuple[Program, Inverse]:
    """Solve each row for its column, whose bounds are ignored. No row has two of the columns.

    For a shared column, every member has the whole row.
    """
    matrix, team, leaving = program.matrix, program.team, program.columns[column].sharing
    keep_row, keep_column = np.ones(program.n_rows, bool), np.ones(program.n_columns, bool)
    keep_row[row], keep_column[column] = False, False
    # x[column] = offset - slope @ x[keep_column]
    slope = submatrix(matrix[row], None, keep_column)
    slope.data *= np.repeat(1 / pivot, np.diff(slope.indptr))
    offset, cost = program.rhs[row] / pivot, program.cost[column]
    position = positions(keep_column)
    position[column] = -1 - np.arange(len(column))

    n_rows, n_columns = program.n_rows - len(row), slope.shape[1]
    user, used, coefficient = entries_in(matrix, ~keep_column)
    other = keep_row[user]
    user, used = positions(keep_row)[user[other]], -1 - position[used[other]]
    users = sp.coo_array((coefficient[other], (used, user)), shape=(len(column), n_rows))

    def inverse(values: Values) -> Values:
        weight = 0.0 if values.is_ray else 1.0
        x, duals = spread(values.x, keep_column), spread(values.duals, keep_row)
        x[column] = weight * offset - slope @ values.x
        duals[row] = (weight * cost - leaving.summed(np.atleast_1d(users @ values.duals))) / pivot
        return Values(x, duals, spread(values.reduced_costs, keep_column), values.is_ray)

    most = matrix.nnz + int(np.diff(slope.indptr)[used].sum())
    result = room_for(n_rows, most, matrix.indices.dtype)
    sums = np.zeros((n_columns, 2))
    rest, _ = together(
        lambda: program.narrowed(matrix, keep_row, keep_column),
        lambda: _expand(rows_of(matrix), keep_row, position, rows_of(slope), sums, result),
    )
    sort_rows(expanded := filled(result, n_columns))
    smaller = replace(rest, matrix=expanded, constant=rest.constant + leaving.dot(cost, offset))
    if team.any(offset.any()):
        smaller = replace(smaller, rhs=rest.rows.minus_product(rest.rhs, users.T, offset))
    if team.any(cost.any()):
        moved = rest.columns.minus_product(rest.cost, slope.T, leaving.owned(cost))
        smaller = replace(smaller, cost=moved)
    return smaller, inverse


@kernel
def _expand(
    matrix: Rows, keep_row: Flags, position: Integers, slope: Rows, sums: Floats, result: Rows
) -> None:
    """A position of -1 - k stands for minus row k of the slope.

    `sums` has, for each new column, its coefficient in the row at hand and the size of its terms.
    """
    starts, columns, values = matrix
    slope_starts, slope_columns, slope_values = slope
    new_starts, new_columns, new_values = result
    n_rows = count = 0
    for row in range(len(keep_row)):
        if not keep_row[row]:
            continue
        end = count
        for entry in range(starts[row], starts[row + 1]):
            place = position[columns[entry]]
            first, last = (0, 1) if place >= 0 else (slope_starts[-1 - place], slope_starts[-place])
            for part in range(first, last):
                column = place if place >= 0 else slope_columns[part]
                term = values[entry] if place >= 0 else -values[entry] * slope_values[part]
                new_columns[end] = column
                end += 1
                sums[column, 0] += term
                sums[column, 1] += abs(term)
        for entry in range(count, end):
            column = new_columns[entry]
            # What is left of entries that cancel is rounding, not a coefficient.
            if abs(sums[column, 0]) > ROUNDING / 2 * sums[column, 1]:
                new_columns[count], new_values[count] = column, sums[column, 0]
                count += 1
            sums[column, 0] = sums[column, 1] = 0.0
        n_rows += 1
        new_starts[n_rows] = count
