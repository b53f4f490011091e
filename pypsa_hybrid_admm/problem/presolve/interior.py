"""Reductions for rows that leave no interior only when they are taken together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Flags, Floats, Integers
from ...support.kernels import kernel
from ...support.parts import spread
from ..program import EQUAL, Places, Program, reduce_rows
from ..sparse import ROUNDING, Rows, rows_of, times
from .reductions import Reduction, Values, drop_decided_rows

# What a few roundings can do to two coefficients that were meant to be equal.
SAME = 1e-14


def merge_parallel_rows(program: Program) -> Reduction:
    """Of rows that are multiples of each other keep the tightest on each side.

    Where those meet, as for a plant with p_min_pu == p_max_pu, they become one equation.
    """
    row, group, scale = _parallel_rows(program.matrix, ~program.rows.is_shared)
    if not program.team.any(len(row)):
        return None
    limit, side = program.rhs[row] / scale, program.sense[row] * scale
    floors, ceilings = np.where(side <= 0, limit, -np.inf), np.where(side >= 0, limit, np.inf)
    firsts = np.flatnonzero(np.diff(group, prepend=-1))
    floor, ceiling = (np.lexsort((key, group))[firsts] for key in (-floors, ceilings))
    low, high = floors[floor], ceilings[ceiling]
    meet = np.isfinite(high - low) & (abs(high - low) <= ROUNDING * abs(low))

    keep = np.ones(program.n_rows, bool)
    keep[row] = False
    keep[row[floor[np.isfinite(low)]]] = keep[row[ceiling[np.isfinite(high) & ~meet]]] = True
    if program.team.all(keep.all()):
        return None
    sense = program.sense.copy()
    sense[row[floor[meet]]] = EQUAL
    floor, ceiling = floor[meet], ceiling[meet]

    def inverse(values: Values) -> Values:
        duals = spread(values.duals, keep)
        price = duals[row[floor]] * scale[floor]
        duals[row[floor]] = np.maximum(price, 0.0) / scale[floor]
        duals[row[ceiling]] += np.minimum(price, 0.0) / scale[ceiling]
        return replace(values, duals=duals)

    return replace(program, sense=sense).with_rows(keep), inverse


def _parallel_rows(matrix: sp.csr_array, among: Flags) -> tuple[Integers, Integers, Floats]:
    """Rows that may have a multiple, in ascending groups, and the first coefficient of each.

    Divided by that, multiples have the same product with a random vector.
    """
    matrix = matrix if matrix.has_sorted_indices else matrix.sorted_indices()
    row = np.flatnonzero(among & (np.diff(matrix.indptr) > 1))
    scale = matrix.data[matrix.indptr[row]]
    key = times(matrix, np.random.default_rng(0).random(matrix.shape[1]))[row] / scale
    ascending = np.sort(key)
    close = np.diff(ascending) <= 10 * SAME * (1 + abs(ascending[1:]))
    if not close.any():
        return row[:0], row[:0], scale[:0]
    has_twin, is_first = np.r_[close, False] | np.r_[False, close], np.r_[True, ~close]
    chosen, group = np.argsort(key)[has_twin], np.cumsum(is_first[has_twin]) - 1
    chosen = chosen[np.lexsort((chosen, group))]
    row, scale = row[chosen], scale[chosen]

    normalised = sp.csr_array(sp.diags_array(1 / scale) @ matrix[row])
    leaders = normalised[np.searchsorted(group, group)]
    excess = sp.csr_array(abs(normalised - leaders) - SAME * abs(leaders))
    same = reduce_rows(np.maximum, excess, excess.data, 0.0) <= 0
    return row[same], group[same], scale[same]


def close_unfed_stores(program: Program) -> Reduction:
    """Fix the columns that a series of equations forces once it is summed over time.

    In the sum a store's levels cancel. If nothing can feed the store, nothing can draw from it.
    """
    weight, series = _weights_of_one_way_rows(program), program.rows.series
    heaviest = program.rows.peaks(weight)
    if not (n_totals := int(np.count_nonzero(heaviest))):
        return None
    row = np.flatnonzero((heaviest > 0)[series] & (program.sense == EQUAL))
    weight = np.where(weight[row] > 0, weight[row], heaviest[series[row]])
    total = (np.cumsum(heaviest > 0) - 1)[series[row]]
    summing = sp.csr_array((weight, (total, np.arange(len(row)))), shape=(n_totals, len(row)))
    shared = np.arange(n_totals * (program.team.size > 1))
    totals = replace(Places.untimed(n_totals), shared=shared, team=program.team)
    rhs = program.rows.owned(program.rhs)[row]
    summed = replace(
        program,
        matrix=_sums(program.columns, summing, program.matrix[row]),
        sense=np.full(n_totals, EQUAL, np.int8),
        rhs=totals.minus_product(np.zeros(n_totals), summing, -rhs),
        rows=totals,
    )
    if (decided := drop_decided_rows(summed)) is None:
        return None
    rest, price_sums = decided
    lower, upper, n_undecided = rest.lower, rest.upper, rest.n_rows
    if program.team.all((lower == program.lower).all() and (upper == program.upper).all()):
        return None

    def inverse(values: Values) -> Values:
        priced = price_sums(replace(values, duals=np.zeros(n_undecided)))
        duals = values.duals.copy()
        duals[row] += weight * priced.duals[total]
        return replace(priced, duals=duals)

    return replace(program, lower=lower, upper=upper), inverse


def _sums(columns: Places, summing: sp.csr_array, equations: sp.csr_array) -> sp.csr_array:
    """Without what cancels. The first member takes the shared columns, where windows cancel."""

    def collected(part: sp.csr_array) -> sp.csr_array:
        if not len(columns.shared):
            return part
        taking = sp.eye_array(part.shape[1], format="csr")[columns.shared]
        total = columns.team.sum(own := part @ taking.T)
        return sp.csr_array(part - own @ taking + (columns.team.rank == 0) * total @ taking)

    sums, sizes = collected(summing @ equations), collected(summing @ abs(equations))
    sums = sp.csr_array(sums.multiply(abs(sums) > ROUNDING * sizes))
    sums.eliminate_zeros()
    return sums


def _weights_of_one_way_rows(program: Program) -> Floats:
    """For each equation of a store, the factor that gives its earlier level the coefficient one.

    It is zero in a series whose other terms can both fill and draw, as nearly all can.
    """
    matrix, rows, columns = rows_of(program.matrix), program.rows, program.columns
    weight, is_level = np.zeros(program.n_rows), np.zeros(columns.n_series, bool)
    _find_levels(matrix, program.sense, rows.step, columns.step, columns.series, weight, is_level)
    weight[rows.shared] = 0.0
    lagged, is_level = np.flatnonzero(weight), program.team.max(is_level)
    two_way = np.zeros(rows.n_series, bool)
    bounds = program.lower, program.upper
    _find_two_way(matrix, lagged, rows.series, columns.series, is_level, bounds, two_way)
    weight[lagged[program.team.max(two_way)[rows.series[lagged]]]] = 0.0
    return weight


@kernel
def _find_levels(
    matrix: Rows,
    sense: Integers,
    row_step: Integers,
    column_step: Integers,
    column_series: Integers,
    weight: Floats,
    is_level: Flags,
) -> None:
    starts, columns, values = matrix
    for row in range(len(weight)):
        if sense[row] == EQUAL and row_step[row] >= 0:
            for entry in range(starts[row], starts[row + 1]):
                step = column_step[columns[entry]]
                if step >= 0 and step != row_step[row]:
                    weight[row] = 1 / abs(values[entry])
                    is_level[column_series[columns[entry]]] = True


@kernel
def _find_two_way(
    matrix: Rows,
    rows: Integers,
    row_series: Integers,
    column_series: Integers,
    is_level: Flags,
    bounds: tuple[Floats, Floats],
    two_way: Flags,
) -> None:
    starts, columns, values = matrix
    for place in range(len(rows)):
        row, fills, draws = rows[place], False, False
        for entry in range(starts[row], starts[row + 1]):
            if not is_level[column_series[columns[entry]]]:
                for bound in bounds:
                    fills |= values[entry] * bound[columns[entry]] > 0
                    draws |= values[entry] * bound[columns[entry]] < 0
        two_way[row_series[row]] |= fills and draws
