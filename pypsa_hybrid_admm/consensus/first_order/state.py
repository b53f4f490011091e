"""The first-order iterate by the original program's columns and rows, in the model's units."""

from __future__ import annotations

import numpy as np

from ...problem.horizon import Chunks
from ...problem.prepared import Prepared
from ...runtime.checkpoint import State
from ...support.arrays import Floats, Integers
from .master import Master


def unit_of_copies(prepared: Prepared, master: Master) -> Floats:
    """The copy of a budget is a chunk's share of it, in the unit of the row."""
    scaled = prepared.scaled
    unit = scaled.node_unit[master.node]
    return np.where(master.node >= scaled.program.n_columns, scaled.cost_unit / unit, unit)


def state_of(table: Floats, prepared: Prepared, master: Master, chunks: Chunks) -> State:
    """The table has the consensus, the multiplier and rho of each copy, in scaled units."""
    return {
        "chunk_edges": chunks.edges,
        "copies": _keys(prepared, master),
        "iterate": table * _units(prepared, master),
    }


def iterate_from(state: State, start: Floats, prepared: Prepared, master: Master) -> Floats:
    """A copy that the state lacks keeps its `start`."""
    _, own, stored = np.intersect1d(_keys(prepared, master), state["copies"], return_indices=True)
    table = start.copy()
    table[:, own] = state["iterate"][:, stored] / _units(prepared, master)[:, own]
    return table


def _keys(prepared: Prepared, master: Master) -> Integers:
    return prepared.original_nodes[master.node].astype(np.int64) * master.n_chunks + master.chunk


def _units(prepared: Prepared, master: Master) -> Floats:
    unit, cost_unit = unit_of_copies(prepared, master), prepared.scaled.cost_unit
    return np.array([unit, cost_unit / unit, cost_unit / unit**2])
