"""How far a point is from optimal in each row and column, on that one's own scale.

One gap over the whole cost says nothing about a village beside a country. These errors do, and a
change of units leaves them as they are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Floats, Integers
from ...support.parts import elementwise, in_parts, joined
from ...support.together import together
from ..program import EQUAL, UNTIMED, Places, Point, Program, reduce_rows
from ..sparse import rows_in, sizes_of
from .certificates import FEASIBILITY, NEGLIGIBLE, excess, with_valid_signs

# A night's solar output is judged by no less than this share of the mean over all snapshots.
SHARE_OF_SERIES, SHARE_OF_BASE = 1e-2, 1e-6
LAST_DIGIT = 1e-15
# A plant that ramps down by a share each snapshot passes through all sizes. A slack below this
# share of the least scale, which is 1e-14 in the model's units, is rounding.
DUST = 1e-11
# In a plan without room, larger errors than these can mean other prices or another small plan.
SETTLED_ROWS, SETTLED_PRICES = 1e-9, 1e-3


@dataclass(frozen=True)
class LocalErrors:
    """The worst row's violation, and the worst product of a relative price and a relative slack.

    `mispricing` is the worst such price beside any slack that is more than rounding.
    """

    violation: float
    slackness: float
    mispricing: float

    @property
    def are_settled(self) -> bool:
        return self.violation <= SETTLED_ROWS and self.mispricing <= SETTLED_PRICES

    def are_within(self, tolerance: float) -> bool:
        return self.violation <= FEASIBILITY and self.slackness <= max(tolerance, FEASIBILITY)


def local_errors(program: Program, point: Point, floors: tuple[Floats, Floats]) -> LocalErrors:
    """For x within its bounds. `floors` are the least scales of rows and of reduced costs."""
    point = Point(point.x, duals := with_valid_signs(program, point.duals))
    (prices, distance, unearned), (flows, violation, slack) = together(
        lambda: _of_columns(program, point, floors[1]), lambda: _of_rows(program, point, floors[0])
    )
    columns = _suspects(unearned)
    weight = _weight(program.transposed[columns], flows)
    weight = np.maximum(weight, 1 / (program.upper[columns] - program.lower[columns]))
    rooms = np.minimum(distance[columns] * np.maximum(weight, 1e-300), 1.0)

    rows = _suspects(slack)
    rooms = np.r_[rooms, slack[rows]]
    paid = np.minimum(abs(duals[rows]) * _weight(program.matrix[rows], prices), 1)
    paid = np.r_[unearned[columns], paid]

    errors = violation, paid * rooms, paid[_suspects(rooms)]
    return LocalErrors(*(float(each.max(initial=0.0)) for each in errors))


def _of_rows(program: Program, point: Point, floor: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's scale and, as shares of that, its violation and its slack if it has a price."""
    flows = _flows(program, point.x, floor)

    def shares(part: slice) -> tuple[Floats, Floats]:
        own = program.in_rows(part)
        activity = own.matrix @ point.x
        slack = abs(activity - own.rhs)
        is_free = (own.sense == EQUAL) | (point.duals[part] == 0) | (slack <= DUST * floor[part])
        violation = excess(own, activity, own.rhs)
        return violation / flows[part], np.where(is_free, 0.0, slack) / flows[part]

    violation, slack = joined(program.n_rows, shares)
    return flows, violation, slack


def _of_columns(program: Program, point: Point, floor: Floats) -> tuple[Floats, Floats, Floats]:
    """Each reduced cost's scale, how far it could push its column, and its share if it can."""
    terms, distance, beyond_rounding = _reduced_costs(program, point)
    prices = _scales(terms, program.columns, floor, _weights_of_steps(program))
    return prices, distance, np.divide(beyond_rounding, prices, out=beyond_rounding)


def local_violation(program: Program, x: Floats, floor: Floats) -> float:
    """The `violation` alone, which needs no prices."""
    _, violation, _ = _of_rows(program, Point(x, np.zeros(program.n_rows)), floor)
    return float(violation.max(initial=0.0))


def _flows(program: Program, x: Floats, floor: Floats) -> Floats:
    whole = abs(x)
    above_base = _above_base(whole, program.columns)

    def terms(part: slice) -> Floats:
        sizes = sizes_of(rows_in(program.matrix, part))
        gross = sizes @ whole
        net = np.minimum(sizes @ above_base + SHARE_OF_BASE * gross, gross)
        return np.where(program.sense[part] == EQUAL, net, gross) + abs(program.rhs[part])

    return _scales(joined(program.n_rows, terms), program.rows, floor)


def _reduced_costs(program: Program, point: Point) -> tuple[Floats, Floats, Floats]:
    """Each one's terms, its distance to go, and its size beyond rounding if there is any distance.

    Inequalities that leave no room can have huge duals that cancel, so these count net.
    """
    x, duals, transposed = point.x, point.duals, program.transposed
    gradient, own = program.gradient(x), abs(program.cost)
    if program.hessian.nnz:
        own += sizes_of(program.hessian) @ abs(x)

    def by_kind(sense: Integers, duals: Floats) -> tuple[Floats, Floats, Floats]:
        of_equations = np.where(sense == EQUAL, duals, 0.0)
        return abs(duals), abs(of_equations), duals - of_equations

    of_all, of_equations, of_others = elementwise(by_kind, program.sense, duals)

    def of(part: slice) -> tuple[Floats, Floats, Floats]:
        sizes = sizes_of(columns := rows_in(transposed, part))
        gross, net = sizes @ of_all, sizes @ of_equations + abs(columns @ of_others)
        reduced, value = gradient[part] - columns @ duals, x[part]
        distance = np.where(reduced > 0, value - program.lower[part], program.upper[part] - value)
        size = np.where(distance > 0, np.maximum(abs(reduced) - LAST_DIGIT * gross, 0.0), 0.0)
        return own[part] + np.maximum(net, SHARE_OF_BASE * gross), distance, size

    return joined(program.n_columns, of)


def _above_base(sizes: Floats, places: Places) -> Floats:
    """A store's level counts by what goes in and out, and not by what always stays in it."""
    base = np.full(places.series.max(initial=0) + 1, np.inf)
    np.minimum.at(base, places.series, sizes)

    def above(sizes: Floats, step: Integers, series: Integers) -> Floats:
        return np.where(step == UNTIMED, sizes, sizes - base.take(series))

    return elementwise(above, sizes, places.step, places.series)


def _weights_of_steps(program: Program) -> Floats | None:
    """What lowers the floors of a step whose costs are far below the others', as a rare scenario's.

    None if there is no such step. The last weight is that of the untimed columns.
    """
    totals = np.bincount(program.columns.step + 1, abs(program.cost), minlength=1)[1:]
    usual = SHARE_OF_SERIES * totals.max(initial=0.0)
    is_light = (totals > 0) & (totals < usual)
    return np.r_[np.where(is_light, totals / usual, 1.0), 1.0] if is_light.any() else None


def _scales(terms: Floats, places: Places, floor: Floats, weights: Floats | None = None) -> Floats:
    """They take the place of the terms. `weights` lower the floors of each step."""
    least = SHARE_OF_SERIES * places.means(terms)

    def lift(part: slice) -> None:
        lowest = np.maximum(floor[part], least.take(places.series[part]))
        if weights is not None:
            lowest *= weights[places.step[part]]
        np.maximum(terms[part], lowest, out=terms[part])

    in_parts(len(terms), lift)
    return terms


def _suspects(errors: Floats) -> Integers:
    return np.flatnonzero(~(errors <= NEGLIGIBLE))


def _weight(matrix: sp.csr_array, scales: Floats) -> Floats:
    """The largest share of a neighbour's scale that one unit amounts to."""
    return reduce_rows(np.maximum, matrix, abs(matrix.data) / scales[matrix.indices], 0.0)
