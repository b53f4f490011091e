"""From the last iterate to the exact optimum beside it, with the factor that is already there.

The predictor tells which slacks vanish and which multipliers do. Those are set to zero, and the
other values make up for it by least squares, in the barrier's own weights. Columns and duals are
done apart, since the rounding in one would be amplified into the other.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from ...problem.checks.certificates import row_terms
from ...problem.program import Point
from ...problem.splitting.shards import multiplier_bounds
from ...support.arrays import Floats, Integers
from ...support.kernels import kernel
from ...support.parts import elementwise, in_parts, joined
from ...support.team import Team
from ..second_order.interface import NewtonSystem
from ..second_order.parameters import ACTIVE, MOST_PASSES, NEAR

EPSILON = float(np.finfo(float).eps)


class Half:
    """The columns, or the rows' multipliers. `rest` is each one's nearest bound, or zero.

    The forecast's slacks lose their signs.
    """

    def __init__(self, sign: int, lower: Floats, upper: Floats, forecast: Floats) -> None:
        self.sign, self._lower, self._upper = sign, lower, upper
        self.values, self._left, self._slack = forecast

        def resting(
            values: Floats, left: Floats, slack: Floats, lower: Floats, upper: Floats
        ) -> tuple[Floats, Integers]:
            rest = np.where(slack > 0, lower, np.where(slack < 0, upper, 0.0))
            active = ((slack > 0).astype(np.int8) - (slack < 0)) * (left <= 1 - ACTIVE)
            slack[:] = abs(np.where(slack == 0, values, slack))
            return rest, active

        self._rest, self._active = elementwise(resting, *forecast, lower, upper)

    def start(self) -> Floats:
        def of(part: slice) -> Floats:
            clipped = self.values[part].clip(self._lower[part], self._upper[part])
            return np.where(self._left[part] < ACTIVE, self._rest[part], clipped)

        return joined(len(self.values), of)

    def clipped(self, values: Floats) -> Floats:
        return elementwise(np.clip, values, self._lower, self._upper)

    def settle(self, values: Floats, solution: Floats, share: float) -> None:
        """The system has the columns' slopes on its left side, and the rows' slopes negated."""
        arrays = values, solution, self._lower, self._upper, self._rest, self._slack
        in_parts(len(values), lambda part: _settle(*(a[part] for a in arrays), self.sign, share))

    def errors(self, slopes: Floats, terms: Floats) -> float:
        """Leave what must vanish of the Lagrangian's slopes. Returns its largest share."""
        arrays = slopes, self._active, terms
        return float(max(in_parts(len(terms), lambda part: _errors(*(a[part] for a in arrays)))))


class Projection:
    """`floors` are the least terms of rows and columns.

    `x` is the finished plan, and `missed` its worst row. The prices are found only if asked for.
    """

    def __init__(self, system: NewtonSystem, floors: tuple[Floats, Floats]) -> None:
        self._system, self._floor = system, floors[1]
        program, forecast = system.program, np.array(system.forecast())
        size, sense = program.n_columns, program.sense
        self._columns = columns = Half(1, program.lower, program.upper, forecast[:, :size])
        lower, upper = elementwise(multiplier_bounds, sense)
        self._rows = rows = Half(-1, lower, upper, forecast[:, size:])
        terms = row_terms(program, columns.values)
        terms += floors[0]
        self.x, self.missed = _project(
            system, columns, rows, lambda x: program.rhs - program.activity(x), terms
        )
        # Late passes leave dust on values that belong on their bounds, where it looks mispriced.
        columns.settle(self.x, np.zeros(size), NEAR**3)

    def with_plain_prices(self) -> Point:
        """The iterate's, with zeros where they are heading there."""
        return Point(self.x, -self._rows.start())

    def with_prices(self) -> Point:
        program, rows = self._system.program, self._rows
        cost = program.gradient(self.x)
        terms = program.charge_sizes(rows.values) + abs(cost) + self._floor
        multipliers, _ = _project(
            self._system, rows, self._columns, lambda y: cost + program.charges(y), terms
        )
        return Point(self.x, np.negative(multipliers, out=multipliers))


def _project(
    system: NewtonSystem,
    moving: Half,
    other: Half,
    slopes: Callable[[Floats], Floats],
    terms: Floats,
) -> tuple[Floats, float]:
    """Move one half until the conditions of the other hold. Returns it, and the worst error."""
    values, last, enough, team = moving.start(), np.inf, 10 * EPSILON, system.program.team
    passes = deque[tuple[Floats, Floats]](maxlen=MOST_PASSES // 2)
    for done in range(MOST_PASSES + 1):
        worst = team.max(other.errors(errors := slopes(values), terms))
        if done and worst > enough:
            passes.append((values.copy(), elementwise(np.divide, errors, terms)))
        if len(passes) > 1 and worst > max(enough, NEAR * last):
            its_errors = slopes(leap := moving.clipped(_extrapolated(team, *passes)))
            if (its_worst := team.max(other.errors(its_errors, terms))) < worst:
                values, worst, errors = leap, its_worst, its_errors
        is_stuck = done > 1 and not worst < last / 3
        if worst <= enough or is_stuck or done == MOST_PASSES:
            break
        moving.settle(values, system.response(moving.sign, errors), NEAR ** (done + 1))
        last = worst
    return values, float(worst)


def _extrapolated(team: Team, *passes: tuple[Floats, Floats]) -> Floats:
    """Anderson's mix of the passes' values: the one whose errors are least. What rests, stays.

    Values at their bounds take a share of each correction and drop it, so passes alone can be slow.
    """
    *earlier, (values, errors) = passes

    def products_in(part: slice) -> Floats:
        changes = np.array([own[part] - errors[part] for _, own in earlier])
        return np.c_[changes @ changes.T, -changes @ errors[part]]

    products = team.sum(np.sum(in_parts(len(errors), products_in), axis=0))
    if not np.isfinite(products).all():
        return values
    weights = team.agreed(np.linalg.lstsq(products[:, :-1], products[:, -1])[0])

    def mixed(latest: Floats, *others: Floats) -> Floats:
        return latest + sum(w * (own - latest) for w, own in zip(weights, others, strict=True))

    return elementwise(mixed, values, *(own for own, _ in earlier))


@kernel
def _settle(
    values: Floats,
    solution: Floats,
    lower: Floats,
    upper: Floats,
    rest: Floats,
    slack: Floats,
    sign: int,
    share: float,
) -> None:
    for node in range(len(values)):
        value = min(max(values[node] + sign * solution[node], lower[node]), upper[node])
        values[node] = rest[node] if abs(value - rest[node]) <= share * slack[node] else value


@kernel
def _errors(slopes: Floats, active: Integers, terms: Floats) -> float:
    """A slope towards an active bound is no error, and nor is rounding."""
    worst = 0.0
    for node in range(len(slopes)):
        share = 0.0 if slopes[node] * active[node] > 0 else abs(slopes[node]) / terms[node]
        slopes[node] = slopes[node] if share > EPSILON else 0.0
        worst = max(worst, share)
    return worst
