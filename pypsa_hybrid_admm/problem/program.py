"""A convex quadratic program as arrays, and a point in it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Flags, Floats, Integers
from ..support.parts import in_parts, select
from .sparse import ROUNDING as ROUNDING
from .sparse import minus_product, row_ranges, rows_in, submatrix

AT_MOST, EQUAL, AT_LEAST = 1, 0, -1
UNTIMED = -1


@dataclass(frozen=True)
class Places:
    """Where each column, or each row, lies on the horizon.

    `step` is scenario * snapshots + snapshot, or UNTIMED. A `series` is one quantity over time,
    such as one generator's dispatch: it tells which entries of two chunks correspond.
    """

    step: Integers
    series: Integers

    @classmethod
    def untimed(cls, count: int) -> Places:
        return cls(np.full(count, UNTIMED, np.int32), np.arange(count, dtype=np.int32))

    def __getitem__(self, selection: Integers | Flags) -> Places:
        return Places(*select(selection, self.step, self.series))

    def within(self, part: slice) -> Places:
        return Places(self.step[part], self.series[part])

    def means(self, values: Floats) -> Floats:
        """Of each series."""
        count = self.series.max(initial=-1) + 1

        def sums(part: slice) -> list[Any]:
            series = self.series[part].astype(np.intp)
            return [np.bincount(series, weights, count) for weights in (values[part], None)]

        totals, lengths = np.sum(in_parts(len(values), sums), axis=0)
        return totals / np.maximum(lengths, 1)

    def positions_of(self, some: Places) -> Integers:
        """Where each of some of these places stands."""
        span = np.int64(self.step.max(initial=0)) + 2
        keys = self.series * span + self.step
        order = np.argsort(keys, kind="stable")
        return order[np.searchsorted(keys, some.series * span + some.step, sorter=order)]

    def followed_by(self, other: Places) -> Places:
        """Both lists in one, with the series of `other` kept apart from ours."""
        shift = self.series.max(initial=-1) + 1
        return Places(np.r_[self.step, other.step], np.r_[self.series, other.series + shift])


@dataclass(frozen=True)
class Program:
    """min constant + cost'x + x' hessian x / 2, matrix x (sense) rhs, lower <= x <= upper."""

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

    def objective(self, x: Floats) -> float:
        quadratic = x @ (self.hessian @ x) / 2 if self.hessian.nnz else 0.0
        return float(self.constant + self.cost @ x + quadratic)

    def activity_range(self) -> tuple[Floats, Floats]:
        """The least and the most that each row's left-hand side can be within the bounds."""
        return row_ranges(self.matrix, self.lower, self.upper)

    def gradient(self, x: Floats) -> Floats:
        return self.cost + self.hessian @ x if self.hessian.nnz else self.cost

    def reduced_costs(self, x: Floats, duals: Floats) -> Floats:
        return self.gradient(x) - self.matrix.T @ duals

    @cached_property
    def transposed(self) -> sp.csr_array:
        """The matrix by columns, so that sums over them can be taken in parts."""
        return self.matrix.T.tocsr()

    def in_rows(self, part: slice) -> Program:
        """The program with these rows alone. It shares all its numbers with this one."""
        if part.stop - part.start == self.n_rows:
            return self
        matrix, rows = rows_in(self.matrix, part), self.rows.within(part)
        return replace(self, matrix=matrix, sense=self.sense[part], rhs=self.rhs[part], rows=rows)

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
            sense, rhs, *places = select(rows, self.sense, self.rhs, *vars(self.rows).values())
            result = replace(result, sense=sense, rhs=rhs, rows=Places(*places))
        if columns is None:
            return result
        vectors = self.cost, self.lower, self.upper, *vars(self.columns).values()
        (cost, lower, upper, *places), hessian = select(columns, *vectors), self.hessian
        hessian = hessian[columns][:, columns] if hessian.nnz else no_hessian(len(cost))
        return replace(
            result, cost=cost, hessian=hessian, lower=lower, upper=upper, columns=Places(*places)
        )

    def with_values(self, fixed: Flags, x: Floats) -> Program:
        """The program in the remaining columns, when the `fixed` ones take their values in x."""
        known = np.where(fixed, x, 0.0)
        shifted = replace(
            self,
            rhs=minus_product(self.rhs, self.matrix, known),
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
