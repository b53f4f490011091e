"""Parts that are too small to show in the whole model's gap: a rare scenario, or a village."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...problem.horizon import Horizon
from ...problem.program import UNTIMED, Places, entry_rows
from ...support.arrays import Flags, Floats, Integers
from .mixed import Mixed, step_range
from .parameters import SMALL_PART, WEAK_LINK
from .scaling import islands, series_graph


def small_parts(mixed: Mixed, x: Floats) -> Flags:
    """The columns of the islands, and of their scenarios, that have integers and cost little."""
    program, matrix = mixed.program, mixed.program.matrix
    is_free, step = program.lower < program.upper, program.columns.step
    is_budget = (program.rows.step == UNTIMED) & (step_range(program)[1] != UNTIMED)
    joins = is_free[matrix.indices] & ~is_budget[entry_rows(matrix)]
    graph = series_graph(program, joins)
    is_counted = np.bincount(program.columns.series, mixed.is_integer, graph.shape[1]) > 0
    graph.data[(graph.data < WEAK_LINK) & ~is_counted[graph.col]] = 0.0
    graph.eliminate_zeros()
    island = islands(graph)[1][program.columns.series].astype(np.int64)
    turnover = abs(program.gradient(x) * x) * is_free

    def is_small(part: Integers, among: Flags) -> Flags:
        part = np.unique(part, return_inverse=True)[1]
        size, integers = (np.bincount(part, each * among) for each in (turnover, mixed.is_open))
        return among & ((size < SMALL_PART * size.max()) & (integers > 0))[part]

    scenario = np.maximum(step, 0) // len(mixed.horizon.snapshots)
    small = is_small(island, is_free)
    if (count := mixed.horizon.n_scenarios) > 1:
        small |= is_small(island * count + scenario, is_free & (step != UNTIMED))
    return small


def with_rest_fixed(mixed: Mixed, columns: Flags, x: Floats) -> Mixed:
    """The model in these columns, with units of its own. The others keep their scaled values x."""
    program = mixed.original.with_values(~columns, x * mixed.scaling.column_unit)
    program = program.with_rows(np.diff(program.matrix.indptr) > 0)
    horizon, steps = mixed.horizon, np.r_[program.columns.step, program.rows.step]
    length = len(horizon.snapshots)
    kept = np.unique(steps[steps != UNTIMED] // length)

    def moved(places: Places) -> Places:
        step = np.searchsorted(kept, places.step // length) * length + places.step % length
        return replace(
            places, step=np.where(places.step == UNTIMED, UNTIMED, step).astype(np.int32)
        )

    if horizon.scenarios is not None and len(kept):
        horizon = Horizon(horizon.snapshots, horizon.scenarios[kept])
    program = replace(
        program, columns=moved(program.columns), rows=moved(program.rows), constant=0.0
    )
    return Mixed.of(program, mixed.is_integer[columns], horizon)
