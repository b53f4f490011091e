"""Bounds on the integers that follow from the rows, one row at a time.

A plant whose ramp limits never let it start is found here. The relaxation would keep it off too,
but only through a chain of rows with exponentially growing duals, on which the rounds stall.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...problem.checks.certificates import FEASIBILITY
from ...problem.program import ROUNDING, Program, entry_rows
from ...support.arrays import Flags, Floats

# Passes in a row that change no integer, and entries read as a multiple of all.
MOST_IDLE_PASSES, MOST_WORK = 6, 50
SMALLEST_GAIN = 1e-3


def implied_bounds(program: Program, is_integer: Flags) -> tuple[Floats, Floats]:
    """The integers' lower and upper bounds. Those that would cross are left for the search."""
    at_most, at_least = program.sense >= 0, program.sense <= 0
    matrix = sp.vstack([program.matrix[at_most], -program.matrix[at_least]], format="csr")
    rhs, by_column = np.r_[program.rhs[at_most], -program.rhs[at_least]], matrix.tocsc()
    # Row 0 is the upper bound on x, and row 1 that on -x.
    limits = np.array([program.upper, -program.lower])
    limits[:, is_integer] = np.floor(limits[:, is_integer] + FEASIBILITY)
    if (limits.sum(axis=0) < 0).any():
        return program.lower[is_integer], program.upper[is_integer]
    rows, idle, work = np.arange(len(rhs)), 0, 0
    while len(rows) and idle < MOST_IDLE_PASSES and work < MOST_WORK * matrix.nnz:
        part = matrix[rows]
        side, column = (part.data < 0).astype(int), part.indices
        implied = _implied(part, rhs[rows], limits[1 - side, column])
        implied = np.where(is_integer[column], np.floor(implied + FEASIBILITY), implied)
        gains = implied + SMALLEST_GAIN * np.minimum(abs(implied), 1e3) < limits[side, column]
        side, column, implied = side[gains], column[gains], implied[gains]
        before = limits[side, column]
        np.minimum.at(limits, (side, column), implied)
        if (limits[:, column].sum(axis=0) < -FEASIBILITY).any():
            limits[side, column] = before
            break
        rows = np.unique(by_column[:, np.unique(column)].indices)
        idle, work = 0 if is_integer[column].any() else idle + 1, work + part.nnz
    return -limits[1, is_integer] + 0.0, limits[0, is_integer]


def _implied(matrix: sp.csr_array, rhs: Floats, opposite: Floats) -> Floats:
    """For each entry of rows a'x <= b, the most that sign(a) x can be with the rest least."""
    row, size, count = entry_rows(matrix), abs(matrix.data), len(rhs)
    is_endless = np.isinf(opposite)
    relief = np.where(is_endless, 0.0, size * opposite)
    doubt = ROUNDING * (np.bincount(row, abs(relief), count) + abs(rhs))
    room = (rhs + np.bincount(row, relief, count) + doubt)[row] - relief
    return np.where(np.bincount(row, is_endless, count)[row] > is_endless, np.inf, room / size)
