"""The dense work of the factorisation: what one supernode subtracts from a later one."""

from __future__ import annotations

from typing import NamedTuple

from ...support.arrays import Floats, Integers
from ...support.kernels import inlined, subroutine
from ..lanes import at, like, load, size_of, store
from .symbolic import Structure

# This many rows of a supernode stay in the first-level cache while all their columns are updated.
BAND = 12


class Work(NamedTuple):
    """Room for `factorise`, since kernels allocate nothing."""

    magnitude: Floats
    scratch: Floats
    waiting: Integers
    following: Integers
    progress: Integers
    offset_of: Integers


@inlined
def update(
    factor: Structure,
    values: Floats,
    work: Work,
    left: int,
    width: int,
    top: int,
    bottom: int,
    first: int,
) -> None:
    """Subtract L D L' of a supernode from the columns named by its rows top:bottom."""
    if width == 1:
        _update_by_column(factor, values, work, left, top, bottom, first)
        return
    starts, rows, scratch = factor.starts, factor.rows, work.scratch
    base, height = at(starts, left), at(starts, left + 1) - at(starts, left)
    for j in range(top, bottom):
        total = load(work.magnitude, at(rows, base + j))
        for k in range(width):
            entry = load(values, at(starts, left + k) - k + j)
            scaled = entry * load(values, at(starts, left + k))
            store(scratch, (j - top) * width + k, scaled)
            total += size_of(entry * scaled)
        store(work.magnitude, at(rows, base + j), total)

    tiled = bottom - (bottom - top) % 2
    if tiled > top:
        _update_tiles(factor, values, work, left, width, top, tiled, first)
    for j in range(tiled, bottom):
        column = at(rows, base + j)
        origin = at(starts, column) - (column - first)
        for i in range(j, height):
            target = origin + at(work.offset_of, at(rows, base + i))
            value = load(values, target)
            entry, stride = base + i, height - 1
            for k in range((j - top) * width, (j - top + 1) * width):
                value = value - load(values, entry) * load(scratch, k)
                entry += stride
                stride -= 1
            store(values, target, value)


@inlined
def _update_by_column(
    factor: Structure, values: Floats, work: Work, left: int, top: int, bottom: int, first: int
) -> None:
    """Many supernodes are a single column, and a loop over its width would cost more than it."""
    starts, rows = factor.starts, factor.rows
    base, end = at(starts, left), at(starts, left + 1)
    for head in range(base + top, base + bottom):
        column, scaled = at(rows, head), load(values, head) * load(values, base)
        size = size_of(load(values, head) * scaled)
        store(work.magnitude, column, load(work.magnitude, column) + size)
        origin = at(starts, column) - (column - first)
        for entry in range(head, end):
            target = origin + at(work.offset_of, at(rows, entry))
            store(values, target, load(values, target) - load(values, entry) * scaled)


@subroutine
def _update_tiles(
    factor: Structure,
    values: Floats,
    work: Work,
    left: int,
    width: int,
    top: int,
    bottom: int,
    first: int,
) -> None:
    """Tiles of three rows and two columns, whose sums stay in the registers of AVX2."""
    starts, rows, scratch = factor.starts, factor.rows, work.scratch
    base, height = at(starts, left), at(starts, left + 1) - at(starts, left)
    for band in range(top, height, BAND):
        for j in range(top, bottom, 2):
            for i in range(max(j, band), min(band + BAND, height), 3):
                count = min(3, band + BAND - i, height - i)
                # A tile with fewer rows repeats its last, and does not write the repeat.
                second, third = min(1, count - 1), count - 1
                a0 = a1 = b0 = b1 = c0 = c1 = like(values, 0.0)
                entry, stride = base + i, height - 1
                for k in range((j - top) * width, (j - top + 1) * width):
                    a, b = load(values, entry), load(values, entry + second)
                    c = load(values, entry + third)
                    s0, s1 = load(scratch, k), load(scratch, k + width)
                    a0, a1 = a0 + a * s0, a1 + a * s1
                    b0, b1 = b0 + b * s0, b1 + b * s1
                    c0, c1 = c0 + c * s0, c1 + c * s1
                    entry += stride
                    stride -= 1
                tile = (a0, b0, c0), (a1, b1, c1)
                for across in range(2):
                    column = at(rows, base + j + across)
                    origin = at(starts, column) - (column - first)
                    for down in range(3):
                        if j + across <= i + down and down < count:
                            target = origin + at(work.offset_of, at(rows, base + i + down))
                            store(values, target, load(values, target) - tile[across][down])
