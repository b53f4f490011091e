"""Count a huge stock from its initial level, so that what is drawn from it keeps its digits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ...support.arrays import Flags, Floats, Integers
from ...support.parts import in_parts
from ..program import EQUAL, UNTIMED, Program
from ..sparse import rows_in, submatrix


def without_stocks(program: Program) -> tuple[Program, Floats | None]:
    """The program in x - origin, and that origin if it is not zero.

    A stock is a series that its equations know only by its changes, but for a first row that gives
    its level. Moving the whole series by that level leaves none of them a right side from it.
    """
    columns, team, is_equation = program.columns, program.team, program.sense == EQUAL
    series, is_timed = columns.series, (columns.step != UNTIMED) & ~program.is_quadratic
    timed = np.flatnonzero(is_timed)
    shape, lengths = (program.n_columns, columns.n_series), columns.sums(is_timed)

    def rare_slopes(rows: Flags, columns: Flags) -> tuple[sp.csc_array, Flags]:
        slopes = _by_series(submatrix(program.matrix, rows, columns), series[columns], shape[1])
        counts = team.sum(np.diff(slopes.indptr))
        return slopes, (counts > 0) & (4 * counts <= lengths)

    # Few equations have a right side, and those alone rule out nearly every series.
    _, is_possible = rare_slopes(is_equation & (program.rhs != 0), is_timed)
    if not is_possible.any():
        return program, None
    slopes, is_rare = rare_slopes(is_equation, is_timed & is_possible[series])
    rare = slopes[:, is_rare].tocoo()
    stocks, levels = team.joined(np.flatnonzero(is_rare)[rare.col]), np.zeros(shape[1])
    keys = team.joined(program.rows[is_equation].keys[rare.row])
    implied = team.joined(program.rhs[is_equation][rare.row] / rare.data)
    taken: set[int] = set()
    for stock, own in sorted(pd.Series(stocks).groupby(stocks).indices.items()):
        each, rows = implied[own], keys[own].tolist()
        if np.ptp(each) <= abs(each).min() / 2 and taken.isdisjoint(rows):
            levels[stock] = each[0]
            taken.update(rows)
    if not levels.any():
        return program, None
    members = sp.csr_array((np.ones(len(timed)), (timed, series[timed])), shape)
    origin = members @ levels
    shifted = replace(
        program,
        rhs=program.rows.minus_product(program.rhs, program.matrix @ members, levels),
        lower=program.lower - origin,
        upper=program.upper - origin,
        constant=program.objective(origin),
    )
    return shifted, origin


def _by_series(matrix: sp.csr_array, series: Integers, count: int) -> sp.csc_array:
    """The sums of the columns of each series."""

    def sums_in(part: slice) -> sp.csc_array:
        own = rows_in(matrix, part)
        entries = own.data, series.take(own.indices), own.indptr
        sums = sp.csr_array(entries, (own.shape[0], count)).tocsc()
        sums.sum_duplicates()
        sums.eliminate_zeros()
        return sums

    return sp.vstack(in_parts(matrix.shape[0], sums_in), "csc")
