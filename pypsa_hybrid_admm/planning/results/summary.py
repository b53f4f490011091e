"""What a solved network says, as tables (the paper's section V-B)."""

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import (
    CO2,
    DEMAND_CHARGE,
    FAMILY_LIMIT,
    FUEL,
    INVESTMENT,
    META,
    OWNER,
    ROLE,
    SHED_ROLES,
    WEAR_COST,
    marked,
    numbers,
)
from ...network.microgrid.periods import discounting, has_project_years, period_weights, weight_from
from ...network.microgrid.rows import has_recorded_rows, has_rows
from ..controller.years import SHORT_TOLERANCE
from ..core.horizon import years_of
from ..core.parts import result_of
from ..features.gensets.results import litres
from ..features.reserve.results import reserve_table
from ..features.tariff.results import bill_of
from ..model.design import CAPACITY, design_of
from ..model.exchange import SHORTFALL_ROLES, SURPLUS_ROLES
from ..money.cash_flow import cash_flow_of
from ..money.finance import Finance
from .equipment import equipment_of, purchases_of, wear_costs
from .exchange import net_generation
from .results import Results
from .running_costs import Costs, capital_costs, running_costs
from .years import year_table

_EXCHANGE_ROLES = (*SHORTFALL_ROLES, "interrupted", *SURPLUS_ROLES)
_USE_THE_HOOK = (
    "so this is not a valid plan. Solve with n.optimize_admm(), or with "
    "n.optimize(extra_functionality=planning.add_power_ratio_constraints)."
)


def summarize(n: pypsa.Network) -> Results:
    """Read the results off a solved network, from `build_network` or with technologies added.

    Other components count with their own costs, and other generators as not renewable.
    """
    _check_solved(n)
    results = read_results(n)
    if results.reserve is not None and "strategy" not in n.meta.get(META, {}):
        lacking = results.reserve["needed"] - results.reserve["given"]
        if lacking.max() > 1e-3 * results.dispatch["demand"].max():
            raise ValueError(f"The reserve is not kept at {lacking.idxmax()}, {_USE_THE_HOOK}")
    return results


def read_results(n: pypsa.Network) -> Results:
    """`summarize` for a network that is known to hold a valid dispatch."""
    output = net_generation(n)
    reserve, running = reserve_table(n, output), running_costs(n)
    dispatch, equipment = _dispatch(n, output), equipment_of(n, reserve)
    wear = wear_costs(n, equipment)
    technologies = _technologies(n, dispatch, running, wear["charged"])
    summary = _summary(n, output, dispatch, technologies)
    # The model prices wear on a straight line, and the net present cost has the real replacements.
    correction = (wear["exact"] - wear["charged"]).sum() / years_of(n)
    summary["net_present_cost"] += correction / Finance.of(n).annuity()
    summary["upfront_cost"] = equipment.loc[equipment["year"] == 0, "investment"].sum()
    finance, years, cash_flow = Finance.of(n), None, None
    if finance.has_years:
        years = year_table(n, output, running)
        cash_flow = cash_flow_of(finance, years, purchases_of(n, equipment))
    return Results(
        network=n,
        capacities=design_of(n),
        technologies=technologies,
        summary=summary.to_frame("plan"),
        dispatch=dispatch,
        storage_levels=result_of(n, "Store", "e"),
        equipment=equipment,
        years=years,
        cash_flow=cash_flow,
        reserve=reserve,
        bill=bill_of(n),
    )


def _check_solved(n: pypsa.Network) -> None:
    if n.has_scenarios or (n.has_periods and not has_project_years(n)):
        raise ValueError(
            "Results need a network with neither scenarios nor investment periods of your own."
        )
    if not n.is_solved:
        raise ValueError("The network is not solved. Call n.optimize_admm() first.")
    sizes = {
        "power_ratio_store": n.c.stores.static["e_nom_opt"],
        "power_ratio_link": n.c.links.static["p_nom_opt"],
    }
    for column in n.c.links.static.columns.intersection(list(sizes)):
        allowed = n.c.links.static["power_ratio"] * n.c.links.static[column].map(
            sizes[column]
        ).astype(float)
        for link in n.c.links.static.index[
            n.c.links.static["p_nom_opt"] > allowed * (1 + 1e-4) + 1e-4
        ]:
            raise ValueError(
                f"Link {link!r} is larger than its power_ratio allows, {_USE_THE_HOOK}"
            )
    model = getattr(n, "_model", None)
    costs = [
        (n.c.generators.static, DEMAND_CHARGE),
        (n.c.generators.static, WEAR_COST),
        (n.c.stores.static, WEAR_COST),
    ]
    costs += [
        (table, FAMILY_LIMIT)
        for table in (n.c.generators.static, n.c.stores.static, n.c.links.static)
    ]
    priced = has_recorded_rows(n) or any(
        not numbers(table, column).empty for table, column in costs
    )
    if priced and model is not None and not has_rows(model):
        raise ValueError(f"The solve left out a demand charge, wear or a limit, {_USE_THE_HOOK}")


def _owners(table: pd.DataFrame) -> pd.Series:
    """The technology of each component. One that we did not add stands for itself."""
    names = table.index.to_series()
    if OWNER not in table:
        return names
    return table[OWNER].where(table[OWNER].fillna("") != "", names)


def _dispatch(n: pypsa.Network, output: pd.DataFrame) -> pd.DataFrame:
    chargers, dischargers = (
        marked(n.c.links.static, "charger"),
        marked(n.c.links.static, "discharger"),
    )
    other_stores = n.c.stores.static.index.difference(marked(n.c.stores.static, "storage").index)
    injection = output * n.c.generators.static["sign"]
    flows = [
        -result_of(n, "Link", "p0")[chargers.index].rename(columns=chargers[OWNER]),
        -result_of(n, "Link", "p1")[dischargers.index].rename(columns=dischargers[OWNER]),
        result_of(n, "Store", "p")[other_stores],
        result_of(n, "StorageUnit", "p"),
        injection.rename(columns=_owners(n.c.generators.static)),
    ]
    by_component = pd.concat(flows, axis="columns", sort=False)
    # Adding zero turns -0.0 into 0.0.
    dispatch = by_component.T.groupby(level=0, sort=False).sum().T + 0.0
    exchange = marked(n.c.generators.static, *_EXCHANGE_ROLES).index
    dispatch.insert(0, "demand", result_of(n, "Load", "p").sum(axis="columns"))
    dispatch["shortage"] = injection[exchange].sum(axis="columns")
    return dispatch.rename_axis(columns=None)


def _technologies(
    n: pypsa.Network, dispatch: pd.DataFrame, running: Costs, wear: pd.Series
) -> pd.DataFrame:
    over_horizon = {key: period_weights(n) @ costs for key, costs in running.items()}
    parts = []
    for component, attribute in CAPACITY.items():
        table = n.components[component].static
        if table.empty:
            continue
        marks = table.reindex(columns=[ROLE, INVESTMENT])
        # The dump has no limit, and so no capacity.
        capacity = table[f"{attribute}_opt"].replace(np.inf, np.nan).clip(lower=0)
        counted = capacity * [weight_from(n, year) for year in table["build_year"]]
        role = marks[ROLE].astype(object).fillna("").replace("", component.lower())
        parts.append(
            pd.DataFrame(
                {
                    "technology": _owners(table),
                    "kind": role,
                    "capacity": capacity.mask(role.isin(_EXCHANGE_ROLES)),
                    "unit": "MWh" if component == "Store" else "MW",
                    "upfront_cost": capacity * marks[INVESTMENT],
                    "investment_cost": counted * capital_costs(n, component),
                    "om_cost": (counted * table["fom_cost"]).fillna(0)
                    + [over_horizon.get((component, name), 0.0) for name in table.index],
                }
            )
        )
    by_technology = pd.concat(parts).groupby("technology", sort=False)
    costs = by_technology[["upfront_cost", "investment_cost", "om_cost"]].sum()
    costs["investment_cost"] += wear.reindex(costs.index, fill_value=0.0)
    costs["total_cost"] = costs["investment_cost"] + costs["om_cost"]
    table = by_technology[["kind", "capacity", "unit"]].first(skipna=False)
    table["unit"] = table["unit"].where(table["capacity"].notna())
    chargers, dischargers = (
        marked(n.c.links.static, "charger"),
        marked(n.c.links.static, "discharger"),
    )
    table["charge_mw"] = chargers["p_nom_opt"].set_axis(chargers[OWNER])
    delivery = dischargers["p_nom_opt"] * dischargers["efficiency"]
    table["discharge_mw"] = delivery.set_axis(dischargers[OWNER])
    # Storage is credited with what it delivers, and the dump with what it takes.
    sinks = table.index[table["kind"].isin(SURPLUS_ROLES)]
    flows = dispatch.assign(**{name: -dispatch[name] for name in sinks}).clip(lower=0)
    table["energy_mwh"] = n.snapshot_weightings["generators"] @ flows
    return pd.concat([table.join(costs), costs.sum().to_frame("total").T]).rename_axis("technology")


def _summary(
    n: pypsa.Network, output: pd.DataFrame, dispatch: pd.DataFrame, technologies: pd.DataFrame
) -> pd.Series:
    hours = n.snapshot_weightings["generators"]

    def power(*roles: str) -> pd.Series:
        return output[marked(n.c.generators.static, *roles).index].sum(axis="columns")

    def hours_with(shortfall: pd.Series) -> float:
        return hours[shortfall > SHORT_TOLERANCE * dispatch["demand"].max()].sum()

    unserved = power("unserved", "excess")
    consumed = dispatch["demand"] - power(*SHED_ROLES)
    served, discounted = hours @ consumed, (hours * discounting(n)) @ consumed
    # As in the paper, only what is consumed counts. Surplus is taken to be renewable first.
    not_counted = marked(n.c.generators.static, "renewable", *SHED_ROLES, *SURPLUS_ROLES).index
    conventional = output.drop(columns=not_counted).clip(lower=0).sum(axis="columns")
    conventional -= (power(*SURPLUS_ROLES) - power("renewable")).clip(0, conventional)

    fuel = litres(n).sum()
    tonnes_per_litre = numbers(n.c.generators.static, CO2) / numbers(n.c.generators.static, FUEL)
    imported = hours @ output[marked(n.c.generators.static, "import").index]
    total = technologies.loc["total"]
    annual_cost = total["total_cost"] / years_of(n)
    figures = {
        "years": years_of(n),
        "total_cost": total["total_cost"],
        "annual_cost": annual_cost,
        "cost_per_mwh": total["total_cost"] / discounted if served > 0 else np.nan,
        "net_present_cost": annual_cost / Finance.of(n).annuity(),
        "upfront_cost": total["upfront_cost"],
        "renewable_share": max(0.0, 1 - hours @ conventional / served) if served > 0 else np.nan,
        "demand_mwh": hours @ dispatch["demand"],
        "fuel_litres": fuel.sum(),
        "co2_tonnes": (fuel * tonnes_per_litre).sum()
        + (imported * numbers(n.c.generators.static, CO2)).sum(),
        "dumped_mwh": hours @ power("dump"),
        "exported_mwh": hours @ power("export"),
        "imported_mwh": hours @ power("import"),
        "unserved_mwh": hours @ unserved,
        "hours_short": hours_with(unserved),
        "hours_beyond_limit": hours_with(power("excess")),
    }
    return pd.Series(figures, dtype=float).rename_axis("figure")
