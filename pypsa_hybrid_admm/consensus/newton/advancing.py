"""Take a step, and hold back the bounds that it would cross."""

from __future__ import annotations

from typing import Any

from ...factorisation.lanes import at, either, larger, like, load, size_of, store, where_positive
from ...support.arrays import Floats, Integers
from ...support.kernels import inlined, kernel
from ..second_order.parameters import CENTRALITY, RESOLVED
from .bounds import Bounds, Newton, changes, of_group, of_other_group, sides_of


@kernel
def advance(
    bounds: Bounds,
    signs: Integers,
    step: Newton,
    lengths: Floats,
    kept: float,
    least_mu: float,
    margin: float,
    values: Floats,
) -> None:
    """Follow the direction as `Step` says. `margin` is the new one."""
    keep, product = like(values, kept), like(values, least_mu)
    primal, dual = like(values, lengths[0]), like(values, lengths[1])
    for block in range(len(values)):
        move = either(load(signs, block), primal, dual) * load(step.change, block)
        for side in sides_of(bounds, block):
            slack, multiplier = load(bounds.slack, side), load(bounds.multiplier, side)
            direction = like(values, load(bounds.direction, side))
            shift = primal * of_group(bounds, side, step.shift)
            new_slack = larger(keep * slack, slack + direction * move + shift)
            d_multiplier = changes(bounds, step, block, side)[1]
            new_multiplier = multiplier + of_other_group(bounds, side, lengths) * d_multiplier
            least = _held(multiplier, new_slack, keep, product, bounds)
            new_multiplier = larger(least, new_multiplier)
            store(bounds.multiplier, side, where_positive(multiplier, new_multiplier))
            least = _held(slack, new_multiplier, keep, product, bounds)
            move = _cut(bounds, side, least - shift, move)
        # Centring one side of a column must not cross the other.
        for side in sides_of(bounds, block):
            if least_mu and not at(bounds.group, side):
                shift = primal * of_group(bounds, side, step.shift)
                move = _cut(bounds, side, keep * load(bounds.slack, side) - shift, move)
        value = load(values, block) + move
        store(values, block, value)
        for side in sides_of(bounds, block):
            _follow(bounds, side, move, value, primal * of_group(bounds, side, step.shift), margin)


@inlined
def _held(old: Any, other: Any, keep: Any, product: Any, bounds: Bounds) -> Any:
    """The least new value of a slack or a multiplier, given the other of the two."""
    zero = like(bounds.slack, 0.0)
    centred = zero - larger(zero - product / other, like(bounds.slack, -CENTRALITY) * old)
    return larger(centred, keep * old)


@inlined
def _cut(bounds: Bounds, side: int, least_slack: Any, move: Any) -> Any:
    direction = like(bounds.slack, load(bounds.direction, side))
    allowed = direction * larger(least_slack - load(bounds.slack, side), direction * move)
    return either(load(bounds.multiplier, side), allowed, move)


@inlined
def _follow(bounds: Bounds, side: int, move: Any, value: Any, shift: Any, margin: float) -> None:
    """Bring a slack up to date with its value, which has moved.

    Where it is accurate, a slack is taken from its value. Otherwise the rounding of the first, long
    steps would stay in it, and outweigh a small part of the model.
    """
    direction = like(bounds.slack, load(bounds.direction, side))
    relaxed = like(bounds.slack, margin * (1 - at(bounds.group, side)))
    slack, bound = load(bounds.slack, side), load(bounds.bound, side)
    moved = slack + (direction * move + shift)
    measured = direction * (value - bound) + relaxed
    room = measured - like(bounds.slack, RESOLVED) * (size_of(bound) + relaxed)
    new = either(room, measured, moved)
    store(bounds.slack, side, either(load(bounds.multiplier, side), new, like(bounds.slack, 1.0)))
