"""Break the ties of an optimum, by solving the programs that `problem.faces` states."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..consensus.interior_point import Goal
from ..consensus.second_order.parameters import EXACT_PRICES, EXACT_ROWS
from ..problem.faces import Face, face_of_plans, face_of_prices, is_stiff
from ..problem.prepared import Prepared, Verdict
from ..problem.program import Point
from ..runtime.progress import Progress
from ..support.arrays import Flags, Floats, Integers

# A face's own duals are not used. Prices need not hold to the last digits, as a plan's rows must.
FOR_PLANS = Goal(EXACT_PRICES, EXACT_ROWS, np.inf)
ROUGHLY = replace(FOR_PLANS, is_noisy=True, is_rough=True)
FOR_PRICES = Goal(EXACT_PRICES, np.inf, np.inf, is_noisy=True)


@dataclass(frozen=True)
class TieBreaker:
    """`solve` takes a program and a goal, and returns the best point that it finds."""

    prepared: Prepared
    n_steps: int
    solve: Callable[[Prepared, Goal], Verdict | None]
    progress: Progress

    def least_prices(self, point: Point, tied: Flags) -> Point:
        """For a scaled point."""
        if not self.prepared.program.team.any(tied.any()):
            return point
        scaled = self.prepared.scaled
        if (duals := self.least_duals(scaled.restore(point), tied)) is None:
            self.progress.warn("Some prices are not unique, and the least of them were not found.")
            return point
        return Point(point.x, duals / scaled.dual_unit)

    def least_duals(
        self, point: Point, tied: Flags, closed: Integers | None = None
    ) -> Floats | None:
        """For a point of the presolved program."""
        prepared, program = self.prepared, self.prepared.presolved.program
        face = face_of_prices(program, point, tied, self.n_steps, closed)

        def are_exact(duals: Floats) -> bool:
            priced = prepared.scaled.reduce(Point(point.x, duals[: program.n_rows]))
            return prepared.local_errors(priced).mispricing <= EXACT_PRICES

        # With capacities closed, prices that fail the checks only send the rounds back.
        duals = self._smallest(face, FOR_PRICES, are_exact if closed is None else None)
        if duals is None:
            # The rounding of huge prices can make the face's rows contradict each other.
            duals = self._smallest(face.relieved(), replace(FOR_PRICES, is_noisy=False), are_exact)
        return None if duals is None else duals[: program.n_rows]

    def smallest_plan(self, verdict: Verdict, tied: Flags, tolerance: float) -> Verdict | None:
        """Or else a small one, which is not finished. None if no try passes the checks."""
        prepared = self.prepared
        if not prepared.program.team.any(tied.any()):
            return verdict

        def among(columns: Flags, goal: Goal) -> Verdict | None:
            face = face_of_plans(prepared.centred, verdict.centred, columns, self.n_steps)
            # Only the checks on the original rows matter, so a try may end off its bounds.
            if (x := self._smallest(face, goal)) is None:
                return None
            moved = prepared.with_plan(verdict, x)
            holds = moved.is_optimal(tolerance) and not prepared.loses_small_parts(verdict, moved)
            return replace(moved, is_finished=not goal.is_rough) if holds else None

        if smallest := among(tied, FOR_PLANS):
            return smallest
        # In a large network a tie moves some values too little to be seen. Without them its rows
        # nearly contradict each other, and no finish passes. Rounding can do the same.
        free = tied | self._off_their_bounds(verdict.point)
        if smallest := among(free, FOR_PLANS):
            return smallest
        small = among(free & ~is_stiff(prepared.centred), ROUGHLY)
        self.progress.warn(
            "Several plans are optimal, and the smallest of them was not found. This one is as "
            + (
                "cheap and nearly as small, but stores with a standing loss may cycle for nothing."
                if small
                else "cheap, but its stores may cycle for nothing."
            )
        )
        return small

    def _off_their_bounds(self, point: Point) -> Flags:
        """The original columns that follow those of a scaled point which are free to move."""
        program = self.prepared.program
        is_free = (program.lower < point.x) & (point.x < program.upper) & ~program.is_quadratic
        sizes = np.random.default_rng(program.team.rank).uniform(1, 2, program.n_columns)
        move = Point(program.columns.agreed(sizes) * is_free, np.zeros(program.n_rows))
        return self.prepared.restore(move, is_ray=True).x != 0

    def _smallest(
        self, face: Face, goal: Goal, will_do: Callable[[Floats], bool] | None = None
    ) -> Floats | None:
        """A large face seldom ends on its bounds. Such values are kept only if they `will_do`."""
        if not face.program.columns.count:
            return face.restore(np.zeros(0))
        verdict = self.solve(prepared := Prepared.of(face.program, face.typical_value), goal)
        if verdict is None or not (goal.is_rough or verdict.is_optimal(goal.tolerance)):
            return None
        values = face.restore(prepared.plan_of(verdict).x)
        return values if verdict.is_finished or will_do is None or will_do(values) else None
