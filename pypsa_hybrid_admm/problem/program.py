"""A convex quadratic program as arrays, and a point in it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeGuard

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Flags, Floats, Integers
from ..support.parts import select
from ..support.team import Team, cached
from .places import UNTIMED as UNTIMED
from .places import Places as Places
from .sparse import ROUNDING as ROUNDING
from .sparse import minus_product, row_ranges, sizes_times, submatrix, times

AT_MOST, EQUAL, AT_LEAST = 1, 0, -1


@dataclass(frozen=True)
class Program:
    """min constant + cost'x + x' hessian x / 2, matrix x (sense) rhs, lower <= x <= upper.

    It may be one member's window of a program, as `Places` describes. Its methods that compute
    then speak of the whole, and every member must call them.
    """

    matrix: sp.csr_array
    sense: Integers
    rhs: Floats
    cost: Floats
    hessian: sp.csr_array
    lower: Floats
    upper: Floats
    columns: Places
    rows: Places
    constant: float = 0.0

    @property
    def n_rows(self) -> int:
        return len(self.rhs)

    @property
    def n_columns(self) -> int:
        return len(self.cost)

    @property
    def is_quadratic(self) -> Flags:
        """Which columns have a quadratic term."""
        return self.hessian.indptr[1:] > self.hessian.indptr[:-1]

    @property
    def team(self) -> Team:
        return self.columns.team

    @property
    def n_nodes(self) -> int:
        """The columns and rows of all windows."""
        return self.columns.count + self.rows.count

    @cached
    def has_squares(self) -> bool:
        return self.team.any(self.hessian.nnz)

    def objective(self, x: Floats) -> float:
        own = self.columns.owned(x)
        quadratic = own @ (self.hessian @ x) / 2 if self.hessian.nnz else 0.0
        return float(self.constant + self.team.sum(self.cost @ own + quadratic))

    def activity(self, x: Floats) -> Floats:
        """A x"""
        return self.rows.summed(times(self.matrix, x))

    def activity_sizes(self, x: Floats) -> Floats:
        """|A| |x|"""
        return self.rows.summed(sizes_times(self.matrix, x))

    def charges(self, duals: Floats) -> Floats:
        """A' y"""
        return self.columns.summed(times(self.transposed, duals))

    def charge_sizes(self, duals: Floats) -> Floats:
        """|A'| |y|"""
        return self.columns.summed(sizes_times(self.transposed, duals))

    def activity_range(self) -> tuple[Floats, Floats]:
        """The least and the most that each row's left-hand side can be within the bounds."""
        least, most = self.rows.summed(row_ranges(self.matrix, self.lower, self.upper))
        return least, most

    def gradient(self, x: Floats) -> Floats:
        return self.cost + self.hessian @ x if self.hessian.nnz else self.cost

    def reduced_costs(self, x: Floats, duals: Floats) -> Floats:
        return self.gradient(x) - self.columns.summed(self.matrix.T @ duals)

    @cached
    def transposed(self) -> sp.csr_array:
        """The matrix by columns, so that sums over them can be taken in parts."""
        return self.matrix.T.tocsr()

    def with_rows(self, keep: Flags | Integers) -> Program:
        matrix = submatrix(self.matrix, keep, None) if _is_mask(keep) else self.matrix[keep]
        return self.narrowed(matrix, keep, None)

    def with_columns(self, keep: Flags | Integers) -> Program:
        """The program with all other columns at zero."""
        matrix = submatrix(self.matrix, None, keep) if _is_mask(keep) else self.matrix[:, keep]
        return self.narrowed(matrix, None, keep)

    def narrowed(
        self, matrix: sp.csr_array, rows: Flags | Integers | None, columns: Flags | Integers | None
    ) -> Program:
        """The program with a new matrix for these rows and columns. None keeps them all."""
        result = replace(self, matrix=matrix)
        if rows is not None:
            sense, rhs = select(rows, self.sense, self.rhs)
            result = replace(result, sense=sense, rhs=rhs, rows=self.rows[rows])
        if columns is None:
            return result
        cost, lower, upper = select(columns, self.cost, self.lower, self.upper)
        places, hessian = self.columns[columns], self.hessian
        hessian = hessian[columns][:, columns] if hessian.nnz else no_hessian(len(cost))
        return replace(result, cost=cost, hessian=hessian, lower=lower, upper=upper, columns=places)

    def with_values(self, fixed: Flags, x: Floats) -> Program:
        """The program in the remaining columns, when the `fixed` ones take their values in x."""
        known = np.where(fixed, x, 0.0)
        shifted = replace(
            self,
            rhs=self.rows.minus_product(self.rhs, self.matrix, known),
            cost=minus_product(self.cost, self.hessian, -known) if self.hessian.nnz else self.cost,
            constant=self.objective(known),
        )
        return shifted.with_columns(~fixed)


@dataclass(frozen=True)
class Point:
    """Primal values, and duals as linopy signs them: d(objective) / d(rhs)."""

    x: Floats
    duals: Floats


def _is_mask(selection: Any) -> TypeGuard[Flags]:
    return isinstance(selection, np.ndarray) and selection.dtype == bool


def with_diagonal(program: Program, cost: Floats, curvature: Floats) -> Program:
    """The program with these costs and a diagonal Hessian."""
    curved = np.flatnonzero(curvature)
    starts = np.r_[0, np.cumsum(curvature != 0)]
    hessian = sp.csr_array((curvature[curved], curved, starts), shape=(len(cost), len(cost)))
    return replace(program, cost=cost, hessian=hessian)


def no_hessian(size: int) -> sp.csr_array:
    return sp.csr_array((size, size))


def entry_rows(matrix: sp.csr_array, first: int = 0) -> Integers:
    """The row of each stored entry, where the rows are numbered from `first`."""
    rows = np.arange(first, first + matrix.shape[0], dtype=np.int32)
    return np.repeat(rows, np.diff(matrix.indptr))


def rows_holding(matrix: sp.csr_array, entries: Integers) -> Integers:
    """The rows of these stored entries."""
    return matrix.indptr.searchsorted(entries.astype(matrix.indptr.dtype), "right") - 1


def reduce_rows(operation: np.ufunc, matrix: sp.csr_array, entries: Any, empty: float) -> Any:
    """Reduce one value per stored entry to one per row."""
    result = np.full(matrix.shape[0], empty, dtype=entries.dtype)
    filled = np.flatnonzero(np.diff(matrix.indptr))
    if len(filled):
        result[filled] = operation.reduceat(entries, matrix.indptr[filled])
    return result
