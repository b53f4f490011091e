"""Sizes a design for outages that may start in any step.

The optimiser gets a few hard starts. All starts are then run on its design, the hardest of those
that fail are added, and so on until the design no longer changes.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...network.microgrid.marks import META
from ...network.microgrid.outages import OUTAGES
from ...network.microgrid.terms import series_of
from ..controller.plant import Plant, Site
from ..controller.readiness import undisturbed
from ..controller.survival import Trials
from ..controller.years import hardest_years, sites_of
from ..features.outages.settings import Outage
from ..model.case import Case
from ..results.results import Results
from .sizing import SolverOptions, announce, quietly, size

_MOST_ROUNDS, _STARTS_A_ROUND = 6, 3
# The rounds end when one changes the cost by less than this share. Margins do the rest.
_SETTLED = 2e-3


class _Start(NamedTuple):
    outage: Outage
    year: int
    step: int


def size_for_outages(case: Case, solver: SolverOptions) -> tuple[Results, Case]:
    """The cheapest design, and the case with the starts that it was sized for."""
    if not case.assumptions.undated_outages:
        return size(case, solver), case
    sites, cost = undisturbed(case, sites_of(case)), np.inf
    starts = list(dict.fromkeys(_likely_starts(sites)))
    for count in range(_MOST_ROUNDS):
        case = dataclasses.replace(
            case, outage_starts=tuple(_record(sites, each) for each in starts)
        )
        results = size(case, quietly(case, solver) if count else solver)
        before, cost = cost, results.summary.at["total_cost", "plan"]
        revised = _revised(sites, results, starts)
        if set(revised) == set(starts) or abs(cost - before) < _SETTLED * abs(cost):
            break
        announce(solver, f"Sizing again, for {len(revised)} starts of an outage.")
        starts = revised
    return results, case


def _years(sites: Sequence[Site], design: dict[str, float]) -> list[int]:
    hardest = hardest_years(sites, design)
    return [year for year, site in enumerate(sites) if any(site is each for each in hardest)]


def _likely_starts(sites: Sequence[Site]) -> Iterator[_Start]:
    """Before any design: by the highest load, the most load, and the most beyond each renewable."""
    chosen = sites[0].case.assumptions
    for year in _years(sites, dict.fromkeys(chosen.technologies, 1.0)):
        site, load = sites[year], sites[year].load.to_numpy()
        profiles = [
            each for name, each in site.profiles.items() if site.health[name] and each.any()
        ]
        nets = [load, *(load - each * load.sum() / each.sum() for each in profiles)]
        for outage in chosen.undated_outages:
            steps = outage.steps(site.hours)
            windows = [
                np.lib.stride_tricks.sliding_window_view(
                    np.resize(each, len(load) + steps - 1), steps
                )
                for each in nets
            ]
            spared = int((1 - outage.share_of_starts) * len(load))
            for need in (windows[0].max(axis=1), *(each.sum(axis=1) for each in windows)):
                yield _Start(outage, year, int(np.argsort(-need, kind="stable")[spared]))


def _revised(sites: Sequence[Site], results: Results, starts: list[_Start]) -> list[_Start]:
    """Without the starts that may fail, and with the hardest that must not and do."""
    design, chosen, starts = results.capacities.to_dict(), sites[0].case.assumptions, list(starts)
    backups = _backups(results)
    for year in _years(sites, design):
        plant = Plant.of(sites[year], design, 0.0)
        level = [
            each.floor + sites[year].health[each.name] * backups[each.name]
            for each in plant.batteries
        ]
        levels = np.tile(level, (len(plant.renewable), 1))
        for outage in chosen.undated_outages:
            trials = Trials(plant, levels, chosen.critical_share_in(outage))
            bearable = trials.bearable(outage)
            spared, required = np.split(
                np.argsort(bearable, kind="stable"), [trials.spared(outage)]
            )
            # One that is as hard as the hardest that is required stays, or the rounds would cycle.
            harder = {
                _Start(outage, year, int(at))
                for at in spared
                if bearable[at] < bearable[required[0]] - 0.01
            }
            dropped, added = harder & set(starts), list[int]()
            starts = [each for each in starts if each not in harder]
            for step in required[
                bearable[required] < max(0.995, bool(dropped) * (bearable[required[0]] + 0.01))
            ].tolist():
                apart = all(abs(step - other) >= outage.steps(plant.site.hours) for other in added)
                if (
                    apart
                    and len(added) < _STARTS_A_ROUND
                    and _Start(outage, year, step) not in starts
                ):
                    added.append(step)
            starts += [_Start(outage, year, step) for step in added]
    return starts


def planned_backup(results: Results, case: Case) -> float:
    """The share of all usable storage that the optimum keeps for outages."""
    if not case.outage_starts:
        return case.assumptions.backup_level
    floors = results.network.meta[META][OUTAGES]["floors"]
    usable = sum((1 - floor) * results.capacities[name] for name, floor in floors.items())
    kept = sum(_backups(results).values()) / usable if usable > 0 else 0.0
    return max(case.assumptions.backup_level, float(kept))


def _backups(results: Results) -> dict[str, float]:
    """By storage, the MWh above its floor that the optimum always keeps, as if it were new."""
    n, backups = results.network, {}
    record = n.meta[META][OUTAGES]
    for name, floor in record["floors"].items():
        health = series_of(n, "Store", name, "e_max_pu").to_numpy()
        kept = np.setdiff1d(np.flatnonzero(health), record["released"])
        capacity, levels = results.capacities[name], results.storage_levels[name].to_numpy()
        backups[name] = (levels[kept] / health[kept]).min(initial=capacity) - floor * capacity
    return backups


def _record(sites: Sequence[Site], start: _Start) -> dict[str, Any]:
    """One outage as plain numbers, for the network's record."""
    site, case = sites[start.year], sites[start.year].case
    steps = (start.step + np.arange(start.outage.steps(site.hours))) % len(site.load)
    earlier = sum(len(each.load) for each in sites[: min(start.year, case.calendar.periods - 1)])
    share = case.assumptions.critical_share_in(start.outage)
    return {
        "steps": (earlier + steps).tolist(),
        "critical": (share * site.load.to_numpy()[steps]).tolist(),
        "outputs": {
            name: (site.health[name] * each[steps]).tolist() for name, each in site.profiles.items()
        },
        "health": {name: float(each) for name, each in site.health.items()},
    }
