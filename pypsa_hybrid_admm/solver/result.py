"""How the solve of a program ended, in that program's own columns, rows and units."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..consensus.outcome import STALLED
from ..problem.program import Point
from ..support.arrays import Integers
from .run import Run


@dataclass(frozen=True)
class Figures:
    objective: float
    lower_bound: float
    gap: float
    max_violation: float


@dataclass(frozen=True)
class Result:
    """`plan` is set only if it is feasible; `figures` may describe a last point that is not.

    `ray` certifies that the program is infeasible or unbounded. `conflict` holds rows that no
    whole values satisfy, though fractions may. Unless it `has_prices`, the plan's duals
    failed the checks and are not written.
    """

    condition: str
    plan: Point | None = None
    figures: Figures | None = None
    ray: Point | None = None
    conflict: Integers | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    has_prices: bool = True


def result_of(run: Run) -> Result:
    outcome, prepared = run.solve(), run.prepared
    verdict, plan, figures, ray = outcome.verdict, None, None, outcome.ray
    if verdict is not None:
        figures = Figures(
            verdict.objective, verdict.lower_bound, verdict.gap, verdict.max_violation
        )
        # A stalled run may hold a feasible point far out along a ray, which is no plan to export.
        if verdict.is_feasible and outcome.condition != STALLED:
            plan = prepared.plan_of(verdict)
    if ray is not None:
        if outcome.condition == "infeasible":
            ray = prepared.sparsest_refutation(ray)
        ray = prepared.restore(ray, is_ray=True)
    has_prices = outcome.condition == "optimal" and verdict is not None
    if verdict is not None and has_prices and not verdict.is_finished:
        has_prices = prepared.local_errors(verdict.point).are_within(run.options.gap)
    return Result(outcome.condition, plan, figures, ray, facts=run.facts, has_prices=has_prices)
