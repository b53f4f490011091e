"""The default length of a chunk, from the shape of the model."""

from __future__ import annotations

import math

import numpy as np

from .horizon import Horizon
from .program import UNTIMED, Program, reduce_rows

# Measured: longer chunks fill in, and shorter ones spend their time on the penalties.
SHORTEST_USEFUL = 48


def chunk_size_for(horizon: Horizon, n_chunks: int) -> int:
    """The length that gives about this many chunks."""
    per_scenario = math.ceil(n_chunks / horizon.n_scenarios)
    return max(1, math.ceil(len(horizon.snapshots) / per_scenario))


def balanced_chunk_size(program: Program, horizon: Horizon, granule: int) -> int:
    """Long enough that a chunk outweighs its dense penalty, in whole multiples of `granule`."""
    n_steps = max(len(horizon.snapshots) * horizon.n_scenarios, 1)
    step = program.columns.step
    entry_step = step[program.matrix.indices]
    latest = reduce_rows(np.maximum, program.matrix, entry_step, UNTIMED)
    latest[program.rows.step == UNTIMED] = UNTIMED
    lag = np.repeat(latest, np.diff(program.matrix.indptr)) - entry_step
    boundary = ((entry_step != UNTIMED) & (lag > 0)).sum() / n_steps
    uses = np.bincount(program.matrix.indices, minlength=program.n_columns)
    design = np.minimum(uses[step == UNTIMED] * SHORTEST_USEFUL / n_steps, 1.0).sum()

    penalty_entries = (design + 2 * boundary) ** 2 / 2
    nodes_per_step = max((program.n_columns + program.n_rows) / n_steps, 1.0)
    length = max(SHORTEST_USEFUL, penalty_entries / nodes_per_step)
    return chunk_size_for(horizon, granule * max(1, round(n_steps / length / granule)))
