"""What the site would do without the plan: pay its present bill, or burn diesel alone."""

import dataclasses
import math

from ..core.technologies import Diesel, Renewable, Storage, is_owned
from ..features.reserve.settings import NO_RESERVE
from ..model.case import Case, NoPlanError
from ..money.returns import returns_of
from ..results.findings import Findings
from ..results.results import Results
from .margins import size_to_pass
from .simulation import simulate_case
from .sizing import SolverOptions, aged, announce, quietly, replay_case, trying


def with_baseline(results: Results, case: Case, solver: SolverOptions) -> Results:
    """The results with the baseline beside them, if the site has one."""
    on_grid = case.assumptions.on_grid
    if not on_grid and not any(
        isinstance(entry, Diesel) for entry in case.assumptions.technologies.values()
    ):
        return results
    name = "present bill" if on_grid else "diesel only"
    if case.calendar.periods > 1:
        announce(solver, f"Planning the baseline: {name}.")
    try:
        with trying():
            baseline = (_present_bill if on_grid else _diesel_only)(case, quietly(case, solver))
    except NoPlanError as error:
        # The plan itself stands. Unlimited diesel can be unbounded where export pays for it.
        summary = results.summary.assign(**{f"{name} ({error.condition})": math.nan})
        return dataclasses.replace(results, summary=summary)
    heading = name if baseline.condition in (None, "optimal") else f"{name} ({baseline.condition})"
    summary = results.summary.assign(**{heading: baseline.summary["plan"]})
    results = dataclasses.replace(results, summary=summary)
    baseline = dataclasses.replace(baseline, title=name)
    if isinstance(results.operation, Results):
        # Like against like: both without foresight.
        operated = dataclasses.replace(baseline.operation or baseline, title=name)
        results = dataclasses.replace(results, operation=against(results.operation, operated))
    return against(results, baseline)


def against(results: Results, baseline: Findings) -> Results:
    """The results with their savings and their return against a baseline."""
    if results.cash_flow is None or baseline.cash_flow is None:
        return dataclasses.replace(results, baseline=baseline)
    flow = results.cash_flow.assign(baseline=baseline.cash_flow["total"])
    return dataclasses.replace(
        results,
        baseline=baseline,
        returns=returns_of(results.cash_flow, baseline.cash_flow),
        cash_flow=flow.assign(saving=flow["baseline"] - flow["total"]),
    )


def _diesel_only(case: Case, solver: SolverOptions) -> Results:
    """What the site owns, and as much new diesel as it needs."""
    technologies = {
        name: entry
        if is_owned(entry)
        else dataclasses.replace(entry, min_capacity=0.0, max_capacity=math.inf)
        for name, entry in case.assumptions.technologies.items()
        if is_owned(entry) or isinstance(entry, Diesel)
    }
    return size_to_pass(
        case.changed(technologies=technologies, diesel_capacity_ratio=math.inf), solver
    )


def _present_bill(case: Case, solver: SolverOptions) -> Results:
    """What the site owns and the grid, with whatever they cannot serve left unserved."""
    owned = {name: each for name, each in case.assumptions.technologies.items() if is_owned(each)}
    for name, entry in owned.items():
        if isinstance(entry, Renewable):
            owned[name] = dataclasses.replace(entry, reserve_ratio=None)
    today = case.changed(
        technologies=owned, backup_level=0.0, outages=case.assumptions.dated_outages, **NO_RESERVE
    )
    design = {name: entry.max_capacity for name, entry in owned.items()}
    nothing_to_decide = not case.assumptions.shortfall_ratio and not any(
        isinstance(entry, Storage | Diesel) for entry in owned.values()
    )
    if nothing_to_decide:
        return simulate_case(design, today)
    results = aged(replay_case(design, today, solver), today)
    if today.assumptions.strategy == "none":
        return results
    return dataclasses.replace(results, operation=simulate_case(design, today))
