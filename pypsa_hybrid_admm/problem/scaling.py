"""Bring a program's numbers near one, whatever its units.

All factors are powers of two, so scaling and its inverse round nothing.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Floats
from ..support.kernels import kernel
from ..support.parts import elementwise, in_parts, select
from .program import EQUAL, Point, Program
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


def scale(program: Program, typical_value: float | None = None) -> Scaled:
    """Without a `typical_value` of the columns, the right sides tell their size."""
    row_factor, column_unit = _equilibrate(program.matrix)
    rhs = program.rhs * row_factor
    quantity = (
        (typical_value and _typical(typical_value / column_unit))
        or _typical(*select(program.sense == EQUAL, rhs))
        or _typical(np.r_[rhs, program.lower / column_unit, program.upper / column_unit])
        or 1.0
    )
    row_factor /= quantity
    column_unit *= quantity

    costs = program.cost * column_unit
    if program.hessian.nnz:
        costs = np.r_[costs, program.hessian.diagonal() * column_unit**2]
    cost_unit = _typical(costs) or 1.0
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


def _equilibrate(matrix: sp.csr_array) -> tuple[Floats, Floats]:
    """Ruiz's method: divide rows and columns by the root of their largest entry."""
    row_factor, column_factor = _geometric_means(matrix)
    in_column = np.empty(matrix.shape[1])
    for _ in range(RUIZ_PASSES):
        in_column.fill(0.0)
        _ruiz_pass(rows_of(matrix), row_factor, column_factor, in_column)
    return elementwise(_power_of_two, row_factor), elementwise(_power_of_two, column_factor)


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
    for column in range(len(column_factor)):
        if in_column[column] > 0:
            column_factor[column] /= np.sqrt(in_column[column])


def _geometric_means(matrix: sp.csr_array) -> tuple[Floats, Floats]:
    """Factors that centre the entries' logarithms. Unlike Ruiz's, they undo any change of units."""
    row_sum, row = np.zeros((2, matrix.shape[0]))
    column_sum, count, column, total = np.zeros((4, matrix.shape[1]))
    _sum_logarithms(rows_of(matrix), row_sum, column_sum, count)
    # Negative, since a factor is the inverse of a mean.
    np.negative(count.clip(min=1.0, out=count), out=count)
    for _ in range(GEOMETRIC_PASSES):
        np.copyto(total, column_sum)
        _centre_rows(rows_of(matrix), row_sum, column, row, total)
        np.divide(total, count, out=column)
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


def _typical(values: Floats) -> float:
    """The median size: a mean would follow the 1e9 that stands for "no limit" or "last resort"."""
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    return float(_power_of_two(np.median(sizes, keepdims=True))[0]) if len(sizes) else 0.0


def _power_of_two(values: Floats) -> Floats:
    exponents = np.log2(values)
    return np.exp2(np.rint(exponents, out=exponents), out=exponents)
