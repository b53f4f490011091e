"""Kernels of the supernodal LDL' factorisation that stops at the kept columns.

    [K11 K12]   [L11  ] [D  ] [L11' L21']
    [K21 K22] = [L21 I] [  S] [       I ]

An eliminated column stores its pivot and then L. A kept column stores the Schur complement S.
"""

from __future__ import annotations

from ...problem.program import Flags, Floats, Integers
from .lanes import inlined, kernel, larger, like, load, store

# Each pivot grows by this share of the terms summed into it. That outweighs their rounding, so
# what is left stays quasi-definite however much has cancelled.
NOISE = 1e-15


@kernel
def factorise(
    starts: Integers,
    rows: Integers,
    supernodes: Integers,
    supernode_of: Integers,
    kept: Flags,
    signs: Integers,
    entry_starts: Integers,
    entry_targets: Integers,
    entries: Floats,
    diagonal: Floats,
    values: Floats,
    magnitude: Floats,
    scratch: Floats,
    links: Integers,
) -> None:
    """Left-looking: each supernode collects the updates of those that have rows in it."""
    waiting, following, progress, offset_of = links[0], links[1], links[2], links[3]
    zero = like(values, 0.0)
    for target in range(len(supernodes) - 1):
        waiting[target] = -1
    for target in range(len(supernodes) - 1):
        first, end = supernodes[target], supernodes[target + 1]
        for entry in range(starts[first], starts[end]):
            store(values, entry, zero)
        for entry in range(entry_starts[first], entry_starts[end]):
            store(values, entry_targets[entry], load(entries, entry))
        for column in range(first, end):
            pivot = load(values, starts[column]) + load(diagonal, column)
            store(values, starts[column], pivot)
            store(magnitude, column - first, larger(pivot, zero - pivot))
        for entry in range(starts[first], starts[first + 1]):
            offset_of[rows[entry]] = entry - starts[first]

        source = waiting[target]
        while source >= 0:
            upcoming = following[source]
            left, right = supernodes[source], supernodes[source + 1]
            base, height = starts[left], starts[left + 1] - starts[left]
            top = bottom = progress[source]
            while bottom < height and rows[base + bottom] < end:
                bottom += 1
            _update(
                starts, rows, offset_of, values, magnitude, scratch, left, right, top, bottom, first
            )
            if bottom < height:
                progress[source] = bottom
                later = supernode_of[rows[base + bottom]]
                following[source], waiting[later] = waiting[later], source
            source = upcoming

        if kept[first]:
            for column in range(first, end):
                noise = like(values, NOISE * signs[column]) * load(magnitude, column - first)
                store(values, starts[column], load(values, starts[column]) + noise)
        else:
            _eliminate(starts, signs, values, magnitude, first, end)
            if starts[first] + end - first < starts[first + 1]:
                progress[target] = end - first
                later = supernode_of[rows[starts[first] + end - first]]
                following[target], waiting[later] = waiting[later], target


@inlined
def _update(
    starts: Integers,
    rows: Integers,
    offset_of: Integers,
    values: Floats,
    magnitude: Floats,
    scratch: Floats,
    left: int,
    right: int,
    top: int,
    bottom: int,
    first: int,
) -> None:
    """Subtract L D L' of columns left:right from the columns named by their rows top:bottom."""
    base, height, width = starts[left], starts[left + 1] - starts[left], right - left
    zero = like(values, 0.0)
    for j in range(top, bottom):
        within = rows[base + j] - first
        total = load(magnitude, within)
        for k in range(width):
            entry = load(values, starts[left + k] - k + j)
            scaled = entry * load(values, starts[left + k])
            store(scratch, (j - top) * width + k, scaled)
            total += larger(entry * scaled, zero - entry * scaled)
        store(magnitude, within, total)

    j = top
    while j + 4 <= bottom and width > 1:
        _update_four(starts, rows, offset_of, values, scratch, left, width, j, top, first)
        j += 4
    while j < bottom:
        column = rows[base + j]
        origin = starts[column] - (column - first)
        for i in range(j, height):
            target = origin + offset_of[rows[base + i]]
            value = load(values, target)
            entry, stride = base + i, height - 1
            for k in range((j - top) * width, (j - top + 1) * width):
                value = value - load(values, entry) * load(scratch, k)
                entry += stride
                stride -= 1
            store(values, target, value)
        j += 1


@kernel
def _update_four(
    starts: Integers,
    rows: Integers,
    offset_of: Integers,
    values: Floats,
    scratch: Floats,
    left: int,
    width: int,
    j: int,
    top: int,
    first: int,
) -> None:
    """Four columns of an update, in tiles of three rows whose sums stay in registers."""
    base, height = starts[left], starts[left + 1] - starts[left]
    for i in range(j, height, 3):
        # Past the last row a tile repeats it, and does not write the repeat.
        second, third = min(1, height - 1 - i), min(2, height - 1 - i)
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = like(values, 0.0)
        entry, stride = base + i, height - 1
        for k in range((j - top) * width, (j - top + 1) * width):
            a, b, c = load(values, entry), load(values, entry + second), load(values, entry + third)
            s0, s1 = load(scratch, k), load(scratch, k + width)
            s2, s3 = load(scratch, k + 2 * width), load(scratch, k + 3 * width)
            a0, a1, a2, a3 = a0 + a * s0, a1 + a * s1, a2 + a * s2, a3 + a * s3
            b0, b1, b2, b3 = b0 + b * s0, b1 + b * s1, b2 + b * s2, b3 + b * s3
            c0, c1, c2, c3 = c0 + c * s0, c1 + c * s1, c2 + c * s2, c3 + c * s3
            entry += stride
            stride -= 1
        tile = ((a0, b0, c0), (a1, b1, c1), (a2, b2, c2), (a3, b3, c3))
        for across in range(4):
            column = rows[base + j + across]
            origin = starts[column] - (column - first)
            for down in range(3):
                if j + across <= i + down < height:
                    target = origin + offset_of[rows[base + i + down]]
                    store(values, target, load(values, target) - tile[across][down])


@inlined
def _eliminate(
    starts: Integers,
    signs: Integers,
    values: Floats,
    magnitude: Floats,
    first: int,
    end: int,
) -> None:
    """Dense LDL' of one supernode. A pivot keeps the sign that quasi-definiteness gives it."""
    zero = like(values, 0.0)
    for column in range(first, end):
        start, height = starts[column], starts[column + 1] - starts[column]
        total = load(magnitude, column - first)
        for earlier in range(first, column):
            source = starts[earlier] + column - earlier
            scaled = load(values, source) * load(values, starts[earlier])
            total += larger(load(values, source) * scaled, zero - load(values, source) * scaled)
            for i in range(height):
                store(
                    values, start + i, load(values, start + i) - load(values, source + i) * scaled
                )
        pivot = load(values, start)
        size = larger(pivot, zero - pivot) + like(values, NOISE) * total
        pivot = like(values, signs[column]) * size
        store(values, start, pivot)
        inverse = like(values, 1.0) / pivot
        for entry in range(start + 1, start + height):
            store(values, entry, load(values, entry) * inverse)


@kernel
def forward(starts: Integers, rows: Integers, kept: Flags, values: Floats, vector: Floats) -> None:
    """Solve with L and D in place. The kept entries become the Schur complement's right side."""
    for column in range(len(kept)):
        if not kept[column]:
            known = load(vector, column)
            for entry in range(starts[column] + 1, starts[column + 1]):
                row = rows[entry]
                store(vector, row, load(vector, row) - load(values, entry) * known)
            store(vector, column, known / load(values, starts[column]))


@kernel
def backward(starts: Integers, rows: Integers, kept: Flags, values: Floats, vector: Floats) -> None:
    """Solve with L' in place, given the solution in the kept entries."""
    for column in range(len(kept) - 1, -1, -1):
        if not kept[column]:
            value = load(vector, column)
            for entry in range(starts[column + 1] - 1, starts[column], -1):
                value = value - load(values, entry) * load(vector, rows[entry])
            store(vector, column, value)


@kernel
def add_product(
    starts: Integers, rows: Integers, entries: Floats, vector: Floats, result: Floats
) -> None:
    """result += K vector, for K given by the entries below its zero diagonal."""
    for column in range(len(starts) - 1):
        own, total = load(vector, column), load(result, column)
        for entry in range(starts[column], starts[column + 1]):
            row, value = rows[entry], load(entries, entry)
            total += value * load(vector, row)
            store(result, row, load(result, row) + value * own)
        store(result, column, total)
