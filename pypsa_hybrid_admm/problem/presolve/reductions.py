"""Exact reductions of a program. Each returns the smaller program and its own inverse.

An inverse maps a solution of the smaller program to one of the larger. For a ray (a certificate
of infeasibility or unboundedness) it does the same with costs and right-hand sides taken as zero.

The members of a team reduce their windows in step. All take a reduction that any of them finds,
since it and its inverse may need the others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Flags, Floats, Integers
from ...support.kernels import kernel
from ...support.parts import in_parts, positions, spread
from ...support.together import together
from ..program import Program, reduce_rows
from ..sparse import ROUNDING, Rows, entries_in, rows_of, submatrix


@dataclass(frozen=True)
class Values:
    x: Floats
    duals: Floats
    reduced_costs: Floats
    is_ray: bool


Inverse = Callable[[Values], Values]
Reduction = tuple[Program, Inverse] | None


def fold_singleton_rows(program: Program) -> Reduction:
    """Turn rows with one entry into bounds, which is how PyPSA writes nearly every bound."""
    matrix, columns = program.matrix, program.columns.sharing
    keep = (np.diff(matrix.indptr) != 1) | program.rows.is_shared
    if program.team.all(keep.all()):
        return None
    lower, upper = program.lower.copy(), program.upper.copy()
    owners = np.full((2, program.n_columns), -1, np.int32)
    _fold(rows_of(matrix), program.sense, program.rhs, lower, upper, keep, owners)
    if len(shared := columns.shared):
        ours = lower[shared], upper[shared]
        tightest = columns.largest(lower), columns.least(upper)
        for owner, own, bound in zip(owners, ours, tightest, strict=True):
            is_ours = owner >= 0
            is_ours[shared] &= own == bound[shared]
            owner[~columns.claimed_first(is_ours)] = -1
    _keep_contradictions(rows_of(matrix), program.lower, program.upper, lower, upper, keep, owners)
    if program.team.all(keep.all()):
        return None

    def defining(owner: Integers) -> tuple[Integers, Integers, Floats]:
        bounded = np.flatnonzero(owner >= 0)
        row = owner[bounded]
        return row, bounded.astype(np.int32), matrix.data[matrix.indptr[row]]

    smaller, bounds = together(
        lambda: replace(program, lower=lower, upper=upper).with_rows(keep),
        lambda: list(map(defining, owners)),
    )

    def inverse(values: Values) -> Values:
        duals, reduced = spread(values.duals, keep), values.reduced_costs.copy()
        for sign, set_by_rows in zip((1.0, -1.0), bounds, strict=True):
            _hand_to_rows(set_by_rows, sign, reduced, duals)
        reduced = columns.with_changes(values.reduced_costs, reduced)
        return replace(values, duals=duals, reduced_costs=reduced)

    return smaller, inverse


@kernel
def _fold(
    matrix: Rows,
    sense: Integers,
    rhs: Floats,
    lower: Floats,
    upper: Floats,
    keep: Flags,
    owners: Integers,
) -> None:
    """Tighten the bounds by the rows not kept, and note which row sets each lower and upper one."""
    starts, columns, values = matrix
    for row in range(len(keep)):
        if not keep[row]:
            column, slope = columns[starts[row]], values[starts[row]]
            bound, side = rhs[row] / slope, sense[row] * slope
            if side <= 0 and bound >= lower[column]:
                lower[column], owners[0, column] = bound, row
            if side >= 0 and bound <= upper[column]:
                upper[column], owners[1, column] = bound, row


@kernel
def _keep_contradictions(
    matrix: Rows,
    old_lower: Floats,
    old_upper: Floats,
    lower: Floats,
    upper: Floats,
    keep: Flags,
    owners: Integers,
) -> None:
    """Bounds that contradict each other stay rows, so that a certificate can name them."""
    starts, columns, _ = matrix
    contradicted = -2
    for column in range(len(lower)):
        width = upper[column] - lower[column]
        slack = ROUNDING * max(min(abs(lower[column]), abs(upper[column])), 1.0)
        if width < -slack:
            lower[column], upper[column] = old_lower[column], old_upper[column]
            owners[0, column] = owners[1, column] = contradicted
        elif width <= slack < np.inf:
            upper[column] = lower[column]
    for row in range(len(keep)):
        if not keep[row]:
            keep[row] = owners[0, columns[starts[row]]] == contradicted


@kernel
def _hand_to_rows(bounds: Any, sign: float, reduced: Floats, duals: Floats) -> None:
    """A reduced cost of this sign is the price of the row that the bound came from."""
    rows, columns, slopes = bounds
    for bound in range(len(rows)):
        if sign * reduced[columns[bound]] > 0:
            duals[rows[bound]] += reduced[columns[bound]] / slopes[bound]
            reduced[columns[bound]] = 0.0


def _locks(program: Program) -> tuple[Flags, Flags]:
    """The columns that some row or square keeps from falling, and those kept from rising."""
    cannot_fall, cannot_rise = program.is_quadratic, program.is_quadratic

    def lock(part: slice) -> None:
        _lock(rows_of(program.matrix, part), program.sense[part], cannot_fall, cannot_rise)

    in_parts(program.n_rows, lock)
    return program.columns.largest(cannot_fall), program.columns.largest(cannot_rise)


@kernel
def _lock(matrix: Rows, sense: Integers, cannot_fall: Flags, cannot_rise: Flags) -> None:
    """It only ever sets marks, so threads can share them."""
    starts, columns, values = matrix
    for row in range(len(sense)):
        for entry in range(starts[row], starts[row + 1]):
            column, slope = columns[entry], sense[row] * values[entry]
            if not cannot_fall[column] and slope <= 0:
                cannot_fall[column] = True
            if not cannot_rise[column] and slope >= 0:
                cannot_rise[column] = True


def open_costless_capacities(program: Program) -> Reduction:
    """Open wide each column that costs nothing and only ever relaxes its rows.

    The barrier would push such a capacity, say a battery's discharger, towards infinity. The
    inverse gives it the least value that the dispatch needs, as a simplex solver would.
    """
    cannot_fall, cannot_rise = _locks(program)
    candidate = (cannot_fall != cannot_rise) & (program.cost == 0) & (program.lower < program.upper)
    if not program.team.any(candidate.any()):
        return None
    row, column, slope = entries_in(program.matrix, candidate)
    # One to a row, so that each can be sized on its own.
    candidate[column[1:][row[1:] == row[:-1]]] = False
    candidate[column[program.rows.is_shared[row]]] = False
    places = program.columns[program.columns.least(candidate)].sharing
    row, column, slope = (values[candidate[column]] for values in (row, column, slope))
    chosen, own = np.flatnonzero(candidate), positions(candidate)[column]
    low, high, rises = program.lower[chosen], program.upper[chosen], cannot_fall[chosen]
    way = np.where(rises, 1.0, -1.0)
    widest, narrowest = np.where(rises, high, low), np.where(rises, low, high)
    keep = np.ones(program.n_rows, bool)
    keep[row[np.isinf(widest[own])]] = False
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[chosen] = upper[chosen] = np.where(np.isinf(widest), np.clip(0.0, low, high), widest)
    relaxed, rhs = program.matrix[row], program.rhs[row]

    def inverse(values: Values) -> Values:
        x = values.x.copy()
        x[chosen] = 0.0
        needed = ((0.0 if values.is_ray else rhs) - relaxed @ x) / slope
        least = np.zeros(len(chosen)) if values.is_ray else way * narrowest
        np.maximum.at(least, own, way[own] * needed)
        most = np.where(np.isinf(widest), np.inf, 0.0) if values.is_ray else way * widest
        x[chosen] = way * np.minimum(places.largest(least), most)
        return replace(values, x=x, duals=spread(values.duals, keep))

    return replace(program, lower=lower, upper=upper).with_rows(keep), inverse


def drop_fixed_columns(program: Program) -> Reduction:
    """Remove columns that their bounds fix, or that no row keeps from their cheaper bound."""
    cannot_fall, cannot_rise = _locks(program)
    fixed = ~cannot_fall | ~cannot_rise | (program.lower == program.upper)
    lower, upper, cost = program.lower[fixed], program.upper[fixed], program.cost[fixed]
    may_fall, may_rise = ~cannot_fall[fixed], ~cannot_rise[fixed]
    value = np.full(len(cost), np.inf)
    for chosen, target in (
        (may_rise & (cost < 0), upper),
        (may_fall & (cost >= 0), lower),
        (may_fall & may_rise & (cost == 0), np.clip(0.0, lower, upper)),
        (lower == upper, lower),
    ):
        value[chosen] = target[chosen]
    finite = np.isfinite(value)
    if not program.team.any(finite.any()):
        return None
    fixed[fixed] = finite
    value, fixed_cost, places = value[finite], cost[finite], program.columns[fixed].sharing
    row, column, coefficient = entries_in(program.matrix, fixed)
    entries = coefficient, (positions(fixed)[column], row)
    transposed = sp.coo_array(entries, shape=(len(value), program.n_rows))
    fixed_hessian = submatrix(program.hessian, fixed, None) if program.hessian.nnz else None

    def inverse(values: Values) -> Values:
        x, reduced = spread(values.x, ~fixed), spread(values.reduced_costs, ~fixed)
        reduced[fixed] = -places.summed(np.atleast_1d(transposed @ values.duals))
        if not values.is_ray:
            x[fixed] = value
            reduced[fixed] += (
                fixed_cost if fixed_hessian is None else fixed_cost + fixed_hessian @ x
            )
        return replace(values, x=x, reduced_costs=reduced)

    return program.with_values(fixed, spread(value, fixed)), inverse


def drop_decided_rows(program: Program) -> Reduction:
    """Remove rows that always hold, and rows that force all their columns to a bound.

    A forcing row, such as a CO2 cap of zero, leaves no interior. Its dual is the smallest that
    prices all its columns out, as a simplex solver would report it.
    """
    holds, direction = np.empty(program.n_rows, bool), np.empty(program.n_rows, np.int8)
    arrays = *program.activity_range(), program.sense, program.rhs, holds, direction
    in_parts(program.n_rows, lambda part: _decide(*(array[part] for array in arrays)))
    rows, columns = np.flatnonzero(direction), program.columns.sharing
    if not program.team.any(len(rows) or holds.any()):
        return None

    # Signed so that each forcing row reads "at most", with all columns at their least.
    forcing = sp.csr_array(sp.diags_array(1.0 * direction[rows]) @ program.matrix[rows])
    pushed_down = np.zeros(program.n_columns, bool)
    pushed_down[forcing.indices[forcing.data > 0]] = True
    contested = (forcing.data < 0) & columns.largest(pushed_down)[forcing.indices]
    agreed = program.rows[rows].least(~reduce_rows(np.logical_or, forcing, contested, False))
    rows, forcing = rows[agreed], forcing[agreed]
    keep = ~holds
    keep[rows] = False
    if program.team.all(keep.all()):
        return None
    direction, places = direction[rows], program.rows[rows].sharing
    lower, upper = program.lower.copy(), program.upper.copy()
    down, up = forcing.indices[forcing.data > 0], forcing.indices[forcing.data < 0]
    upper[down], lower[up] = program.lower[down], program.upper[up]
    lower, upper = columns.largest(lower), columns.least(upper)

    def inverse(values: Values) -> Values:
        needed = -values.reduced_costs[forcing.indices] / forcing.data
        price = places.largest(np.maximum(reduce_rows(np.maximum, forcing, needed, 0.0), 0.0))
        duals = spread(values.duals, keep)
        duals[rows] = -direction * price
        reduced = values.reduced_costs + columns.summed(forcing.T @ price)
        return replace(values, duals=duals, reduced_costs=reduced)

    return replace(program, lower=lower, upper=upper).with_rows(keep), inverse


@kernel
def _decide(
    least: Floats, most: Floats, sense: Integers, rhs: Floats, holds: Flags, direction: Integers
) -> None:
    """The direction is 1 for a row that holds only at its least, and -1 only at its most."""
    for row in range(len(rhs)):
        slack = ROUNDING * max(abs(rhs[row]), 1.0)
        limits_above, limits_below = sense[row] >= 0, sense[row] <= 0
        holds[row] = (not limits_above or most[row] <= rhs[row] + slack) and (
            not limits_below or least[row] >= rhs[row] - slack
        )
        direction[row] = 0
        if not holds[row]:
            if limits_below and abs(most[row] - rhs[row]) <= slack:
                direction[row] = -1
            elif limits_above and abs(least[row] - rhs[row]) <= slack:
                direction[row] = 1
