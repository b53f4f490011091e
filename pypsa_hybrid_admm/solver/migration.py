"""Checkpoints of formats 1 and 2 hold the presolved iterate. Restate it by the original program.

The reductions here are those that the releases ran. Keep what they leave as it is, or copy them.
"""

from __future__ import annotations

import numpy as np

from ..consensus.first_order import state as first_order
from ..consensus.first_order.master import Master
from ..consensus.second_order import state as second_order
from ..problem.horizon import Chunks
from ..problem.prepared import Prepared
from ..problem.presolve.cones import close_empty_cones
from ..problem.presolve.doubletons import merge_doubletons
from ..problem.presolve.interior import close_unfed_stores, merge_parallel_rows
from ..problem.presolve.passes import TIDYING, presolve
from ..problem.presolve.reductions import drop_fixed_columns
from ..problem.presolve.stocks import without_stocks
from ..problem.presolve.substitution import substitute_free_columns
from ..problem.program import Program
from ..problem.reading.extraction import Extracted
from ..problem.splitting.shards import deal, state_mask
from ..problem.splitting.split import split
from ..problem.splitting.subproblems import subproblems
from ..runtime.checkpoint import Checkpoint, State

_FIRST = (*TIDYING, substitute_free_columns)
_SECOND = (
    *(close_empty_cones, drop_fixed_columns),
    *(merge_parallel_rows, merge_doubletons, close_unfed_stores),
)


def migrate(checkpoint: Checkpoint, program: Program, extracted: Extracted | None) -> None:
    """`extracted` is the model that the program has its series from."""
    header = checkpoint.header
    if header.get("version") not in (1, 2):
        return
    present = program
    if extracted is not None:
        program = extracted.with_series_in_model_order(program)
    if header.get("presolve_stages", 1) == 1:
        old = Prepared(program, program, None, presolve(program, _FIRST, ()))
    else:
        centred, origin = without_stocks(program)
        old = Prepared(program, centred, origin, presolve(centred, _FIRST, _SECOND))
    if header["presolved_shape"] != list(old.presolved.program.matrix.shape):
        raise checkpoint.refusal("the model was presolved differently when it was written")
    (state,) = checkpoint.parts()
    if "iterate" in state:
        checkpoint.migrated = second_order.renamed(_second_order(state, old), program, present)
    else:
        checkpoint.migrated = _first_order(state, old)


def _second_order(state: State, old: Prepared) -> State:
    mask = state_mask(old.program)
    table = np.zeros(mask.shape)
    table[mask] = state["iterate"]
    return second_order.state_of(table / second_order.units(old), old)


def _first_order(state: State, old: Prepared) -> State:
    """Its planes are left behind, so that the bound is proven again."""
    chunks = Chunks(state["chunk_edges"])
    divided = split(old.program, chunks)
    _, (data,) = deal(divided, [range(len(chunks))], old.scaled.node_unit)
    copies = [data.nodes.index[own.column_nodes[own.is_copy]] for own in subproblems(data)]
    master = Master(divided, copies)
    table = np.array([state["z"][master.of], state["multipliers"], state["rho"]])
    return first_order.state_of(table, old, master, chunks)
