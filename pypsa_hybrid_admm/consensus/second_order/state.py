"""An iterate by the places of the original program, so that it outlives any presolve and windows.

In the solver an iterate is a table over the presolved nodes, in scaled units. Its rows are the
value, the lower and the upper slack, and their two multipliers. In a state, each array "name" has
its nodes' keys in "name_at".
"""

from __future__ import annotations

import numpy as np

from ...problem.places import UNTIMED, Places, find
from ...problem.prepared import Prepared
from ...problem.program import Point, Program
from ...problem.splitting.shards import Nodes, state_mask
from ...runtime.checkpoint import State
from ...support.arrays import Flags, Floats, Integers

SIDES = {"lower": [1, 3], "upper": [2, 4]}


def _keys(program: Program) -> Integers:
    return np.r_[program.columns.keys, program.rows.keys + 2**62]


def _nodes(program: Program) -> Places:
    return program.columns.followed_by(program.rows)


def state_of(table: Floats, prepared: Prepared) -> State:
    """`values` has x - origin and -duals. What presolve removed has a value, but no bounds."""
    program, original, state = prepared.program, prepared.original, {}

    def note(name: str, whose: Program, chosen: Flags, values: Floats) -> None:
        chosen = _nodes(whose).owned(chosen)
        state.update({f"{name}_at": _keys(whose)[chosen], name: values[..., chosen]})

    x, multipliers = np.split(table[0], [program.n_columns])
    whole = prepared.in_centred(Point(x, -multipliers))
    values, table = np.r_[whole.x, -whole.duals], table * units(prepared)
    values[prepared.original_nodes] = table[0]
    note("values", original, np.ones(len(values), bool), values)
    origin = np.zeros(len(values))
    origin[: original.n_columns] = 0.0 if prepared.origin is None else prepared.origin
    note("origin", original, origin != 0, origin)
    for name, rows in SIDES.items():
        note(name, program, state_mask(program)[rows[0]], table[rows])
    return state


def within(state: State, steps: range) -> State:
    """What a window needs of it."""
    part = {}
    for name in ("values", "origin", *SIDES):
        step = Places.of_keys(keys := state[f"{name}_at"]).step
        chosen = (step == UNTIMED) | ((step >= steps.start) & (step < steps.stop))
        part.update({f"{name}_at": keys[chosen], name: state[name][..., chosen]})
    return part


def iterate_from(state: State, prepared: Prepared) -> Floats:
    program = prepared.program
    keys, nodes = _keys(program), _nodes(program)

    def stored(name: str) -> Floats:
        position = find(state[f"{name}_at"], keys)
        is_found = nodes.claimed_first(position >= 0)
        values = np.zeros((*state[name].shape[:-1], len(keys)))
        values[..., is_found] = state[name][..., position[is_found]]
        return nodes.summed(values)

    shift, table = stored("origin"), np.zeros((5, len(keys)))
    if prepared.origin is not None:
        shift[: program.n_columns] -= prepared.origin[prepared.original_nodes[: program.n_columns]]
    table[0] = stored("values") + shift
    for name, rows in SIDES.items():
        table[rows] = stored(name)
    return _recentred(table / units(prepared), program)


def _recentred(table: Floats, program: Program) -> Floats:
    """Put each node on the central path whose bounds are not those that it was stored with."""
    values, slacks, multipliers = table[0], table[1:3], table[3:]
    nodes, team = Nodes.of(program), program.team
    limits = np.array([nodes.lower, nodes.upper])
    is_bounded, is_column = np.isfinite(limits), nodes.sign > 0

    def distances() -> Floats:
        return np.where(is_bounded, [values - nodes.lower, nodes.upper - values], 0.0)

    is_known = is_bounded & (slacks > 0)
    relaxed = (slacks - distances())[is_known & is_column]
    margin = is_column * team.median(np.where(relaxed > 0, relaxed, 0.0))
    fits = is_known & np.isclose(slacks + abs(limits), distances() + margin + abs(limits), atol=0)
    is_new = (is_bounded & ~fits).any(axis=0)
    count = team.sum(np.count_nonzero(is_known))
    mu = float(team.sum((slacks * multipliers)[is_known].sum())) / count if count else 1.0
    room = np.minimum(np.sqrt(mu), (nodes.upper - nodes.lower) / 2)
    values[is_new] = np.clip(values, nodes.lower + room, nodes.upper - room)[is_new]
    slacks[:, is_new] = np.maximum(distances() + margin, room)[:, is_new]
    multipliers[:, is_new] = mu / slacks[:, is_new]
    return table


def units(prepared: Prepared) -> Floats:
    unit = prepared.scaled.node_unit
    return np.array([unit] * 3 + [prepared.scaled.cost_unit / unit] * 2)
