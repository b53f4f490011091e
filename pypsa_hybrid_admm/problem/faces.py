"""The tie rule: take the smallest optimal plan, and the least prices that support it.

Both are the minimum of sum(|u| + u^2 / (2 size)) over a face, where u is a value in the model's
units times its weight. The first term leaves no flow without a purpose, and the second shares out
evenly what is still tied. It is strictly convex, so the minimum is unique.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Flags, Floats, Integers
from .checks.certificates import excess, row_terms
from .checks.local_errors import LAST_DIGIT
from .presolve.passes import TIDYING, Presolved, presolve
from .presolve.reductions import fold_singleton_rows
from .program import (
    AT_LEAST,
    AT_MOST,
    EQUAL,
    ROUNDING,
    UNTIMED,
    Point,
    Program,
    entry_rows,
    no_hessian,
    with_diagonal,
)
from .relief import with_relief
from .sparse import entries_in

FAR_SMALLER, FAR_DEARER, HOURS = 1e-3, 10.0, 8760


@dataclass(frozen=True)
class Face:
    """`program` is in the positive and negative parts of the `values` that are `tied`."""

    program: Program
    values: Floats
    tied: Flags
    parts: sp.csr_array
    reduced: Presolved
    typical_value: float | None = None

    def relieved(self) -> Face:
        """The face with rows that may be missed, at a price far above that of any value."""
        program = with_relief(self.program, 1 / FAR_SMALLER)
        curvature = np.zeros(program.n_columns)
        curvature[: self.program.n_columns] = self.program.hessian.diagonal()
        return replace(self, program=with_diagonal(program, program.cost, curvature))

    def restore(self, x: Floats) -> Floats:
        """All values, given a solution of the program."""
        program = self.reduced.program
        point = self.reduced.restore(Point(x[: program.n_columns], np.zeros(program.n_rows)))
        values = self.values.copy()
        values[self.tied] = self.parts @ point.x
        return values


def face_of_plans(program: Program, point: Point, tied: Flags, n_steps: int) -> Face:
    """The optimal plans, given one inside their face. A store's levels count by their mean."""
    x = point.x
    # Presolve sizes a capacity that costs nothing by its dispatch, so it must follow that.
    follows = (program.columns.step == UNTIMED) & (program.cost == 0) & ~program.is_quadratic
    if program.team.any(follows.any()):
        is_inside = (x > program.lower) & (x < program.upper)
        follows &= is_inside | (program.reduced_costs(x, point.duals) == 0)
    rows = _rows_with(program, tied := tied | follows)
    own = program.with_rows(rows)
    is_tight = abs(own.activity(x) - own.rhs) <= ROUNDING * row_terms(own, x)
    is_tight &= (point.duals[rows] != 0) | ~_rows_with(own, follows)
    sense = np.where(is_tight, np.int8(EQUAL), own.sense)
    weights = np.where(_is_level(own), 1 / n_steps, 1.0)
    return _smallest(replace(own, sense=sense), x, tied, weights, _peak_demand(program))


def face_of_prices(
    program: Program, point: Point, tied: Flags, n_steps: int, closed: Integers | None = None
) -> Face:
    """The prices that support the point's plan. Those of timed inequalities count by their mean.

    A `closed` column may earn more than it costs, but only where no prices can prevent that. Its
    gain follows the prices in the face's values.
    """
    x, duals = point.x, point.duals
    dual = Program(
        matrix=program.transposed,
        sense=np.select([x <= program.lower, x >= program.upper], [AT_MOST, AT_LEAST], EQUAL),
        rhs=program.gradient(x),
        cost=np.zeros(program.n_rows),
        hessian=no_hessian(program.n_rows),
        lower=np.where(program.sense == AT_LEAST, 0.0, -np.inf),
        upper=np.where(program.sense == AT_MOST, 0.0, np.inf),
        columns=program.rows,
        rows=program.columns,
    )
    is_limit = (program.sense != EQUAL) & (program.rows.step != UNTIMED)
    weights = np.where(is_limit, 1 / n_steps, 1.0)
    if closed is not None:
        gains = np.maximum(-program.reduced_costs(x, duals)[closed], 0.0)
        dual, duals = with_relief(dual, 0.0, closed), np.r_[duals, gains]
        # A unit of a store's gain can lower a price by one in every hour that the snapshots stand
        # for. A far higher weight than that stalls the rounds of a long horizon.
        weights = np.r_[weights, np.full(len(closed), FAR_DEARER * max(n_steps, HOURS))]
        tied = np.r_[tied, np.ones(len(closed), bool)]
    dual = replace(dual, sense=dual.sense.astype(np.int8)).with_rows(_rows_with(dual, tied))
    mean_price = abs(program.objective(x) - program.constant) / (n_steps * _peak_demand(program))
    costs = abs(program.columns.owned(program.cost))
    size = max(mean_price, program.team.median(costs[costs > 0])) or 1.0
    face = _smallest(dual, duals, tied, weights, size)
    # Its right sides are mostly zero but for rounding, and say nothing of its scale.
    return replace(face, typical_value=size)


def _smallest(program: Program, values: Floats, tied: Flags, weights: Floats, size: float) -> Face:
    program = _among(program, values, tied)
    program, _ = fold_singleton_rows(program) or (program, None)
    rising, falling = np.flatnonzero(program.upper > 0), np.flatnonzero(program.lower < 0)
    column, signs = np.r_[rising, falling], np.repeat([1.0, -1.0], [len(rising), len(falling)])
    shape = program.n_columns, len(column)
    parts = sp.csr_array(
        (signs, (column.astype(np.int32), np.arange(shape[1], dtype=np.int32))), shape
    )
    in_parts = replace(
        program,
        matrix=sp.csr_array(program.matrix @ parts).sorted_indices(),
        cost=weights[tied][column],
        hessian=no_hessian(len(column)),
        lower=np.r_[program.lower[rising], -program.upper[falling]].clip(min=0.0),
        upper=np.r_[program.upper[rising], -program.lower[falling]],
        columns=program.columns[rising].followed_by(program.columns[falling]),
    )
    # These reductions hold for any cost that rises with each part, so the squares can come after.
    reduced = presolve(in_parts, TIDYING, ())
    program, cost = reduced.program, reduced.program.cost
    # What is left of a row that has lost all its columns is rounding, and its dual would run off.
    has_columns = _rows_with(program, np.ones(program.n_columns, bool))
    program = replace(program, rhs=program.rhs * has_columns)
    squared = with_diagonal(program, cost, np.minimum(cost, 1.0) ** 2 / size)
    return Face(squared, values, tied, parts, reduced)


def _among(program: Program, values: Floats, tied: Flags) -> Program:
    """The rows in the tied values alone, with right sides that the present values satisfy.

    Many rows repeat others, and the rounding of the fixed terms would make them contradict. Only
    where those are far smaller than the tied terms is the true right side the more exact one.
    """
    fixed, moving = np.where(tied, 0.0, values), values[tied]
    rhs = program.rows.minus_product(program.rhs, program.matrix, fixed)
    own = program.with_columns(tied)
    activity, terms = own.activity(moving), own.activity_sizes(moving)
    activity[abs(activity) <= LAST_DIGIT * terms] = 0.0
    is_exact = abs(activity - rhs) <= ROUNDING * terms
    is_exact &= row_terms(program, fixed) <= FAR_SMALLER * terms
    holds = is_exact | (excess(own, activity, rhs) == 0)
    size = len(moving)
    return replace(
        own,
        rhs=np.where(holds, rhs, activity),
        cost=np.zeros(size),
        hessian=no_hessian(size),
        constant=0.0,
    )


def _rows_with(program: Program, columns: Flags) -> Flags:
    rows = np.zeros(program.n_rows, bool)
    rows[entries_in(program.matrix, columns)[0]] = True
    return program.rows.largest(rows)


def is_stiff(program: Program) -> Flags:
    """Capacities, and the levels of stores that lose a share of their energy in each snapshot.

    Others must make up for that loss, so a face's duals grow by one over the share.
    """
    return (program.columns.step == UNTIMED) | _is_level(program, only_lossy=True)


def _is_level(program: Program, only_lossy: bool = False) -> Flags:
    """The series that an equation carries from one snapshot to another."""
    row, column, places = entry_rows(program.matrix), program.matrix.indices, program.columns
    own, other = program.rows.step[row], places.step[column]
    is_carried = (program.sense[row] == EQUAL) & (own != other) & (np.minimum(own, other) >= 0)
    if only_lossy:
        is_carried &= abs(program.matrix.data) != 1
    is_level = np.zeros(places.n_series, bool)
    is_level[places.series[column[is_carried]]] = True
    return program.team.max(is_level)[places.series]


def _peak_demand(program: Program) -> float:
    """The sum of the peaks of the equations' right sides, where those are seldom zero.

    No flow is much larger, so flattening one never pays for a detour through a store.
    """
    is_demand = (program.sense == EQUAL) & (program.rhs != 0)
    peaks = program.rows.peaks(np.where(is_demand, abs(program.rhs), 0.0))
    is_usual = 2 * program.rows.sums(is_demand) > program.rows.lengths
    return float(peaks[is_usual].sum() or peaks.sum() or 1.0)
