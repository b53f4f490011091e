"""Each year of the project: its load and its running costs, at today's prices."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import CO2, FUEL_PRICE, INVESTMENT, SHED_ROLES, marked, numbers
from ...network.microgrid.periods import (
    period_count,
    period_numbers,
    period_years,
    weight_from,
    years_from,
)
from ..core.parts import result_of
from ..features.gensets.results import litres
from ..features.years.ageing import health
from ..features.years.stages import family_of
from ..model.assumptions import Assumptions
from ..model.design import CAPACITY
from ..money.cash_flow import RUNNING, cash_flow_of, price_rises
from ..money.finance import Finance
from ..money.owner import owner_cash_flow, owner_returns_of, project_figures
from .equipment import purchases_of
from .findings import CAPACITY_PREFIX, Findings
from .results import Results
from .running_costs import Costs, by_period, capital_costs


def year_table(n: pypsa.Network, output: pd.DataFrame, running: Costs) -> pd.DataFrame:
    """From a solved network. The years that one period stands for are all alike."""
    finance, count, generators = Finance.of(n), period_count(n), n.c.generators.static
    hours, demand = (
        n.snapshot_weightings["generators"],
        result_of(n, "Load", "p").sum(axis="columns"),
    )

    def cost_of(*roles: str) -> np.ndarray:
        names = marked(generators, *roles).index
        return sum((running["Generator", name] for name in names), np.zeros(count))

    def summed(steps: pd.DataFrame) -> np.ndarray:
        return by_period(n, steps.sum(axis="columns"))

    burnt, imports = litres(n), marked(generators, "import").index
    fuel = summed(burnt * numbers(generators, FUEL_PRICE))
    tonnes = output[imports].mul(hours, axis="index") * numbers(generators, CO2)
    grid = cost_of("import", "export") - finance.co2_tax * summed(tonnes)
    unserved = cost_of("unserved", "excess")
    om = sum(running.values()) - grid - unserved
    sums = {
        "demand_mwh": by_period(n, hours * demand),
        "served_mwh": by_period(
            n, hours * (demand - output[marked(generators, *SHED_ROLES).index].sum(axis="columns"))
        ),
        "fuel_litres": summed(burnt),
        "om": om - fuel * finance.price_factors(finance.fuel_escalation, count),
        "fuel": fuel,
        "grid": grid / finance.price_factors(finance.grid_escalation, count),
        "unserved": unserved,
    }
    table = pd.DataFrame(sums).div(period_years(n), axis="index")
    table["om"] += _fixed_costs(n)
    table.insert(0, "peak_mw", demand.groupby(period_numbers(n)).max())
    table = table.iloc[finance.period_of_years(count)]
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="year"))


def _fixed_costs(n: pypsa.Network) -> np.ndarray:
    """A year's in each period. What the planner did not add has a yearly cost, and no price."""
    costs = np.zeros(period_count(n))
    for component, attribute in CAPACITY.items():
        table = n.components[component].static
        if table.empty:
            continue
        others = capital_costs(n, component).drop(numbers(table, INVESTMENT).index)
        size = table[f"{attribute}_opt"].replace(np.inf, 0.0).clip(lower=0)
        fixed = (size * table["fom_cost"].add(others, fill_value=0.0)).fillna(0.0)
        for year, cost in fixed.groupby(table["build_year"]).sum().items():
            exists = n.periods >= year if n.has_periods else True
            costs += exists * cost * weight_from(n, year) / years_from(n, year)
    return costs


def told_apart(results: Results, ledger: pd.DataFrame, shown: Sequence[int] | None) -> Results:
    """The results with the years of each period as different as the controller's `ledger` has them.

    The network holds the years `shown`, or else the mean of each period, whose worth is then kept.
    """
    n, finance = results.network, Finance.of(results.network)
    if results.years is None or period_count(n) == len(results.years):
        return results
    count, years = period_count(n), results.years.copy()
    rises = price_rises(finance)
    for key in ["fuel_litres", *RUNNING] + ["served_mwh"] * (shown is not None):
        own, rise = (
            ledger[key].to_numpy(),
            rises.get(key.removesuffix("_litres"), np.ones(len(years))),
        )
        held = finance.by_period(own * rise, count) / finance.by_period(rise, count)
        held = (held if shown is None else own[list(shown)])[finance.period_of_years(count)]
        if key in ("om", "grid", "served_mwh"):
            years[key] += own - held
        else:
            # In proportion, so that no year burns less than nothing.
            years[key] = np.divide(
                years[key].to_numpy() * own, held, out=years[key].to_numpy() + own, where=held > 0
            )
    cash_flow = cash_flow_of(finance, years, purchases_of(n, results.equipment))
    summary = results.summary.copy()
    # A run shows one year of each period, and its levelised costs are those of all years.
    more = cash_flow["present_value"].sum() - summary.at["net_present_cost", "plan"]
    served = finance.by_period(years["served_mwh"].to_numpy(), 1)[0]
    summary.at["net_present_cost", "plan"] += more
    summary.at["annual_cost", "plan"] += more * finance.annuity()
    if shown is not None and served > 0:
        summary.at["cost_per_mwh", "plan"] = summary.at["annual_cost", "plan"] / served
    return dataclasses.replace(results, years=years, cash_flow=cash_flow, summary=summary)


def with_capacities(results: Results, chosen: Assumptions) -> Results:
    """The results with their assumptions, and with the capacity that works in each year."""
    if results.years is None:
        return dataclasses.replace(results, assumptions=chosen)
    working: dict[str, Any] = {}
    for name, entry in chosen.technologies.items():
        key = CAPACITY_PREFIX + family_of(name)
        working[key] = working.get(key, 0.0) + results.capacities[name] * health(entry, chosen)
    return dataclasses.replace(results, assumptions=chosen, years=results.years.assign(**working))


def owners_project(results: Findings) -> pd.DataFrame | None:
    """What the owner's cash flow is made from, or None for a project without years."""
    if results.cash_flow is None or results.years is None:
        return None
    baseline = None if results.baseline is None else results.baseline.cash_flow
    served = results.years["served_mwh"]
    return project_figures(results.cash_flow, baseline, served, Finance.of(results.network))


def with_owner(results: Results) -> Results:
    project, chosen = owners_project(results), results.assumptions
    if project is None or chosen is None:
        return results
    arguments = project, chosen.finance, chosen.discount_rate
    return dataclasses.replace(
        results,
        owner_cash_flow=owner_cash_flow(*arguments),
        owner_returns=owner_returns_of(*arguments),
    )
