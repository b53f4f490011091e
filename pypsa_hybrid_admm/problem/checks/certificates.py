"""What a point proves about a program, computed from the two alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, Integers
from ...support.parts import elementwise, in_parts
from ..program import EQUAL, Point, Program, reduce_rows
from ..sparse import times

FEASIBILITY, NEGLIGIBLE = 1e-6, 1e-13
# A ray may miss its conditions by this share of its largest entry, in scaled units.
RAY_TOLERANCE = 1e-9


def row_terms(program: Program, x: Floats) -> Floats:
    """The sum of the sizes of each row's terms, its right side included."""
    return abs(program.rhs) + program.activity_sizes(x)


def excess(program: Program, activity: Floats, rhs: Floats | float) -> Floats:
    """By how much each row is violated."""

    def of(sense: Integers, over: Floats) -> Floats:
        return np.where(sense * over < 0, 0.0, abs(over))

    return elementwise(of, program.sense, activity - rhs)


def violations(program: Program, x: Floats) -> Floats:
    """By how much x violates each row."""
    return excess(program, program.activity(x), program.rhs)


def max_violation(program: Program, x: Floats) -> float:
    """The worst row or bound, relative to its largest term or to one."""
    if not program.team.all(np.isfinite(x).all()):
        return np.inf

    def worst_bound(part: slice) -> float:
        own = x[part]
        over = np.maximum(program.lower[part] - own, own - program.upper[part])
        return float((over / np.maximum(abs(own), 1.0)).max(initial=0.0))

    worst = np.max([_worst_row(program, x), *in_parts(program.n_columns, worst_bound)])
    return float(program.team.max(worst))


def _worst_row(program: Program, x: Floats) -> float:
    over = violations(program, x)
    # Most rows hold, so the size of their terms does not matter.
    missed = np.flatnonzero(over > NEGLIGIBLE)
    worst = min(over.max(initial=0.0), NEGLIGIBLE)
    matrix = program.matrix[missed]
    largest = reduce_rows(np.maximum, matrix, abs(matrix.data * x[matrix.indices]), 0.0)
    largest = program.rows[missed].largest(largest)
    rows = over[missed] / np.maximum(np.maximum(largest, abs(program.rhs[missed])), 1.0)
    return float(rows.max(initial=worst))


def smallest_demand(program: Program) -> float:
    """The peak of the smallest series of right-hand sides that equations have."""
    rows = np.flatnonzero((program.sense == EQUAL) & (program.rhs != 0))
    peak = program.rows[rows].peaks(abs(program.rhs[rows]))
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
    columns = program.columns
    typical_price = columns.dot(abs(program.cost), abs(x)) / max(columns.count, 1)

    def of_columns(
        x: Floats, cost: Floats, lower: Floats, upper: Floats, *terms: Floats
    ) -> tuple[Floats, Floats]:
        curved, charges, sizes = terms
        reduced = cost + curved - charges
        distance = np.where(reduced > 0, x - lower, upper - x)
        size = abs(cost) + sizes + abs(curved)
        relative = abs(reduced) / np.maximum(size, max(typical_price, 0.1))
        reach = np.maximum(abs(x), 1.0)
        excused = np.isinf(distance) | ((distance > 1e3 * reach) & (relative <= FEASIBILITY))
        return abs(reduced) * np.where(excused, reach, distance), np.where(excused, relative, 0.0)

    terms = curved, program.charges(duals), program.charge_sizes(duals)
    vectors = x, program.cost, program.lower, program.upper
    charged, infeasible = elementwise(of_columns, *vectors, *terms)
    slackness = program.rows.dot(duals, program.activity(x) - program.rhs)
    value = program.objective(x) - slackness - columns.total(charged)
    return Bound(value, highest(program, infeasible))


def highest(program: Program, sizes: Floats) -> float:
    """Of all windows, and at least zero."""
    return float(program.team.max(sizes.max(initial=0.0)))


def contradicted_row(program: Program) -> Floats | None:
    """A dual ray made of the rows that cannot hold anywhere within the bounds."""

    def contradictions(least: Floats, most: Floats, sense: Integers, rhs: Floats) -> Integers:
        slack = FEASIBILITY * np.maximum(abs(rhs), 1.0)
        too_low = (sense <= 0) & (most < rhs - slack)
        return too_low.astype(np.int8) - ((sense >= 0) & (least > rhs + slack))

    ray = elementwise(contradictions, *program.activity_range(), program.sense, program.rhs)
    return ray.astype(float) if program.team.any(ray.any()) else None


def proves_infeasible(program: Program, point: Point) -> bool:
    """Farkas: the duals sum the rows to one that no x within the bounds satisfies."""
    duals = with_valid_signs(program, point.duals)
    largest = highest(program, abs(duals))
    if not 0 < largest < np.inf:
        return False
    duals = duals / largest
    combined = program.charges(duals)
    bound = np.where(combined > 0, program.upper, program.lower)
    reach = np.maximum(abs(point.x), 1.0)
    leaks = np.isinf(bound) | ((abs(bound) > 1e3 * reach) & (abs(combined) <= RAY_TOLERANCE))
    shortfall, terms = shortfall_of(program, duals, combined * np.where(leaks, 0.0, bound))
    leak = np.where(leaks, abs(combined), 0.0)
    doubt = 1e3 * program.columns.dot(leak, reach) + RAY_TOLERANCE * terms
    return highest(program, leak) <= RAY_TOLERANCE and shortfall > doubt


def shortfall_of(program: Program, duals: Floats, reached: Floats) -> tuple[float, float]:
    """What the combined rows demand beyond what the columns reach, and the size of those terms."""
    terms = np.r_[program.rows.owned(program.rhs * duals), -program.columns.owned(reached)]
    total, size = program.team.sum(np.array([terms.sum(), abs(terms).sum()]))
    return float(total), float(size)


def proves_descent(program: Program, ray: Floats) -> bool:
    """Whether the cost falls for ever along the ray, and no row or bound stops it."""
    ray, columns = np.clip(ray, *recession_bounds(program, np.inf)), program.columns
    largest = highest(program, abs(ray))
    if not 0 < largest < np.inf:
        return False
    ray = ray / largest
    missed = np.r_[excess(program, program.activity(ray), 0.0), abs(program.hessian @ ray)]
    doubt = 1e3 * program.team.sum(missed.sum())
    doubt += RAY_TOLERANCE * (1 + columns.dot(abs(program.cost), abs(ray)))
    return highest(program, missed) <= RAY_TOLERANCE and -columns.dot(program.cost, ray) > doubt


def recession_bounds(program: Program, size: float) -> tuple[Floats, Floats]:
    """The bounds on a direction in which x can go for ever."""
    return np.where(np.isinf(program.lower), -size, 0.0), np.where(
        np.isinf(program.upper), size, 0.0
    )
