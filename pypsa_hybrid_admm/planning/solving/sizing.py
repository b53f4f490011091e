"""Sizes a microgrid, or operates a given design, with the consensus solver."""

import contextlib
import dataclasses
import logging
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd
import pypsa

from ...network.optimize import optimize_admm
from ...runtime.progress import logger as solver_log
from ...solver.records import history
from ...support.console import show
from ..controller.years import run_years, sites_of
from ..core.horizon import step_hours
from ..core.technologies import WHOLE, Storage
from ..features.tariff.search import search
from ..features.years.ageing import ages
from ..model.case import Case, NoPlanError, planning_case
from ..model.design import (
    Capacities,
    allow_excess,
    design_of,
    design_parameters,
    fix_design,
    owned_sizes,
    without_limits,
)
from ..model.network import network_of
from ..model.plausibility import refuse_sizes, size_faults
from ..results.exchange import net_generation
from ..results.phrases import NOT_BUILT, plain
from ..results.results import Results
from ..results.summary import read_results
from ..results.years import told_apart, with_capacities, with_owner

SolverOptions = Mapping[str, Any] | None
Bounds = Mapping[str, tuple[float, float]]

# Shortfall beyond the limit is priced at this multiple of the dearest energy, which no chain of
# conversion losses comes near: a replay takes it only where nothing else is left.
EXCESS_PRICE_FACTOR = 1000.0
# A year of whole gensets cannot be proven to the solver's own default, and prices are less sure.
MIP_GAP = 0.01
# How the solver's report of a failure ends.
NO_RESULT = "No result was written"

_WAYS_OUT = {
    "infeasible": "No capacities within the limits can serve this load. Raise "
    "diesel_capacity_ratio, shortfall_ratio or a max_capacity, or add a technology.",
    "unbounded": "The more is built, the more is earned. Set export_limit, or a max_capacity "
    "for the renewables.",
}


class _Solved(NamedTuple):
    network: pypsa.Network
    condition: str

    @property
    def cost(self) -> float:
        return float(self.network.objective or 0.0)


def size(case: Case, solver: SolverOptions, floors: Mapping[str, float] | None = None) -> Results:
    """The cheapest design for a case, with at least `floors` of some capacities."""
    bounds = {name: (floor, math.inf) for name, floor in (floors or {}).items()}
    return _results(*_branch(case, solver, bounds), case)


def _solve_within(
    case: Case, solver: SolverOptions, bounds: Bounds, near: pypsa.Network | None
) -> _Solved:
    if case.calendar.periods > 1:
        announce(solver, f"Building the model of {case.calendar.periods} years.")
    n = network_of(case)
    for component, name, attribute in design_parameters(n):
        if name in bounds:
            table, (low, high) = n.components[component].static, bounds[name]
            high = min(high, table.at[name, f"{attribute}_max"])
            low = max(low, table.at[name, f"{attribute}_min"])
            if low > high * (1 + 1e-6):
                raise NoPlanError(f"There is no plan (infeasible). {_WAYS_OUT['infeasible']}")
            table.loc[name, [f"{attribute}_min", f"{attribute}_max"]] = min(low, high), high
    return _settled(n, case, solver, near)


def _settled(
    n: pypsa.Network, case: Case, solver: SolverOptions, near: pypsa.Network | None = None
) -> _Solved:
    """Solve, and again for as long as the grid's bill asks for it."""

    def once(network: pypsa.Network, is_first: bool) -> str:
        return solve(network, solver if is_first else quietly(case, solver))

    def cost(network: pypsa.Network) -> float:
        return read_results(network).summary.at["total_cost", "plan"]

    return _Solved(*search(n, once, cost, near))


def _branch(
    case: Case, solver: SolverOptions, bounds: Bounds, near: pypsa.Network | None = None
) -> _Solved:
    """Solve. Where a technology comes out below its smallest size, try both none and that size."""
    relaxed = _solve_within(case, solver, bounds, near)
    choices = {}
    for name, built in design_of(relaxed.network).items():
        smallest = smallest_size(case, name)
        if NOT_BUILT * case.peak < built < smallest * (1 - 1e-5):
            both = [(smallest, math.inf)] + [(0.0, 0.0)] * (not bounds.get(name, (0.0, 0.0))[0])
            choices[name] = both if built > smallest / 2 else both[::-1]
    if not choices:
        return relaxed
    with trying():
        if relaxed.network.has_periods:
            # Stages multiply the choices, and each takes long. So as with whole units, the
            # nearest sizes stand if they are within mip_gap of the bound.
            nearest = {name: both[0] for name, both in choices.items()}
            gap = _options(relaxed.network, solver)["mip_gap"]
            with contextlib.suppress(NoPlanError):
                rounded = _branch(case, solver, {**bounds, **nearest}, relaxed.network)
                if relaxed.condition == "optimal" and rounded.cost - relaxed.cost <= gap * abs(
                    relaxed.cost
                ):
                    return rounded
        name, both = next(iter(choices.items()))
        return _cheapest(case, solver, [{**bounds, name: each} for each in both], relaxed.network)


@contextlib.contextmanager
def trying() -> Iterator[None]:
    """For solves whose failure is not the plan's: the solver's own report of it is left out."""

    def is_no_failure(record: logging.LogRecord) -> bool:
        return NO_RESULT not in record.getMessage()

    solver_log.addFilter(is_no_failure)
    try:
        yield
    finally:
        solver_log.removeFilter(is_no_failure)


def quietly(case: Case, solver: SolverOptions) -> dict[str, Any]:
    """The options for a solve besides the first. Only one of many years still shows its rounds."""
    return (
        dict(solver or {}) if case.calendar.periods > 1 else {**(solver or {}), "progress": False}
    )


def announce(solver: SolverOptions, text: str) -> None:
    if (solver or {}).get("progress", True):
        show(text, sys.stderr)


def _cheapest(
    case: Case, solver: SolverOptions, choices: list[Bounds], near: pypsa.Network
) -> _Solved:
    found, errors = [], []
    for bounds in choices:
        try:
            found.append(_branch(case, solver, bounds, near))
        except NoPlanError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    # The choice is proven only if every branch was solved to the end.
    conditions = [each.condition for each in found]
    conditions += [error.condition for error in errors if error.condition != "infeasible"]
    unproven = [condition for condition in conditions if condition != "optimal"]
    return _Solved(min(found, key=lambda each: each.cost).network, [*unproven, "optimal"][0])


def smallest_size(case: Case, name: str) -> float:
    """The least that is worth buying, in whole units. A limit below that comes first."""
    entry = case.assumptions.technologies.get(name)
    if entry is None:
        return 0.0
    smallest = entry.smallest_capacity
    if entry.unit_size:
        smallest = entry.unit_size * math.ceil(smallest / entry.unit_size - WHOLE)
    return smallest if smallest <= entry.max_capacity else 0.0


def replay(
    capacities: Capacities,
    load: pd.Series,
    renewables: Mapping[str, pd.Series],
    *,
    solver: SolverOptions = None,
    **assumptions: Any,
) -> Results:
    """Operate and cost given capacities, such as `Results.capacities`, on any series.

    Demand that the design cannot meet within the shortfall limit is unserved, is costed as such,
    and shows as `hours_beyond_limit`. Capacity limits do not apply.
    """
    case = given_case(capacities, load, renewables, assumptions)
    return with_owner(aged(replay_case(capacities, case, solver), case))


def given_case(
    capacities: Capacities,
    load: pd.Series,
    renewables: Mapping[str, pd.Series],
    keywords: Mapping[str, Any],
) -> Case:
    """The case of a given design, whose sizes must be plausible too."""
    case = planning_case(load, renewables, keywords)
    chosen, faults = case.assumptions, []
    scale = case.peak if chosen.export_price is None else max(case.peak, chosen.export_limit)
    for name, value in dict(capacities).items() if chosen.check_settings else ():
        per = "MWh" if isinstance(chosen.technologies.get(name), Storage) else "MW"
        faults += (
            size_faults(repr(name), value, per, scale, "MW")
            if pd.api.types.is_number(value)
            else []
        )
    refuse_sizes(faults, "MW")
    log_warnings(case.warnings)
    return case


def log_warnings(warnings: Iterable[str]) -> None:
    """Before the solve, so that a user can stop it."""
    for text in warnings:
        logging.getLogger(__name__).warning("%s", plain(text))


def aged(results: Results, case: Case) -> Results:
    """Results with foresight, whose running costs change from year to year as equipment ages."""
    if not ages(case.assumptions.technologies):
        return results
    design, backup = results.capacities.to_dict(), case.assumptions.backup_level
    return told_apart(results, run_years(sites_of(case), design, backup), None)


def replay_case(capacities: Capacities, case: Case, solver: SolverOptions) -> Results:
    n = network_with(capacities, case)
    excess = allow_excess(n, EXCESS_PRICE_FACTOR * _dearest_energy(n, case))
    n, condition = _settled(n, case, solver)
    n.c.generators.static.loc[excess, "marginal_cost"] = case.assumptions.unserved_cost
    return _results(n, condition, case)


def network_with(capacities: Capacities, case: Case) -> pypsa.Network:
    """The network of a given design. What the site owns need not be listed."""
    n = network_of(dataclasses.replace(without_limits(case), outage_starts=()))
    names = [name for _, name, _ in design_parameters(n)]
    owned = {name: each for name, each in owned_sizes(case.assumptions).items() if name in names}
    fix_design(n, owned | dict(capacities))
    return n


def _dearest_energy(n: pypsa.Network, case: Case) -> float:
    marginal = n.get_switchable_as_dense("Generator", "marginal_cost").abs().max()
    slope = 2 * n.c.generators.static["marginal_cost_quadratic"].max() * case.peak
    gensets, hours = (
        n.c.generators.static[n.c.generators.static["committable"].astype(bool)],
        step_hours(case.load),
    )
    to_run = (gensets["stand_by_cost"] + gensets["start_up_cost"] / hours) / gensets["p_nom_mod"]
    dearest = max([*marginal, *n.c.links.static["marginal_cost"], 1.0]) + slope + to_run.sum()
    # One step's import can set a whole month's peak. That needs no allowance for losses.
    return max(dearest, 10 * case.assumptions.highest_demand_charge / hours / EXCESS_PRICE_FACTOR)


def _options(n: pypsa.Network, solver: SolverOptions) -> dict[str, Any]:
    ours = {"include_objective_constant": False, "multi_investment_periods": n.has_periods}
    # The search for a design expects infeasible models, and a failure names its own ways out.
    given = {"nearest_budgets": False, **(solver or {})}
    return ours | given | {"mip_gap": MIP_GAP if given.get("mip_gap") is None else given["mip_gap"]}


def solve(n: pypsa.Network, solver: SolverOptions) -> str:
    """Solve in place and return the solver's condition, or raise `NoPlanError`."""
    status, condition = optimize_admm(n, **_options(n, solver))
    if status != "ok":
        way_out = _WAYS_OUT.get(
            condition,
            "The solver stopped before it had a feasible plan. Check that the capacity limits "
            "can serve the load, or raise max_iterations or time_limit.",
        )
        raise NoPlanError(f"There is no plan ({condition}). {way_out}", str(condition))
    n.c.generators.dynamic["p"] = net_generation(n)
    return str(condition)


def _results(n: pypsa.Network, condition: str, case: Case) -> Results:
    rounds = history(n).to_dataframe()
    results = with_capacities(read_results(n), case.assumptions)
    return dataclasses.replace(
        results,
        convergence=rounds,
        condition=condition,
        input_warnings=case.warnings,
        input_files=case.files,
    )
