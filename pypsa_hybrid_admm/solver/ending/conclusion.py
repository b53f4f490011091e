"""Say how a solve ended and why, and leave its plan and its record with the model."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import linopy
import numpy as np

from ...consensus.outcome import STALLED
from ...problem.checks.culprits import culprits_of
from ...problem.program import Places, Point, Program
from ...problem.reading.extraction import Extracted
from ...problem.reading.naming import listing, name_places
from ...problem.reading.windows import ModelSource
from ...runtime.monitor import Monitor
from .. import records
from ..linopy_state import store_conflict
from ..options import Options
from ..result import Result
from ..windows.client import Solved
from .solver_object import FinishedSolver

INFEASIBLE = "The model is infeasible. These constraints cannot all hold {}:"
UNBOUNDED = (
    "The model is unbounded: these variables can improve the objective without end. "
    "Give one a limit, such as p_nom_max, or check the signs of their costs:"
)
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
    read: Extracted | ModelSource, columns: Places, monitor: Monitor
) -> tuple[str, str]:
    heading = "The model is infeasible. The lower bound is above the upper bound for:"
    monitor.progress.warn(listing(heading, name_places(read.column_layout, columns)))
    store_conflict(read.model, np.zeros(0, int))
    read.assign_failure("infeasible")
    _leave_record(read.model, {"condition": "infeasible"}, monitor)
    return "warning", "infeasible"


def conclude_whole(
    extracted: Extracted, result: Result, options: Options, monitor: Monitor
) -> tuple[str, str]:
    program, assign, culprits = extracted.program, None, None
    if result.plan is not None:
        plan = _without_helpers(program, result.plan)
        assign = partial(extracted.assign, plan.x, plan.duals if result.has_prices else None)
    elif result.conflict is not None:
        culprits = program.rows[result.conflict[result.conflict < program.n_rows]]
    elif result.ray is not None:
        culprits = culprits_of(program, _without_helpers(program, result.ray), result.condition)
    mip_gap = options.integer_gap if extracted.is_integer.any() else None
    return _conclude(extracted, result, assign, culprits, mip_gap, options, monitor)


def conclude_windows(
    source: ModelSource, solved: Solved, options: Options, monitor: Monitor
) -> tuple[str, str]:
    result, assign = solved.result, None
    if solved.parts and result.figures is not None:
        parts = (solved.parts.pop() for _ in range(len(solved.parts)))
        assign = partial(source.assign, parts, result.figures.objective)
    return _conclude(source, result, assign, solved.culprits, None, options, monitor)


def _conclude(
    read: Extracted | ModelSource,
    result: Result,
    assign: Callable[[str], tuple[str, str]] | None,
    culprits: Places | None,
    mip_gap: float | None,
    options: Options,
    monitor: Monitor,
) -> tuple[str, str]:
    """`assign` writes the plan, if there is one."""
    condition, progress, reason = result.condition, monitor.progress, _reason(result, mip_gap)
    ending = f"Stopped after {len(monitor.history)} rounds and {monitor.seconds:.1f} s: {reason}."
    figures: dict[str, Any] = {}
    if (found := result.figures) is not None:
        objective, bound = map(read.in_model_units, (found.objective, found.lower_bound))
        low, high = sorted([objective, bound])
        figures.update(objective=objective, lower_bound=low, upper_bound=high)
        figures.update(gap=found.gap, max_violation=found.max_violation)
        ending += f"\nObjective {objective:.9g}, gap {found.gap:.1e}"
        if mip_gap is not None:
            ending += f" to the bound {bound:.9g} (mip_gap {mip_gap:g})"
        ending += f", largest violation {found.max_violation:.1e}."

    if assign is not None:
        if not result.has_prices:
            ending += "\n" + NO_PRICES.format(FOR_PRICES.get(condition, ""))
        is_whole = condition == "optimal" and result.has_prices
        (progress.conclude if is_whole else progress.warn)(ending)
        status, condition = assign(condition)
    else:
        why = [] if culprits is None else [_explain(read, result, culprits)]
        progress.warn("\n".join([ending, *why, "No result was written."]))
        status, condition = read.assign_failure(condition)
    has_prices = status == "ok" and result.has_prices
    facts = {"method": options.method, "condition": condition, "has_prices": has_prices}
    _leave_record(read.model, facts | figures | result.facts, monitor)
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


def _explain(read: Extracted | ModelSource, result: Result, culprits: Places) -> str:
    """Why there is no optimum. A conflict also stays with the model."""
    if result.condition != "infeasible":
        return listing(UNBOUNDED, name_places(read.column_layout, culprits))
    store_conflict(read.model, read.row_layout.labels(culprits))
    where = "within the variables' bounds" if result.conflict is None else "at whole values"
    return listing(INFEASIBLE.format(where), name_places(read.row_layout, culprits))


def _without_helpers(program: Program, point: Point) -> Point:
    """Writing a quadratic cost as squares appends columns and rows."""
    return Point(point.x[: program.n_columns], point.duals[: program.n_rows])
