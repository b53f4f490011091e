"""Guesses at which capacities will end at their lower bound: from a start, or during the rounds."""

from __future__ import annotations

import numpy as np

from ...problem.program import UNTIMED, Point, Program
from ...support.arrays import Flags, Floats
from ...support.team import cached
from . import parameters
from .interface import Measure, NewtonSystem
from .steps import density


class Capacities:
    """The untimed columns that have a price and a lower bound."""

    def __init__(self, program: Program) -> None:
        self._program = program
        is_priced = (program.cost > 0) & np.isfinite(program.lower) & ~program.is_quadratic
        self._columns = columns = np.flatnonzero(is_priced & (program.columns.step == UNTIMED))
        self._places, self._lower = program.columns[columns], program.lower[columns]
        self._cost = program.cost[columns]
        self._earlier: list[tuple[float, Floats]] = []

    def priced_out(self, point: Point) -> Flags | None:
        """Those that an earlier optimum has not built, and that are far from its market.

        None if they are too few, or if its prices would also condemn much that it has built.
        """
        if self._places.count < parameters.FEWEST_CAPACITIES:
            return None
        spent = self._cost * (point.x[self._columns] - self._lower)
        reduced_costs = self._program.reduced_costs(point.x, point.duals)[self._columns]
        is_far = reduced_costs >= parameters.LEAST_DISTANCE * self._cost
        if self._places.total(spent * is_far) > parameters.MISJUDGED * self._places.total(spent):
            return None
        return self._if_enough(is_far & (spent <= parameters.RESOLVED * self._cost))

    def vanishing(self, system: NewtonSystem, measure: Measure) -> Flags | None:
        """Those that fall as fast as mu, once it is time and they are enough. Call it every round.

        On the central path, the cost of an unbuilt capacity is about mu for each bound of its
        dispatch, divided by its distance from the market.
        """
        gap, count = measure.complementarity, self._places.count
        # What is left has about a quarter of the dense work, and a wrong guess repeats that.
        haste = max(density(system) - 2, 1.0)
        due = parameters.CLOSE_BELOW * haste * abs(measure.cost) / max(count, 1)
        if count < parameters.FEWEST_CAPACITIES or gap > due * parameters.CENTRALITY**2:
            return None
        built = system.point().x[self._columns] - self._lower
        self._earlier.append((gap, built))
        before = [pair for pair in self._earlier if pair[0] >= parameters.WATCHED_FALL * gap]
        # Near the end, dealing the program out again takes longer than the rounds that are left.
        if not (before and due * parameters.NEAR_OPTIMUM < gap <= due):
            return None
        then, was_built = before[-1]
        falls = built <= was_built * (gap / then) ** parameters.FALLS_LIKE_MU
        is_far = self._cost * built * parameters.LEAST_DISTANCE <= gap * self._shares
        return self._if_enough(falls & is_far)

    @cached
    def _shares(self) -> Floats:
        """Of all their entries in the matrix."""
        counts = np.bincount(self._program.matrix.indices, minlength=self._program.n_columns)
        entries = self._places.summed(counts[self._columns])
        return entries / max(self._places.total(entries), 1)

    def _if_enough(self, chosen: Flags) -> Flags | None:
        if self._places.total(chosen) <= parameters.FEWEST_CLOSED * self._places.count:
            return None
        closed = np.zeros(self._program.n_columns, bool)
        closed[self._columns] = chosen
        return closed
