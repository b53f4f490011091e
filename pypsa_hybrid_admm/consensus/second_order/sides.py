"""Kernels over the sides: the finite bounds of the nodes.

A side has a gap = direction * (w - bound) > 0 and a pressure > 0, and at the optimum
sign * gradient = sum(direction * pressure) for each node, with gap * pressure = 0 on each side.
For a column the gap is primal and the pressure dual. For a row it is the other way round: the
gap is its multiplier and the pressure its slack. `groups` tells where the rows' sides begin.

The columns' bounds are all relaxed by one margin, which vanishes along the path. A Newton step
towards gap * pressure = target is fixed by its change in w and its shift of that margin:

    d_gap = direction * d_w + shift,    d_pressure = (target - pressure * d_gap) / gap - pressure

The kernels work on blocks of LANES neighbouring nodes. A lane without a side has no pressure.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...factorisation.lanes import (
    LANES,
    aligned_zeros,
    at,
    in_lanes,
    larger,
    like,
    load,
    store,
    total_of,
    where_positive,
)
from ...support.arrays import Flags, Floats, Integers
from ...support.kernels import inlined, kernel

CENTRING, MEHROTRA, GONDZIO, BOUNDED_GONDZIO = range(4)
SPREAD = 10.0
# Where a step crosses a side by far, each corrector would square the last one's size. A bounded one
# raises gap * pressure by at most this many times its size, or the centre.
MOST_PUSH = 100.0
# A gap below this share of its bound is known better than the difference of value and bound.
RESOLVED = 1e-9
# The sides that a step would cross are counted at these lengths.
MARKS = (0.1, 0.2, 0.35, 0.6, 1.0)
N_MARKS = len(MARKS)
# The most that a hold multiplies a gap or a pressure by.
MOST_GROWTH = 10.0


class Sides(NamedTuple):
    block: Integers
    direction: Floats
    bound: Floats
    gap: Floats
    pressure: Floats
    groups: Integers


class Step(NamedTuple):
    """`shift` is for the sides of columns and of rows."""

    change: Floats
    target: Floats
    shift: Floats

    @property
    def vector(self) -> Floats:
        """The change, as the linear system takes it."""
        return self.change.reshape(-1)


class Hold(NamedTuple):
    """Every gap and pressure keeps the share `kept` of its size, and their product this centre."""

    kept: float = 0.0
    centre: float = 0.0


def in_blocks(
    place: Integers, is_upper: Integers, is_row: Flags, bounds: Floats
) -> tuple[Sides, Integers]:
    """Sides for the nodes at these places, and where each is in the flat gaps and pressures."""
    block, lane = np.divmod(place, LANES)
    used = np.zeros((2, block.max(initial=0) + 1, 2), bool)
    key = np.ravel_multi_index((is_row, block, is_upper), used.shape)
    used.flat[key] = True
    _, blocks, upper = np.nonzero(used)
    bound, gap, pressure = (in_lanes(aligned_zeros(len(blocks) * LANES), LANES) for _ in range(3))
    gap.fill(1.0)
    groups = np.array([0, used[0].sum(), len(blocks)])
    slots = (np.cumsum(used, dtype=np.int32)[key] - 1) * LANES + lane
    bound.reshape(-1)[slots] = bounds
    direction = np.where(upper, -1.0, 1.0)
    return Sides(blocks.astype(np.int32), direction, bound, gap, pressure, groups), slots


@inlined
def changes(sides: Sides, step: Step, side: int, group: int) -> tuple[Any, Any]:
    gap, pressure = load(sides.gap, side), load(sides.pressure, side)
    direction = like(sides.gap, load(sides.direction, side))
    shift = like(sides.gap, load(step.shift, group))
    d_gap = where_positive(pressure, direction * load(step.change, at(sides.block, side)) + shift)
    return d_gap, (load(step.target, side) - pressure * d_gap) / gap - pressure


@inlined
def _push(sides: Sides, side: int, group: int, force: Any, vector: Floats) -> None:
    """vector += sign * direction * force"""
    way = like(vector, (1.0 - 2.0 * group) * load(sides.direction, side))
    block = at(sides.block, side)
    store(
        vector, block, load(vector, block) + where_positive(load(sides.pressure, side), way * force)
    )


@kernel
def linearise(sides: Sides, diagonal: Floats, residual: Floats, products: Floats) -> None:
    """Add the barrier's curvature and the pressures, and sum gap * pressure in each lane."""
    zero = total = like(diagonal, 0.0)
    for group in range(2):
        sign = like(diagonal, 1.0 - 2.0 * group)
        for side in range(sides.groups[group], sides.groups[group + 1]):
            gap, pressure = load(sides.gap, side), load(sides.pressure, side)
            block = at(sides.block, side)
            store(diagonal, block, load(diagonal, block) + sign * pressure / gap)
            _push(sides, side, group, zero - pressure, residual)
            total += gap * pressure
    store(products, 0, total)


def limits(sides: Sides, step: Step) -> Floats:
    """For primal (0) and dual (1): 1 / longest step, then the terms of the new complementarity.

    The numbers of sides that are crossed at the MARKS follow, again for primal and dual.
    """
    by_lane = np.zeros((5 + 2 * N_MARKS, LANES))
    _limits(sides, step, by_lane)
    # A step that overflows ends the path, which is no cause for a warning.
    with np.errstate(invalid="ignore", over="ignore"):
        return np.concatenate([by_lane[:2].max(axis=1), by_lane[2:].sum(axis=1)])


@inlined
def any_crossed(loss: Any, sides: Sides) -> bool:
    """Whether a full step takes more than all in some lane. Few sides need a closer look."""
    return total_of(where_positive(loss - like(sides.gap, 1.0), loss)) > 0


@inlined
def _count_crossed(loss: Any, counts: Floats, first: int) -> None:
    for mark in range(N_MARKS):
        crossed = where_positive(loss - like(counts, 1 / MARKS[mark]), like(counts, 1.0))
        store(counts, first + mark, load(counts, first + mark) + crossed)


@kernel
def _limits(sides: Sides, step: Step, result: Floats) -> None:
    zero = cross_term = like(result, 0.0)
    for group in range(2):
        by_gap, by_pressure = load(result, group), load(result, 1 - group)
        gap_term, pressure_term = load(result, 2 + group), load(result, 3 - group)
        for side in range(sides.groups[group], sides.groups[group + 1]):
            gap, pressure = load(sides.gap, side), load(sides.pressure, side)
            d_gap, d_pressure = changes(sides, step, side, group)
            of_gap, of_pressure = zero - d_gap / gap, zero - d_pressure / pressure
            by_gap, by_pressure = larger(of_gap, by_gap), larger(of_pressure, by_pressure)
            if any_crossed(larger(of_pressure, of_gap), sides):
                _count_crossed(of_gap, result, 5 + group * N_MARKS)
                _count_crossed(of_pressure, result, 5 + (1 - group) * N_MARKS)
            gap_term += d_gap * pressure
            pressure_term += gap * d_pressure
            cross_term += d_gap * d_pressure
        store(result, group, by_gap)
        store(result, 1 - group, by_pressure)
        store(result, 2 + group, gap_term)
        store(result, 3 - group, pressure_term)
    store(result, 4, cross_term)


@kernel
def aim(sides: Sides, old: Step, new: Step, lengths: Floats, centre: float, kind: int) -> None:
    """Set the targets of a corrected step, and add their pull to its right side.

    Mehrotra's corrector makes up for the old step's second-order term. Gondzio's pushes only the
    products that the old step, at the given lengths, would leave far from the centre.
    """
    zero, middle = like(sides.gap, 0.0), like(sides.gap, centre)
    low, high = like(sides.gap, centre / SPREAD), like(sides.gap, centre * SPREAD)
    for group in range(2):
        along_gap = like(sides.gap, lengths[group])
        along_pressure = like(sides.gap, lengths[1 - group])
        moved = like(sides.gap, new.shift[group])
        for side in range(sides.groups[group], sides.groups[group + 1]):
            d_gap, d_pressure = changes(sides, old, side, group)
            gap, pressure = load(sides.gap, side), load(sides.pressure, side)
            if kind == CENTRING:
                target = middle
            elif kind == MEHROTRA:
                target = middle - d_gap * d_pressure
            else:
                product = (gap + along_gap * d_gap) * (pressure + along_pressure * d_pressure)
                if kind == BOUNDED_GONDZIO:
                    most = like(sides.gap, MOST_PUSH) * larger(middle, gap * pressure)
                    product = larger(product, low - most)
                shift = larger(low - product, zero) - larger(product - high, zero)
                target = load(old.target, side) + larger(shift, zero - high)
            store(new.target, side, where_positive(pressure, target))
            _push(sides, side, group, (target - pressure * moved) / gap, new.change)


@kernel
def add_shift(sides: Sides, step: Step) -> None:
    """Add the pull of the step's shift to its right side."""
    back = like(sides.gap, -step.shift[0])
    for side in range(sides.groups[1]):
        force = back * load(sides.pressure, side) / load(sides.gap, side)
        _push(sides, side, 0, force, step.change)


@kernel
def add_new_pressures(sides: Sides, step: Step, result: Floats) -> None:
    for group in range(2):
        for side in range(sides.groups[group], sides.groups[group + 1]):
            pressure = load(sides.pressure, side) + changes(sides, step, side, group)[1]
            _push(sides, side, group, pressure, result)


@inlined
def _held(old: Any, other: Any, keep: Any, product: Any, sides: Sides) -> Any:
    """The least new value of a gap or a pressure, given the other of the two."""
    zero = like(sides.gap, 0.0)
    centred = zero - larger(zero - product / other, like(sides.gap, -MOST_GROWTH) * old)
    return larger(centred, keep * old)


@inlined
def _cut(sides: Sides, side: int, least_gap: Any, moves: Floats) -> None:
    block, direction = at(sides.block, side), like(moves, load(sides.direction, side))
    move, pressure = load(moves, block), load(sides.pressure, side)
    allowed = direction * larger(least_gap - load(sides.gap, side), direction * move)
    store(moves, block, move - where_positive(pressure, move) + where_positive(pressure, allowed))


@kernel
def advance(sides: Sides, step: Step, lengths: Floats, hold: Hold, moves: Floats) -> None:
    """Follow the step, as far as the hold lets each gap and pressure.

    `moves` is the step's change at these lengths. It is cut short where a gap demands that.
    """
    keep, product = like(moves, hold.kept), like(moves, hold.centre)
    for group in range(2):
        along_pressure = like(moves, lengths[1 - group])
        shift = like(moves, lengths[group] * step.shift[group])
        for side in range(sides.groups[group], sides.groups[group + 1]):
            gap, pressure = load(sides.gap, side), load(sides.pressure, side)
            block, direction = at(sides.block, side), like(moves, load(sides.direction, side))
            move = load(moves, block)
            new_gap = larger(keep * gap, gap + direction * move + shift)
            new_pressure = pressure + along_pressure * changes(sides, step, side, group)[1]
            new_pressure = larger(_held(pressure, new_gap, keep, product, sides), new_pressure)
            store(sides.pressure, side, where_positive(pressure, new_pressure))
            _cut(sides, side, _held(gap, new_pressure, keep, product, sides) - shift, moves)
    # Centring one side of a column must not cross the other.
    shift = like(moves, lengths[0] * step.shift[0])
    for side in range(sides.groups[1] if hold.centre else 0):
        _cut(sides, side, keep * load(sides.gap, side) - shift, moves)


@kernel
def follow(sides: Sides, moves: Floats, values: Floats, shift: float, margin: float) -> None:
    """Bring the gaps up to date with values that have moved.

    Where it is accurate, a gap is taken from its value. Otherwise the rounding of the first, long
    steps would stay in it, and outweigh a small part of the model.
    """
    zero, resolved = like(moves, 0.0), like(moves, RESOLVED)
    for group in range(2):
        shifted, relaxed = like(moves, shift * (1 - group)), like(moves, margin * (1 - group))
        for side in range(sides.groups[group], sides.groups[group + 1]):
            block, direction = at(sides.block, side), like(moves, load(sides.direction, side))
            gap, bound = load(sides.gap, side), load(sides.bound, side)
            moved = gap + (direction * load(moves, block) + shifted)
            measured = direction * (load(values, block) - bound) + relaxed
            room = measured - resolved * (larger(bound, zero - bound) + relaxed)
            new = moved + where_positive(room, measured - moved)
            pressure = load(sides.pressure, side)
            store(
                sides.gap, side, gap - where_positive(pressure, gap) + where_positive(pressure, new)
            )
