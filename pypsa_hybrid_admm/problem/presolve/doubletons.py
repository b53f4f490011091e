"""Equations of two terms: a charger tied to its discharger, or a bus with two connections."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Flags, Floats, Integers
from ...support.parts import positions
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
    if not program.team.any(len(pairs.row)):
        return None
    pairs = _independent(program, pairs[_is_harmless(program, pairs)])
    pairs = pairs[_covers_its_series(program, pairs)]
    n_rows, columns = program.n_rows, program.columns.sharing
    if len(columns.shared):
        program, pairs = _with_shared_pairs(program, pairs)
    low, high = _bounds_on_staying(program, pairs)
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, pairs.staying, low)
    np.minimum.at(upper, pairs.staying, high)
    lower, upper = columns.largest(lower), columns.least(upper)

    # Bounds that contradict each other keep their row, so that a certificate can name it.
    staying = pairs.staying
    slack = ROUNDING * np.minimum(abs(lower[staying]), abs(upper[staying]))
    width = upper[staying] - lower[staying]
    touching, crossed = staying[(abs(width) <= slack) & (slack < np.inf)], width < -slack
    if program.team.all(crossed.all()):
        return None

    def marked(some: Integers) -> Flags:
        flags = np.zeros(len(lower), bool)
        flags[some] = True
        return flags

    def setting(candidate: Flags) -> Flags:
        chosen = _one_each(staying, candidate)
        return chosen & columns.claimed_first(marked(staying[chosen]))[staying]

    sets_lower = setting((low == lower[staying]) & (low > program.lower[staying]))
    sets_upper = setting((high == upper[staying]) & (high < program.upper[staying]))
    np.copyto(upper, lower, where=columns.largest(marked(touching)))
    is_crossed = columns.largest(marked(staying[crossed]))
    for bound, before in ((lower, program.lower), (upper, program.upper)):
        np.copyto(bound, before, where=is_crossed)
    pairs, low, high = pairs[~crossed], low[~crossed], high[~crossed]
    sets_lower, sets_upper = sets_lower[~crossed], sets_upper[~crossed]
    least, most = program.lower[pairs.leaving], program.upper[pairs.leaving]
    # The copies of another member's rows go, also those that stay with their owner.
    keep = np.arange(program.n_rows) < n_rows
    keep[pairs.row] = True
    bounded = replace(program, lower=lower, upper=upper)
    if not keep.all():
        bounded, pairs = bounded.with_rows(keep), replace(pairs, row=positions(keep)[pairs.row])
    smaller, substitute_back = eliminate(bounded, pairs.row, pairs.leaving, pairs.pivot)

    def inverse(values: Values) -> Values:
        values, slope = substitute_back(values), pairs.slope
        x, reduced = values.x, values.reduced_costs.copy()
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
        reduced = columns.with_changes(values.reduced_costs, reduced)
        return replace(values, duals=values.duals[:n_rows], reduced_costs=reduced)

    return smaller, inverse


def _both_ways(program: Program) -> Doubletons:
    matrix = program.matrix
    is_pair = (np.diff(matrix.indptr) == 2) & (program.sense == EQUAL)
    row = np.flatnonzero(is_pair & ~program.rows.is_shared)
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
    # One member chooses the shared columns that leave, and tells the others.
    is_shared = program.columns.is_shared
    harmless &= ~is_shared[pairs.leaving] | (is_shared[pairs.staying] & (program.team.rank == 0))
    if program.team.any(rhs.any()):
        # As "a country's load minus its plant", a village's import or its shedding would be lost.
        uses = np.bincount(program.matrix.indices, minlength=program.n_columns)
        is_alone = program.columns.summed(uses)[pairs.leaving] == 1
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


def _with_shared_pairs(program: Program, pairs: Doubletons) -> tuple[Program, Doubletons]:
    """Give every member the first one's pairs of shared columns, with copies of their rows."""
    shared, team = program.columns.shared, program.team
    is_told = program.columns.is_shared[pairs.leaving]
    told = pairs[is_told]
    slots = [shared.searchsorted(column) for column in (told.leaving, told.staying)]
    slots, told, rhs = team.agreed((slots, told, program.rhs[told.row]))
    if not team.rank:
        return program, pairs
    count, (leaving, staying) = len(rhs), (shared[slot].astype(np.int32) for slot in slots)
    row = np.tile(np.arange(count, dtype=np.int32), 2)
    entries = np.r_[told.pivot, told.partner], (row, np.r_[leaving, staying])
    rows = program.rows
    extended = replace(
        program,
        matrix=sp.vstack([program.matrix, sp.csr_array(entries, (count, program.n_columns))]),
        sense=np.pad(program.sense, (0, count), constant_values=EQUAL),
        rhs=np.r_[program.rhs, rhs],
        rows=replace(
            rows, step=np.pad(rows.step, (0, count)), series=np.pad(rows.series, (0, count))
        ),
    )
    told = replace(told, row=program.n_rows + np.arange(count), leaving=leaving, staying=staying)
    ours = pairs[~np.isin(pairs.staying, leaving)]
    both = zip(vars(ours).values(), vars(told).values(), strict=True)
    return extended, Doubletons(*map(np.concatenate, both))


def _one_each(column: Integers, candidate: Flags) -> Flags:
    """The first candidate of each column."""
    candidates, chosen = np.flatnonzero(candidate), np.zeros(len(column), bool)
    chosen[candidates[np.unique(column[candidates], return_index=True)[1]]] = True
    return chosen


def _covers_its_series(program: Program, pairs: Doubletons) -> Flags:
    series = program.rows.series[pairs.row]
    merged = program.team.sum(np.bincount(series, minlength=program.rows.n_series))
    share = merged[series] / program.rows.lengths[series]
    return (share >= LEAST_SHARE_OF_SERIES) | (program.columns.step[pairs.leaving] == UNTIMED)


def _bounds_on_staying(program: Program, pairs: Doubletons) -> tuple[Floats, Floats]:
    rhs = program.rhs[pairs.row]
    ends = []
    for bound in (program.lower, program.upper):
        left = rhs - pairs.pivot * bound[pairs.leaving]
        ends.append(np.where(abs(left) <= ROUNDING * abs(rhs), 0.0, left / pairs.partner))
    return np.minimum(*ends), np.maximum(*ends)
