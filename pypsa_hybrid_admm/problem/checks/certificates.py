"""What a point proves about a program, computed from the two alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, Integers
from ...support.parts import elementwise, in_parts, joined
from ..program import EQUAL, Point, Program, reduce_rows
from ..sparse import plus_sizes, rows_in, sizes_of, times

FEASIBILITY, NEGLIGIBLE = 1e-6, 1e-13
# A ray may miss its conditions by this share of its largest entry, in scaled units.
RAY_TOLERANCE = 1e-9


def row_terms(program: Program, x: Floats) -> Floats:
    """The sum of the sizes of each row's terms, its right side included."""
    return plus_sizes(program.rhs, program.matrix, x)


def excess(program: Program, activity: Floats, rhs: Floats | float) -> Floats:
    """By how much each row is violated."""
    over = activity - rhs
    return np.where(program.sense * over < 0, 0.0, abs(over))


def violations(program: Program, x: Floats) -> Floats:
    """By how much x violates each row."""

    def of(part: slice) -> Floats:
        own = program.in_rows(part)
        return excess(own, own.matrix @ x, own.rhs)

    return joined(program.n_rows, of)


def max_violation(program: Program, x: Floats) -> float:
    """The worst row or bound, relative to its largest term or to one."""
    if not np.isfinite(x).all():
        return np.inf

    def worst_bound(part: slice) -> float:
        own = x[part]
        over = np.maximum(program.lower[part] - own, own - program.upper[part])
        return float((over / np.maximum(abs(own), 1.0)).max(initial=0.0))

    rows = in_parts(program.n_rows, lambda part: _worst_row(program.in_rows(part), x))
    return float(np.max([*rows, *in_parts(program.n_columns, worst_bound)]))


def _worst_row(program: Program, x: Floats) -> float:
    over = violations(program, x)
    # Most rows hold, so the size of their terms does not matter.
    missed = np.flatnonzero(over > NEGLIGIBLE)
    worst = min(over.max(initial=0.0), NEGLIGIBLE)
    matrix = program.matrix[missed]
    largest = reduce_rows(np.maximum, matrix, abs(matrix.data * x[matrix.indices]), 0.0)
    rows = over[missed] / np.maximum(np.maximum(largest, abs(program.rhs[missed])), 1.0)
    return float(rows.max(initial=worst))


def smallest_demand(program: Program) -> float:
    """The peak of the smallest series of right-hand sides that equations have."""
    rows = np.flatnonzero((program.sense == EQUAL) & (program.rhs != 0))
    peak = np.zeros(program.rows.series.max(initial=0) + 1)
    np.maximum.at(peak, program.rows.series[rows], abs(program.rhs[rows]))
    return float(peak[peak > 0].min(initial=np.inf))


def with_valid_signs(program: Program, duals: Floats) -> Floats:
    return elementwise(lambda sense, own: np.where(sense * own > 0, 0.0, own), program.sense, duals)


@dataclass(frozen=True)
class Bound:
    """A lower bound on the optimum, valid as far as the dual infeasibility is zero."""

    value: float
    dual_infeasibility: float


def lower_bound(program: Program, point: Point) -> Bound:
    """The Lagrangian at the duals, minimised over the bounds. Expects a scaled program.

    A reduced cost that points to a far or infinite bound would make that worthless. If it is
    rounding, it is charged for the column's own size, and counts as dual infeasibility.
    """
    x, duals = point.x, with_valid_signs(program, point.duals)
    curved = times(program.hessian, x) if program.hessian.nnz else np.broadcast_to(0.0, len(x))
    prices, transposed = abs(duals), program.transposed
    typical_price = float(abs(program.cost) @ abs(x)) / max(program.n_columns, 1)

    def of_columns(part: slice) -> tuple[float, float]:
        own, cost, columns = x[part], program.cost[part], rows_in(transposed, part)
        reduced = cost + curved[part] - columns @ duals
        distance = np.where(reduced > 0, own - program.lower[part], program.upper[part] - own)
        size = abs(cost) + sizes_of(columns) @ prices + abs(curved[part])
        relative = abs(reduced) / np.maximum(size, max(typical_price, 0.1))
        reach = np.maximum(abs(own), 1.0)
        excused = np.isinf(distance) | ((distance > 1e3 * reach) & (relative <= FEASIBILITY))
        charged = abs(reduced) @ np.where(excused, reach, distance)
        return charged, relative[excused].max(initial=0.0)

    charged, infeasible = np.transpose(in_parts(program.n_columns, of_columns))
    slackness = duals @ (times(program.matrix, x) - program.rhs)
    return Bound(float(program.objective(x) - slackness - charged.sum()), float(infeasible.max()))


def contradicted_row(program: Program) -> Floats | None:
    """A dual ray made of the rows that cannot hold anywhere within the bounds."""
    ray = joined(program.n_rows, lambda part: _contradictions(program.in_rows(part)))
    return ray.astype(float) if ray.any() else None


def _contradictions(program: Program) -> Integers:
    least, most = program.activity_range()
    slack = FEASIBILITY * np.maximum(abs(program.rhs), 1.0)
    too_low = (program.sense <= 0) & (most < program.rhs - slack)
    return too_low.astype(np.int8) - ((program.sense >= 0) & (least > program.rhs + slack))


def proves_infeasible(program: Program, point: Point) -> bool:
    """Farkas: the duals sum the rows to one that no x within the bounds satisfies."""
    duals = with_valid_signs(program, point.duals)
    largest = abs(duals).max(initial=0.0)
    if not 0 < largest < np.inf:
        return False
    duals = duals / largest
    combined = program.matrix.T @ duals
    bound = np.where(combined > 0, program.upper, program.lower)
    reach = np.maximum(abs(point.x), 1.0)
    leaks = np.isinf(bound) | ((abs(bound) > 1e3 * reach) & (abs(combined) <= RAY_TOLERANCE))
    terms = np.r_[program.rhs * duals, -combined[~leaks] * bound[~leaks]]
    leak = abs(combined[leaks])
    doubt = 1e3 * (leak @ reach[leaks]) + RAY_TOLERANCE * abs(terms).sum()
    return bool(leak.max(initial=0.0) <= RAY_TOLERANCE and terms.sum() > doubt)


def proves_descent(program: Program, ray: Floats) -> bool:
    """Whether the cost falls for ever along the ray, and no row or bound stops it."""
    ray = np.clip(ray, *recession_bounds(program, np.inf))
    largest = abs(ray).max(initial=0.0)
    if not 0 < largest < np.inf:
        return False
    ray = ray / largest
    missed = np.r_[excess(program, program.matrix @ ray, 0.0), abs(program.hessian @ ray)]
    doubt = 1e3 * missed.sum() + RAY_TOLERANCE * (1 + abs(program.cost) @ abs(ray))
    return bool(missed.max(initial=0.0) <= RAY_TOLERANCE and -program.cost @ ray > doubt)


def recession_bounds(program: Program, size: float) -> tuple[Floats, Floats]:
    """The bounds on a direction in which x can go for ever."""
    return np.where(np.isinf(program.lower), -size, 0.0), np.where(
        np.isinf(program.upper), size, 0.0
    )
