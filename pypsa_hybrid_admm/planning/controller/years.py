"""Runs a design through the years of a project, and says what each one burns, costs and sheds."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..features.gensets.model import litre_cost
from ..features.outages.controller import Tank, tank_of
from ..features.tariff.controller import tariff_signals
from ..features.years.ageing import health
from ..model.case import Case
from .plant import Plant, Site
from .rules import Policy, Run, State, Steps, Stores, run_steps

# A step is short when more than this share of the peak is missing: less is the solver's rounding.
SHORT_TOLERANCE = 1e-5
# Cyclic storage starts with what this many hours at the year's end leave in an empty one.
_WARM_UP_HOURS = 28 * 24
# Seasonal storage is run again from its final level, while that is higher by this share.
_SETTLED, _MOST_PASSES = 0.01, 4


def sites_of(case: Case) -> list[Site]:
    """The site in each year of the project. Years with the same load share their arrays."""
    chosen, calendar = case.assumptions, case.calendar
    healths = {name: health(entry, chosen) for name, entry in chosen.technologies.items()}
    loads: dict[tuple[Any, float], Site] = {}
    sites = []
    for year, (part, growth) in enumerate(zip(calendar.steps, calendar.growth, strict=True)):
        if (part.start, growth) not in loads:
            loads[part.start, growth] = Site.of(case, year)
        now = {name: each[year] for name, each in healths.items()}
        sites.append(dataclasses.replace(loads[part.start, growth], health=now))
    return sites


def operate(plant: Plant) -> Run:
    """Run one year. Cyclic storage gets no energy that the design did not generate."""
    site, chosen, batteries = plant.site, plant.site.case.assumptions, plant.batteries
    count, steps, fleet = len(site.demand), _steps(plant), plant.fleet.line_ups()
    stores = stores_of(plant)
    policy = Policy(
        hours=site.hours,
        cycle_charging=chosen.strategy == "cycle_charging",
        setpoint=chosen.setpoint * float(stores.capacity.sum()),
        shaves_peaks=site.meter.bills_monthly_peak,
        tank=tank_for(plant, site.demand * site.outage),
        period_peaks=np.zeros(site.meter.demand_period.max() + 1),
    )
    run = empty_run(plant, count)
    initial = np.array([each.initial for each in batteries], dtype=float)
    cyclic = np.isnan(initial)

    def carried_over(start: np.ndarray, first: int) -> np.ndarray:
        state = State(*(start.copy() for _ in State._fields))
        run_steps(steps, stores, fleet, policy, state, first, run)
        return np.where(cyclic, state.levels, initial)

    levels = np.where(cyclic, stores.floor, initial)
    if cyclic.any():
        levels = carried_over(levels, max(0, count - round(_WARM_UP_HOURS / site.hours)))
    for _ in range(_MOST_PASSES):
        started, levels = levels, carried_over(levels, 0)
        if (levels - started <= _SETTLED * stores.capacity).all():
            break
    return run


def stores_of(plant: Plant) -> Stores:
    return Stores(
        *(
            np.array([getattr(each, key) for each in plant.batteries], float)
            for key in Stores._fields
        )
    )


def tank_for(plant: Plant, critical: np.ndarray) -> Tank:
    chosen = plant.site.case.assumptions
    return tank_of(
        chosen.fuel_tank,
        plant.fleet,
        chosen.technologies,
        plant.batteries,
        critical,
        plant.site.hours,
    )


def empty_run(plant: Plant, steps: int) -> Run:
    widths = [len(plant.batteries)] * 2 + [len(plant.fleet.gensets)] * 2
    return Run(*(np.zeros((steps, each)) for each in widths), *np.zeros((4, steps)))


def _steps(plant: Plant) -> Steps:
    site, chosen = plant.site, plant.site.case.assumptions
    grid_cost = site.meter.buying * chosen.levelised(chosen.grid_escalation)
    is_dear = grid_cost + chosen.co2_tax * chosen.grid_co2 > plant.fleet.full_load_cost
    net = site.demand - plant.renewable
    return Steps(
        net=net,
        firm_need=plant.firm_need,
        outage=site.outage,
        month=site.meter.month.astype(np.int64),
        import_limit=site.import_limit,
        export_limit=site.export_limit,
        gensets_may_run=site.gensets_may_run,
        grid_is_dear=is_dear & (chosen.gensets_on_grid or not chosen.on_grid),
        signals=tariff_signals(
            site.meter, site.import_limit, site.export_limit, net, plant.batteries
        ),
    )


def hours_beyond_limit(site: Site, run: Run, tolerance: float = SHORT_TOLERANCE) -> float:
    excess = run.shed - site.within_limits(run.shed)
    return float(site.hours * (excess > tolerance * site.case.peak).sum())


def ledger_of(plant: Plant, run: Run) -> dict[str, float]:
    """A year's figures at today's prices. "om" has what changes with use, with no cost curve."""
    site, chosen = plant.site, plant.site.case.assumptions
    entries: Mapping[str, Any] = chosen.technologies
    om = sum(entries[name].om_cost * output.sum() for name, output in plant.outputs.items())
    om += np.abs(run.storage).sum(axis=0) @ [each.om_cost for each in plant.batteries]
    om += chosen.co2_tax * chosen.grid_co2 * run.imported.sum()
    burnt = fuel = 0.0
    for genset, output, units in zip(
        plant.fleet.gensets, run.gensets.T, run.running.T, strict=True
    ):
        diesel, energy, on_line = entries[genset.name], output.sum(), genset.size * units.sum()
        own = diesel.fuel_use * energy + diesel.idle_fuel_use * on_line
        burnt, fuel = burnt + own, fuel + own * diesel.fuel_price
        om += diesel.om_cost * energy + diesel.running_cost * on_line
        om += own * litre_cost(diesel, chosen.co2_tax, 0.0)
        om += diesel.start_cost * np.diff(units, prepend=0).clip(0).sum() / site.hours
    per_year = site.hours / site.years
    return {
        "served_mwh": per_year * (site.demand - run.shed).sum(),
        "fuel_litres": per_year * burnt,
        "om": per_year * om,
        "fuel": per_year * fuel,
        "grid": site.meter.bill(run.imported, run.exported) / site.years,
        "unserved": per_year * chosen.unserved_cost * run.shed.sum(),
        "hours_beyond_limit": hours_beyond_limit(site, run),
    }


def run_years(
    sites: Sequence[Site], design: Mapping[str, float], backup_level: float
) -> pd.DataFrame:
    """The ledger of each year, from year 1."""
    plants = (Plant.of(site, design, backup_level) for site in sites)
    rows = [ledger_of(plant, operate(plant)) for plant in plants]
    return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="year"))


def hardest_years(sites: Sequence[Site], design: Mapping[str, float]) -> list[Site]:
    """Leaves out a year if another has the same steps, no less load and no more capacity."""

    def burden(site: Site) -> np.ndarray:
        return np.array(
            [site.load.sum(), *(-design[name] * left for name, left in site.health.items())]
        )

    kept: list[tuple[Site, np.ndarray]] = []
    for site, own in sorted(
        ((each, burden(each)) for each in sites), key=lambda pair: -pair[1].sum()
    ):
        start = site.load.index[0]
        if not any(other.load.index[0] == start and (its >= own).all() for other, its in kept):
            kept.append((site, own))
    return [site for site, _ in kept]
