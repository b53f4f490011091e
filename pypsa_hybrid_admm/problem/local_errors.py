"""How far a point is from optimal in each row and column, on that one's own scale.

One gap over the whole cost says nothing about a village beside a country. These errors do, and a
change of units leaves them as they are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Floats, Integers
from ..support.together import together
from .checks import FEASIBILITY, NEGLIGIBLE, excess, sizes_of, with_valid_signs
from .program import EQUAL, UNTIMED, Places, Point, Program, reduce_rows

# A night's solar output is judged by no less than this share of the mean over all snapshots.
SHARE_OF_SERIES, SHARE_OF_BASE = 1e-2, 1e-6
LAST_DIGIT = 1e-15
# A plant that ramps down by a share each snapshot passes through all sizes. A slack below this
# share of the least scale, which is 1e-14 in the model's units, is rounding.
DUST = 1e-11


@dataclass(frozen=True)
class LocalErrors:
    """The worst row's violation, and the worst product of a relative price and a relative slack.

    `mispricing` is the worst such price beside any slack that is more than rounding.
    """

    violation: float
    slackness: float
    mispricing: float

    def are_within(self, tolerance: float) -> bool:
        return self.violation <= FEASIBILITY and self.slackness <= max(tolerance, FEASIBILITY)


def local_errors(program: Program, point: Point, floors: tuple[Floats, Floats]) -> LocalErrors:
    """For x within its bounds. `floors` are the least scales of rows and of reduced costs."""
    x, duals, sizes = point.x, with_valid_signs(program, point.duals), sizes_of(program.matrix)
    (flows, violation, slack), (prices, distance, unearned) = together(
        lambda: _of_rows(program, sizes, Point(x, duals), floors[0]),
        lambda: _of_columns(program, sizes, Point(x, duals), floors[1]),
    )
    columns = _suspects(unearned)
    weight = _weight(sp.csr_array(sizes[:, columns].T), flows) if len(columns) else np.zeros(0)
    weight = np.maximum(weight, 1 / (program.upper[columns] - program.lower[columns]))
    rooms = np.minimum(distance[columns] * np.maximum(weight, 1e-300), 1.0)

    rows = _suspects(slack)
    rooms = np.r_[rooms, slack[rows]]
    paid = np.r_[unearned[columns], np.minimum(abs(duals[rows]) * _weight(sizes[rows], prices), 1)]

    errors = violation, paid * rooms, paid[_suspects(rooms)]
    return LocalErrors(*(float(each.max(initial=0.0)) for each in errors))


def _of_rows(
    program: Program, sizes: sp.csr_array, point: Point, floor: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each row's scale and, as shares of that, its violation and its slack if it has a price."""
    flows, activity = _flows(program, sizes, point.x, floor), program.matrix @ point.x
    slack = abs(activity - program.rhs)
    slack[(program.sense == EQUAL) | (point.duals == 0) | (slack <= DUST * floor)] = 0.0
    slack /= flows
    return flows, excess(program, activity, program.rhs) / flows, slack


def _of_columns(
    program: Program, sizes: sp.csr_array, point: Point, floor: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each reduced cost's scale, how far it could push its column, and its share if it can."""
    prices, rounding = _prices(program, sizes, point, floor)
    reduced = program.reduced_costs(point.x, point.duals)
    distance = np.where(reduced > 0, point.x - program.lower, program.upper - point.x)
    unearned = np.where(distance > 0, np.maximum(abs(reduced) - rounding, 0.0) / prices, 0.0)
    return prices, distance, unearned


def local_violation(program: Program, x: Floats, floor: Floats) -> float:
    """The `violation` alone, which needs no prices."""
    flows = _flows(program, sizes_of(program.matrix), x, floor)
    return float((excess(program, program.matrix @ x, program.rhs) / flows).max(initial=0.0))


def _flows(program: Program, sizes: sp.csr_array, x: Floats, floor: Floats) -> Floats:
    gross = sizes @ abs(x)
    net = sizes @ _above_base(x, program.columns) + SHARE_OF_BASE * gross
    flows = np.where(program.sense == EQUAL, np.minimum(net, gross), gross) + abs(program.rhs)
    return _scales(flows, program.rows, floor)


def _prices(
    program: Program, sizes: sp.csr_array, point: Point, floor: Floats
) -> tuple[Floats, Floats]:
    """The scale of each reduced cost, and its rounding.

    Inequalities that leave no room can have huge duals that cancel, so these count net.
    """
    own = abs(program.cost) + abs(program.hessian) @ abs(point.x)
    gross = sizes.T @ abs(point.duals)
    of_equations = np.where(program.sense == EQUAL, point.duals, 0.0)
    net = sizes.T @ abs(of_equations) + abs(program.matrix.T @ (point.duals - of_equations))
    terms = own + np.maximum(net, SHARE_OF_BASE * gross)
    return _scales(terms, program.columns, floor), LAST_DIGIT * gross


def _above_base(x: Floats, places: Places) -> Floats:
    """A store's level counts by what goes in and out, and not by what always stays in it."""
    base, sizes = np.full(places.series.max(initial=0) + 1, np.inf), abs(x)
    np.minimum.at(base, places.series, sizes)
    return np.where(places.step == UNTIMED, sizes, sizes - base[places.series])


def _scales(terms: Floats, places: Places, floor: Floats) -> Floats:
    counts = np.maximum(np.bincount(places.series), 1)
    means = np.bincount(places.series, terms) / counts
    return np.maximum(np.maximum(terms, floor), SHARE_OF_SERIES * means[places.series])


def _suspects(errors: Floats) -> Integers:
    return np.flatnonzero(~(errors <= NEGLIGIBLE))


def _weight(sizes: sp.csr_array, scales: Floats) -> Floats:
    """The largest share of a neighbour's scale that one unit amounts to."""
    return reduce_rows(np.maximum, sizes, sizes.data / scales[sizes.indices], 0.0)
