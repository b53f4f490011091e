"""A program presolved and scaled for the solver, and the judge of what the solver returns."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Flags, Floats, Integers
from ..support.parts import elementwise
from ..support.team import cached
from .checks.certificates import (
    FEASIBILITY,
    NEGLIGIBLE,
    RAY_TOLERANCE,
    highest,
    lower_bound,
    max_violation,
    proves_infeasible,
    row_terms,
    shortfall_of,
    smallest_demand,
    violations,
    with_valid_signs,
)
from .checks.local_errors import LocalErrors, local_errors
from .presolve.interior import close_unfed_stores
from .presolve.passes import TIDYING, Presolved, presolve
from .presolve.reductions import fold_singleton_rows
from .presolve.stocks import without_stocks
from .program import ROUNDING, UNTIMED, Point, Program
from .scaling import Scaled, scale

# In the model's units: a kilowatt, or a tenth of a cent. Smaller parts are judged as of this size.
SMALLEST_SCALE = 1e-3
RESOLVED_SHARE = 1e-6
# A series is zero if it stays below this size, and a value below this share of its series' largest.
DUST, NOISE = 1e-12, 1e-14


@dataclass(frozen=True)
class Verdict:
    """A scaled point, with its figures in the units of the original program.

    It `is_finished` if its values lie on their bounds, and not just near them. `centred` is the
    plan as it was checked, in the columns and rows of `Prepared.centred`. Breaking ties moves
    only that.
    """

    point: Point
    centred: Point
    objective: float
    lower_bound: float
    gap: float
    max_violation: float
    is_finished: bool = False

    @property
    def is_feasible(self) -> bool:
        return self.max_violation <= FEASIBILITY

    def is_optimal(self, tolerance: float) -> bool:
        return self.is_feasible and self.gap <= tolerance


@dataclass(frozen=True)
class Narrowing:
    """`reduced` is what is left of a `wider` presolved program once its columns are `closed`."""

    wider: Prepared
    closed: Flags
    reduced: Presolved

    @cached
    def nodes(self) -> Integers:
        return nodes_in(self.wider.presolved.program, self.reduced.program)

    @property
    def rows(self) -> Integers:
        """Where each row that is left stands in the wider program."""
        return self.nodes[self.reduced.program.n_columns :] - self.wider.program.n_columns


def nodes_in(whole: Program, kept: Program) -> Integers:
    """Where each column, and then each row, of a part stands among the nodes of the whole."""
    rows = whole.n_columns + whole.rows.positions_of(kept.rows)
    return np.r_[whole.columns.positions_of(kept.columns), rows]


@dataclass(frozen=True)
class Prepared:
    """`centred` is the original in x - origin, which differs where that has stocks."""

    original: Program
    centred: Program
    origin: Floats | None
    presolved: Presolved
    typical_value: float | None = None
    narrowing: Narrowing | None = None

    @classmethod
    def of(cls, program: Program, typical_value: float | None = None) -> Prepared:
        centred, origin = without_stocks(program)
        return cls(program, centred, origin, presolve(centred), typical_value)

    @cached
    def original_nodes(self) -> Integers:
        """The original column of each presolved column, then the original row of each row."""
        return nodes_in(self.original, self.presolved.program)

    def with_closed(self, closed: Flags) -> Prepared:
        """With these presolved columns at their lower bounds. Its optimum need not be ours.

        The reductions leave the other rows and costs as they are, so an iterate carries over.
        """
        program = self.presolved.program
        program = replace(program, upper=np.where(closed, program.lower, program.upper))
        reduced = presolve(program, TIDYING, (close_unfed_stores,))
        presolved = Presolved(reduced.program, self.presolved.inverses + reduced.inverses)
        return replace(self, presolved=presolved, narrowing=Narrowing(self, closed, reduced))

    def widened(self, point: Point) -> Point:
        """A scaled point in the wider presolved program, in the model's units."""
        assert self.narrowing is not None
        point = Point(point.x, with_valid_signs(self.program, point.duals))
        return self.narrowing.reduced.restore(self.scaled.restore(point))

    @cached
    def scaled(self) -> Scaled:
        if (narrowing := self.narrowing) is not None:
            return narrowing.wider.scaled.of_part(self.presolved.program, narrowing.nodes)
        return scale(self.presolved.program, self.typical_value)

    @property
    def program(self) -> Program:
        return self.scaled.program

    def restore(self, point: Point, *, is_ray: bool = False) -> Point:
        point = self.in_centred(point, is_ray)
        return point if is_ray else self._from_origin(point)

    def plan_of(self, verdict: Verdict) -> Point:
        """Its point, restored."""
        return self._from_origin(verdict.centred)

    def _from_origin(self, point: Point) -> Point:
        return point if self.origin is None else Point(point.x + self.origin, point.duals)

    def in_centred(self, point: Point, is_ray: bool = False) -> Point:
        point = Point(point.x, with_valid_signs(self.program, point.duals))
        point = self.presolved.restore(self.scaled.restore(point), is_ray=is_ray)
        return point if is_ray else Point(self._without_rounding(point.x), point.duals)

    def _without_rounding(self, x: Floats) -> Floats:
        """Zero for what only rounding leaves. PyPSA divides a piecewise cost by its dispatch."""
        series, sizes = self.original.columns.series, abs(x)
        largest = self.original.columns.peaks(sizes)
        unit = self.program.team.min(self.scaled.column_unit.min(initial=1.0))
        least = DUST * min(unit / SMALLEST_SCALE, 1.0)
        noise = np.where(largest <= least, least, NOISE * largest)

        def cleaned(x: Floats, series: Integers) -> Floats:
            return np.where(abs(x) <= noise.take(series), 0.0, x)

        return elementwise(cleaned, x, series)

    # A point that has run off fails the checks, which is no cause for a warning.
    @np.errstate(invalid="ignore", over="ignore")
    def judge(self, point: Point, known_bound: float | None = None) -> Verdict:
        """Check the point on the original rows. Its duals give the bound unless one is known."""
        program, unit = self.centred, self.scaled.cost_unit

        def as_written() -> tuple[Point, float]:
            centred = self.in_centred(point)
            return centred, max_violation(program, centred.x)

        def proven() -> float:
            if known_bound is not None:
                return known_bound
            bound = lower_bound(self.program, point)
            return bound.value * unit if bound.dual_infeasibility <= FEASIBILITY else -np.inf

        checked, bound = program.team.together(as_written, proven)
        centred, violation = checked
        objective = program.objective(centred.x)
        gap = abs(objective - bound) / self._cost_size_at(point, objective, centred.x)
        return Verdict(point, centred, objective, min(bound, objective), gap, violation)

    def with_plan(self, verdict: Verdict, x: Floats) -> Verdict:
        """The verdict on another plan of the centred program, with the same prices and bound."""
        program, x = self.centred, self._without_rounding(x)
        objective = program.objective(x)
        gap = abs(objective - verdict.lower_bound) / self._cost_size_at(verdict.point, objective, x)
        bound, centred = min(verdict.lower_bound, objective), Point(x, verdict.centred.duals)
        return Verdict(verdict.point, centred, objective, bound, gap, max_violation(program, x))

    def _cost_size_at(self, point: Point, objective: float, x: Floats) -> float:
        payments = self.program.rows.dot(abs(self.program.rhs), abs(point.duals))
        costs = self.centred.columns.dot(abs(self.centred.cost), abs(x))
        return self.cost_size(objective, costs + payments * self.scaled.cost_unit)

    def local_errors(self, point: Point) -> LocalErrors:
        return local_errors(self.program, point, self.floors)

    def spares_small_parts(self, verdict: Verdict, errors: LocalErrors) -> bool:
        """Whether what any row misses is rounding, or nothing even to the smallest demand.

        Presolve can merge a small bus with a huge store's levels, so the original rows count too.
        """
        if errors.violation <= NEGLIGIBLE:
            return True
        x = self.scaled.restore(verdict.point).x
        holds = self._holds(self.presolved.program, x, NEGLIGIBLE)
        return holds and self._holds(self.centred, verdict.centred.x, ROUNDING)

    def loses_small_parts(self, before: Verdict, after: Verdict) -> bool:
        """Whether a change of plan leaves an original row with a miss that matters, and is new.

        A huge flow can vanish from a small bus, and leave its rounding behind.
        """
        return any(
            after.max_violation > rounding
            and not self._holds(self.centred, after.centred.x, rounding)
            and self._holds(self.centred, before.centred.x, rounding)
            for rounding in (NEGLIGIBLE, ROUNDING)
        )

    def _holds(self, program: Program, x: Floats, rounding: float) -> bool:
        allowed = rounding * row_terms(program, x) + self._harmless_miss
        return program.team.all((violations(program, x) <= allowed).all())

    @cached
    def _harmless_miss(self) -> float:
        return FEASIBILITY * max(smallest_demand(self.centred), SMALLEST_SCALE)

    @cached
    def floors(self) -> tuple[Floats, Floats]:
        """The least scale of each row and of each reduced cost."""
        scaled = self.scaled
        units = scaled.dual_unit, scaled.column_unit

        def floor(unit: Floats) -> Floats:
            return np.minimum(SMALLEST_SCALE * unit / scaled.cost_unit, 1.0)

        rows, columns = (elementwise(floor, unit) for unit in units)
        return rows, columns

    def is_refuted_by(self, ray: Point) -> bool:
        """Whether the ray proves infeasibility, by more than presolve's rounding could explain."""
        if not proves_infeasible(self.program, ray):
            return False
        original, duals = self.centred, self.restore(ray, is_ray=True).duals
        combined = original.columns.summed(original.matrix.T @ duals)
        bound = np.where(combined > 0, original.upper, original.lower)
        reached = combined * np.where(np.isinf(bound), 0.0, bound)
        shortfall, terms = shortfall_of(original, duals, reached)
        return shortfall > RAY_TOLERANCE * (terms + highest(original, abs(duals)))

    def sparsest_refutation(self, ray: Point) -> Point:
        """The certificate without the small entries that it holds without, for a short report."""
        largest = highest(self.program, sizes := abs(ray.duals))
        for share in (0.5, *np.logspace(-1, -8, 8)):
            sparse = Point(ray.x, np.where(sizes >= share * largest, ray.duals, 0.0))
            if self.is_refuted_by(sparse):
                return sparse
        return ray

    def cost_size(self, objective: float, turnover: float) -> float:
        """What a gap is relative to: the cost without that of existing capacity.

        Where that is zero, or costs and revenues cancel, what a sum can resolve is the floor.
        """
        floor = min(1.0, 1e-3 * self.scaled.cost_unit)
        return max(abs(objective - self._sunk), RESOLVED_SHARE * turnover, floor)

    @cached
    def _sunk(self) -> float:
        """The cost of the least capacities, and the constant by which PyPSA may subtract it."""
        program = self.original
        is_design = program.columns.step == UNTIMED
        limits = np.flatnonzero(program.rows.step == UNTIMED)
        is_limit = (np.diff(program.matrix.indptr) == 1) & ~program.rows.is_shared
        design = program.with_rows(limits[is_limit[limits]])
        design = design.with_columns(is_design)
        design, _ = fold_singleton_rows(design) or (design, None)
        return design.columns.dot(design.cost, np.clip(0.0, design.lower, design.upper))
