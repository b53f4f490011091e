"""Guesses, made during the rounds, at which capacities will end at their lower bound."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...problem.prepared import Narrowing
from ...problem.program import EQUAL, UNTIMED, Program, entry_rows, reduce_rows
from ...problem.sparse import entries_in
from ...support.arrays import Flags, Floats
from . import parameters
from .interface import Measure, NewtonSystem


class Watch(Protocol):
    def to_close(self, system: NewtonSystem, measure: Measure) -> Flags | None:
        """The columns to go on without, if they should change now. It is called every round."""


class Decline:
    """On the central path, a capacity that will not be built falls as fast as mu does.

    Its cost then is about mu for each bound of its dispatch, divided by its distance from the
    market as a share of that cost. What a `guess` leaves unbuilt can be closed early.
    """

    def __init__(self, program: Program, guess: Floats | None) -> None:
        self._program = program
        is_priced = (program.cost > 0) & np.isfinite(program.lower) & ~program.is_quadratic
        self._columns = columns = np.flatnonzero(is_priced & (program.columns.step == UNTIMED))
        self._places, self._lower = program.columns[columns], program.lower[columns]
        entries = self._places.summed(
            np.bincount(program.matrix.indices, minlength=program.n_columns)[columns]
        )
        self._shares = entries / max(self._places.total(entries), 1)
        self._stages = [(parameters.CLOSE_BELOW, np.ones(len(columns), bool))]
        if guess is not None:
            was_unbuilt = guess[1, columns] <= parameters.RESOLVED * (1 + abs(self._lower))
            self._stages.insert(0, (parameters.CLOSE_GUESSED_BELOW, was_unbuilt))
        self._earlier: list[tuple[float, Floats]] = []

    def to_close(self, system: NewtonSystem, measure: Measure) -> Flags | None:
        program, gap = self._program, measure.complementarity
        is_dense = system.flops >= parameters.PER_NODE * program.n_nodes
        if not (self._stages and is_dense and self._places.count):
            return None
        below, is_eligible = self._stages[0]
        share = gap / max(abs(measure.cost), 1e-300)
        if share > below * parameters.CENTRALITY**2:
            return None
        built = system.point().x[self._columns] - self._lower
        self._earlier.append((gap, built))
        before = [pair for pair in self._earlier if pair[0] >= parameters.WATCHED_FALL * gap]
        if share > below or not before:
            return None
        del self._stages[0]
        then, was_built = before[-1]
        is_closable = is_eligible & (built <= was_built * (gap / then) ** parameters.FALLS_LIKE_MU)
        cost = program.cost[self._columns] * built
        is_closable &= cost * parameters.LEAST_DISTANCE <= gap * self._shares
        if self._places.total(is_closable) < parameters.FEWEST_CLOSED * self._places.count:
            return None
        closed = np.zeros(program.n_columns, bool)
        closed[self._columns] = is_closable
        return closed


class Market:
    """Reopens the closed capacities whose dispatch would earn their cost at the present prices.

    A bus that left the rounds keeps the price that it had, among the `duals` of the wider program.
    """

    def __init__(self, narrowing: Narrowing, duals: Floats) -> None:
        self._program = program = narrowing.wider.program
        self._closed, self._kept = narrowing.closed, narrowing.rows
        self._ceiling = 0.0
        self._duals = np.where(program.sense == EQUAL, duals, 0.0)
        is_limit = np.zeros(program.n_rows, bool)
        is_limit[entries_in(program.matrix, self._closed)[0]] = True
        is_limit[self._kept] = is_limit[program.rows.shared] = False
        self._limits = np.flatnonzero(is_limit & (program.sense != EQUAL))

    def to_close(self, system: NewtonSystem, measure: Measure) -> Flags | None:
        # Prices run off if there is no plan without some closed capacity.
        self._ceiling = self._ceiling or parameters.OUTGROWN * measure.largest_dual
        is_near = measure.uncertainty <= parameters.REOPEN_BELOW * abs(measure.cost)
        if not is_near and measure.largest_dual <= self._ceiling:
            return None
        program, closed, duals = self._program, self._closed, self._duals.copy()
        duals[self._kept] = system.point().duals
        nothing, limits = np.zeros(program.n_columns), program.matrix[self._limits]
        # Each limit takes the least price that keeps its dispatch within it.
        sense, margins = program.sense[self._limits], -program.reduced_costs(nothing, duals)
        needed = (margins * ~closed)[limits.indices] / (sense[entry_rows(limits)] * limits.data)
        duals[self._limits] = -sense * reduce_rows(np.maximum, limits, needed, 0.0).clip(min=0.0)
        distance = program.reduced_costs(nothing, duals)
        if not program.team.any((closed & (distance < 0)).any()):
            return None
        return closed & (distance > parameters.LEAST_DISTANCE / 3 * program.cost)
