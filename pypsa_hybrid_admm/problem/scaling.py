"""Bring a program's numbers near one, whatever its units.

All factors are powers of two, so scaling and its inverse round nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Floats, Integers
from ..support.kernels import kernel
from ..support.parts import elementwise, in_parts, select
from ..support.team import Team
from .program import EQUAL, Point, Program, reduce_rows
from .sparse import Rows, rows_of

GEOMETRIC_PASSES, RUIZ_PASSES = 8, 4
FARTHEST = 1e100


@dataclass(frozen=True)
class Scaled:
    """x = column_unit * scaled x, and likewise for the duals and the objective."""

    program: Program
    column_unit: Floats
    dual_unit: Floats
    cost_unit: float

    @property
    def node_unit(self) -> Floats:
        """The unit of each column's value, then of each row's dual."""
        return np.r_[self.column_unit, self.dual_unit]

    def restore(self, point: Point) -> Point:
        return Point(point.x * self.column_unit, point.duals * self.dual_unit)

    def reduce(self, point: Point) -> Point:
        return Point(point.x / self.column_unit, point.duals / self.dual_unit)

    def of_part(self, program: Program, nodes: Integers) -> Scaled:
        """The same units for a program that has only these nodes."""
        column_unit, dual_unit = np.split(self.node_unit[nodes], [program.n_columns])
        return _in_units(program, column_unit, dual_unit / self.cost_unit, self.cost_unit)


def scale(program: Program, typical_value: float | None = None) -> Scaled:
    """Without a `typical_value` of the columns, the right sides tell their size."""
    row_factor, column_unit = _equilibrate(program)
    rhs = program.rhs * row_factor
    team, counted = program.team, program.columns.owned
    rhs, per_unit = program.rows.owned(rhs), counted(1 / column_unit)
    bounds = (counted(bound) / column_unit for bound in (program.lower, program.upper))
    quantity = (
        (typical_value and _typical(team, typical_value * per_unit))
        or _typical(team, *select(program.sense == EQUAL, rhs))
        or _typical(team, np.r_[rhs, *bounds])
        or 1.0
    )
    row_factor /= quantity
    column_unit *= quantity

    costs = counted(program.cost) * column_unit
    if program.hessian.nnz:
        costs = np.r_[costs, counted(program.hessian.diagonal()) * column_unit**2]
    return _in_units(program, column_unit, row_factor, _typical(team, costs) or 1.0)


def _in_units(
    program: Program, column_unit: Floats, row_factor: Floats, cost_unit: float
) -> Scaled:
    scaled = rescaled(program, row_factor, column_unit, cost_unit)
    _bring_within_range(scaled)
    return Scaled(scaled, column_unit, row_factor * cost_unit, cost_unit)


def rescaled(
    program: Program, row_factor: Floats, column_unit: Floats, cost_unit: float
) -> Program:
    def of_columns(cost: Floats, lower: Floats, upper: Floats, unit: Floats) -> tuple[Floats, ...]:
        return cost * unit / cost_unit, lower / unit, upper / unit

    vectors, hessian = (program.cost, program.lower, program.upper), program.hessian
    cost, lower, upper = elementwise(of_columns, *vectors, column_unit)
    return replace(
        program,
        matrix=_scaled(program.matrix, row_factor, column_unit),
        rhs=program.rhs * row_factor,
        cost=cost,
        hessian=_scaled(hessian, column_unit / cost_unit, column_unit) if hessian.nnz else hessian,
        lower=lower,
        upper=upper,
        constant=program.constant / cost_unit,
    )


def _bring_within_range(program: Program) -> None:
    """Limits whose squares would overflow are brought closer. No iterate gets that far."""
    far = np.flatnonzero(program.sense * program.rhs > FARTHEST)
    program.rhs[far] = program.sense[far] * FARTHEST
    program.lower[program.lower < -FARTHEST] = -np.inf
    program.upper[program.upper > FARTHEST] = np.inf


def _equilibrate(program: Program) -> tuple[Floats, Floats]:
    """Ruiz's method: divide rows and columns by the root of their largest entry."""
    row_factor, column_factor = _geometric_means(program)
    in_column, shared = np.empty(program.n_columns), program.rows.shared
    sizes = abs(program.matrix[shared])
    for _ in range(RUIZ_PASSES):
        in_column.fill(0.0)
        entries = sizes.data * column_factor[sizes.indices]
        in_shared = program.team.max(reduce_rows(np.maximum, sizes, entries, 0.0))
        before = row_factor[shared]
        _ruiz_pass(rows_of(program.matrix), row_factor, column_factor, in_column)
        row_factor[shared] = before / np.sqrt(np.where(in_shared > 0, before * in_shared, 1.0))
        in_column[program.columns.largest(in_column) == 0] = 1.0
        column_factor /= np.sqrt(in_column)
    rows, columns = (elementwise(_power_of_two, factor) for factor in (row_factor, column_factor))
    return program.rows.agreed(rows), program.columns.agreed(columns)


@kernel
def _ruiz_pass(matrix: Rows, row_factor: Floats, column_factor: Floats, in_column: Floats) -> None:
    starts, columns, entries = matrix
    for row in range(len(row_factor)):
        in_row = 0.0
        for entry in range(starts[row], starts[row + 1]):
            column = columns[entry]
            size = abs(entries[entry]) * row_factor[row] * column_factor[column]
            in_row, in_column[column] = max(in_row, size), max(in_column[column], size)
        if in_row > 0:
            row_factor[row] /= np.sqrt(in_row)


def _geometric_means(program: Program) -> tuple[Floats, Floats]:
    """Factors that centre the entries' logarithms. Unlike Ruiz's, they undo any change of units."""
    matrix, shared = program.matrix, program.rows.shared
    row_sum, row = np.zeros((2, matrix.shape[0]))
    column_sum, count, column, total = np.zeros((4, matrix.shape[1]))
    _sum_logarithms(rows_of(matrix), row_sum, column_sum, count)
    pattern = matrix[shared].astype(bool).astype(float)
    lengths = program.team.sum(np.diff(pattern.indptr)).clip(min=1)
    count = program.columns.summed(count)
    # Negative, since a factor is the inverse of a mean.
    np.negative(count.clip(min=1.0, out=count), out=count)
    for _ in range(GEOMETRIC_PASSES):
        np.copyto(total, column_sum)
        _centre_rows(rows_of(matrix), row_sum, column, row, total)
        if len(shared):
            # The kernel saw only this window's part of these rows.
            whole = -program.team.sum(row_sum[shared] + pattern @ column) / lengths
            total += pattern.T @ (whole - row[shared])
            row[shared] = whole
        np.divide(program.columns.summed(total), count, out=column)
    return np.exp(row), np.exp(column)


@kernel
def _sum_logarithms(matrix: Rows, row_sum: Floats, column_sum: Floats, count: Floats) -> None:
    starts, columns, entries = matrix
    for row in range(len(row_sum)):
        for entry in range(starts[row], starts[row + 1]):
            logarithm = np.log(abs(entries[entry]))
            row_sum[row] += logarithm
            column_sum[columns[entry]] += logarithm
            count[columns[entry]] += 1.0


@kernel
def _centre_rows(matrix: Rows, row_sum: Floats, column: Floats, row: Floats, total: Floats) -> None:
    """Find the rows' logarithms from the columns', and add them to their columns' `total`."""
    starts, columns, _ = matrix
    for own in range(len(row)):
        first, end, mean = starts[own], starts[own + 1], row_sum[own]
        for entry in range(first, end):
            mean += column[columns[entry]]
        row[own] = mean = -mean / max(end - first, 1)
        for entry in range(first, end):
            total[columns[entry]] += mean


def _scaled(matrix: sp.csr_array, row_factor: Floats, column_factor: Floats) -> sp.csr_array:
    data = np.empty_like(matrix.data)

    def fill(part: slice) -> None:
        _scale_entries(rows_of(matrix, part), row_factor[part], column_factor, data)

    in_parts(matrix.shape[0], fill)
    return sp.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


@kernel
def _scale_entries(matrix: Rows, row_factor: Floats, column_factor: Floats, result: Floats) -> None:
    starts, columns, entries = matrix
    for row in range(len(row_factor)):
        for entry in range(starts[row], starts[row + 1]):
            result[entry] = entries[entry] * row_factor[row] * column_factor[columns[entry]]


def _typical(team: Team, values: Floats) -> float:
    """The median size: a mean would follow the 1e9 that stands for "no limit" or "last resort"."""
    median = team.median(abs(values[np.isfinite(values) & (values != 0)]))
    return team.agreed(median and float(_power_of_two(np.array([median]))[0]))


def _power_of_two(values: Floats) -> Floats:
    exponents = np.log2(values)
    return np.exp2(np.rint(exponents, out=exponents), out=exponents)
