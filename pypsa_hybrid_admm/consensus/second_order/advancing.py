"""Take a step, and hold back the sides that it would cross."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...factorisation.lanes import at, either, larger, like, load, size_of, store, where_positive
from ...support.arrays import Floats, Integers
from ...support.kernels import inlined, kernel
from .sides import Sides, Step, changes, of_group, of_other_group, sides_of

# A gap below this share of its bound is known better than the difference of value and bound.
RESOLVED = 1e-9
# The most that a hold multiplies a gap or a pressure by.
MOST_GROWTH = 10.0


class Hold(NamedTuple):
    """Every gap and pressure keeps the share `kept` of its size, and their product this centre."""

    kept: float = 0.0
    centre: float = 0.0


@kernel
def advance(
    sides: Sides,
    signs: Integers,
    step: Step,
    lengths: Floats,
    hold: Hold,
    margin: float,
    values: Floats,
) -> None:
    """Follow the step, as far as the hold lets each gap and pressure. `margin` is the new one."""
    keep, product = like(values, hold.kept), like(values, hold.centre)
    primal, dual = like(values, lengths[0]), like(values, lengths[1])
    for block in range(len(values)):
        move = either(load(signs, block), primal, dual) * load(step.change, block)
        for side in sides_of(sides, block):
            gap, pressure = load(sides.gap, side), load(sides.pressure, side)
            direction = like(values, load(sides.direction, side))
            shift = primal * of_group(sides, side, step.shift)
            new_gap = larger(keep * gap, gap + direction * move + shift)
            d_pressure = changes(sides, step, block, side)[1]
            new_pressure = pressure + of_other_group(sides, side, lengths) * d_pressure
            new_pressure = larger(_held(pressure, new_gap, keep, product, sides), new_pressure)
            store(sides.pressure, side, where_positive(pressure, new_pressure))
            move = _cut(sides, side, _held(gap, new_pressure, keep, product, sides) - shift, move)
        # Centring one side of a column must not cross the other.
        for side in sides_of(sides, block):
            if hold.centre and not at(sides.group, side):
                shift = primal * of_group(sides, side, step.shift)
                move = _cut(sides, side, keep * load(sides.gap, side) - shift, move)
        value = load(values, block) + move
        store(values, block, value)
        for side in sides_of(sides, block):
            _follow(sides, side, move, value, primal * of_group(sides, side, step.shift), margin)


@inlined
def _held(old: Any, other: Any, keep: Any, product: Any, sides: Sides) -> Any:
    """The least new value of a gap or a pressure, given the other of the two."""
    zero = like(sides.gap, 0.0)
    centred = zero - larger(zero - product / other, like(sides.gap, -MOST_GROWTH) * old)
    return larger(centred, keep * old)


@inlined
def _cut(sides: Sides, side: int, least_gap: Any, move: Any) -> Any:
    direction = like(sides.gap, load(sides.direction, side))
    allowed = direction * larger(least_gap - load(sides.gap, side), direction * move)
    return either(load(sides.pressure, side), allowed, move)


@inlined
def _follow(sides: Sides, side: int, move: Any, value: Any, shift: Any, margin: float) -> None:
    """Bring a gap up to date with its value, which has moved.

    Where it is accurate, a gap is taken from its value. Otherwise the rounding of the first, long
    steps would stay in it, and outweigh a small part of the model.
    """
    direction = like(sides.gap, load(sides.direction, side))
    relaxed = like(sides.gap, margin * (1 - at(sides.group, side)))
    gap, bound = load(sides.gap, side), load(sides.bound, side)
    moved = gap + (direction * move + shift)
    measured = direction * (value - bound) + relaxed
    room = measured - like(sides.gap, RESOLVED) * (size_of(bound) + relaxed)
    new = either(room, measured, moved)
    store(sides.gap, side, either(load(sides.pressure, side), new, like(sides.gap, 1.0)))
