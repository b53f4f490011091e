"""From the last iterate to the exact optimum beside it, with the factor that is already there.

The predictor tells which gaps vanish and which pressures do. Those are set to zero, and the other
values make up for it by least squares, in the barrier's own weights. Columns and duals are done
apart, since the rounding in one would be amplified into the other.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from ...problem.checks.certificates import row_terms
from ...problem.program import Point
from ...problem.sparse import rows_in, sizes_of
from ...problem.splitting.shards import multiplier_bounds
from ...support.arrays import Floats, Integers
from ...support.kernels import kernel
from ...support.parts import elementwise, in_parts, joined
from .coordinator import Coordinator

# A side is undecided if the predictor leaves it more than this share of both gap and pressure.
DECIDED = 0.1
# A value is at its bound within this share of its last gap. Each pass is stricter by that factor,
# so a value that the rows keep pushing away is let go.
NEAR = 1e-2
FEWEST_PASSES, MOST_PASSES, LEAST_GAIN = 2, 8, 0.3
# After a pass that gains less than this, the last few are extrapolated.
SLOW_GAIN, REMEMBERED = 1e-2, 4
ROUNDING, ENOUGH_FOR_ROWS, ENOUGH_FOR_COSTS = 2e-16, 2e-15, 1e-13

# Some of the Lagrangian's slopes in one half, given the values of the other.
SlopesInPart = Callable[[Floats, slice], Floats]


class Half:
    """The columns, or the rows' multipliers. `rest` is each one's nearest bound, or zero.

    The forecast's gaps lose their signs.
    """

    def __init__(self, sign: int, lower: Floats, upper: Floats, forecast: Floats) -> None:
        self.sign, self._lower, self._upper = sign, lower, upper
        self.values, self._left, self._gap = forecast

        def resting(
            values: Floats, left: Floats, gap: Floats, lower: Floats, upper: Floats
        ) -> tuple[Floats, Integers]:
            rest = np.where(gap > 0, lower, np.where(gap < 0, upper, 0.0))
            pressed = ((gap > 0).astype(np.int8) - (gap < 0)) * (left <= 1 - DECIDED)
            gap[:] = abs(np.where(gap == 0, values, gap))
            return rest, pressed

        self._rest, self._pressed = elementwise(resting, *forecast, lower, upper)

    def start(self) -> Floats:
        def of(part: slice) -> Floats:
            clipped = self.values[part].clip(self._lower[part], self._upper[part])
            return np.where(self._left[part] < DECIDED, self._rest[part], clipped)

        return joined(len(self.values), of)

    def clipped(self, values: Floats) -> Floats:
        return elementwise(np.clip, values, self._lower, self._upper)

    def settle(self, values: Floats, solution: Floats, share: float) -> None:
        """The system has the columns' slopes on its left side, and the rows' slopes negated."""
        arrays = values, solution, self._lower, self._upper, self._rest, self._gap
        in_parts(len(values), lambda part: _settle(*(a[part] for a in arrays), self.sign, share))

    def errors(self, slopes: SlopesInPart, values: Floats, terms: Floats, errors: Floats) -> float:
        """What must vanish of the Lagrangian's slopes. Returns the largest share of the terms."""

        def worst(part: slice) -> float:
            own = slopes(values, part)
            return float(_errors(own, self._pressed[part], terms[part], errors[part]))

        return max(in_parts(len(terms), worst))


class Finish:
    """Expects the predictor as the trial step. `floors` are the least terms of rows and columns.

    `x` is the finished plan, and `missed` its worst row. The prices are found only if asked for.
    """

    def __init__(self, system: Coordinator, floors: tuple[Floats, Floats]) -> None:
        self._system, self._floor = system, floors[1]
        program, forecast = system.program, system.gather("forecast")
        size, sense = program.n_columns, program.sense
        self._columns = columns = Half(1, program.lower, program.upper, forecast[:, :size])
        lower, upper = elementwise(multiplier_bounds, sense)
        self._rows = rows = Half(-1, lower, upper, forecast[:, size:])
        terms = row_terms(program, columns.values)
        terms += floors[0]

        def slopes(x: Floats, part: slice) -> Floats:
            return program.rhs[part] - rows_in(program.matrix, part) @ x

        self.x, self.missed = _project(system, columns, rows, slopes, terms, ENOUGH_FOR_ROWS)

    def with_prices(self) -> Point:
        system, rows, columns = self._system, self._rows, self._columns
        transposed, cost = system.program.transposed, system.program.gradient(self.x)
        prices = abs(rows.values)

        def terms_of(part: slice) -> Floats:
            paid = sizes_of(rows_in(transposed, part)) @ prices
            return paid + abs(cost[part]) + self._floor[part]

        def slopes(multipliers: Floats, part: slice) -> Floats:
            return cost[part] + rows_in(transposed, part) @ multipliers

        terms = joined(len(cost), terms_of)
        multipliers, _ = _project(system, rows, columns, slopes, terms, ENOUGH_FOR_COSTS)
        return Point(self.x, np.negative(multipliers, out=multipliers))


def _project(
    system: Coordinator,
    moving: Half,
    other: Half,
    slopes: SlopesInPart,
    terms: Floats,
    enough: float,
) -> tuple[Floats, float]:
    """Move one half until the conditions of the other hold. Returns it, and the worst error."""
    values, last = moving.start(), np.inf
    errors, passes = np.empty(len(terms)), deque[tuple[Floats, Floats]](maxlen=REMEMBERED)
    for done in range(MOST_PASSES + 1):
        worst = other.errors(slopes, values, terms, errors)
        if done and worst > enough:
            passes.append((values.copy(), elementwise(np.divide, errors, terms)))
        if len(passes) > 1 and worst > max(enough, SLOW_GAIN * last):
            leap, its_errors = moving.clipped(_extrapolated(*passes)), np.empty_like(errors)
            if (its_worst := other.errors(slopes, leap, terms, its_errors)) < worst:
                values, worst, errors = leap, its_worst, its_errors
        is_stuck = done >= FEWEST_PASSES and not worst < LEAST_GAIN * last
        if worst <= enough or is_stuck or done == MOST_PASSES:
            break
        moving.settle(values, system.response(moving.sign, errors), NEAR ** (done + 1))
        last = worst
    return values, worst


def _extrapolated(*passes: tuple[Floats, Floats]) -> Floats:
    """Anderson's mix of the passes' values: the one whose errors are least. What rests, stays.

    Values at their bounds take a share of each correction and drop it, so passes alone can be slow.
    """
    *earlier, (values, errors) = passes

    def products_in(part: slice) -> Floats:
        changes = np.array([own[part] - errors[part] for _, own in earlier])
        return np.c_[changes @ changes.T, -changes @ errors[part]]

    products = np.sum(in_parts(len(errors), products_in), axis=0)
    if not np.isfinite(products).all():
        return values
    weights = np.linalg.lstsq(products[:, :-1], products[:, -1])[0]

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
    gap: Floats,
    sign: int,
    share: float,
) -> None:
    for node in range(len(values)):
        value = min(max(values[node] + sign * solution[node], lower[node]), upper[node])
        values[node] = rest[node] if abs(value - rest[node]) <= share * gap[node] else value


@kernel
def _errors(slopes: Floats, pressed: Integers, terms: Floats, errors: Floats) -> float:
    """A slope towards a bound that presses back is no error, and nor is rounding."""
    worst = 0.0
    for node in range(len(slopes)):
        share = 0.0 if slopes[node] * pressed[node] > 0 else abs(slopes[node]) / terms[node]
        errors[node] = slopes[node] if share > ROUNDING else 0.0
        worst = max(worst, share)
    return worst
