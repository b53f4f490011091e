"""Kernels of the factorisation K = L S L' in dense panels, where S holds the pivots' signs.

A panel collects the updates of earlier ones and is then eliminated. A kept panel only collects,
and so ends as its columns of the Schur complement.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Integers
from ...support.kernels import inlined, kernel, subroutine
from ..lanes import (
    LANES,
    aligned_zeros,
    at,
    in_lanes,
    like,
    load,
    load_run,
    run_of,
    store,
    store_run,
    transpose_square,
)
from ..pivots import NOISE
from .blas import PLAIN, dgemm
from .products import ROWS, SMALL, Places, fastest_shape, scatter, subtract_in_registers
from .symbolic import WIDEST_PANEL, Layout, Updates

# Across the diagonal all strips are thin, since what they compute above it is wasted.
DIAGONAL_STRIP = 48
# Columns that are eliminated entry by entry, between two calls of `dgemm`.
BLOCK = 32
TILE = 4 * LANES


class Factor(NamedTuple):
    """`magnitude` is, for each column, the sum of the sizes of the terms in its pivot."""

    values: Floats
    signs: Floats
    magnitude: Floats


class Scratch(NamedTuple):
    """One thread's room, since kernels allocate nothing."""

    signed: Floats
    strip: Floats
    offset_of: Integers
    origins: Integers
    tile: Floats
    flat_tile: Floats
    rows_per_call: int
    columns_per_call: int

    @classmethod
    def for_size(cls, size: int) -> Scratch:
        # Asking which BLAS is loaded takes longer than a small matrix's whole solve.
        rows, columns = SMALL if size <= WIDEST_PANEL else fastest_shape()
        sizes = (WIDEST_PANEL + columns) * WIDEST_PANEL, rows * WIDEST_PANEL, BLOCK * TILE
        signed, strip, tile = map(aligned_zeros, sizes)
        offset_of, origins = np.empty(size, np.int32), np.empty(rows, np.int64)
        return cls(signed, strip, offset_of, origins, in_lanes(tile, LANES), tile, rows, columns)


@kernel
def advance(
    layout: Layout,
    updates: Updates,
    factor: Factor,
    scratch: Scratch,
    first_panel: int,
    end_panel: int,
    first_update: int,
    end_update: int,
) -> None:
    """Apply those of the panels' updates that are in the range, and finish the complete panels."""
    for panel in range(first_panel, end_panel):
        rows = layout.rows[at(layout.row_start, panel) :]
        for offset in range(at(layout.height, panel)):
            scratch.offset_of[at(rows, offset)] = offset
        begin, end = at(updates.starts, panel), at(updates.starts, panel + 1)
        for update in range(max(begin, first_update), min(end, end_update)):
            top, bottom = at(updates.top, update), at(updates.bottom, update)
            _update(layout, factor, scratch, at(updates.source, update), top, bottom, panel)
        if end > end_update:
            return
        values, first, width = panel_in(layout, factor.values, panel)
        if panel < layout.n_eliminated:
            _eliminate(values, factor, scratch, first, width, at(layout.height, panel))
        else:
            for k in range(width):
                values[k * width + k] += (
                    NOISE * factor.signs[first + k] * factor.magnitude[first + k]
                )


@inlined
def panel_in(layout: Layout, values: Floats, panel: int) -> tuple[Floats, int, int]:
    """Its values, its first column and its width."""
    first = at(layout.first, panel)
    return values[at(layout.value_start, panel) :], first, at(layout.first, panel + 1) - first


@subroutine
def _transpose(
    source: Floats, source_stride: int, rows: int, columns: int, result: Floats, stride: int
) -> None:
    full_rows, full_columns = rows - rows % LANES, columns - columns % LANES
    for i in range(0, full_rows, LANES):
        for j in range(0, full_columns, LANES):
            square = source[i * source_stride + j :]
            transpose_square(square, source_stride, result[j * stride + i :], stride)
    for i in range(rows):
        for j in range(full_columns if i < full_rows else 0, columns):
            store(result, j * stride + i, load(source, i * source_stride + j))


@subroutine
def _transpose_signed(
    rows: Floats,
    width: int,
    count: int,
    depth: int,
    signs: Floats,
    signed: Floats,
    stride: int,
    squares: Floats,
) -> None:
    """signed = S L' for some rows of L, whose sums of squares go to `squares`."""
    _transpose(rows, width, count, depth, signed, stride)
    for j in range(0, count, LANES):
        total = run_of(0.0)
        for k in range(depth):
            run = load_run(signed, k * stride + j)
            total += run * run
            store_run(signed, k * stride + j, run * run_of(load(signs, k)))
        store_run(squares, j, total)


@subroutine
def _update(
    layout: Layout, factor: Factor, scratch: Scratch, source: int, top: int, bottom: int, panel: int
) -> None:
    """Subtract L S L' of the source from the panel's columns that its rows top:bottom name."""
    lower, left, depth = panel_in(layout, factor.values, source)
    target, first, width = panel_in(layout, factor.values, panel)
    rows, height = layout.rows[at(layout.row_start, source) :], at(layout.height, source)
    signed, strip, offset_of = scratch.signed, scratch.strip, scratch.offset_of
    piece = scratch.columns_per_call
    for j in range(0, bottom - top, piece):
        count, some = min(piece, bottom - top - j), lower[(top + j) * depth :]
        _transpose_signed(
            some, depth, count, depth, factor.signs[left:], signed[j * depth :], piece, strip[j:]
        )
    for j in range(bottom - top):
        factor.magnitude[at(rows, top + j)] += load(strip, j)
    columns, begin, thin = rows[top:], top, DIAGONAL_STRIP if piece > LANES else 2 * ROWS
    while begin < height:
        end = min(begin + scratch.rows_per_call, height)
        if begin + thin < bottom:
            end = min(end, begin + thin)
        n, m = min(end, bottom) - top, end - begin
        for i in range(m):
            scratch.origins[i] = at(offset_of, at(rows, begin + i)) * width - first
        places = Places(scratch.origins, m, columns, n)
        if piece == LANES:
            subtract_in_registers(lower[begin * depth :], signed, depth, places, target, strip)
        else:
            _subtract_by_blas(lower[begin * depth :], scratch, depth, places, target, width)
        begin = end


@inlined
def _subtract_by_blas(
    left: Floats, scratch: Scratch, depth: int, places: Places, target: Floats, width: int
) -> None:
    """Where the places have no gaps, `dgemm` writes straight into the target."""
    origins, m, columns, n = places
    no_gap_across = at(columns, n - 1) - at(columns, 0) == n - 1
    is_direct = no_gap_across and at(origins, m - 1) - at(origins, 0) == (m - 1) * width
    result = target[at(origins, 0) + at(columns, 0) :] if is_direct else scratch.strip
    piece = scratch.columns_per_call
    for j in range(0, n, piece):
        sizes = PLAIN, PLAIN, min(piece, n - j), m, depth
        product = -1.0, scratch.signed[j * depth :], piece, left, depth
        dgemm(sizes + product + (1.0 * is_direct, result[j:], width if is_direct else n))
    if not is_direct:
        scatter(scratch.strip, places, target)


@subroutine
def _eliminate(
    values: Floats, factor: Factor, scratch: Scratch, first: int, width: int, height: int
) -> None:
    """Signed Cholesky in blocks of columns. A pivot keeps the sign of quasi-definiteness."""
    signs, magnitude, signed = factor.signs[first:], factor.magnitude[first:], scratch.signed
    for left in range(0, width, BLOCK):
        count, block = min(BLOCK, width - left), values[left * width + left :]
        if left:
            rows = values[left * width :]
            _transpose_signed(rows, width, count, left, signs, signed, BLOCK, scratch.strip)
            for j in range(count):
                magnitude[left + j] += load(scratch.strip, j)
            for top in range(left, height, scratch.rows_per_call):
                sizes = PLAIN, PLAIN, count, min(scratch.rows_per_call, height - top), left
                product = -1.0, signed, BLOCK, values[top * width :], width
                dgemm(sizes + product + (1.0, values[top * width + left :], width))
        # `signed` becomes the block's L S.
        for i in range(count):
            total = magnitude[left + i]
            for j in range(i + 1):
                value = load(block, i * width + j)
                for k in range(j):
                    value -= load(block, i * width + k) * load(signed, j * BLOCK + k)
                if j < i:
                    value /= load(signed, j * BLOCK + j)
                    total += value * value
                else:
                    value = np.sqrt(abs(value) + NOISE * total)
                store(block, i * width + j, value)
                store(signed, i * BLOCK + j, value * load(signs, left + j))
        for top in range(count, height - left, TILE):
            _solve_rows(block[top * width :], width, min(TILE, height - left - top), count, scratch)


@inlined
def _solve_rows(below: Floats, width: int, rows: int, count: int, scratch: Scratch) -> None:
    """below = below (L S)'^-1, with the rows side by side in lanes. `dtrsm` is much slower."""
    signed, tile, flat = scratch.signed, scratch.tile, scratch.flat_tile
    _transpose(below, width, rows, count, flat, TILE)
    for j in range(count):
        for i in range(rows, TILE):
            store(flat, j * TILE + i, 0.0)
        a, b = load(tile, 4 * j), load(tile, 4 * j + 1)
        c, d = load(tile, 4 * j + 2), load(tile, 4 * j + 3)
        for k in range(j):
            weight = like(tile, load(signed, j * BLOCK + k))
            a, b = a - weight * load(tile, 4 * k), b - weight * load(tile, 4 * k + 1)
            c, d = c - weight * load(tile, 4 * k + 2), d - weight * load(tile, 4 * k + 3)
        inverse = like(tile, 1 / load(signed, j * BLOCK + j))
        for part, solved in enumerate((a, b, c, d)):
            store(tile, 4 * j + part, solved * inverse)
    _transpose(flat, TILE, count, rows, below, width)
