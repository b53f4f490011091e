"""Equations of two terms: a charger tied to its discharger, or a bus with two connections."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Flags, Floats, Integers
from ..checks.certificates import smallest_demand
from ..program import EQUAL, UNTIMED, Program
from ..sparse import ROUNDING
from .reductions import Reduction, Values
from .substitution import SMALLEST_PIVOT, eliminate

# Chunks share one pattern, so a series that is reduced only now and then would add to it.
LEAST_SHARE_OF_SERIES = 0.9
# A constant or a cost that moves may be this many times those that it joins.
MOST_SWAMPING = 1e3


@dataclass(frozen=True)
class Doubletons:
    """Row i says pivot[i] * x[leaving[i]] + partner[i] * x[staying[i]] = rhs."""

    row: Integers
    leaving: Integers
    staying: Integers
    pivot: Floats
    partner: Floats

    def __getitem__(self, chosen: Flags | Integers) -> Doubletons:
        return Doubletons(*(values[chosen] for values in vars(self).values()))

    @property
    def slope(self) -> Floats:
        return -self.partner / self.pivot


def merge_doubletons(program: Program) -> Reduction:
    """Keep one column of each pair. It takes over the rows, cost and bounds of the other."""
    pairs = _both_ways(program)
    if not len(pairs.row):
        return None
    pairs = _independent(program, pairs[_is_harmless(program, pairs)])
    pairs = pairs[_covers_its_series(program, pairs)]
    low, high = _bounds_on_staying(program, pairs)
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, pairs.staying, low)
    np.minimum.at(upper, pairs.staying, high)

    # Bounds that contradict each other keep their row, so that a certificate can name it.
    staying = pairs.staying
    slack = ROUNDING * np.minimum(abs(lower[staying]), abs(upper[staying]))
    width = upper[staying] - lower[staying]
    touching, crossed = staying[(abs(width) <= slack) & (slack < np.inf)], width < -slack
    if crossed.all():
        return None
    sets_lower = _one_each(staying, (low == lower[staying]) & (low > program.lower[staying]))
    sets_upper = _one_each(staying, (high == upper[staying]) & (high < program.upper[staying]))
    upper[touching] = lower[touching]
    for bound, before in ((lower, program.lower), (upper, program.upper)):
        bound[staying[crossed]] = before[staying[crossed]]
    pairs, low, high = pairs[~crossed], low[~crossed], high[~crossed]
    sets_lower, sets_upper = sets_lower[~crossed], sets_upper[~crossed]
    least, most = program.lower[pairs.leaving], program.upper[pairs.leaving]
    bounded = replace(program, lower=lower, upper=upper)
    smaller, substitute_back = eliminate(bounded, pairs.row, pairs.leaving, pairs.pivot)

    def inverse(values: Values) -> Values:
        values, slope = substitute_back(values), pairs.slope
        x, reduced = values.x, values.reduced_costs
        if not values.is_ray:
            # On a bound that was handed over, the column is on its own to the last digit.
            kept, rises = x[pairs.staying], slope > 0
            leaving = np.where(kept == np.where(rises, low, high), least, x[pairs.leaving])
            x[pairs.leaving] = np.where(kept == np.where(rises, high, low), most, leaving)
        price = reduced[pairs.staying]
        handed_back = np.where(price > 0, sets_lower, sets_upper)
        reduced[pairs.leaving] = np.where(handed_back, price / slope, 0.0)
        reduced[pairs.staying[handed_back]] = 0.0
        values.duals[pairs.row] -= reduced[pairs.leaving] / pairs.pivot
        return values

    return smaller, inverse


def _both_ways(program: Program) -> Doubletons:
    matrix = program.matrix
    row = np.flatnonzero((np.diff(matrix.indptr) == 2) & (program.sense == EQUAL))
    first = matrix.indptr[row]
    one, other = np.r_[first, first + 1], np.r_[first + 1, first]
    columns, values = matrix.indices, matrix.data
    return Doubletons(np.r_[row, row], columns[one], columns[other], values[one], values[other])


def _is_harmless(program: Program, pairs: Doubletons) -> Flags:
    """Whether the substitution keeps all digits, and carries no column to another snapshot."""
    step = program.columns.step
    harmless = (step[pairs.staying] == step[pairs.leaving]) | (step[pairs.staying] == UNTIMED)
    harmless &= abs(pairs.pivot) >= SMALLEST_PIVOT * abs(pairs.partner)
    harmless &= ~program.is_quadratic[pairs.leaving]
    rhs = abs(program.rhs[pairs.row])
    if rhs.any():
        # As "a country's load minus its plant", a village's import or its shedding would be lost.
        is_alone = np.bincount(program.matrix.indices)[pairs.leaving] == 1
        is_modest = is_alone | (rhs <= MOST_SWAMPING * smallest_demand(program))
        moved, joined = (
            abs(program.cost[pairs.leaving] * pairs.slope),
            abs(program.cost[pairs.staying]),
        )
        harmless &= (rhs == 0) | (is_modest & (moved <= MOST_SWAMPING * joined))
    return harmless


def _independent(program: Program, pairs: Doubletons) -> Doubletons:
    """One way for each row and one row for each column, where no column both leaves and stays.

    The series with fewer pairs leaves, so a star goes in one pass. Among equals a hash decides,
    so a chain loses a third in each.
    """
    series = program.columns.series[pairs.leaving].astype(np.int64)
    pair_count = np.bincount(pairs.leaving)[pairs.leaving]
    usual_count = np.bincount(series, pair_count)[series] / np.bincount(series)[series]
    scattered = (series * 0x9E3779B1) % 2**32 * series % 2**32
    pairs = pairs[np.lexsort((program.rows.series[pairs.row], scattered, usual_count))]
    pairs = pairs[np.sort(np.unique(pairs.row, return_index=True)[1])]
    stays = np.zeros(program.n_columns, bool)
    stays[pairs.staying] = True
    return pairs[_one_each(pairs.leaving, ~stays[pairs.leaving])]


def _one_each(column: Integers, candidate: Flags) -> Flags:
    """The first candidate of each column."""
    candidates, chosen = np.flatnonzero(candidate), np.zeros(len(column), bool)
    chosen[candidates[np.unique(column[candidates], return_index=True)[1]]] = True
    return chosen


def _covers_its_series(program: Program, pairs: Doubletons) -> Flags:
    series = program.rows.series[pairs.row]
    share = np.bincount(series)[series] / np.bincount(program.rows.series)[series]
    return (share >= LEAST_SHARE_OF_SERIES) | (program.columns.step[pairs.leaving] == UNTIMED)


def _bounds_on_staying(program: Program, pairs: Doubletons) -> tuple[Floats, Floats]:
    rhs = program.rhs[pairs.row]
    ends = []
    for bound in (program.lower, program.upper):
        left = rhs - pairs.pivot * bound[pairs.leaving]
        ends.append(np.where(abs(left) <= ROUNDING * abs(rhs), 0.0, left / pairs.partner))
    return np.minimum(*ends), np.maximum(*ends)
