"""Kernels over the sides: the finite bounds of the nodes.

A side has a gap = direction * (w - bound) > 0 and a pressure > 0, and at the optimum
sign * gradient = sum(direction * pressure) for each node, with gap * pressure = 0 on each side.
For a column the gap is primal and the pressure dual. For a row it is the other way round: the
gap is its multiplier and the pressure its slack. `groups` tells where the rows' sides begin.

A Newton step towards gap * pressure = target is fixed by its change in w:

    d_gap = direction * d_w,    d_pressure = (target - pressure * d_gap) / gap - pressure
"""

from __future__ import annotations

from typing import NamedTuple

from ...problem.program import Floats, Integers
from ..ldl.lanes import inlined, kernel

CENTRING, MEHROTRA, GONDZIO = range(3)
SPREAD = 10.0


class Sides(NamedTuple):
    node: Integers
    direction: Integers
    gap: Floats
    pressure: Floats
    groups: Integers


class Step(NamedTuple):
    change: Floats
    target: Floats


@inlined
def _changes(sides: Sides, step: Step, side: int) -> tuple[float, float]:
    d_gap = sides.direction[side] * step.change[sides.node[side]]
    pressure = sides.pressure[side]
    return d_gap, (step.target[side] - pressure * d_gap) / sides.gap[side] - pressure


@kernel
def linearise(sides: Sides, diagonal: Floats, residual: Floats) -> float:
    """Add the barrier's curvature and the pressures. Returns the sum of gap * pressure."""
    total = 0.0
    for group in range(2):
        sign = 1.0 - 2.0 * group
        for side in range(sides.groups[group], sides.groups[group + 1]):
            node, gap, pressure = sides.node[side], sides.gap[side], sides.pressure[side]
            diagonal[node] += sign * pressure / gap
            residual[node] -= sign * sides.direction[side] * pressure
            total += gap * pressure
    return total


@kernel
def limits(sides: Sides, step: Step, result: Floats) -> None:
    """For primal (0) and dual (1): 1 / longest step, then the terms of the new complementarity."""
    result[0] = result[1] = result[2] = result[3] = result[4] = 0.0
    for group in range(2):
        by_gap = by_pressure = gap_term = pressure_term = cross_term = 0.0
        for side in range(sides.groups[group], sides.groups[group + 1]):
            gap, pressure = sides.gap[side], sides.pressure[side]
            d_gap, d_pressure = _changes(sides, step, side)
            if -d_gap > by_gap * gap:
                by_gap = -d_gap / gap
            if -d_pressure > by_pressure * pressure:
                by_pressure = -d_pressure / pressure
            gap_term += d_gap * pressure
            pressure_term += gap * d_pressure
            cross_term += d_gap * d_pressure
        result[group] = max(result[group], by_gap)
        result[1 - group] = max(result[1 - group], by_pressure)
        result[2 + group] += gap_term
        result[3 - group] += pressure_term
        result[4] += cross_term


@kernel
def aim(
    sides: Sides, old: Step, new: Step, lengths: Floats, centre: float, kind: int, damping: Floats
) -> None:
    """Set the targets of a corrected step, and add their pull to its right side.

    Mehrotra's corrector makes up for the old step's second-order term. Gondzio's pushes only the
    products that the old step, at the given lengths, would leave far from the centre.
    """
    low, high = centre / SPREAD, centre * SPREAD
    for group in range(2):
        sign = 1.0 - 2.0 * group
        for side in range(sides.groups[group], sides.groups[group + 1]):
            d_gap, d_pressure = _changes(sides, old, side)
            gap = sides.gap[side]
            if kind == CENTRING:
                target = centre
            elif kind == MEHROTRA:
                target = centre - d_gap * d_pressure
            else:
                pressure = sides.pressure[side] + lengths[1 - group] * d_pressure
                product = (gap + lengths[group] * d_gap) * pressure
                target = old.target[side] + max(min(max(product, low), high) - product, -high)
            new.target[side] = target
            new.change[sides.node[side]] += (
                sign * sides.direction[side] * (target / gap - damping[group])
            )


@kernel
def add_new_pressures(sides: Sides, step: Step, damping: Floats, result: Floats) -> None:
    for group in range(2):
        sign = 1.0 - 2.0 * group
        for side in range(sides.groups[group], sides.groups[group + 1]):
            pressure = sides.pressure[side] + _changes(sides, step, side)[1]
            result[sides.node[side]] += sign * sides.direction[side] * (pressure - damping[group])


@kernel
def advance(sides: Sides, step: Step, lengths: Floats) -> None:
    for group in range(2):
        for side in range(sides.groups[group], sides.groups[group + 1]):
            d_gap, d_pressure = _changes(sides, step, side)
            sides.gap[side] += lengths[group] * d_gap
            sides.pressure[side] += lengths[1 - group] * d_pressure
