"""Join the windows of a team into one program: find what they share, and hold each number once."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Flags, Floats, Integers
from ..support.team import Team
from .places import find
from .program import UNTIMED, Places, Program, entry_rows, reduce_rows, with_diagonal
from .sparse import entries_in, sort_rows
from .splitting.split import overburdened


def joined(window: Program, steps: range, team: Team) -> Program:
    """`window` is as `source.Window` describes it."""
    return _with_shared_columns(_with_shared_rows(window, steps, team), steps, team)


def _in_order(places: Places, chosen: Flags) -> Integers:
    positions = np.flatnonzero(chosen)
    return positions[np.argsort(places[positions].keys)]


def _holders(holds: Flags, team: Team) -> tuple[Flags, Flags]:
    """Whether this member is the first to hold each, and whether several do."""
    first = team.min(np.where(holds, team.rank, team.size)) % team.size
    return first == team.rank, team.sum(holds.astype(np.int32)) > 1


def _with_shared_rows(window: Program, steps: range, team: Team) -> Program:
    """A row without a step goes to the one window that has terms in it, or else to all."""
    columns, is_untimed = window.columns, window.rows.step == UNTIMED
    is_foreign, is_timed = columns.lie_outside(steps), columns.step != UNTIMED
    is_long = np.zeros(window.n_rows, bool)
    is_long[overburdened(*entries_in(window.matrix, is_foreign)[:2])] = True
    parts = [window.with_rows(_in_order(window.rows, is_untimed))]
    for long in team.gathered([_with_used_columns(window.with_rows(is_long))]):
        if long.n_rows:
            column = find(columns.keys, long.columns.keys)
            is_ours = (column >= 0) & ~long.columns.lie_outside(steps)
            entries = long.with_columns(is_ours).matrix
            matrix = _renumbered(entries, column[is_ours], window.n_columns)
            parts.append(_with_rows_of(window, long, matrix))
    spread = _stacked(parts)

    matrix = spread.matrix
    holds = reduce_rows(np.logical_or, matrix, is_timed[matrix.indices], False)
    is_first, is_shared = _holders(holds, team)
    is_shared |= spread.rows.step != UNTIMED
    matrix.data *= is_timed[matrix.indices] | is_first[entry_rows(matrix)]
    matrix.eliminate_zeros()
    private = [window.with_rows(~is_untimed & ~is_long), spread.with_rows(is_first & ~is_shared)]
    program = _stacked([*private, spread.with_rows(is_shared)])
    shared = np.arange(program.n_rows - np.count_nonzero(is_shared), program.n_rows)
    return replace(program, rows=replace(program.rows, shared=shared, team=team))


def _with_shared_columns(program: Program, steps: range, team: Team) -> Program:
    """The private columns keep their order, and the shared ones follow."""
    places, keys = program.columns, program.columns.keys
    is_used = np.bincount(program.matrix.indices, minlength=program.n_columns) > 0
    is_foreign, untimed = places.lie_outside(steps), _in_order(places, places.step == UNTIMED)
    is_first, is_common = _holders(is_used[untimed], team)
    shared_keys = np.union1d(keys[untimed[is_common]], team.joined(keys[is_foreign & is_used]))

    is_ours = ~is_foreign
    is_ours[untimed] = is_first
    slot = find(shared_keys, keys)
    private, given = np.flatnonzero(is_ours & (slot < 0)), np.flatnonzero(is_ours & (slot >= 0))

    def completed(values: Floats) -> Floats:
        part = np.zeros(len(shared_keys))
        part[slot[given]] = values[given]
        return np.r_[values[private], team.sum(part)]

    size = len(private) + len(shared_keys)
    column = len(private) + slot
    column[private] = np.arange(len(private))
    columns = Places.of_keys(np.r_[keys[private], shared_keys])
    result = replace(
        program,
        matrix=_renumbered(program.matrix, column, size),
        lower=completed(program.lower),
        upper=completed(program.upper),
        columns=replace(columns, shared=np.arange(len(private), size), team=team),
    )
    return with_diagonal(result, completed(program.cost), completed(program.hessian.diagonal()))


def _with_used_columns(program: Program) -> Program:
    return program.with_columns(np.unique(program.matrix.indices))


def _renumbered(matrix: sp.csr_array, column: Integers, size: int) -> sp.csr_array:
    entries = matrix.data, column.astype(np.int32)[matrix.indices], matrix.indptr
    sort_rows(result := sp.csr_array(entries, (matrix.shape[0], size)))
    return result


def _with_rows_of(program: Program, other: Program, matrix: sp.csr_array) -> Program:
    return replace(program, matrix=matrix, sense=other.sense, rhs=other.rhs, rows=other.rows)


def _stacked(parts: list[Program]) -> Program:
    """The rows of programs that have the same columns."""
    return replace(
        parts[0],
        matrix=sp.vstack([part.matrix for part in parts], format="csr"),
        sense=np.concatenate([part.sense for part in parts]),
        rhs=np.concatenate([part.rhs for part in parts]),
        rows=Places.of_keys(np.concatenate([part.rows.keys for part in parts])),
    )
