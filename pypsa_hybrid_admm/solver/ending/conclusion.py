"""Say how a solve ended and why, and leave its plan and its record with the model."""

from __future__ import annotations

from typing import Any

import linopy
import numpy as np

from ...consensus.outcome import STALLED
from ...problem.program import Point
from ...problem.reading.extraction import Extracted
from ...problem.reading.naming import (
    conflicting_rows,
    explain_infeasible,
    explain_unbounded,
    name_columns,
)
from ...runtime.monitor import Monitor
from ...support.arrays import Integers
from .. import records
from ..linopy_state import store_conflict
from ..options import Options
from ..result import Result
from .solver_object import FinishedSolver

NO_PRICES = (
    "The plan was written without prices, since they fail the checks. {} The network keeps no "
    "earlier prices for these snapshots."
)
FOR_PRICES = {
    "optimal": "For prices, use the default method.",
    "suboptimal": "The plan has next to no room: for prices, add load shedding or some capacity.",
    "time_limit": "For prices, solve again with a higher time_limit.",
    "iteration_limit": "For prices, solve again with a higher max_iterations.",
}
REASONS = {
    "optimal": "optimal",
    "suboptimal": "the cost is within the tolerance, but the plan is too close to a tie to prove",
    "time_limit": "time_limit was reached",
    "iteration_limit": "max_iterations was reached",
    "infeasible_or_unbounded": "the objective can improve without end, if there is any plan at all",
    STALLED: "the rounds stalled numerically, and nothing proves the model infeasible or unbounded",
}
REASONS_WITH_INTEGERS = REASONS | {
    "suboptimal": "the plan is feasible, but its gap is above mip_gap",
    STALLED: (
        "no plan with whole values was found, and nothing proves that there is none. "
        "Try a longer chunk_size, or add load shedding"
    ),
}


def conclude_crossed_bounds(
    extracted: Extracted, columns: Integers, monitor: Monitor
) -> tuple[str, str]:
    heading = "The model is infeasible. The lower bound is above the upper bound for:"
    monitor.progress.warn("\n  ".join([heading, *name_columns(extracted, columns)]))
    store_conflict(extracted.model, np.zeros(0, int))
    extracted.assign_failure("infeasible")
    _leave_record(extracted.model, {"condition": "infeasible"}, monitor)
    return "warning", "infeasible"


def conclude(
    extracted: Extracted, result: Result, options: Options, monitor: Monitor
) -> tuple[str, str]:
    condition, progress = result.condition, monitor.progress
    reason = _reason(result, options.integer_gap if extracted.is_integer.any() else None)
    ending = f"Stopped after {len(monitor.history)} rounds and {monitor.seconds:.1f} s: {reason}."
    figures: dict[str, Any] = {}
    if (found := result.figures) is not None:
        objective, bound = map(extracted.in_model_units, (found.objective, found.lower_bound))
        low, high = sorted([objective, bound])
        figures.update(objective=objective, lower_bound=low, upper_bound=high)
        figures.update(gap=found.gap, max_violation=found.max_violation)
        ending += f"\nObjective {objective:.9g}, gap {found.gap:.1e}"
        if extracted.is_integer.any():
            ending += f" to the bound {bound:.9g} (mip_gap {options.integer_gap:g})"
        ending += f", largest violation {found.max_violation:.1e}."

    if result.plan is not None:
        if not result.has_prices:
            ending += "\n" + NO_PRICES.format(FOR_PRICES.get(condition, ""))
        is_whole = condition == "optimal" and result.has_prices
        (progress.conclude if is_whole else progress.warn)(ending)
        plan = _without_helpers(extracted, result.plan)
        duals = plan.duals if result.has_prices else None
        status, condition = extracted.assign(plan.x, duals, condition)
    else:
        progress.warn("\n".join([ending, *_explain(extracted, result), "No result was written."]))
        status, condition = extracted.assign_failure(condition)
    has_prices = status == "ok" and result.has_prices
    facts = {"method": options.method, "condition": condition, "has_prices": has_prices}
    _leave_record(extracted.model, facts | figures | result.facts, monitor)
    return status, condition


def _leave_record(model: linopy.Model, facts: dict[str, Any], monitor: Monitor) -> None:
    summary = {
        "status": model.status,
        "has_prices": False,
        "iterations": len(monitor.history),
        "resumed_at": monitor.resumed_at,
        **dict.fromkeys(("objective", "lower_bound", "upper_bound", "gap", "max_violation")),
        "seconds": monitor.seconds,
        **facts,
    }
    records.store(model, summary, monitor.history)
    model.solver = FinishedSolver.of(model, summary)  # type: ignore[assignment]


def _reason(result: Result, mip_gap: float | None) -> str:
    reasons = REASONS if mip_gap is None else REASONS_WITH_INTEGERS
    reason = reasons.get(result.condition, result.condition)
    is_within = mip_gap is not None and result.figures is not None and result.figures.gap <= mip_gap
    return REASONS["suboptimal"] if is_within and result.condition == "suboptimal" else reason


def _explain(extracted: Extracted, result: Result) -> list[str]:
    """Why there is no optimum, if that is known. A conflict also stays with the model."""
    ray = result.ray and _without_helpers(extracted, result.ray)
    if result.conflict is not None:
        rows = result.conflict[result.conflict < extracted.program.n_rows]
    elif ray is not None and result.condition == "infeasible":
        rows = conflicting_rows(extracted, ray)
    else:
        return [] if ray is None else [explain_unbounded(extracted, ray)]
    store_conflict(extracted.model, extracted.row_labels[rows])
    return [explain_infeasible(extracted, rows, needs_integers=ray is None)]


def _without_helpers(extracted: Extracted, point: Point) -> Point:
    """Writing a quadratic cost as squares appends columns and rows."""
    program = extracted.program
    return Point(point.x[: program.n_columns], point.duals[: program.n_rows])
