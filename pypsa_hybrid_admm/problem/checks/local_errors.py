"""How far a point is from optimal in each row and column, on that one's own scale.

One gap over the whole cost says nothing about a village beside a country. These errors do, and a
change of units leaves them as they are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Flags, Floats, Integers
from ...support.parts import elementwise, in_parts
from ..program import EQUAL, UNTIMED, Places, Point, Program, reduce_rows
from ..sparse import sizes_times
from .certificates import FEASIBILITY, NEGLIGIBLE, excess, highest, with_valid_signs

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
    (prices, distance, unearned), (flows, violation, slack) = program.team.together(
        lambda: _of_columns(program, point, floors[1]), lambda: _of_rows(program, point, floors[0])
    )
    columns = _suspects(unearned)
    weight = program.columns[columns].largest(_weight(program.transposed[columns], flows))
    weight = np.maximum(weight, 1 / (program.upper[columns] - program.lower[columns]))
    rooms = np.minimum(distance[columns] * np.maximum(weight, 1e-300), 1.0)

    rows = _suspects(slack)
    rooms = np.r_[rooms, slack[rows]]
    weight = program.rows[rows].largest(_weight(program.matrix[rows], prices))
    paid = np.minimum(abs(duals[rows]) * weight, 1)
    paid = np.r_[unearned[columns], paid]

    errors = violation, paid * rooms, paid[_suspects(rooms)]
    return LocalErrors(*(highest(program, each) for each in errors))


def _of_rows(program: Program, point: Point, floor: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's scale and, as shares of that, its violation and its slack if it has a price."""
    flows, activity = _flows(program, point.x, floor), program.activity(point.x)

    def slack_of(activity: Floats, rhs: Floats, is_priced: Flags, floor: Floats) -> Floats:
        slack = abs(activity - rhs)
        return np.where(is_priced & ~(slack <= DUST * floor), slack, 0.0)

    is_priced = (program.sense != EQUAL) & (point.duals != 0)
    slack = elementwise(slack_of, activity, program.rhs, is_priced, floor)
    violation = excess(program, activity, program.rhs)
    return flows, np.divide(violation, flows, out=violation), np.divide(slack, flows, out=slack)


def _of_columns(program: Program, point: Point, floor: Floats) -> tuple[Floats, Floats, Floats]:
    """Each reduced cost's scale, how far it could push its column, and its share if it can."""
    terms, distance, beyond_rounding = _reduced_costs(program, point)
    prices = _scales(terms, program.columns, floor, _weights_of_steps(program))
    return prices, distance, np.divide(beyond_rounding, prices, out=beyond_rounding)


def local_violation(program: Program, x: Floats, floor: Floats) -> float:
    """The `violation` alone, which needs no prices."""
    _, violation, _ = _of_rows(program, Point(x, np.zeros(program.n_rows)), floor)
    return highest(program, violation)


def _flows(program: Program, x: Floats, floor: Floats) -> Floats:
    def terms(gross: Floats, above_base: Floats, sense: Integers, rhs: Floats) -> Floats:
        net = np.minimum(above_base + SHARE_OF_BASE * gross, gross)
        return np.where(sense == EQUAL, net, gross) + abs(rhs)

    sizes = map(program.activity_sizes, (x, _above_base(abs(x), program.columns)))
    return _scales(elementwise(terms, *sizes, program.sense, program.rhs), program.rows, floor)


def _reduced_costs(program: Program, point: Point) -> tuple[Floats, Floats, Floats]:
    """Each one's terms, its distance to go, and its size beyond rounding if there is any distance.

    Inequalities that leave no room can have huge duals that cancel, so these count net.
    """
    x, duals, own = point.x, point.duals, abs(program.cost)
    if program.hessian.nnz:
        own += sizes_times(program.hessian, x)
    of_equations = np.where(program.sense == EQUAL, duals, 0.0)
    net = program.charge_sizes(of_equations) + abs(program.charges(duals - of_equations))
    reduced = program.gradient(x) - program.charges(duals)

    def of(*vectors: Floats) -> tuple[Floats, Floats, Floats]:
        x, lower, upper, own, gross, net, reduced = vectors
        distance = np.where(reduced > 0, x - lower, upper - x)
        size = np.where(distance > 0, np.maximum(abs(reduced) - LAST_DIGIT * gross, 0.0), 0.0)
        return own + np.maximum(net, SHARE_OF_BASE * gross), distance, size

    gross = program.charge_sizes(duals)
    return elementwise(of, x, program.lower, program.upper, own, gross, net, reduced)


def _above_base(sizes: Floats, places: Places) -> Floats:
    """A store's level counts by what goes in and out, and not by what always stays in it."""
    base = -places.peaks(-sizes, -np.inf)

    def above(sizes: Floats, step: Integers, series: Integers) -> Floats:
        return np.where(step == UNTIMED, sizes, sizes - base.take(series))

    return elementwise(above, sizes, places.step, places.series)


def _weights_of_steps(program: Program) -> Floats | None:
    """What lowers the floors of a step whose costs are far below the others', as a rare scenario's.

    None if there is no such step. The last weight is that of the untimed columns.
    """
    columns, team = program.columns, program.team
    count = team.max(columns.step.max(initial=UNTIMED)) + 2
    totals = team.sum(np.bincount(columns.step + 1, columns.owned(abs(program.cost)), count))[1:]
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
