"""Work on long arrays part by part, in as many threads as the client has.

A part's temporaries stay in the cache, and take no fresh memory. The parts depend on the length
alone, so the number of threads changes no bit of a result.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np

from .arrays import Flags, Floats, Integers
from .together import each

Result = TypeVar("Result")

# A shorter part spends too much of its time in Python, where threads take turns.
LONGEST_PART = 2**17
TAPER = (0.0, 0.35, 0.6, 0.75, 0.85, 0.93, 1.0)


def parts_of(length: int) -> list[slice]:
    """One part, or an even number of them."""
    if length <= LONGEST_PART:
        return [slice(0, length)]
    count = 2 * -(-length // (2 * LONGEST_PART))
    return [slice(*ends) for ends in pairwise(k * length // count for k in range(count + 1))]


def tapering(length: int) -> list[int]:
    """The edges of ever shorter parts, for a pass that a helper can join only towards its end."""
    if length <= 4 * LONGEST_PART:
        return [0, length]
    return [int(share * length) for share in TAPER]


def in_parts(length: int, work: Callable[[slice], Result]) -> list[Result]:
    return each(work, parts_of(length))


def joined(length: int, work: Callable[[slice], Any]) -> Any:
    """The array, or the tuple of arrays, of which `work` gives any part, even an empty one."""
    if length <= LONGEST_PART:
        return work(slice(0, length))
    sample = work(slice(0, 0))
    is_tuple = isinstance(sample, tuple)
    wholes = tuple(np.empty(length, array.dtype) for array in (sample if is_tuple else [sample]))

    def fill(part: slice) -> None:
        for whole, values in zip(wholes, work(part) if is_tuple else [work(part)], strict=True):
            whole[part] = values

    in_parts(length, fill)
    return wholes if is_tuple else wholes[0]


def elementwise(function: Callable[..., Any], *arrays: Any) -> Any:
    """function(*arrays), for one that treats each position alone."""
    return joined(len(arrays[0]), lambda part: function(*(array[part] for array in arrays)))


def kept_parts(keep: Flags) -> list[tuple[slice, slice]]:
    """Each part of a mask, and where its kept items come to stand."""
    parts = parts_of(len(keep))
    ends = accumulate((int(np.count_nonzero(keep[part])) for part in parts), initial=0)
    return [(part, slice(*kept)) for part, kept in zip(parts, pairwise(ends), strict=True)]


def select(selection: Flags | Integers, *arrays: Any) -> tuple[Any, ...]:
    """array[selection] for each array."""
    if len(selection) <= LONGEST_PART:
        return tuple(array[selection] for array in arrays)
    if selection.dtype != bool:
        return tuple(elementwise(lambda index: tuple(a.take(index) for a in arrays), selection))
    parts = kept_parts(selection.view(bool))
    results = tuple(np.empty(parts[-1][1].stop, array.dtype) for array in arrays)

    def fill(pair: tuple[slice, slice]) -> None:
        part, kept = pair
        index = np.flatnonzero(selection[part])
        for array, result in zip(arrays, results, strict=True):
            # In any other mode NumPy fills a buffer first.
            array[part].take(index, out=result[kept], mode="clip")

    each(fill, parts)
    return results


def spread(values: Floats, where: Flags) -> Floats:
    """A vector with `values` at `where` and zeros elsewhere."""
    full = np.empty(len(where))

    def fill(pair: tuple[slice, slice]) -> None:
        part, kept = pair
        full[part] = 0.0
        full[part][where[part]] = values[kept]

    each(fill, kept_parts(where))
    return full


def positions(keep: Flags) -> Integers:
    """Where each kept item comes to stand, and -1 for the others."""
    position = np.empty(len(keep), np.int32)

    def fill(pair: tuple[slice, slice]) -> None:
        part, kept = pair
        position[part] = -1
        position[part][keep[part]] = np.arange(kept.start, kept.stop, dtype=np.int32)

    each(fill, kept_parts(keep))
    return position
