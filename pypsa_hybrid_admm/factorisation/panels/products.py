"""Subtract the product of two panels from a third, whose rows and columns may have gaps."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

from threadpoolctl import threadpool_info

from ...support.arrays import Floats, Integers
from ...support.kernels import inlined, subroutine
from ..lanes import LANES, at, load, load_run, prefetch, run_of, store, store_run
from .symbolic import WIDEST_PANEL


class Shape(NamedTuple):
    """The rows and columns of one product. Its result stays in the cache until it is scattered."""

    rows: int
    columns: int


SMALL, LARGE, IN_REGISTERS = Shape(24, 32), Shape(240, WIDEST_PANEL), Shape(240, LANES)
# So many runs of sums, with their factors, fill the registers of AVX2.
ROWS = 6


@cache
def fastest_shape() -> Shape:
    """With AVX-512, OpenBLAS multiplies small matrices without copying them, at its full rate.

    With AVX2 it always copies both. That and the scatter take a sixth of the factorisation.
    """
    cores = {library.get("architecture") for library in threadpool_info()}
    if cores & {"SkylakeX", "Cooperlake", "SapphireRapids"}:
        return SMALL
    return IN_REGISTERS if cores & {"Haswell", "Zen"} else LARGE


class Places(NamedTuple):
    """Entry (i, j) of a product, for i < m and j < n, belongs at origins[i] + columns[j]."""

    origins: Integers
    m: int
    columns: Integers
    n: int


@inlined
def _is_run(places: Places, j: int) -> bool:
    last = j + LANES - 1
    return last < places.n and at(places.columns, last) - at(places.columns, j) == LANES - 1


@subroutine
def scatter(strip: Floats, places: Places, target: Floats) -> None:
    origins, m, columns, n = places
    j = 0
    while j < n:
        column = at(columns, j)
        if _is_run(places, j):
            for i in range(m):
                _add_run(target, at(origins, i) + column, load_run(strip, i * n + j))
            j += LANES
        else:
            for i in range(m):
                place = at(origins, i) + column
                store(target, place, load(target, place) + load(strip, i * n + j))
            j += 1


@subroutine
def subtract_in_registers(
    left: Floats, right: Floats, depth: int, places: Places, target: Floats, spare: Floats
) -> None:
    """`left` is stored row by row, and `right` in strips of LANES columns."""
    origins, m, columns, n = places
    # Each tile asks for its share of the next rows, which come from memory.
    share = -(-ROWS * depth // -(-n // LANES))
    for i in range(0, m, ROWS):
        count, ahead = min(ROWS, m - i), (i + ROWS) * depth
        for j in range(0, n, LANES):
            column, last = at(columns, j), at(columns, min(j + LANES, n) - 1)
            for row in range(count):
                prefetch(target, at(origins, i + row) + column)
                prefetch(target, at(origins, i + row) + last)
            for k in range(ahead, ahead + share, LANES):
                prefetch(left, k)
            ahead += share
            sums = _negated_products(left[i * depth :], count, right[j * depth :], depth)
            if count == ROWS and _is_run(places, j):
                for row in range(ROWS):
                    _add_run(target, at(origins, i + row) + column, sums[row])
                continue
            for row in range(ROWS):
                store_run(spare, row * LANES, sums[row])
            # With a constant count the loop over the rows is unrolled.
            if count == ROWS:
                _scatter_tile(spare, places, i, ROWS, j, target)
            else:
                _scatter_tile(spare, places, i, count, j, target)


@inlined
def _scatter_tile(tile: Floats, places: Places, i: int, count: int, j: int, target: Floats) -> None:
    for lane in range(min(LANES, places.n - j)):
        column = at(places.columns, j + lane)
        for row in range(count):
            place = at(places.origins, i + row) + column
            store(target, place, load(target, place) + load(tile, row * LANES + lane))


@inlined
def _negated_products(left: Floats, count: int, strip: Floats, depth: int) -> tuple[Any, ...]:
    """Of ROWS rows with one strip. Beyond `count` the last row is repeated."""
    last = (count - 1) * depth
    a = b = c = d = e = f = run_of(0.0)
    for k in range(depth):
        run = load_run(strip, k * LANES)
        a = a - run * run_of(load(left, k))
        b = b - run * run_of(load(left, min(depth, last) + k))
        c = c - run * run_of(load(left, min(2 * depth, last) + k))
        d = d - run * run_of(load(left, min(3 * depth, last) + k))
        e = e - run * run_of(load(left, min(4 * depth, last) + k))
        f = f - run * run_of(load(left, last + k))
    return a, b, c, d, e, f


@inlined
def _add_run(target: Floats, place: int, run: Any) -> None:
    store_run(target, place, load_run(target, place) + run)
