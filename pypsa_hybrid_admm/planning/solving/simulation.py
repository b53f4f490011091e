"""Runs a design under the controller, and writes the run onto its network as a solver would."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import META, OWNER, marked
from ...network.microgrid.terms import series_of
from ..controller.plant import Plant
from ..controller.readiness import least_backup, survival_of, undated_outage_table, undisturbed
from ..controller.rules import Run
from ..controller.years import operate, run_years, sites_of
from ..features.outages.results import outages_of
from ..features.years.ageing import show_years
from ..model.case import Case
from ..model.design import CAPACITY, EXCESS, Capacities, allow_excess, design_of
from ..results.equipment import charge_exact_wear
from ..results.results import Results
from ..results.summary import read_results
from ..results.years import told_apart, with_capacities, with_owner
from .sizing import given_case, network_with


def simulate(
    capacities: Capacities,
    load: pd.Series,
    renewables: Mapping[str, pd.Series],
    strategy: str | None = "load_following",
    **assumptions: Any,
) -> Results:
    """Run given capacities, such as `Results.capacities`, step by step and without foresight.

    Renewables serve the load first, then storage, then gensets, and the rest is shed. Under
    "load_following" gensets make only what is missing. Under "cycle_charging" they run at full
    output once started, and charge the storage up to the `setpoint` share of its capacity.
    `assumptions` are the keywords of `plan`. Capacity limits do not apply.

    Every year of the project is run. Where one period stands for several, the steps are those of
    its first year or, if any falls short, of its worst.
    """
    case = given_case(capacities, load, renewables, assumptions | {"strategy": strategy})
    return with_owner(simulate_case(capacities, case))


def simulate_case(capacities: Capacities, case: Case) -> Results:
    chosen, sites = case.assumptions, sites_of(case)
    n = network_with(capacities, case)
    allow_excess(n, chosen.unserved_cost)
    _write_capacities(n)
    design = design_of(n).to_dict()
    quiet = undisturbed(case, sites)
    chosen = dataclasses.replace(chosen, backup_level=least_backup(quiet, design))
    ledger = run_years(sites, design, chosen.backup_level)
    short = ledger["hours_beyond_limit"].to_numpy()
    last = case.calendar.periods - 1
    shown = [*range(last), last + int(short[last:].argmax())]
    for name, entry in chosen.technologies.items():
        show_years(n, name, entry, shown)
    plants = [Plant.of(sites[year], design, chosen.backup_level) for year in shown]
    _write_runs(n, [_flows(n, plant, operate(plant)) for plant in plants])
    n.meta[META]["strategy"] = "load_following" if chosen.strategy == "none" else chosen.strategy
    charge_exact_wear(n)
    results = told_apart(with_capacities(read_results(n), chosen), ledger, shown)
    # PyPSA takes a network with an objective for a solved one, and has no public way to set it.
    n._objective = float(results.summary.at["total_cost", "plan"])
    outages = [
        outages_of(n, chosen.dated_outages),
        undated_outage_table(quiet, design, chosen.backup_level),
    ]
    return dataclasses.replace(
        results,
        years=None if results.years is None else results.years.assign(hours_beyond_limit=short),
        survival=survival_of(quiet, design, chosen.backup_level) if chosen.on_grid else None,
        outages=pd.concat(outages) if chosen.outages else None,
        input_warnings=case.warnings,
        input_files=case.files,
    )


def _write_capacities(n: pypsa.Network) -> None:
    for component in ("Generator", "Store", "Link"):
        table, size = n.components[component].static, CAPACITY[component]
        table[f"{size}_opt"] = table[f"{size}_min"].where(table[f"{size}_extendable"], table[size])
    partners = {
        "power_ratio_store": n.c.stores.static["e_nom_opt"],
        "power_ratio_link": n.c.links.static["p_nom_opt"],
    }
    for column in n.c.links.static.columns.intersection(list(partners)):
        tied = n.c.links.static["power_ratio"] * n.c.links.static[column].map(
            partners[column]
        ).astype(float)
        n.c.links.static["p_nom_opt"] = tied.fillna(n.c.links.static["p_nom_opt"])


def _flows(n: pypsa.Network, plant: Plant, run: Run) -> dict[tuple[str, str], pd.DataFrame]:
    """One year's results by (component, attribute), with a column for each part that ran."""
    levels, drawn = {}, {}
    links: dict[str, np.ndarray] = {}
    for battery, level, flow in zip(plant.batteries, run.levels.T, run.storage.T, strict=True):
        charge, discharge = np.maximum(-flow, 0), np.maximum(flow, 0) / battery.efficiency
        levels[battery.name], drawn[battery.name] = level, discharge - charge * battery.efficiency
        links |= {f"{battery.name} charger": charge, f"{battery.name} discharger": discharge}
    gensets = [genset.name for genset in plant.fleet.gensets]
    steps = marked(n.c.links.static, "cost step")
    for genset, rest in zip(gensets, run.gensets.T, strict=True):
        links[f"{genset} ramp"] = rest
        for name, width in steps.loc[steps[OWNER] == genset, "p_nom"].items():
            links[name] = np.minimum(rest, width)
            rest = rest - links[name]
    allowed = plant.site.within_limits(run.shed)
    output = {"import": run.imported, "export": run.exported, "dump": run.dumped}
    output |= {
        EXCESS: run.shed - allowed,
        "not critical": plant.site.load.to_numpy() - plant.site.demand,
    }
    output |= dict.fromkeys(marked(n.c.generators.static, "unserved").index, allowed)
    tables = {
        ("Store", "e"): levels,
        ("Store", "p"): drawn,
        ("Link", "p0"): links,
        ("Generator", "p"): {
            **output,
            **plant.outputs,
            **dict(zip(gensets, run.gensets.T, strict=True)),
        },
        ("Generator", "status"): dict(zip(gensets, run.running.T, strict=True)),
    }
    return {key: pd.DataFrame(each, index=range(len(allowed))) for key, each in tables.items()}


def _write_runs(
    n: pypsa.Network, periods: Sequence[Mapping[tuple[str, str], pd.DataFrame]]
) -> None:
    for component, attribute in periods[0]:
        table = n.components[component]
        names = table.static.index
        if attribute == "status":
            names = names[table.static["committable"].astype(bool)]
        parts = [
            each[component, attribute].reindex(columns=names, fill_value=0.0) for each in periods
        ]
        table.dynamic[attribute] = pd.concat(parts).set_axis(n.snapshots).astype(float)
    for name in marked(n.c.generators.static, "unserved").index:
        # There is one for each year that has a cap of its own.
        n.c.generators.dynamic["p"][name] *= series_of(n, "Generator", name, "p_max_pu") > 0
    n.c.links.dynamic["p1"] = -n.c.links.dynamic["p0"] * n.c.links.static["efficiency"]
    n.c.loads.dynamic["p"] = n.c.loads.dynamic["p_set"].copy()
    status = n.c.generators.dynamic["status"]
    change = status.diff().fillna(status)
    n.c.generators.dynamic["start_up"] = change.clip(lower=0)
    n.c.generators.dynamic["shut_down"] = (-change).clip(lower=0)
