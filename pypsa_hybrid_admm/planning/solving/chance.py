"""Sizing under a chance constraint by the scenario approach (Remarks 1 and 2), and its test."""

import functools
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import WEAR_COST
from ..controller.years import SHORT_TOLERANCE
from ..core.horizon import HOUR, step_hours, years_of
from ..core.technologies import Storage
from ..features.years.calendar import MOST_STEPS
from ..model.assumptions import Assumptions
from ..model.case import Case, NoPlanError, planning_case
from ..model.design import allow_excess, design_of, design_parameters, fix_design, without_limits
from ..model.network import network_of
from ..model.windows import (
    Windows,
    add_refill_constraints,
    draw_windows,
    network_of_windows,
    possible_starts,
)
from ..results.chance_plan import Chance, ChancePlan
from .sizing import SolverOptions, log_warnings, solve

CONFIDENCE = 0.95


def required_scenarios(design_parameters: int, alpha: float, epsilon: float) -> int:
    """Remark 1's J = ceil(2 N / alpha ln(2 / alpha) + 2 / alpha ln(1 / epsilon) + 2 N)."""
    if not isinstance(design_parameters, numbers.Integral) or design_parameters < 1:
        raise ValueError(
            f"design_parameters must be a whole number of at least 1, not {design_parameters!r}."
        )
    for name, value in (("alpha", alpha), ("epsilon", epsilon)):
        if not 0 < value < 1:
            raise ValueError(f"{name} is a probability above 0 and below 1, not {value!r}.")
    return math.ceil(
        2 * design_parameters / alpha * math.log(2 / alpha)
        + 2 / alpha * math.log(1 / epsilon)
        + 2 * design_parameters
    )


def plan_for_chance(
    load: pd.Series,
    renewables: Mapping[str, pd.Series],
    chance: Chance | None = None,
    *,
    solver: SolverOptions = None,
    **assumptions: Any,
) -> ChancePlan:
    """Size for as many drawn windows as `chance` requires, then replay the design on others.

    `assumptions` are the keywords of `plan`, and `solver` holds those of `optimize_admm`.
    """
    case = planning_case(load, renewables, assumptions | {"load_years": "samples"})
    log_warnings(case.warnings)
    return prepare(case, chance or Chance())(solver)


def prepare(case: Case, chance: Chance) -> Callable[[SolverOptions], ChancePlan]:
    """Check the inputs and draw the windows; the function returned does the solving."""
    case = case.changed(load_years="samples")
    load, assumptions = case.load, case.assumptions
    if assumptions.annual_unserved_share is not None:
        raise ValueError(
            "annual_unserved_share is a cap on whole years, which independent windows do not "
            "have. Drop it, or plan without the chance constraint."
        )
    _refuse_what_windows_lack(assumptions)
    steps = _steps_in_window(load, chance)
    held_out = _held_out(load, chance)
    seen = load[~held_out]
    parameters = _count_parameters(network_of(case))
    scenarios = required_scenarios(parameters, chance.alpha, chance.epsilon)
    if (windows := max(scenarios, chance.replays)) * steps > MOST_STEPS:
        raise ValueError(
            f"{windows:,} windows of {steps:,} steps exceed the limit of {MOST_STEPS:,} steps. "
            "Shorten the window, lengthen the step, raise alpha or lower replays."
        )

    storages = [
        name for name, kind in assumptions.technologies.items() if isinstance(kind, Storage)
    ]
    samples = {"sizing": (scenarios, ~held_out), "fresh draws": (chance.replays, ~held_out)}
    if chance.held_out_years:
        samples["years left out"] = (chance.replays, held_out)
    # A stream each, so that the number of replays does not change the design.
    generators = np.random.default_rng(chance.seed).spawn(len(samples))
    drawn = {}
    for (sample, (count, usable)), generator in zip(samples.items(), generators, strict=True):
        starts = possible_starts(usable, steps)
        if len(starts) < 2:
            raise ValueError(
                f"The history for {sample} is too short to draw windows of {chance.window} from. "
                "Shorten the window, change held_out_years, or give a longer load."
            )
        drawn[sample] = draw_windows(
            generator, count, starts, steps, storages, chance.initial_charge
        )
    sizing = drawn.pop("sizing")
    build = functools.partial(network_of_windows, reference_load=seen)

    def run(solver: SolverOptions) -> ChancePlan:
        n = build(case, sizing)
        condition = _size(n, sizing, chance, solver)
        capacities = design_of(n)
        tests = {
            sample: short_windows(build(without_limits(case), windows), windows, capacities, solver)
            for sample, windows in drawn.items()
        }
        return ChancePlan(
            capacities=capacities,
            annual_cost=cast(float, n.objective) / years_of(n),
            shortage=_shortage_table(tests),
            scenarios=scenarios,
            design_parameters=parameters,
            condition=condition,
            chance=chance,
            network=n,
        )

    return run


def _refuse_what_windows_lack(assumptions: Assumptions) -> None:
    prices = {key: getattr(assumptions, key) for key in ("import_price", "export_price")}
    dated = [key for key, price in prices.items() if not isinstance(price, float | None)]
    dated += [
        key for key in ("demand_charge", "outages", "backup_level") if getattr(assumptions, key)
    ]
    if dated:
        raise ValueError(
            f"This {dated[0]} needs dates, which independent windows do not have. Drop it, or plan "
            "without the chance constraint."
        )
    if assumptions.load_growth or len(assumptions.investment_years) > 1:
        raise ValueError(
            "Windows are drawn from one history, with neither load_growth nor investment_years. "
            "Drop those, or plan without the chance constraint."
        )
    for name, technology in assumptions.technologies.items():
        if technology.unit_size:
            raise ValueError(
                f"The chance constraint's guarantee holds for capacities of any size, and {name!r} "
                "has a unit_size. Drop it, or plan without the chance constraint."
            )


def short_windows(
    n: pypsa.Network, windows: Windows, capacities: pd.Series, solver: SolverOptions
) -> np.ndarray:
    """For each window, whether no operation of the design keeps the shortfall within its limit."""
    fix_design(n, capacities)
    for table in (n.c.generators.static, n.c.links.static, n.c.stores.static):
        table[["capital_cost", "fom_cost", "marginal_cost", "marginal_cost_quadratic"]] = 0.0
    n.c.stores.static[WEAR_COST] = np.nan
    peak = n.c.loads.dynamic["p_set"]["demand"].max()
    excess = allow_excess(n, 1 / peak)
    # The count must not depend on how roughly the design was sized.
    options = {key: value for key, value in (solver or {}).items() if key == "n_workers"}
    condition = solve(n, options | {"chunk_size": windows.snapshots_each, "progress": False})
    if condition not in ("optimal", "suboptimal"):
        raise NoPlanError(f"The replay of the design did not finish ({condition}).", condition)
    missing = n.c.generators.dynamic["p"][excess].to_numpy().reshape(-1, windows.snapshots_each)
    return missing.max(axis=1) > SHORT_TOLERANCE * peak


def _size(n: pypsa.Network, windows: Windows, chance: Chance, solver: SolverOptions) -> str:
    # A chunk is a window, so the chunks share the design and no boundary.
    options = {**(solver or {}), "chunk_size": windows.snapshots_each}
    if chance.refill:
        options["extra_functionality"] = lambda n, _: add_refill_constraints(n, windows)
    return solve(n, options)


def _steps_in_window(load: pd.Series, chance: Chance) -> int:
    steps = pd.Timedelta(chance.window) / HOUR / step_hours(load)
    if not math.isclose(steps, round(steps)):
        raise ValueError(
            f"The window of {chance.window} is not a whole number of the load's steps of "
            f"{step_hours(load):g} h. Choose a multiple."
        )
    return round(steps)


def _held_out(load: pd.Series, chance: Chance) -> np.ndarray:
    years = load.index.year
    if absent := sorted(set(chance.held_out_years) - set(years)):
        raise ValueError(
            f"held_out_years has {absent[0]}, but the load covers {years[0]} to {years[-1]}."
        )
    return years.isin(chance.held_out_years)


def _count_parameters(n: pypsa.Network) -> int:
    """The capacities that the limits leave a choice for."""
    free = 0
    for component, name, attribute in design_parameters(n):
        limits = n.components[component].static.loc[name]
        free += limits[f"{attribute}_min"] < limits[f"{attribute}_max"]
    return max(1, int(free))


def _shortage_table(tests: Mapping[str, np.ndarray]) -> pd.DataFrame:
    from scipy.stats import binomtest  # slow to import

    rows = {}
    for sample, short in tests.items():
        test = binomtest(int(short.sum()), len(short))
        low, high = test.proportion_ci(CONFIDENCE, method="exact")
        rows[sample] = (test.n, test.k, test.statistic, low, high)
    columns = ["windows", "short", "probability", "low", "high"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("sample")
