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
from .bounds import (
    Bounds,
    Newton,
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


def steepest(bounds: Bounds, old: Newton, new: Newton) -> Floats:
    """For primal (0) and dual (1): 1 / longest step up to one, at each of the SHARES of new."""
    noted = tallies(_steepest, 2 * N_SHARES, bounds, old, new)
    return noted.max(axis=(0, 2), initial=1.0).reshape(2, -1)


def best_shares(each_steepest: list[Floats], are_coupled: bool) -> Floats:
    """The primal and the dual share, from each barrier's `steepest`."""
    worst = np.max(each_steepest, axis=0)
    if are_coupled:
        worst[:] = worst.max(axis=0)
    return np.take(SHARES, worst.argmin(axis=1))


@inlined
def _losses(bounds: Bounds, step: Newton, block: int, side: int) -> tuple[Any, Any]:
    """The shares of slack and multiplier that a full step takes away."""
    zero, (d_slack, d_multiplier) = like(bounds.slack, 0.0), changes(bounds, step, block, side)
    return zero - d_slack / load(bounds.slack, side), zero - d_multiplier / load(
        bounds.multiplier, side
    )


@kernel
def _steepest(bounds: Bounds, old: Newton, new: Newton, blocks: Run, result: Floats) -> None:
    far = like(result, LARGEST_SHARE)
    for block in range(*blocks):
        for side in sides_of(bounds, block):
            old_slack, old_multiplier = _losses(bounds, old, block, side)
            new_slack, new_multiplier = _losses(bounds, new, block, side)
            far_slack = old_slack + far * (new_slack - old_slack)
            far_multiplier = old_multiplier + far * (new_multiplier - old_multiplier)
            worst = larger(larger(old_multiplier, far_multiplier), larger(old_slack, far_slack))
            if not any_crossed(worst, bounds):
                continue
            of_slacks = at(bounds.group, side) * N_SHARES
            of_multipliers = N_SHARES - of_slacks
            for k in range(N_SHARES):
                share = like(result, SHARES[k])
                loss = old_slack + share * (new_slack - old_slack)
                raise_to(result, of_slacks + k, loss)
                loss = old_multiplier + share * (new_multiplier - old_multiplier)
                raise_to(result, of_multipliers + k, loss)


def blend(bounds: Bounds, signs: Integers, old: Newton, new: Newton, shares: Floats) -> Floats:
    """Let the new step keep these shares of what it adds to the old. Returns its new `limits`.

    Both have the same shift.
    """
    return noted_limits(_blend, bounds, signs, old, new, shares)


@kernel
def _blend(
    bounds: Bounds,
    signs: Integers,
    old: Newton,
    new: Newton,
    shares: Floats,
    blocks: Run,
    limits: Floats,
) -> None:
    primal, dual = like(limits, shares[0]), like(limits, shares[1])
    for block in range(*blocks):
        for side in sides_of(bounds, block):
            slack, multiplier = load(bounds.slack, side), load(bounds.multiplier, side)
            old_slack, old_multiplier = changes(bounds, old, block, side)
            new_slack, new_multiplier = changes(bounds, new, block, side)
            d_slack = old_slack + of_group(bounds, side, shares) * (new_slack - old_slack)
            of_multiplier = of_other_group(bounds, side, shares)
            d_multiplier = old_multiplier + of_multiplier * (new_multiplier - old_multiplier)
            target = multiplier * d_slack + slack * (multiplier + d_multiplier)
            store(new.target, side, where_positive(multiplier, target))
            note_limits(bounds, side, d_slack, d_multiplier, limits)
        before, share = load(old.change, block), either(load(signs, block), primal, dual)
        store(new.change, block, before + share * (load(new.change, block) - before))
