"""Kernels of the supernodal LDL' factorisation that stops at the kept columns.

    [K11 K12]   [L11  ] [D  ] [L11' L21']
    [K21 K22] = [L21 I] [  S] [       I ]

An eliminated column stores its pivot and then L. A kept column stores the Schur complement S.
"""

from __future__ import annotations

from typing import Any

from ...support.arrays import Flags, Floats, Integers, Run
from ...support.kernels import inlined, kernel
from ..graph import find
from ..lanes import at, like, load, prefetch, size_of, store
from ..pivots import NOISE
from .entries import Entries
from .symbolic import Structure
from .update import Work, update

# Columns are too short for the processor to see that the factor is read from end to end.
ENTRIES_AHEAD, COLUMNS_AHEAD = 96, 48


@inlined
def _ask_for(array: Floats, index: int) -> None:
    """Without lanes, a cache line lasts for many entries, and asking for each would cost more."""
    if array.ndim == 2:
        prefetch(array, index)


@kernel
def locate(
    starts: Integers,
    rows: Integers,
    position: Integers,
    first: Integers,
    second: Integers,
    targets: Integers,
) -> None:
    """Where in the factor the edges (first, second) are."""
    for edge in range(len(targets)):
        one, other = at(position, at(first, edge)), at(position, at(second, edge))
        column = min(one, other)
        targets[edge] = find(rows, at(starts, column), at(starts, column + 1), max(one, other))


@kernel
def factorise(
    factor: Structure,
    kept: Flags,
    signs: Integers,
    entries: Entries,
    entry_targets: Integers,
    diagonal: Floats,
    values: Floats,
    work: Work,
    forest: Run,
    pushed: int,
) -> None:
    """The columns of whole trees, which come after this many of the `pushes`.

    A short column hands out its updates at once, to places that were worked out beforehand.
    The other supernodes wait until their targets collect from them, which keeps those in cache.
    """
    starts, rows, supernodes, magnitude = (
        factor.starts,
        factor.rows,
        factor.supernodes,
        work.magnitude,
    )
    zero, ready = like(values, 0.0), forest[0]
    own = range(at(factor.supernode_of, ready), at(factor.supernode_of, forest[1] - 1) + 1)
    for target in own:
        work.waiting[target] = -1
    for target in own:
        first, end = at(supernodes, target), at(supernodes, target + 1)
        while ready <= at(rows, at(starts, first + 1) - 1):
            for entry in range(at(starts, ready), at(starts, ready + 1)):
                _ask_for(values, entry + ENTRIES_AHEAD)
                store(values, entry, zero)
            for entry in range(at(entries.starts, ready), at(entries.starts, ready + 1)):
                store(values, at(entry_targets, entry), load(entries.values, entry))
            pivot = load(values, at(starts, ready)) + load(diagonal, ready)
            store(values, at(starts, ready), pivot)
            store(magnitude, ready, size_of(pivot))
            ready += 1
        if at(work.waiting, target) >= 0:
            _collect(factor, values, work, target)
        if factor.is_short[first]:
            pushed = _hand_out(factor, signs[first], values, magnitude, first, pushed)
        elif kept[first]:
            for column in range(first, end):
                noise = like(values, NOISE * signs[column]) * load(magnitude, column)
                store(values, starts[column], load(values, starts[column]) + noise)
        else:
            _eliminate(starts, signs, values, magnitude, first, end)
            _wait(factor, work, target, end - first)


@inlined
def _invert_pivot(values: Floats, start: int, sign: int, magnitude: Any) -> Any:
    """A pivot keeps the sign that quasi-definiteness gives it."""
    size = size_of(load(values, start)) + like(values, NOISE) * magnitude
    pivot = like(values, sign) * size
    store(values, start, pivot)
    return like(values, 1.0) / pivot


@inlined
def _hand_out(
    factor: Structure, sign: int, values: Floats, magnitude: Floats, column: int, pushed: int
) -> int:
    start, stop = at(factor.starts, column), at(factor.starts, column + 1)
    inverse = _invert_pivot(values, start, sign, load(magnitude, column))
    for entry in range(start + 1, stop):
        row, scaled = at(factor.rows, entry), load(values, entry) * inverse
        store(magnitude, row, load(magnitude, row) + size_of(load(values, entry) * scaled))
        origin = at(factor.starts, row)
        for below in range(entry, stop):
            target = origin + at(factor.pushes, pushed)
            store(values, target, load(values, target) - load(values, below) * scaled)
            pushed += 1
        store(values, entry, scaled)
    return pushed


@inlined
def _wait(factor: Structure, work: Work, source: int, done: int) -> None:
    """Queue the supernode at the one that holds its next row, if it has any left."""
    left = at(factor.supernodes, source)
    entry = at(factor.starts, left) + done
    if entry < at(factor.starts, left + 1):
        later = at(factor.supernode_of, at(factor.rows, entry))
        work.progress[source] = done
        work.following[source], work.waiting[later] = work.waiting[later], source


@inlined
def _collect(factor: Structure, values: Floats, work: Work, target: int) -> None:
    starts, rows, supernodes = factor.starts, factor.rows, factor.supernodes
    first, end = at(supernodes, target), at(supernodes, target + 1)
    for entry in range(starts[first], starts[first + 1]):
        work.offset_of[at(rows, entry)] = entry - at(starts, first)
    source = at(work.waiting, target)
    while source >= 0:
        upcoming = at(work.following, source)
        left, right = at(supernodes, source), at(supernodes, source + 1)
        base, height = at(starts, left), at(starts, left + 1) - at(starts, left)
        top = bottom = at(work.progress, source)
        while bottom < height and at(rows, base + bottom) < end:
            bottom += 1
        update(factor, values, work, left, right - left, top, bottom, first)
        _wait(factor, work, source, bottom)
        source = upcoming


@inlined
def _eliminate(
    starts: Integers, signs: Integers, values: Floats, magnitude: Floats, first: int, end: int
) -> None:
    """Dense LDL' of one supernode."""
    for column in range(first, end):
        start, height = starts[column], starts[column + 1] - starts[column]
        total = load(magnitude, column)
        for earlier in range(first, column):
            source = at(starts, earlier) + column - earlier
            scaled = load(values, source) * load(values, at(starts, earlier))
            total += size_of(load(values, source) * scaled)
            for i in range(height):
                store(
                    values, start + i, load(values, start + i) - load(values, source + i) * scaled
                )
        inverse = _invert_pivot(values, start, signs[column], total)
        for entry in range(start + 1, start + height):
            store(values, entry, load(values, entry) * inverse)


@kernel
def forward(
    starts: Integers, rows: Integers, kept: Flags, values: Floats, vector: Floats, run: Run
) -> None:
    """Solve with L and D in place. The kept entries become the Schur complement's right side."""
    for column in range(*run):
        _ask_for(vector, column + COLUMNS_AHEAD)
        if not kept[column]:
            known, start = load(vector, column), at(starts, column)
            _ask_for(values, start + ENTRIES_AHEAD)
            for entry in range(start + 1, at(starts, column + 1)):
                _ask_for(values, entry + ENTRIES_AHEAD)
                row = at(rows, entry)
                store(vector, row, load(vector, row) - load(values, entry) * known)
            store(vector, column, known / load(values, start))


@kernel
def backward(starts: Integers, rows: Integers, kept: Flags, values: Floats, vector: Floats) -> None:
    """Solve with L' in place, given the solution in the kept entries."""
    for column in range(len(kept) - 1, -1, -1):
        _ask_for(vector, column - COLUMNS_AHEAD)
        if not kept[column]:
            value, start = load(vector, column), at(starts, column)
            _ask_for(values, start - ENTRIES_AHEAD)
            for entry in range(at(starts, column + 1) - 1, start, -1):
                _ask_for(values, entry - ENTRIES_AHEAD)
                value = value - load(values, entry) * load(vector, at(rows, entry))
            store(vector, column, value)
