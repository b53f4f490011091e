"""The cheapest addition to a design with which it serves the load under the controller.

Each lever is one way to add: more of a genset, more storage, more backup, or more of everything.
The controller runs a year in a millisecond, so each is found by bisection.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import FAMILY, OWNER, ROLE
from ...network.microgrid.periods import weight_from
from ..controller.plant import Plant, Site
from ..controller.readiness import is_ready, undisturbed
from ..controller.years import (
    SHORT_TOLERANCE,
    hours_beyond_limit,
    ledger_of,
    operate,
    run_years,
    sites_of,
)
from ..core.horizon import years_of
from ..core.technologies import WHOLE
from ..model.case import Case
from ..model.design import design_of, design_parameters
from ..money.cash_flow import RUNNING
from .sizing import smallest_size

_BISECTIONS = 9
# The most that is tried, in peak loads: MW for power, and MWh for storage.
_MOST = {"diesel": 1.0, "renewable": 10.0, "storage": 100.0, "charger": 2.0, "discharger": 2.0}


@dataclass(frozen=True, eq=False)
class Margins:
    """Capacities and a backup level."""

    design: pd.Series
    backup_level: float


Lever = Callable[[float], Margins]


def repair(n: pypsa.Network, case: Case) -> Margins | None:
    """From a solved network to margins that pass in every year, or None if the limits allow none.

    Stage by stage: what a stage buys must carry the years until the next one.
    """
    sites, parts, chosen = sites_of(case), _parts(n, case), case.assumptions
    margins, quiet = Margins(parts["size"], chosen.backup_level), undisturbed(case, sites)
    worth = chosen.years()[2] if chosen.has_years else np.ones(1)
    for first, end in pairwise([*sorted({0, *parts["year"]}), len(sites)]):
        ledger = run_years(sites[first:end], margins.design.to_dict(), margins.backup_level)
        short = ledger["hours_beyond_limit"].to_numpy()
        if not short.any() and is_ready(
            quiet[first:end], margins.design.to_dict(), margins.backup_level
        ):
            continue
        failing = [sites[first + year] for year in np.argsort(-short) if short[year]]
        share = worth[first:end].sum() / worth.sum()
        cost = functools.partial(
            _cost, failing or [sites[first]], quiet[first:end], parts["price"], share
        )
        parts = parts.assign(size=margins.design)
        for is_open in (parts["year"] == first, parts["year"] <= first):
            levers = _levers(parts, is_open, case, margins.backup_level)
            if found := [each for lever in levers if (each := _least(lever, cost))]:
                margins = min(found, key=lambda each: each[0])[1]
                break
        else:
            return None
    return margins


def _cost(
    sites: Sequence[Site], tried: Sequence[Site], prices: pd.Series, share: float, margins: Margins
) -> float:
    """A year's cost, with `share` of it run like the first site.

    It is infinite if any site falls short, or if an outage is too hard in a year that is `tried`.
    """
    design, chosen = margins.design.to_dict(), sites[0].case.assumptions
    running: dict[str, float] = {}
    for site in sites:
        plant = Plant.of(site, design, margins.backup_level)
        run = operate(plant)
        if hours_beyond_limit(site, run, SHORT_TOLERANCE / 2):
            return math.inf
        running = running or ledger_of(plant, run)
    if not is_ready(tried, design, margins.backup_level):
        return math.inf
    rises = {"fuel": chosen.fuel_escalation, "grid": chosen.grid_escalation}
    levelised = [running[kind] * chosen.levelised(rises.get(kind, 0.0)) for kind in RUNNING]
    return margins.design @ prices + share * sum(levelised)


def _least(lever: Lever, cost: Callable[[Margins], float]) -> tuple[float, Margins] | None:
    """The least pull of a lever that passes, with its cost."""
    low, high, best = 0.0, 1.0, cost(lever(1.0))
    if best == math.inf:
        return None
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if (trial := cost(lever(middle))) < math.inf:
            high, best = middle, trial
        else:
            low = middle
    return best, lever(high)


def _parts(n: pypsa.Network, case: Case) -> pd.DataFrame:
    """For each design parameter: its size, limits and price per year."""
    design, rows = design_of(n), {}
    for component, name, attribute in design_parameters(n):
        row = n.components[component].static.loc[name]
        entry = case.assumptions.technologies[row[OWNER]]
        highest = row[f"{attribute}_max"] if component == "Link" else entry.max_capacity
        if hours := getattr(entry, "full_charge_hours", None):
            highest = min(highest, getattr(entry, "max_power", math.inf) * hours)
        rows[name] = {
            "technology": row[OWNER],
            "role": row[ROLE],
            "size": design[name],
            "highest": highest,
            "unit": row[f"{attribute}_mod"],
            "smallest": smallest_size(case, name),
            "price": (row["capital_cost"] + row["fom_cost"])
            * weight_from(n, entry.build_year)
            / years_of(n),
            "year": entry.build_year,
            "family": row.get(FAMILY, ""),
        }
    columns = [
        "technology",
        "role",
        "size",
        "highest",
        "unit",
        "smallest",
        "price",
        "year",
        "family",
    ]
    return pd.DataFrame.from_dict(rows, orient="index").reindex(columns=columns)


def _levers(parts: pd.DataFrame, is_open: pd.Series, case: Case, backup: float) -> Iterator[Lever]:
    most = parts["role"].map(_MOST) * case.peak
    is_diesel, diesel_limit = (
        parts["role"] == "diesel",
        case.assumptions.diesel_capacity_ratio * case.peak,
    )
    free = is_open & (parts["size"] < parts["highest"] * (1 - 1e-6))

    def lever(chosen: pd.Series, to_backup: Callable[[float], float] = lambda _: backup) -> Lever:
        def pulled(share: float) -> Margins:
            design = parts["size"].copy()
            for name in parts.index[chosen & free]:
                part = parts.loc[name]
                highest = part["highest"]
                if part["family"]:
                    highest -= design[parts["family"] == part["family"]].drop(name).sum()
                if is_diesel[name]:
                    highest = min(highest, diesel_limit - design[is_diesel].drop(name).sum())
                # A power of the share, so that small additions are found as finely as large ones.
                size = max(part["size"] + share**3 * most[name], part["smallest"])
                if unit := part["unit"]:
                    size = unit * np.ceil(size / unit - WHOLE)
                    highest = unit * np.floor(highest / unit + WHOLE)
                design[name] = max(part["size"], min(size, highest))
            return Margins(design, to_backup(share))

        return pulled

    stores = parts["role"].isin(["storage", "charger", "discharger"])
    for technology in parts.loc[free & (stores | is_diesel), "technology"].unique():
        own = parts["technology"] == technology
        yield lever(own)
        if (power := own & free & parts["role"].isin(["charger", "discharger"])).any():
            yield lever(power)
    on_grid = case.assumptions.on_grid and stores.any()
    if on_grid:
        yield lever(stores & False, lambda share: backup + share * (1 - backup))
        yield lever(stores, lambda _: 1.0)
    if free.any():
        yield lever(free, lambda _: 1.0 if on_grid else backup)
