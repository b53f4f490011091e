"""Fix pairs of columns that two rows leave no value but zero, and follow that through time.

A plant whose start-up ramp is below its minimum load can never start: each snapshot has
p >= minimum * status and p <= ramp * status, once the one before is known to be off. The rounds
cannot find that out. From an error of 1e-16 in the status, the plant would start within a day.

PyPSA's tightened ramps do the same to a plant whose start-up ramp is far above its usual one. Those
rows hold the start-up variable too, which a helper row bounds by the status.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Flags, Floats, Integers
from ...support.kernels import inlined, kernel, subroutine
from ...support.parts import spread
from ..program import EQUAL, UNTIMED, Program
from ..sparse import ROUNDING, Rows, rows_of, submatrix
from .reductions import Reduction, Values

LONGEST_COLUMN = 32
# The duals that keep a cheap plant off grow by a factor with each snapshot.
LARGEST_DUAL = 1e100
NONE = -1


class _Cones(NamedTuple):
    """Rows that read "at most zero", and how many of their columns are not yet fixed."""

    rows: Rows
    by_column: Rows
    lower: Floats
    is_fixed: Flags
    open_entries: Integers


class _Steps(NamedTuple):
    """In step i, rows[i] cap and floor x by y >= 0, where columns[i] is (x, y).

    With these multiples of their helpers, divided by their `entries` for x and added, they read
    k * y <= 0. Where y is NONE they hold x alone, and its floor may be its bound.
    """

    columns: Integers
    rows: Integers
    helpers: Integers
    entries: Floats
    multiples: Floats
    k: Floats


def close_empty_cones(program: Program) -> Reduction:
    lengths = np.diff(program.matrix.indptr)
    is_used = (program.rhs == 0) & (program.sense != EQUAL) & (lengths <= LONGEST_COLUMN)
    can_vanish = (program.lower <= 0) & (program.upper >= 0) & (program.columns.step != UNTIMED)
    is_used &= np.diff(submatrix(program.matrix, None, can_vanish).indptr) == lengths
    is_used &= ~program.rows.is_shared
    if not program.team.any((is_used & (lengths == 2)).any()):
        return None
    cones, sense = submatrix(program.matrix, is_used, None), program.sense[is_used]
    cones.data *= np.repeat(sense, lengths[is_used])
    size, rows = program.n_columns, rows_of(cones)
    is_fixed, open_entries = np.zeros(size, bool), lengths[is_used].astype(np.int32)
    state = _Cones(rows, rows_of(cones.T.tocsr()), program.lower, is_fixed, open_entries)
    tables: list[Any] = [*np.empty((3, size, 2), np.int32), *np.empty((2, size, 2)), np.empty(size)]
    count = _close(state, _Steps(*tables), np.empty(size + 6 * len(sense), np.int32))
    columns = program.columns.sharing
    # Only one member may price a column. The others find it fixed in the next pass.
    if (columns.claimed_first(is_fixed.copy()) != is_fixed).any():
        count, is_fixed = 0, np.zeros(size, bool)
    if not program.team.any(count):
        return None
    is_fixed = columns.largest(is_fixed)
    steps = _Steps(*(table[:count].copy() for table in tables))

    def inverse(values: Values) -> Values:
        reduced, prices = values.reduced_costs.copy(), np.zeros(len(sense))
        _price(rows, steps, reduced, prices)
        duals = values.duals - spread(sense * prices, is_used)
        reduced = columns.with_changes(values.reduced_costs, reduced)
        return replace(values, duals=duals, reduced_costs=reduced)

    lower, upper = (np.where(is_fixed, 0.0, bound) for bound in (program.lower, program.upper))
    return replace(program, lower=lower, upper=upper), inverse


@kernel
def _close(cones: _Cones, steps: _Steps, waiting: Integers) -> int:
    """Returns the number of steps."""
    count, top, starts = 0, len(cones.is_fixed), cones.by_column[0]
    for column in range(top):
        waiting[column] = column
    while top:
        top -= 1
        x = np.int64(waiting[top])
        if cones.is_fixed[x] or starts[x + 1] - starts[x] > LONGEST_COLUMN:
            continue
        if _is_held_alone(cones, x, steps, count) or _is_held_in_a_pair(cones, x, steps, count):
            for side in range(2):
                if steps.columns[count, side] != NONE:
                    top = _fix(cones, steps.columns[count, side], waiting, top)
            count += 1
    return count


@inlined
def _note(steps: _Steps, step: int, side: int, found: tuple[int, int, int, float, float]) -> None:
    steps.columns[step, side], steps.rows[step, side], steps.helpers[step, side] = found[:3]
    steps.entries[step, side], steps.multiples[step, side] = found[3:]


@inlined
def _is_held_alone(cones: _Cones, x: int, steps: _Steps, step: int) -> bool:
    starts, in_rows, values = cones.by_column
    above, below, rise, fall = NONE, NONE, 1.0, 1.0
    for entry in range(starts[x], starts[x + 1]):
        if cones.open_entries[in_rows[entry]] == 1 and values[entry] > 0:
            above, rise = in_rows[entry], values[entry]
        elif cones.open_entries[in_rows[entry]] == 1:
            below, fall = in_rows[entry], -values[entry]
    _note(steps, step, 0, (x, above, NONE, rise, 0.0))
    _note(steps, step, 1, (NONE, below, NONE, fall, 0.0))
    return above != NONE and (below != NONE or cones.lower[x] == 0)


@inlined
def _is_held_in_a_pair(cones: _Cones, x: int, steps: _Steps, step: int) -> bool:
    starts, in_rows, values = cones.by_column
    for cap in range(starts[x], starts[x + 1]):
        above, y = np.int64(in_rows[cap]), x
        if values[cap] < 0 or cones.open_entries[above] > 3:
            continue
        for _ in range(cones.open_entries[above] - 1):
            y = _partner(cones, above, x, y)[0]
            rise, helper, times = _entry_for(cones, above, x, y)
            if cones.lower[y] != 0 or rise == -np.inf:
                continue
            _note(steps, step, 0, (x, above, helper, values[cap], times))
            for floor in range(starts[x], starts[x + 1]):
                below = np.int64(in_rows[floor])
                if values[floor] < 0 and cones.open_entries[below] <= 3:
                    fall, helper, times = _entry_for(cones, below, x, y)
                    steps.k[step] = rise / values[cap] - fall / values[floor]
                    if steps.k[step] > ROUNDING * abs(rise / values[cap]):
                        _note(steps, step, 1, (y, below, helper, -values[floor], times))
                        return True
    return False


@inlined
def _partner(cones: _Cones, row: int, one: int, other: int) -> tuple[Any, Any]:
    """The row's first open column besides these two, and its entry."""
    starts, columns, values = cones.rows
    for entry in range(starts[row], starts[row + 1]):
        column = np.int64(columns[entry])
        if column != one and column != other and not cones.is_fixed[column]:
            return column, values[entry]
    return np.int64(NONE), 0.0


@subroutine
def _entry_for(cones: _Cones, row: int, x: int, y: int) -> tuple[float, int, float]:
    """The row's entry for y, once a multiple of a helper row has cancelled any third column.

    Returns that entry, the helper and the multiple. The entry is -inf if there is none.
    """
    third, entry = _partner(cones, row, x, y)
    own, slope = _partner(cones, row, x, third)
    helper: Any = NONE
    best, multiple = -np.inf, 0.0
    if own != y or third == NONE:
        return slope if own == y else best, helper, multiple
    starts, in_rows, values = cones.by_column
    for place in range(starts[third], min(starts[third + 1], starts[third] + LONGEST_COLUMN)):
        other_row, times = np.int64(in_rows[place]), -entry / values[place]
        if cones.open_entries[other_row] == 2 and times > 0:
            other, added = _partner(cones, other_row, third, third)
            if other == y and slope + times * added > best:
                best, helper, multiple = slope + times * added, other_row, times
    return best, helper, multiple


@inlined
def _fix(cones: _Cones, column: int, waiting: Integers, top: int) -> int:
    """Queue the columns of each row that is left with three or fewer."""
    rows, by_column = cones.rows, cones.by_column
    cones.is_fixed[column] = True
    for entry in range(by_column[0][column], by_column[0][column + 1]):
        row = by_column[1][entry]
        cones.open_entries[row] -= 1
        if cones.open_entries[row] <= 3:
            for other in range(rows[0][row], rows[0][row + 1]):
                if not cones.is_fixed[rows[1][other]]:
                    waiting[top] = rows[1][other]
                    top += 1
    return top


@kernel
def _price(rows: Rows, steps: _Steps, reduced: Floats, prices: Floats) -> None:
    """Last step first: the least prices that leave x no reduced cost, and y no negative one."""
    for step in range(len(steps.k) - 1, -1, -1):
        x, y = steps.columns[step, 0], steps.columns[step, 1]
        gain = -reduced[x]
        for side in range(2):
            _charge_side(rows, steps, step, side, max(gain * (1 - 2 * side), 0.0), reduced, prices)
        if y != NONE:
            both = min(max(-reduced[y], 0.0) / steps.k[step], LARGEST_DUAL)
            for side in range(2):
                _charge_side(rows, steps, step, side, both, reduced, prices)
            reduced[y] = max(reduced[y], 0.0)
        reduced[x] = max(-gain, 0.0) if steps.rows[step, 1] == NONE else 0.0


@subroutine
def _charge_side(
    rows: Rows, steps: _Steps, step: int, side: int, on_x: float, reduced: Floats, prices: Floats
) -> None:
    price = min(on_x / steps.entries[step, side], LARGEST_DUAL)
    _charge(rows, steps.rows[step, side], price, reduced, prices)
    _charge(rows, steps.helpers[step, side], price * steps.multiples[step, side], reduced, prices)


@inlined
def _charge(rows: Rows, row: int, price: float, reduced: Floats, prices: Floats) -> None:
    starts, columns, values = rows
    if row != NONE:
        prices[row] += price
        for entry in range(starts[row], starts[row + 1]):
            reduced[columns[entry]] += price * values[entry]
