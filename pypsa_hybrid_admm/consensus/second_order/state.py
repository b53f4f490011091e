"""An iterate by the original program's columns and rows, so that it outlives any presolve.

In the solver an iterate is a table over the presolved nodes, in scaled units. Its rows are the
value, the lower and the upper slack, and their two multipliers.
"""

from __future__ import annotations

import numpy as np

from ...problem.prepared import Prepared
from ...problem.program import Point
from ...problem.splitting.shards import Nodes, state_mask
from ...runtime.checkpoint import State
from ...support.arrays import Floats


def state_of(table: Floats, prepared: Prepared) -> State:
    """`values` has x - origin and -duals. What presolve removed has a value, but no bounds."""
    x, multipliers = np.split(table[0], [prepared.program.n_columns])
    whole = prepared.in_centred(Point(x, -multipliers))
    values, kept = np.r_[whole.x, -whole.duals], prepared.original_nodes
    table, own_bounds = table * units(prepared), state_mask(prepared.program)[1:3]
    values[kept] = table[0]
    has_bound = np.zeros((2, len(values)), bool)
    has_bound[:, kept] = own_bounds
    return {
        "values": values,
        "origin": np.zeros(0) if prepared.origin is None else prepared.origin,
        "has_bound": has_bound,
        "slacks": table[1:3][own_bounds],
        "multipliers": table[3:][own_bounds],
    }


def iterate_from(state: State, prepared: Prepared) -> Floats:
    kept, values, has_bound = prepared.original_nodes, state["values"].copy(), state["has_bound"]
    shift = (state["origin"] if len(state["origin"]) else 0.0) - (
        0.0 if prepared.origin is None else prepared.origin
    )
    values[: prepared.original.n_columns] += shift
    table = np.zeros((5, len(kept)))
    table[0] = values[kept]
    for rows, name in ((slice(1, 3), "slacks"), (slice(3, 5), "multipliers")):
        whole = np.zeros(has_bound.shape)
        whole[has_bound] = state[name]
        table[rows] = whole[:, kept]
    return _recentred(table / units(prepared), Nodes.of(prepared.program))


def _recentred(table: Floats, nodes: Nodes) -> Floats:
    """Put each node on the central path whose bounds are not those that it was stored with."""
    values, slacks, multipliers = table[0], table[1:3], table[3:]
    limits = np.array([nodes.lower, nodes.upper])
    is_bounded, is_column = np.isfinite(limits), nodes.sign > 0

    def distances() -> Floats:
        return np.where(is_bounded, [values - nodes.lower, nodes.upper - values], 0.0)

    is_known = is_bounded & (slacks > 0)
    relaxed = (slacks - distances())[is_known & is_column]
    margin = is_column * (max(np.median(relaxed), 0.0) if len(relaxed) else 0.0)
    fits = is_known & np.isclose(slacks + abs(limits), distances() + margin + abs(limits), atol=0)
    is_new = (is_bounded & ~fits).any(axis=0)
    mu = float(np.mean((slacks * multipliers)[is_known])) if is_known.any() else 1.0
    room = np.minimum(np.sqrt(mu), (nodes.upper - nodes.lower) / 2)
    values[is_new] = np.clip(values, nodes.lower + room, nodes.upper - room)[is_new]
    slacks[:, is_new] = np.maximum(distances() + margin, room)[:, is_new]
    multipliers[:, is_new] = mu / slacks[:, is_new]
    return table


def units(prepared: Prepared) -> Floats:
    unit = prepared.scaled.node_unit
    return np.array([unit] * 3 + [prepared.scaled.cost_unit / unit] * 2)
