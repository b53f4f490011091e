"""The planning problem as a PyPSA network of one microgrid (the paper's section IV-A)."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pypsa

from ...network.microgrid.marks import META
from ..core.horizon import step_hours
from ..core.parts import BUS, demand_at
from ..core.technologies import Diesel, Renewable, Storage
from ..features.gensets.model import keep_on_standby, limit_gensets_together
from ..features.outages.model import add_outages, hold_backup, record_outages
from ..features.reserve.model import require_reserve
from ..features.tariff.model import add_import
from ..features.years.ageing import apply_ageing
from ..features.years.calendar import weigh_periods
from ..features.years.stages import limit_stages_together
from .assumptions import Assumptions
from .case import Case, NoPlanError, case_of
from .components import place_diesel, place_renewable, place_storage
from .exchange import place_shortfall, place_surplus


def build_network(
    load: pd.Series,
    renewables: Mapping[str, pd.Series],
    diesel_capacity_ratio: float | None = None,
    shortfall_ratio: float | None = None,
    **assumptions: Any,
) -> pypsa.Network:
    """Build the network of one microgrid, ready for `n.optimize_admm()`.

    The arguments are those of `plan`. With growth, stages or a load of several years the network
    has an investment period for each year: solve it with `multi_investment_periods=True`.
    """
    ratios = {"diesel_capacity_ratio": diesel_capacity_ratio, "shortfall_ratio": shortfall_ratio}
    case = case_of(load, renewables, ratios | assumptions)
    if case.assumptions.undated_outages:
        raise ValueError(
            "An outage without a start takes several solves, to find its hardest starts. Use "
            "planning.plan, or give it a start."
        )
    return network_of(case)


def network_of(case: Case) -> pypsa.Network:
    n = empty_network(case.calendar.snapshots(case.load.index), step_hours(case.load))
    add_microgrid(n, case, case.peak)
    return n


def empty_network(snapshots: pd.Index, hours: float) -> pypsa.Network:
    """A network of nothing but snapshots, each `hours` long."""
    n = pypsa.Network(name=BUS)
    n.set_snapshots(snapshots)
    n.snapshot_weightings = n.snapshot_weightings * float(hours)
    return n


def add_microgrid(n: pypsa.Network, case: Case, peak: float) -> None:
    """Fill a network that has only its snapshots; `peak` is the load that r_DC refers to."""
    chosen = case.assumptions
    n.meta[META] = chosen.record()
    if n.has_periods:
        weigh_periods(n, chosen)
        factors = chosen.price_factors(chosen.grid_escalation, len(n.periods))
        relative = factors / chosen.levelised(chosen.grid_escalation)
        n.meta[META]["grid_price_factors"] = relative.tolist()
    _add_carriers(n, chosen)
    n.add("Bus", BUS, carrier="AC")
    n.add("Load", "demand", bus=BUS, carrier="AC", p_set=case.calendar.lay_out(case.load, True))
    _add_technologies(n, case, chosen.diesel_capacity_ratio * peak)
    _add_exchange(n, case)
    require_reserve(n, chosen, chosen.technologies)
    limit_stages_together(n)
    for name, entry in chosen.technologies.items():
        apply_ageing(n, name, entry)


def _add_carriers(n: pypsa.Network, chosen: Assumptions) -> None:
    """In one call, because building the network is most of the time that `simulate` takes."""
    emissions = {
        name: entry.co2_per_mwh if isinstance(entry, Diesel) else 0.0
        for name, entry in chosen.technologies.items()
    }
    shortfall = "import" if chosen.import_as_shortfall else "unserved"
    emissions = {"AC": 0.0} | emissions | {shortfall: 0.0, "dump": 0.0}
    n.add("Carrier", list(emissions), co2_emissions=list(emissions.values()))


def _add_technologies(n: pypsa.Network, case: Case, diesel_limit: float) -> None:
    technologies = case.assumptions.technologies
    diesels = [name for name, entry in technologies.items() if isinstance(entry, Diesel)]
    if (required := sum(technologies[name].min_capacity for name in diesels)) > diesel_limit:
        raise NoPlanError(
            f"Diesel's min_capacity is {required:g} MW, but diesel_capacity_ratio allows "
            f"{diesel_limit:g} MW. Raise the ratio, or lower min_capacity."
        )
    for name, entry in technologies.items():
        if isinstance(entry, Storage):
            place_storage(n, BUS, name, entry)
        elif isinstance(entry, Diesel):
            limit = min(entry.max_capacity, diesel_limit)
            place_diesel(n, BUS, name, dataclasses.replace(entry, max_capacity=limit))
        elif isinstance(entry, Renewable):
            place_renewable(n, BUS, name, entry, case.calendar.lay_out(case.renewables[name]))
    if len(diesels) > 1 and diesel_limit < math.inf:
        limit_gensets_together(n, diesels, diesel_limit)


def _add_exchange(n: pypsa.Network, case: Case) -> None:
    chosen, prices = case.assumptions, case.prices.in_network(n, case.calendar)
    if chosen.import_as_shortfall:
        place_shortfall(n, BUS, "import", chosen, prices.buying)
    else:
        place_shortfall(n, BUS, "unserved", chosen)
    place_surplus(n, BUS, "dump")
    if prices.selling is not None:
        place_surplus(n, BUS, "export", prices.selling, chosen.export_limit)
    if not chosen.on_grid:
        return
    add_import(n, BUS, chosen, prices.buying)
    critical_share, demand = case.calendar.lay_out(case.critical_share), demand_at(n, BUS)
    add_outages(n, BUS, critical_share)
    is_up = critical_share.isna()
    keep_on_standby(n, chosen.gensets_may_run(demand, is_up))
    called_on = ~is_up | (demand > chosen.import_limit)
    if chosen.backup_level:
        hold_backup(n, chosen.backup_level, called_on)
    floors = {
        name: entry.min_level
        for name, entry in chosen.technologies.items()
        if isinstance(entry, Storage)
    }
    record_outages(n, chosen, case.outage_starts, floors, is_up, called_on)
