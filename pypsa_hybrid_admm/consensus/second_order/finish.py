"""From the last iterate to the exact optimum beside it, with the factor that is already there.

The predictor tells which gaps vanish and which pressures do. Those are set to zero, and the other
values make up for it by least squares, in the barrier's own weights. Columns and duals are done
apart, since the rounding in one would be amplified into the other.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from ...problem.checks import row_terms, sizes_of
from ...problem.program import Point
from ...support.arrays import Floats
from ...support.kernels import kernel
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


class Half:
    """The columns, or the rows' multipliers. `rest` is each one's nearest bound, or zero."""

    def __init__(self, sign: int, lower: Floats, upper: Floats, forecast: Floats) -> None:
        self.sign, self._lower, self._upper = sign, lower, upper
        self.values, self._left, gap = forecast
        self._rest = np.where(gap > 0, lower, np.where(gap < 0, upper, 0.0))
        self._gap = abs(np.where(gap == 0, self.values, gap))
        self._pressed = np.sign(gap) * (self._left <= 1 - DECIDED)

    def start(self) -> Floats:
        return np.where(self._left < DECIDED, self._rest, self.clipped(self.values))

    def clipped(self, values: Floats) -> Floats:
        return values.clip(self._lower, self._upper)

    def settle(self, values: Floats, change: Floats, share: float) -> None:
        _settle(values, change, self._lower, self._upper, self._rest, self._gap, share)

    def errors(self, slopes: Floats, terms: Floats, errors: Floats) -> float:
        """What must vanish of the Lagrangian's slopes. Returns the largest share of the terms."""
        return float(_errors(slopes, self._pressed, terms, errors))


class Finish:
    """Expects the predictor as the trial step. `floors` are the least terms of rows and columns.

    `x` is the finished plan, and `missed` its worst row. The prices are found only if asked for.
    """

    def __init__(self, system: Coordinator, floors: tuple[Floats, Floats]) -> None:
        self._system, self._floor = system, floors[1]
        program, forecast = system.program, system.gather("forecast")
        size, sense = program.n_columns, program.sense
        self._columns = columns = Half(1, program.lower, program.upper, forecast[:, :size])
        signs = np.where(sense > 0, 0.0, -np.inf), np.where(sense < 0, 0.0, np.inf)
        self._rows = rows = Half(-1, *signs, forecast[:, size:])
        terms = row_terms(program, columns.values) + floors[0]
        self.x, self.missed = _project(
            system,
            columns,
            rows,
            lambda x: program.rhs - program.matrix @ x,
            terms,
            ENOUGH_FOR_ROWS,
        )

    def with_prices(self) -> Point:
        system, rows, columns = self._system, self._rows, self._columns
        matrix, cost = system.program.matrix, system.program.cost + system.program.hessian @ self.x
        terms = sizes_of(matrix).T @ abs(rows.values) + abs(cost) + self._floor
        multipliers, _ = _project(
            system, rows, columns, lambda w: cost + matrix.T @ w, terms, ENOUGH_FOR_COSTS
        )
        return Point(self.x, -multipliers)


def _project(
    system: Coordinator,
    moving: Half,
    other: Half,
    slopes: Callable[[Floats], Floats],
    terms: Floats,
    enough: float,
) -> tuple[Floats, float]:
    """Move one half until the conditions of the other hold. Returns it, and the worst error."""
    values, last = moving.start(), np.inf
    errors, passes = np.empty(len(terms)), deque[tuple[Floats, Floats]](maxlen=REMEMBERED)
    for done in range(MOST_PASSES + 1):
        worst = other.errors(slopes(values), terms, errors)
        if done and worst > enough:
            passes.append((values.copy(), errors / terms))
        if len(passes) > 1 and worst > max(enough, SLOW_GAIN * last):
            leap, its_errors = moving.clipped(_extrapolated(*passes)), np.empty_like(errors)
            if (its_worst := other.errors(slopes(leap), terms, its_errors)) < worst:
                values, worst, errors = leap, its_worst, its_errors
        is_stuck = done >= FEWEST_PASSES and not worst < LEAST_GAIN * last
        if worst <= enough or is_stuck or done == MOST_PASSES:
            break
        # The system has the columns' slopes on its left side, and the rows' slopes negated.
        change = moving.sign * system.response(moving.sign, errors)
        moving.settle(values, change, NEAR ** (done + 1))
        last = worst
    return values, worst


def _extrapolated(*passes: tuple[Floats, Floats]) -> Floats:
    """Anderson's mix of the passes' values: the one whose errors are least. What rests, stays.

    Values at their bounds take a share of each correction and drop it, so passes alone can be slow.
    """
    *earlier, (values, errors) = passes
    changes = np.array([own - errors for _, own in earlier])
    products = changes @ changes.T
    if not np.isfinite(products).all():
        return values
    weights = np.linalg.lstsq(products, -changes @ errors)[0]
    return values + sum(w * (own - values) for w, (own, _) in zip(weights, earlier, strict=True))


@kernel
def _settle(
    values: Floats,
    change: Floats,
    lower: Floats,
    upper: Floats,
    rest: Floats,
    gap: Floats,
    share: float,
) -> None:
    for node in range(len(values)):
        value = min(max(values[node] + change[node], lower[node]), upper[node])
        values[node] = rest[node] if abs(value - rest[node]) <= share * gap[node] else value


@kernel
def _errors(slopes: Floats, pressed: Floats, terms: Floats, errors: Floats) -> float:
    """A slope towards a bound that presses back is no error, and nor is rounding."""
    worst = 0.0
    for node in range(len(slopes)):
        share = 0.0 if slopes[node] * pressed[node] > 0 else abs(slopes[node]) / terms[node]
        errors[node] = slopes[node] if share > ROUNDING else 0.0
        worst = max(worst, share)
    return worst
