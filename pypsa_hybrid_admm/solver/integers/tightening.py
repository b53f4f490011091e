"""Bounds that follow from the rows, one row at a time, and the big Ms that they make smaller.

A plant whose ramp limits never let it start is found here. The relaxation would keep it off too,
but only through a chain of rows with exponentially growing duals, on which the rounds stall.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ...problem.checks.certificates import FEASIBILITY
from ...problem.program import AT_MOST, EQUAL, ROUNDING, Places, Point, Program, entry_rows
from ...support.arrays import Flags, Floats
from .parameters import IDLE_PASSES, LOOSE, PROPAGATION_READS, SMALLEST_GAIN, SMALLEST_SHARE


def implied_bounds(program: Program, is_integer: Flags) -> tuple[Floats, Floats]:
    """Bounds of all whole points. Those that would cross are left for the search."""
    at_most, at_least = program.sense >= 0, program.sense <= 0
    matrix = sp.vstack([program.matrix[at_most], -program.matrix[at_least]], format="csr")
    rhs, by_column = np.r_[program.rhs[at_most], -program.rhs[at_least]], matrix.tocsc()
    # Row 0 is the upper bound on x, and row 1 that on -x.
    limits = np.array([program.upper, -program.lower])
    limits[:, is_integer] = np.floor(limits[:, is_integer] + FEASIBILITY)
    if (limits.sum(axis=0) < 0).any():
        return program.lower, program.upper
    rows, idle, work = np.arange(len(rhs)), 0, 0
    while len(rows) and idle < IDLE_PASSES and work < PROPAGATION_READS * matrix.nnz:
        part = matrix[rows]
        side, column = (part.data < 0).astype(int), part.indices
        implied = _implied(part, rhs[rows], limits[1 - side, column])
        implied = np.where(is_integer[column], np.floor(implied + FEASIBILITY), implied)
        gains = implied + SMALLEST_GAIN * np.minimum(abs(implied), 1e3) < limits[side, column]
        side, column, implied = side[gains], column[gains], implied[gains]
        before = limits[side, column]
        np.minimum.at(limits, (side, column), implied)
        if (limits[:, column].sum(axis=0) < -FEASIBILITY).any():
            limits[side, column] = before
            break
        rows = np.unique(by_column[:, np.unique(column)].indices)
        idle, work = 0 if is_integer[column].any() else idle + 1, work + part.nnz
    return -limits[1] + 0.0, limits[0]


def _implied(matrix: sp.csr_array, rhs: Floats, opposite: Floats) -> Floats:
    """For each entry of rows a'x <= b, the most that sign(a) x can be with the rest least."""
    row, size, count = entry_rows(matrix), abs(matrix.data), len(rhs)
    is_endless = np.isinf(opposite)
    relief = np.where(is_endless, 0.0, size * opposite)
    doubt = ROUNDING * (np.bincount(row, abs(relief), count) + abs(rhs))
    room = (rhs + np.bincount(row, relief, count) + doubt)[row] - relief
    return np.where(np.bincount(row, is_endless, count)[row] > is_endless, np.inf, room / size)


def bounds_below(
    program: Program, is_integer: Flags, relaxed: Point, ceiling: float
) -> tuple[Floats, Floats]:
    """Bounds of the whole points that cost at most `ceiling`. `relaxed` is the relaxed optimum.

    The cost is one more row. A column with reduced cost d moves at most (ceiling - optimum) / d.
    """
    reduced = program.reduced_costs(relaxed.x, relaxed.duals)
    terms = abs(program.cost) + abs(program.matrix).T @ abs(relaxed.duals)
    is_priced = abs(reduced) > FEASIBILITY * np.maximum(terms, 1.0)
    # Twice the room covers the duals' own error.
    room = 2 * (ceiling - program.objective(relaxed.x))
    farthest = relaxed.x + room / np.where(is_priced, reduced, 1.0)
    capped = replace(
        program,
        matrix=sp.vstack([program.matrix, sp.csr_array(program.cost[None])], format="csr"),
        sense=np.r_[program.sense, AT_MOST],
        rhs=np.r_[program.rhs, ceiling - program.constant],
        rows=program.rows.followed_by(Places.untimed(1)),
        lower=np.maximum(program.lower, np.where(is_priced & (reduced < 0), farthest, -np.inf)),
        upper=np.minimum(program.upper, np.where(is_priced & (reduced > 0), farthest, np.inf)),
    )
    return implied_bounds(capped, is_integer)


def with_tight_coefficients(
    program: Program, is_integer: Flags, lower: Floats, upper: Floats
) -> Program:
    """It keeps the whole points within these bounds, and adds none. Unchanged if nothing is loose.

    If a'x <= b can be exceeded by at most e, an integer with |a_j| > e satisfies the row by one
    step from its worst bound. It still does with |a_j| = e, and b moves with the worst bound.
    """
    matrix, row, count = program.matrix, entry_rows(program.matrix), program.n_rows
    column, slope = matrix.indices, program.sense[row] * matrix.data
    is_switch = (is_integer & (program.lower < program.upper))[column]
    lower, upper = np.where(is_integer, [program.lower, program.upper], [lower, upper])
    worst = np.where(slope > 0, upper[column], np.where(slope < 0, lower[column], 0.0))
    # Apart, since M - M is exact and M + x - M is not.
    room = program.sense * program.rhs - np.bincount(
        row[is_switch], (slope * worst)[is_switch], count
    )
    excess = np.bincount(row[~is_switch], (slope * worst)[~is_switch], count) - room

    # An excess that is only rounding would leave a coefficient of that size.
    series, peak = program.rows.series, np.zeros(program.rows.series.max(initial=0) + 1)
    np.maximum.at(peak, series, np.where(np.isfinite(excess), excess, 0.0))
    excess = np.maximum(excess, SMALLEST_SHARE * peak[series])
    is_loose = is_switch & (program.sense[row] != EQUAL) & (abs(slope) > LOOSE * excess[row])
    if not is_loose.any():
        return program

    is_changed = np.bincount(row[is_loose], minlength=count) > 0
    data = np.where(is_loose, np.copysign(excess[row], matrix.data), matrix.data)
    moved = is_switch & is_changed[row]
    rhs = program.sense * np.where(is_changed, room, 0.0)
    rhs += np.bincount(row[moved], data[moved] * worst[moved], count)
    tight = sp.csr_array((data, column.copy(), matrix.indptr.copy()), shape=matrix.shape)
    tight.eliminate_zeros()
    return replace(program, matrix=tight, rhs=np.where(is_changed, rhs, program.rhs))
