"""Order the columns within dense groups so that the rows of an update lie next to each other.

The order within a group changes no fill. An update whose rows are a run is added with SIMD, and one
with gaps entry by entry. The method is partition refinement.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...support.arrays import Integers
from ...support.kernels import inlined, kernel
from ..lanes import at


class _Partition(NamedTuple):
    """Columns in `order`, with its inverse `place`. Part p is order[begin[p]:end[p]].

    The rest is scratch for one source: its rows in each part, and the parts that have any.
    """

    order: Integers
    place: Integers
    part: Integers
    begin: Integers
    end: Integers
    hits: Integers
    touched: Integers
    split_off: Integers


def in_runs(widths: Integers, starts: Integers, rows: Integers) -> Integers:
    """The columns in their new order. Group g's rows begin at starts[g], with its own columns."""
    size, ends = int(widths.sum()), np.cumsum(widths)
    order, place = np.tile(np.arange(size, dtype=np.int32), (2, 1))
    begin, end, hits, touched, split_off = np.zeros((5, size), np.int32)
    begin[: len(widths)], end[: len(widths)] = ends - widths, ends
    part = np.repeat(np.arange(len(widths), dtype=np.int32), widths)
    partition = _Partition(order, place, part, begin, end, hits, touched, split_off)
    # The first sources get the longest runs.
    sources = np.argsort(widths - np.diff(starts), kind="stable")
    _refine(partition, sources, starts[:-1] + widths, starts[1:], rows)
    return order


@kernel
def _refine(
    p: _Partition, sources: Integers, tops: Integers, bottoms: Integers, rows: Integers
) -> None:
    """Split every part into the rows that a source has and the others, source by source."""
    n_parts = len(sources)
    for source in sources:
        count = 0
        for entry in range(tops[source], bottoms[source]):
            part = at(p.part, at(rows, entry))
            if not p.hits[part]:
                p.touched[count] = part
                count += 1
            p.hits[part] += 1
        first_new = n_parts
        for touched in range(count):
            part = at(p.touched, touched)
            if p.hits[part] < p.end[part] - p.begin[part]:
                _split(p, part, n_parts)
                n_parts += 1
        for entry in range(tops[source], bottoms[source]):
            column = at(rows, entry)
            new = at(p.split_off, at(p.part, column))
            if new >= first_new:
                _move(p, column, new)
        for touched in range(count):
            p.hits[at(p.touched, touched)] = 0


@inlined
def _split(p: _Partition, part: int, new: int) -> None:
    """The new part starts empty, on the side of a neighbour that the source has rows in too."""
    hits, is_last = p.hits[part], p.end[part] == len(p.order)
    p.split_off[part] = new
    if not is_last and p.hits[p.part[p.order[p.end[part]]]] and not _follows_hits(p, part):
        p.end[part] -= hits
        p.begin[new] = p.end[new] = p.end[part]
    else:
        p.begin[new] = p.end[new] = p.begin[part]
        p.begin[part] += hits


@inlined
def _follows_hits(p: _Partition, part: int) -> bool:
    return bool(p.begin[part] > 0 and p.hits[p.part[p.order[p.begin[part] - 1]]] > 0)


@inlined
def _move(p: _Partition, column: int, new: int) -> None:
    source, target = p.place[column], p.end[new]
    other = p.order[target]
    p.order[source], p.order[target] = other, column
    p.place[other], p.place[column], p.part[column] = source, target, new
    p.end[new] += 1
