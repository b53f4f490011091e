"""The finite bounds of the nodes, and how far a Newton direction can go within them.

Each has a slack s = direction * (w - bound) > 0 and a multiplier z > 0. At the optimum
sign * gradient = sum(direction * z) for each node, and s z = 0. A bound's `group` is 0 for columns,
where s is primal and z dual, and 1 for rows, where it is the other way round.

The columns' bounds are all relaxed by one margin, which vanishes along the path. A Newton direction
towards s z = target is fixed by its change in w and its shift of that margin:

    ds = direction * dw + shift,    dz = (target - z ds) / s - z

Kernels work on blocks of LANES neighbouring nodes. A `side` is the lower or the upper bounds of one
block, and a lane without such a bound has z = 0. Memory limits the kernels' speed, so each finishes
a block, with all its sides, before it goes to the next.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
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
    raise_to,
    store,
    total_of,
    where_positive,
)
from ...support.arrays import Flags, Floats, Integers, Run
from ...support.kernels import inlined, kernel
from ...support.parts import tapering
from ...support.together import each
from ..second_order.interface import MARKS, Direction

N_MARKS = len(MARKS)


class Bounds(NamedTuple):
    """Those of block b are starts[b] : starts[b + 1]."""

    starts: Integers
    group: Integers
    direction: Floats
    bound: Floats
    slack: Floats
    multiplier: Floats


class Newton(NamedTuple):
    """`shift` is for the bounds of columns and of rows."""

    change: Floats
    target: Floats
    shift: Floats

    @property
    def vector(self) -> Floats:
        """The change, as the linear system takes it."""
        return self.change.reshape(-1)


def in_blocks(
    n_blocks: int, place: Integers, is_upper: Flags, is_row: Flags, limits: Floats
) -> tuple[Bounds, Integers]:
    """The bounds of the nodes at these places, and where each is in the flat arrays."""
    used = np.zeros((n_blocks, 2, 2), bool)
    key = place // LANES * 4 + is_row * np.int8(2) + is_upper
    used.reshape(-1)[key] = True
    _, group, upper = np.nonzero(used)
    bound, slack, multiplier = (
        in_lanes(aligned_zeros(len(group) * LANES), LANES) for _ in range(3)
    )
    slack.fill(1.0)
    passed = np.cumsum(np.r_[False, used.ravel()], dtype=np.int32)
    slots = passed[key] * LANES + place % LANES
    bound.reshape(-1)[slots] = limits
    direction = np.where(upper, -1.0, 1.0)
    return Bounds(
        passed[::4].copy(), group.astype(np.int8), direction, bound, slack, multiplier
    ), slots


def runs_of(bounds: Bounds) -> list[Run]:
    """The blocks, in the parts that a pass takes them in."""
    return list(pairwise(edge // LANES for edge in tapering((len(bounds.starts) - 1) * LANES)))


def tallies(noting: Callable[..., None], count: int, bounds: Bounds, *arguments: Any) -> Floats:
    """What a kernel notes in `count` rows of lanes, which start at zero, for each run of blocks."""
    runs = runs_of(bounds)
    results = aligned_zeros(len(runs) * count * LANES).reshape(-1, count, LANES)
    each(lambda k: noting(bounds, *arguments, runs[k], results[k]), range(len(runs)))
    return results


@inlined
def sides_of(bounds: Bounds, block: int) -> range:
    return range(at(bounds.starts, block), at(bounds.starts, block + 1))


@inlined
def of_group(bounds: Bounds, side: int, pair: Floats) -> Any:
    """The pair's first number for a side of columns, and its second for one of rows."""
    return like(bounds.slack, load(pair, at(bounds.group, side)))


@inlined
def of_other_group(bounds: Bounds, side: int, pair: Floats) -> Any:
    return like(bounds.slack, load(pair, 1 - at(bounds.group, side)))


@inlined
def changes(bounds: Bounds, step: Newton, block: int, side: int) -> tuple[Any, Any]:
    slack, multiplier = load(bounds.slack, side), load(bounds.multiplier, side)
    direction, shift = (
        like(bounds.slack, load(bounds.direction, side)),
        of_group(bounds, side, step.shift),
    )
    d_slack = where_positive(multiplier, direction * load(step.change, block) + shift)
    return d_slack, (load(step.target, side) - multiplier * d_slack) / slack - multiplier


@inlined
def push(bounds: Bounds, side: int, force: Any) -> Any:
    """sign * direction * force, which is what a side adds to its node's condition."""
    way = like(bounds.slack, (1.0 - 2.0 * at(bounds.group, side)) * load(bounds.direction, side))
    return where_positive(load(bounds.multiplier, side), way * force)


def limits(bounds: Bounds, step: Newton) -> Floats:
    """For primal (0) and dual (1): 1 / longest step, then the terms of the new complementarity.

    The numbers of bounds that are crossed at the MARKS follow, again for primal and dual.
    """
    return noted_limits(_limits, bounds, step)


def direction_of(each_limits: list[Floats]) -> Direction:
    """From each barrier's `limits`."""
    steepest, sums = np.max(each_limits, axis=0)[:2], np.sum(each_limits, axis=0)
    reach = 1 / np.maximum(steepest, np.finfo(float).eps)
    return Direction(reach, sums[2:4], float(sums[4]), sums[5:].reshape(2, -1))


def noted_limits(noting: Callable[..., None], bounds: Bounds, *arguments: Any) -> Floats:
    """The `limits`, from a kernel that calls `note_limits` for each side."""
    noted = tallies(noting, 5 + 2 * N_MARKS, bounds, *arguments)
    # A step that overflows ends the path, which is no cause for a warning.
    with np.errstate(invalid="ignore", over="ignore"):
        return np.concatenate([noted[:, :2].max(axis=(0, 2)), noted[:, 2:].sum(axis=2).sum(axis=0)])


@kernel
def _limits(bounds: Bounds, step: Newton, blocks: Run, result: Floats) -> None:
    for block in range(*blocks):
        for side in sides_of(bounds, block):
            d_slack, d_multiplier = changes(bounds, step, block, side)
            note_limits(bounds, side, d_slack, d_multiplier, result)


@inlined
def note_limits(bounds: Bounds, side: int, d_slack: Any, d_multiplier: Any, result: Floats) -> None:
    group, zero = at(bounds.group, side), like(result, 0.0)
    slack, multiplier = load(bounds.slack, side), load(bounds.multiplier, side)
    of_slack, of_multiplier = zero - d_slack / slack, zero - d_multiplier / multiplier
    raise_to(result, group, of_slack)
    raise_to(result, 1 - group, of_multiplier)
    store(result, 2 + group, load(result, 2 + group) + d_slack * multiplier)
    store(result, 3 - group, load(result, 3 - group) + slack * d_multiplier)
    store(result, 4, load(result, 4) + d_slack * d_multiplier)
    if any_crossed(larger(of_multiplier, of_slack), bounds):
        _count_crossed(of_slack, result, 5 + group * N_MARKS)
        _count_crossed(of_multiplier, result, 5 + (1 - group) * N_MARKS)


@inlined
def any_crossed(loss: Any, bounds: Bounds) -> bool:
    """Whether a full step takes more than all in some lane. Few bounds need a closer look."""
    return total_of(where_positive(loss - like(bounds.slack, 1.0), loss)) > 0


@inlined
def _count_crossed(loss: Any, counts: Floats, first: int) -> None:
    for mark in range(N_MARKS):
        crossed = where_positive(loss - like(counts, 1 / MARKS[mark]), like(counts, 1.0))
        store(counts, first + mark, load(counts, first + mark) + crossed)
