"""A guess, made during the rounds, at which capacities will end at their lower bound."""

from __future__ import annotations

import numpy as np

from ...problem.program import UNTIMED, Program
from ...support.arrays import Flags, Floats
from . import parameters
from .interface import Measure, NewtonSystem


class Watch:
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
        """The columns to go on without, if it is time and there are enough. Call it every round."""
        program, gap = self._program, measure.complementarity
        is_dense = system.flops >= parameters.WORTH_CLOSING * program.n_nodes
        if not (self._stages and is_dense and self._places.count):
            return None
        below, is_eligible = self._stages[0]
        share = self._places.count * gap / max(abs(measure.cost), 1e-300)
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
