"""An iterate by the places of the original program, so that it outlives any presolve and windows.

In the solver an iterate is a table over the presolved nodes, in scaled units. Its rows are the
value, the lower and the upper slack, and their two multipliers. In a state, each array "name" has
its nodes' keys in "name_at".
"""

from __future__ import annotations

import numpy as np

from ...problem.checks.certificates import with_valid_signs
from ...problem.places import Places, find
from ...problem.prepared import Prepared
from ...problem.program import UNTIMED, Point, Program, entry_rows, reduce_rows
from ...problem.source import Placed
from ...problem.splitting.shards import Nodes, state_mask
from ...runtime.checkpoint import State
from ...support.arrays import Flags, Floats, Integers
from ..outcome import Start
from . import parameters

ROW = 2**62
SIDES = {"lower": [1, 3], "upper": [2, 4]}


def _keys(program: Program) -> Integers:
    return np.r_[program.columns.keys, program.rows.keys + ROW]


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
    if (narrowing := prepared.narrowing) is not None:
        closed = np.pad(narrowing.closed, (0, narrowing.wider.program.n_rows))
        note("closed", narrowing.wider.program, closed, closed.astype(float))
    return state


def state_of_solution(x: list[Placed], duals: list[Placed]) -> State:
    """It has values alone, and can serve as a guess."""
    keys = [own.places.keys for own in x] + [own.places.keys + ROW for own in duals]
    values = [own.values for own in x] + [-own.values for own in duals]
    return {
        "values_at": np.concatenate([np.zeros(0, np.int64), *keys]),
        "values": np.nan_to_num(np.concatenate([np.zeros(0), *values]), posinf=0.0, neginf=0.0),
    }


def renamed(state: State, old: Program, new: Program) -> State:
    """For the same program with its series numbered otherwise."""
    old_keys, new_keys = _keys(old), _keys(new)
    return {
        name: new_keys[find(old_keys, array)] if name.endswith("_at") else array
        for name, array in state.items()
    }


def within(state: State, steps: range) -> State:
    """What a window needs of it."""
    part = {}
    for name in (own for own in state if not own.endswith("_at")):
        chosen = ~Places.of_keys(keys := state[f"{name}_at"]).lie_outside(steps)
        part.update({f"{name}_at": keys[chosen], name: state[name][..., chosen]})
    return part


def _stored(state: State, program: Program, *names: str) -> list[Floats]:
    """Each at the program's nodes, with zeros where the state has nothing."""
    keys, nodes, found = _keys(program), _nodes(program), []
    for name in names:
        position = find(state.get(f"{name}_at", keys[:0]), keys)
        stored, is_found = state.get(name, np.zeros(0)), nodes.claimed_first(position >= 0)
        values = np.zeros((*stored.shape[:-1], len(position)))
        values[..., is_found] = stored[..., position[is_found]]
        found.append(nodes.summed(values))
    return found


def _scaled(values: Floats, origin: Floats, prepared: Prepared) -> Floats:
    if prepared.origin is not None:
        size = prepared.program.n_columns
        origin[:size] -= prepared.origin[prepared.original_nodes[:size]]
    return (values + origin) / prepared.scaled.node_unit


def closed_in(state: State, program: Program) -> Flags | None:
    if "closed" not in state:
        return None
    closed = _stored(state, program, "closed")[0][: program.n_columns] > 0
    return closed & np.isfinite(program.lower)


def iterate_from(state: State, prepared: Prepared) -> Floats:
    values, origin, *sides = _stored(state, prepared.program, "values", "origin", *SIDES)
    table = np.zeros((5, len(values)))
    for rows, side in zip(SIDES.values(), sides, strict=True):
        table[rows] = side
    table /= units(prepared)
    table[0] = _scaled(values, origin, prepared)
    return _recentred(table, prepared.program)


def point_from(state: State, prepared: Prepared) -> Point:
    program = prepared.program
    values, origin = _stored(state, program, "values", "origin")
    x, multipliers = np.split(_scaled(values, origin, prepared), [program.n_columns])
    x, duals = x.clip(program.lower, program.upper), with_valid_signs(program, -multipliers)
    return Point(x, duals + _missing_rents(program, x, duals))


def _missing_rents(program: Program, x: Floats, duals: Floats) -> Floats:
    """What a dispatch would still gain goes to the inequalities that hold it back.

    A network's tables lack those duals, and after a change of costs they are out of date.
    """
    reduced, matrix = program.reduced_costs(x, duals), program.matrix
    may_move = np.where(reduced < 0, x < program.upper, x > program.lower)
    gains = -reduced * (may_move & (program.columns.step != UNTIMED))
    sense = program.sense * (program.rows.step != UNTIMED)
    rents = gains[matrix.indices] / matrix.data * sense[entry_rows(matrix)]
    return -sense * program.rows.largest(reduce_rows(np.maximum, matrix, rents.clip(min=0.0), 0.0))


def narrowed(start: Start, narrow: Prepared) -> Start:
    """From a start of the program before its columns were closed."""
    assert narrow.narrowing is not None
    nodes, rows = narrow.narrowing.nodes, narrow.narrowing.rows
    if isinstance(start, Point):
        return Point(start.x[nodes[: narrow.program.n_columns]], start.duals[rows])
    return _recentred(start[:, nodes], narrow.program)


def table_at(point: Point, program: Program) -> Floats:
    """Like an iterate's, but on its bounds."""
    nodes = Nodes.of(program)
    values = np.clip(np.r_[point.x, -point.duals], nodes.lower, nodes.upper)
    slacks = np.nan_to_num([values - nodes.lower, nodes.upper - values], posinf=0.0)
    slopes = _slopes(program, values)
    # A limit that is far away has no price, however the costs have changed.
    is_nearer = slacks <= np.where(np.isfinite([nodes.upper, nodes.lower]), slacks[::-1], np.inf)
    return np.vstack([values, slacks, np.maximum([slopes, -slopes], 0.0) * is_nearer])


def table_by_costs(program: Program, mu: float, margin: float, room: float) -> Floats:
    """For positive costs: each column where the central path would have it if there were no rows.

    Bounds give way by the `margin`. `room` is the most slack of a column, and the least of a row.
    """
    lower, upper, curvature = program.lower, program.upper, program.hessian.diagonal()
    slope = abs(program.gradient(np.clip(0.0, lower, upper)))
    # The root of distance * (slope + curvature * distance) = mu.
    steepness = (slope + np.sqrt(slope**2 + 4 * curvature * mu)) / (2 * mu)
    distance = 1 / np.maximum(steepness, 1 / room)
    distance = np.minimum(distance, (upper - lower) / 2)
    x = np.clip(0.0, lower + distance, upper - distance)
    prices = mu / np.maximum(abs(program.rhs - program.activity(x)), room)
    slacks = np.array([np.r_[x - lower + margin, prices], np.r_[upper - x + margin, prices]])
    return np.vstack([np.r_[x, program.sense * prices], slacks, mu / slacks])


def _slopes(program: Program, values: Floats) -> Floats:
    """What the multiplier of each node's lower bound must exceed that of its upper one by."""
    x, multipliers = np.split(values, [program.n_columns])
    return np.r_[program.reduced_costs(x, -multipliers), program.rhs - program.activity(x)]


def _recentred(table: Floats, program: Program) -> Floats:
    """Put each bound on the central path that is not one that the table was made with."""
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
    is_new = is_bounded & ~fits
    count = team.sum(np.count_nonzero(is_known))
    mu = float(team.sum((slacks * multipliers)[is_known].sum())) / count if count else 1.0

    # A new bound often stands for a row that is gone, and takes over what that row's price did.
    multipliers[~is_known] = 0.0
    unborne = _slopes(program, values) - multipliers[0] + multipliers[1]
    borne = multipliers + np.maximum([unborne, -unborne], 0.0)
    room = np.where(is_new, np.inf, slacks).clip(max=mu / np.maximum(borne, np.sqrt(mu)))
    room = np.minimum(room, (nodes.upper - nodes.lower) / 2)
    moves = is_new.any(axis=0)
    values[moves] = np.clip(values, nodes.lower + room[0], nodes.upper - room[1])[moves]
    slacks[:, moves] = np.maximum(distances() + margin, room)[:, moves]
    centred = mu / slacks[is_new]
    multipliers[is_new] = borne[is_new].clip(centred, parameters.CENTRALITY**2 * centred)
    return table


def units(prepared: Prepared) -> Floats:
    unit = prepared.scaled.node_unit
    return np.array([unit] * 3 + [prepared.scaled.cost_unit / unit] * 2)
