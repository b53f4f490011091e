"""Put the terms of a total, such as `cost = sum over time`, in the places where it is used.

Frameworks keep their books in such columns. To the search they look like a design that every chunk
changes, so that no two chunks agree, and they hide which snapshot a cost belongs to.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ...problem.program import (
    AT_LEAST,
    AT_MOST,
    EQUAL,
    UNTIMED,
    Places,
    Program,
    entry_rows,
)
from ...support.arrays import Flags, Integers
from .parameters import TOTAL_PASSES


def without_totals(program: Program, is_integer: Flags) -> Program:
    """The other columns have the same points at the same costs. The totals stay, in no row."""
    for _ in range(TOTAL_PASSES):
        rows, columns = _definitions(program, is_integer)
        if not len(rows):
            break
        program = _substituted(program, rows, columns)
    return program


def _definitions(program: Program, is_integer: Flags) -> tuple[Integers, Integers]:
    """Equations without a snapshot, each with a total that no other of them holds."""
    matrix, row = program.matrix, entry_rows(program.matrix)
    column, is_timed = matrix.indices, program.columns.step != UNTIMED
    is_total = ~is_timed & ~is_integer & ~program.is_quadratic & (program.lower < program.upper)
    is_total[column[program.rows.step[row] != UNTIMED]] = False
    if not is_total.any():
        return row[:0], column[:0]
    is_equation = program.sense[row] == EQUAL
    in_equations = np.bincount(column[is_equation], minlength=len(is_total))
    is_pivot = is_equation & is_total[column] & (in_equations[column] == 1)
    rows, first = np.unique(row[is_pivot], return_index=True)
    return rows, column[is_pivot][first]


def _substituted(program: Program, rows: Integers, columns: Integers) -> Program:
    """With x[columns] = offset - slope @ x, a total's bounds become rows of the slope."""
    matrix, pivot = program.matrix, program.matrix[rows, columns]
    is_kept = np.ones(program.n_columns)
    is_kept[columns] = 0.0
    kept = sp.diags_array(is_kept)
    slope, offset = sp.diags_array(1 / pivot) @ matrix[rows] @ kept, program.rhs[rows] / pivot

    rest = program.with_rows(~np.isin(np.arange(program.n_rows), rows))
    uses = rest.matrix[:, columns]
    limits = np.r_[offset - program.lower[columns], offset - program.upper[columns]]
    bounded = np.flatnonzero(np.isfinite(limits))
    senses = np.repeat(np.array([AT_MOST, AT_LEAST], rest.sense.dtype), len(rows))
    parts = [rest.matrix @ kept - uses @ slope, slope[bounded % len(rows)]]
    result = sp.vstack(parts, format="csr")
    result.eliminate_zeros()
    result.sort_indices()
    return replace(
        program,
        matrix=result,
        sense=np.r_[rest.sense, senses[bounded]],
        rhs=np.r_[rest.rhs - uses @ offset, limits[bounded]],
        rows=rest.rows.followed_by(Places.untimed(len(bounded))),
        cost=program.cost * is_kept - slope.T @ program.cost[columns],
        constant=program.constant + float(program.cost[columns] @ offset),
    )
