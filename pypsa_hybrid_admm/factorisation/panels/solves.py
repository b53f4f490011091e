"""Solves with a factor in panels.

Memory sets their pace, so they read each panel once and in order. `dgemv` reads several rows side
by side, and takes twice as long. A row is read in whole runs of LANES, so a little past its end.
"""

from __future__ import annotations

from ...support.arrays import Floats
from ...support.kernels import inlined, kernel
from ..lanes import LANES, at, load, load_run, prefetch, run_of, store, store_run, total_of
from .blas import NOT_UNIT, PLAIN, TRANSPOSED, UPPER, dtrsv
from .numeric import Factor, panel_in
from .symbolic import Layout

AHEAD = 384


@kernel
def forward(layout: Layout, factor: Factor, vector: Floats, spare: Floats) -> None:
    """Solve with L and S in place. The kept entries become the Schur complement's right side."""
    for panel in range(layout.n_eliminated):
        values, first, width = panel_in(layout, factor.values, panel)
        own, start = vector[first:], at(layout.row_start, panel)
        dtrsv((UPPER, TRANSPOSED, NOT_UNIT, width, values, width, own, 1))
        _copy_padded(own, width, spare)
        for i in range(width, at(layout.height, panel)):
            total = run_of(0.0)
            for k in range(0, width, LANES):
                prefetch(values, i * width + k + AHEAD)
                total += load_run(values, i * width + k) * load_run(spare, k)
            row = at(layout.rows, start + i)
            store(vector, row, load(vector, row) - total_of(total))
        for k in range(width):
            store(own, k, load(own, k) * load(factor.signs, first + k))


@kernel
def backward(layout: Layout, factor: Factor, vector: Floats, spare: Floats) -> None:
    """Solve with L' in place, given the solution in the kept entries."""
    for panel in range(layout.n_eliminated - 1, -1, -1):
        values, first, width = panel_in(layout, factor.values, panel)
        own, start = vector[first:], at(layout.row_start, panel)
        _copy_padded(own, width, spare)
        for i in range(width, at(layout.height, panel)):
            weight = run_of(load(vector, at(layout.rows, start + i)))
            for k in range(0, width, LANES):
                prefetch(values, i * width + k + AHEAD)
                store_run(spare, k, load_run(spare, k) - weight * load_run(values, i * width + k))
        for k in range(width):
            store(own, k, load(spare, k))
        dtrsv((UPPER, PLAIN, NOT_UNIT, width, values, width, own, 1))


@inlined
def _copy_padded(own: Floats, width: int, spare: Floats) -> None:
    store_run(spare, width, run_of(0.0))
    for k in range(width):
        store(spare, k, load(own, k))
