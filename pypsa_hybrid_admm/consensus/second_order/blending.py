"""A corrector need not be taken in full. The share that gives the longest step costs no solve.

Primal and dual each get their own share, as in Colombo and Gondzio's weighted correctors.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...factorisation.lanes import LANES, larger, like, load, store, where_positive
from ...support.arrays import Floats, Integers
from ...support.kernels import inlined, kernel
from .sides import Sides, Step, any_crossed, changes

# Of those that do equally well, the first is taken.
SHARES = (1.0, 0.8, 1.3, 0.65, 0.5, 0.35, 0.2, 0.1, 0.05)
N_SHARES, LARGEST_SHARE = len(SHARES), max(SHARES)


def steepest(sides: Sides, old: Step, new: Step) -> Floats:
    """For primal (0) and dual (1): 1 / longest step up to one, at each of the SHARES of new."""
    by_lane = np.ones((2 * N_SHARES, LANES))
    _steepest(sides, old, new, by_lane)
    return by_lane.max(axis=1).reshape(2, -1)


def best_shares(each_steepest: list[Floats], are_tied: bool) -> Floats:
    """The primal and the dual share, from each barrier's `steepest`."""
    worst = np.max(each_steepest, axis=0)
    if are_tied:
        worst[:] = worst.max(axis=0)
    return np.take(SHARES, worst.argmin(axis=1))


@inlined
def _losses(sides: Sides, step: Step, side: int, group: int) -> tuple[Any, Any]:
    """The shares of gap and pressure that a full step takes away."""
    zero, (d_gap, d_pressure) = like(sides.gap, 0.0), changes(sides, step, side, group)
    return zero - d_gap / load(sides.gap, side), zero - d_pressure / load(sides.pressure, side)


@kernel
def _steepest(sides: Sides, old: Step, new: Step, result: Floats) -> None:
    for group in range(2):
        of_gaps, of_pressures = group * N_SHARES, (1 - group) * N_SHARES
        for side in range(sides.groups[group], sides.groups[group + 1]):
            old_gap, old_pressure = _losses(sides, old, side, group)
            new_gap, new_pressure = _losses(sides, new, side, group)
            far = like(result, LARGEST_SHARE)
            far_gap = old_gap + far * (new_gap - old_gap)
            far_pressure = old_pressure + far * (new_pressure - old_pressure)
            worst = larger(larger(old_pressure, far_pressure), larger(old_gap, far_gap))
            if not any_crossed(worst, sides):
                continue
            for k in range(N_SHARES):
                share = like(result, SHARES[k])
                loss = old_gap + share * (new_gap - old_gap)
                store(result, of_gaps + k, larger(loss, load(result, of_gaps + k)))
                loss = old_pressure + share * (new_pressure - old_pressure)
                store(result, of_pressures + k, larger(loss, load(result, of_pressures + k)))


def blend(sides: Sides, signs: Integers, old: Step, new: Step, shares: Floats) -> None:
    """Let the new step keep these shares of what it adds to the old. Both have the same shift."""
    _blend_targets(sides, old, new, shares)
    _blend_changes(signs, old.vector, new.vector, shares)


@kernel
def _blend_targets(sides: Sides, old: Step, new: Step, shares: Floats) -> None:
    for group in range(2):
        of_gap, of_pressure = like(sides.gap, shares[group]), like(sides.gap, shares[1 - group])
        for side in range(sides.groups[group], sides.groups[group + 1]):
            gap, pressure = load(sides.gap, side), load(sides.pressure, side)
            old_gap, old_pressure = changes(sides, old, side, group)
            new_gap, new_pressure = changes(sides, new, side, group)
            d_gap = old_gap + of_gap * (new_gap - old_gap)
            d_pressure = old_pressure + of_pressure * (new_pressure - old_pressure)
            target = pressure * d_gap + gap * (pressure + d_pressure)
            store(new.target, side, where_positive(pressure, target))


@kernel
def _blend_changes(signs: Integers, old: Floats, new: Floats, shares: Floats) -> None:
    primal, dual = shares[0], shares[1]
    for node in range(len(new)):
        new[node] = old[node] + (primal if signs[node] > 0 else dual) * (new[node] - old[node])
