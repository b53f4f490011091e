"""The right sides of the Newton system: of the predictor, its correctors and their refinement."""

from __future__ import annotations

from typing import Any

from ...factorisation.lanes import larger, like, load, store, stream, where_positive
from ...support.arrays import Floats, Run
from ...support.kernels import inlined, kernel
from .easing import Easing, Slopes, eased
from .sides import Sides, Step, changes, of_group, of_other_group, push, sides_of

CENTRING, MEHROTRA, GONDZIO, BOUNDED_GONDZIO = range(4)
SPREAD = 10.0
# Where a step crosses a side by far, each corrector would square the last one's size. A bounded one
# raises gap * pressure by at most this many times its size, or the centre.
MOST_PUSH = 100.0


@kernel
def aim(
    sides: Sides,
    slopes: Slopes,
    easing: Easing,
    old: Step,
    new: Step,
    lengths: Floats,
    centre: float,
    kind: int,
    blocks: Run,
) -> None:
    """Set the new step's targets, and put its right side in place of its change."""
    zero = like(sides.gap, 0.0)
    for block in range(*blocks):
        total = zero - eased(slopes, easing, block)
        for side in sides_of(sides, block):
            gap, pressure = load(sides.gap, side), load(sides.pressure, side)
            target = _target(sides, old, block, side, lengths, centre, kind)
            stream(new.target, side, where_positive(pressure, target))
            total += push(sides, side, (target - pressure * of_group(sides, side, new.shift)) / gap)
        stream(new.change, block, total)


@inlined
def _target(
    sides: Sides, old: Step, block: int, side: int, lengths: Floats, centre: float, kind: int
) -> Any:
    """Mehrotra's corrector makes up for the old step's second-order term. Gondzio's pushes only the
    products that the old step, at the given lengths, would leave far from the centre.
    """
    zero, middle = like(sides.gap, 0.0), like(sides.gap, centre)
    if kind == CENTRING:
        return middle
    d_gap, d_pressure = changes(sides, old, block, side)
    if kind == MEHROTRA:
        return middle - d_gap * d_pressure
    low, high = like(sides.gap, centre / SPREAD), like(sides.gap, centre * SPREAD)
    gap, pressure = load(sides.gap, side), load(sides.pressure, side)
    product = (gap + of_group(sides, side, lengths) * d_gap) * (
        pressure + of_other_group(sides, side, lengths) * d_pressure
    )
    if kind == BOUNDED_GONDZIO:
        most = like(sides.gap, MOST_PUSH) * larger(middle, gap * pressure)
        product = larger(product, low - most)
    shift = larger(low - product, zero) - larger(product - high, zero)
    return load(old.target, side) + larger(shift, zero - high)


@kernel
def aim_at_error(sides: Sides, slopes: Slopes, easing: Easing, step: Step, error: Floats) -> None:
    """`error` comes as K times the step's change, and leaves as the right side of the rest."""
    for block in range(len(error)):
        total = like(error, 0.0) - (eased(slopes, easing, block) + load(error, block))
        for side in sides_of(sides, block):
            pressure = load(sides.pressure, side) + changes(sides, step, block, side)[1]
            total += push(sides, side, pressure)
        store(error, block, total)
