"""A program presolved and scaled for the solver, and the judge of what the solver returns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .checks import (
    FEASIBILITY,
    RAY_TOLERANCE,
    lower_bound,
    max_violation,
    proves_infeasible,
    with_valid_signs,
)
from .presolve import Presolved, presolve
from .program import Point, Program
from .scaling import Scaled, scale


@dataclass(frozen=True)
class Verdict:
    """A scaled point, with its figures in the units of the original program."""

    point: Point
    objective: float
    lower_bound: float
    gap: float
    max_violation: float

    @property
    def is_feasible(self) -> bool:
        return self.max_violation <= FEASIBILITY

    def is_optimal(self, tolerance: float) -> bool:
        return self.is_feasible and self.gap <= tolerance


@dataclass(frozen=True)
class Prepared:
    original: Program
    presolved: Presolved
    scaled: Scaled

    @classmethod
    def of(cls, program: Program) -> Prepared:
        presolved = presolve(program)
        return cls(program, presolved, scale(presolved.program))

    @property
    def program(self) -> Program:
        return self.scaled.program

    def restore(self, point: Point, *, is_ray: bool = False) -> Point:
        point = Point(point.x, with_valid_signs(self.program, point.duals))
        return self.presolved.restore(self.scaled.restore(point), is_ray=is_ray)

    def judge(self, point: Point, known_bound: float | None = None) -> Verdict:
        """Check the point on the original rows. Its duals give the bound unless one is known."""
        x = self.restore(point).x
        objective = self.original.objective(x)
        if known_bound is None:
            bound = lower_bound(self.program, point)
            valid = bound.dual_infeasibility <= FEASIBILITY
            known_bound = bound.value * self.scaled.cost_unit if valid else -np.inf
        turnover = float(abs(self.original.cost) @ abs(x))
        gap = abs(objective - known_bound) / self.cost_size(objective, turnover)
        violation = max_violation(self.original, x)
        return Verdict(point, objective, min(known_bound, objective), gap, violation)

    def is_refuted_by(self, ray: Point) -> bool:
        """Whether the ray proves infeasibility, by more than presolve's rounding could explain."""
        if not proves_infeasible(self.program, ray):
            return False
        original, duals = self.original, self.restore(ray, is_ray=True).duals
        combined = original.matrix.T @ duals
        bound = np.where(combined > 0, original.upper, original.lower)
        terms = np.r_[original.rhs * duals, -combined * np.where(np.isinf(bound), 0.0, bound)]
        return bool(terms.sum() > RAY_TOLERANCE * (abs(terms).sum() + abs(duals).max()))

    def sparsest_refutation(self, ray: Point) -> Point:
        """The certificate without the small entries that it holds without, for a short report."""
        sizes = abs(ray.duals)
        for share in (0.5, *np.logspace(-1, -8, 8)):
            sparse = Point(ray.x, np.where(sizes >= share * sizes.max(), ray.duals, 0.0))
            if self.is_refuted_by(sparse):
                return sparse
        return ray

    def cost_size(self, objective: float, turnover: float) -> float:
        """What a gap is relative to: the gross cost, with a floor for an optimum of zero."""
        floor = min(1.0, 1e-3 * self.scaled.cost_unit)
        if abs(objective) < 1e-10 * turnover:
            # Costs and revenues cancel, down to the last digits that a sum of them has.
            floor = max(floor, 1e-4 * turnover)
        return max(abs(objective), abs(objective - self._booked), floor)

    @cached_property
    def _booked(self) -> float:
        """PyPSA subtracts the cost of existing capacity through a fixed variable in no row."""
        program = self.original
        fixed = np.flatnonzero(program.lower == program.upper)
        fixed = fixed[(program.columns.step[fixed] < 0) & (program.cost[fixed] != 0)]
        if len(fixed):
            fixed = fixed[~np.isin(fixed, program.matrix.indices)]
        return float(program.cost[fixed] @ program.lower[fixed])
