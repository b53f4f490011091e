"""A corrector need not be taken in full. The share that gives the longest step costs no solve.

Primal and dual each get their own share, as in Colombo and Gondzio's weighted correctors.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...factorisation.lanes import (
    at,
    either,
    larger,
    like,
    load,
    raise_to,
    store,
    where_positive,
)
from ...support.arrays import Floats, Integers, Run
from ...support.kernels import inlined, kernel
from .sides import (
    Sides,
    Step,
    any_crossed,
    changes,
    note_limits,
    noted_limits,
    of_group,
    of_other_group,
    sides_of,
    tallies,
)

# Of those that do equally well, the first is taken.
SHARES = (1.0, 0.8, 1.3, 0.65, 0.5, 0.35, 0.2, 0.1, 0.05)
N_SHARES, LARGEST_SHARE = len(SHARES), max(SHARES)


def steepest(sides: Sides, old: Step, new: Step) -> Floats:
    """For primal (0) and dual (1): 1 / longest step up to one, at each of the SHARES of new."""
    noted = tallies(_steepest, 2 * N_SHARES, sides, old, new)
    return noted.max(axis=(0, 2), initial=1.0).reshape(2, -1)


def best_shares(each_steepest: list[Floats], are_tied: bool) -> Floats:
    """The primal and the dual share, from each barrier's `steepest`."""
    worst = np.max(each_steepest, axis=0)
    if are_tied:
        worst[:] = worst.max(axis=0)
    return np.take(SHARES, worst.argmin(axis=1))


@inlined
def _losses(sides: Sides, step: Step, block: int, side: int) -> tuple[Any, Any]:
    """The shares of gap and pressure that a full step takes away."""
    zero, (d_gap, d_pressure) = like(sides.gap, 0.0), changes(sides, step, block, side)
    return zero - d_gap / load(sides.gap, side), zero - d_pressure / load(sides.pressure, side)


@kernel
def _steepest(sides: Sides, old: Step, new: Step, blocks: Run, result: Floats) -> None:
    far = like(result, LARGEST_SHARE)
    for block in range(*blocks):
        for side in sides_of(sides, block):
            old_gap, old_pressure = _losses(sides, old, block, side)
            new_gap, new_pressure = _losses(sides, new, block, side)
            far_gap = old_gap + far * (new_gap - old_gap)
            far_pressure = old_pressure + far * (new_pressure - old_pressure)
            worst = larger(larger(old_pressure, far_pressure), larger(old_gap, far_gap))
            if not any_crossed(worst, sides):
                continue
            of_gaps = at(sides.group, side) * N_SHARES
            of_pressures = N_SHARES - of_gaps
            for k in range(N_SHARES):
                share = like(result, SHARES[k])
                loss = old_gap + share * (new_gap - old_gap)
                raise_to(result, of_gaps + k, loss)
                loss = old_pressure + share * (new_pressure - old_pressure)
                raise_to(result, of_pressures + k, loss)


def blend(sides: Sides, signs: Integers, old: Step, new: Step, shares: Floats) -> Floats:
    """Let the new step keep these shares of what it adds to the old. Returns its new `limits`.

    Both have the same shift.
    """
    return noted_limits(_blend, sides, signs, old, new, shares)


@kernel
def _blend(
    sides: Sides, signs: Integers, old: Step, new: Step, shares: Floats, blocks: Run, limits: Floats
) -> None:
    primal, dual = like(limits, shares[0]), like(limits, shares[1])
    for block in range(*blocks):
        for side in sides_of(sides, block):
            gap, pressure = load(sides.gap, side), load(sides.pressure, side)
            old_gap, old_pressure = changes(sides, old, block, side)
            new_gap, new_pressure = changes(sides, new, block, side)
            d_gap = old_gap + of_group(sides, side, shares) * (new_gap - old_gap)
            of_pressure = of_other_group(sides, side, shares)
            d_pressure = old_pressure + of_pressure * (new_pressure - old_pressure)
            target = pressure * d_gap + gap * (pressure + d_pressure)
            store(new.target, side, where_positive(pressure, target))
            note_limits(sides, side, d_gap, d_pressure, limits)
        before, share = load(old.change, block), either(load(signs, block), primal, dual)
        store(new.change, block, before + share * (load(new.change, block) - before))
