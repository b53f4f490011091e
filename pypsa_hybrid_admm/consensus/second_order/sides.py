"""The sides, which are the finite bounds of the nodes, and how far a step can go within them.

A side has a gap = direction * (w - bound) > 0 and a pressure > 0, and at the optimum
sign * gradient = sum(direction * pressure) for each node, with gap * pressure = 0 on each side.
For a column the gap is primal and the pressure dual. For a row it is the other way round: the
gap is its multiplier and the pressure its slack. A side's `group` is 0 for columns and 1 for rows.

The columns' bounds are all relaxed by one margin, which vanishes along the path. A Newton step
towards gap * pressure = target is fixed by its change in w and its shift of that margin:

    d_gap = direction * d_w + shift,    d_pressure = (target - pressure * d_gap) / gap - pressure

Kernels work on blocks of LANES neighbouring nodes. A lane without a side has no pressure. Memory
limits their speed, so each finishes a block, with all its sides, before it goes to the next.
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

# The sides that a step would cross are counted at these lengths.
MARKS = (0.1, 0.2, 0.35, 0.6, 1.0)
N_MARKS = len(MARKS)


class Sides(NamedTuple):
    """Those of block b are starts[b] : starts[b + 1]."""

    starts: Integers
    group: Integers
    direction: Floats
    bound: Floats
    gap: Floats
    pressure: Floats


class Step(NamedTuple):
    """`shift` is for the sides of columns and of rows."""

    change: Floats
    target: Floats
    shift: Floats

    @property
    def vector(self) -> Floats:
        """The change, as the linear system takes it."""
        return self.change.reshape(-1)


def in_blocks(
    n_blocks: int, place: Integers, is_upper: Flags, is_row: Flags, bounds: Floats
) -> tuple[Sides, Integers]:
    """Sides for the nodes at these places, and where each is in the flat gaps and pressures."""
    used = np.zeros((n_blocks, 2, 2), bool)
    key = place // LANES * 4 + is_row * np.int8(2) + is_upper
    used.reshape(-1)[key] = True
    _, group, upper = np.nonzero(used)
    bound, gap, pressure = (in_lanes(aligned_zeros(len(group) * LANES), LANES) for _ in range(3))
    gap.fill(1.0)
    passed = np.cumsum(np.r_[False, used.ravel()], dtype=np.int32)
    slots = passed[key] * LANES + place % LANES
    bound.reshape(-1)[slots] = bounds
    direction = np.where(upper, -1.0, 1.0)
    return Sides(passed[::4].copy(), group.astype(np.int8), direction, bound, gap, pressure), slots


def runs_of(sides: Sides) -> list[Run]:
    """The blocks, in the parts that a pass takes them in."""
    return list(pairwise(edge // LANES for edge in tapering((len(sides.starts) - 1) * LANES)))


def tallies(noting: Callable[..., None], count: int, sides: Sides, *arguments: Any) -> Floats:
    """What a kernel notes in `count` rows of lanes, which start at zero, for each run of blocks."""
    runs = runs_of(sides)
    results = aligned_zeros(len(runs) * count * LANES).reshape(-1, count, LANES)
    each(lambda k: noting(sides, *arguments, runs[k], results[k]), range(len(runs)))
    return results


@inlined
def sides_of(sides: Sides, block: int) -> range:
    return range(at(sides.starts, block), at(sides.starts, block + 1))


@inlined
def of_group(sides: Sides, side: int, pair: Floats) -> Any:
    """The pair's first number for a side of columns, and its second for one of rows."""
    return like(sides.gap, load(pair, at(sides.group, side)))


@inlined
def of_other_group(sides: Sides, side: int, pair: Floats) -> Any:
    return like(sides.gap, load(pair, 1 - at(sides.group, side)))


@inlined
def changes(sides: Sides, step: Step, block: int, side: int) -> tuple[Any, Any]:
    gap, pressure = load(sides.gap, side), load(sides.pressure, side)
    direction, shift = (
        like(sides.gap, load(sides.direction, side)),
        of_group(sides, side, step.shift),
    )
    d_gap = where_positive(pressure, direction * load(step.change, block) + shift)
    return d_gap, (load(step.target, side) - pressure * d_gap) / gap - pressure


@inlined
def push(sides: Sides, side: int, force: Any) -> Any:
    """sign * direction * force, which is what a side adds to its node's condition."""
    way = like(sides.gap, (1.0 - 2.0 * at(sides.group, side)) * load(sides.direction, side))
    return where_positive(load(sides.pressure, side), way * force)


def limits(sides: Sides, step: Step) -> Floats:
    """For primal (0) and dual (1): 1 / longest step, then the terms of the new complementarity.

    The numbers of sides that are crossed at the MARKS follow, again for primal and dual.
    """
    return noted_limits(_limits, sides, step)


def noted_limits(noting: Callable[..., None], sides: Sides, *arguments: Any) -> Floats:
    """The `limits`, from a kernel that calls `note_limits` for each side."""
    noted = tallies(noting, 5 + 2 * N_MARKS, sides, *arguments)
    # A step that overflows ends the path, which is no cause for a warning.
    with np.errstate(invalid="ignore", over="ignore"):
        return np.concatenate([noted[:, :2].max(axis=(0, 2)), noted[:, 2:].sum(axis=2).sum(axis=0)])


@kernel
def _limits(sides: Sides, step: Step, blocks: Run, result: Floats) -> None:
    for block in range(*blocks):
        for side in sides_of(sides, block):
            d_gap, d_pressure = changes(sides, step, block, side)
            note_limits(sides, side, d_gap, d_pressure, result)


@inlined
def note_limits(sides: Sides, side: int, d_gap: Any, d_pressure: Any, result: Floats) -> None:
    group, zero = at(sides.group, side), like(result, 0.0)
    gap, pressure = load(sides.gap, side), load(sides.pressure, side)
    of_gap, of_pressure = zero - d_gap / gap, zero - d_pressure / pressure
    raise_to(result, group, of_gap)
    raise_to(result, 1 - group, of_pressure)
    store(result, 2 + group, load(result, 2 + group) + d_gap * pressure)
    store(result, 3 - group, load(result, 3 - group) + gap * d_pressure)
    store(result, 4, load(result, 4) + d_gap * d_pressure)
    if any_crossed(larger(of_pressure, of_gap), sides):
        _count_crossed(of_gap, result, 5 + group * N_MARKS)
        _count_crossed(of_pressure, result, 5 + (1 - group) * N_MARKS)


@inlined
def any_crossed(loss: Any, sides: Sides) -> bool:
    """Whether a full step takes more than all in some lane. Few sides need a closer look."""
    return total_of(where_positive(loss - like(sides.gap, 1.0), loss)) > 0


@inlined
def _count_crossed(loss: Any, counts: Floats, first: int) -> None:
    for mark in range(N_MARKS):
        crossed = where_positive(loss - like(counts, 1 / MARKS[mark]), like(counts, 1.0))
        store(counts, first + mark, load(counts, first + mark) + crossed)
