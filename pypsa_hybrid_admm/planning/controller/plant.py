"""One year of a site, and a design on it, as plain numbers for the controller."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...network.microgrid.periods import hours_in_year
from ..core.battery import Battery
from ..core.horizon import year_numbers
from ..core.technologies import Diesel, Storage
from ..features.gensets.controller import Fleet, genset_of
from ..features.reserve.controller import firm_power_needed
from ..features.tariff.meter import Meter
from ..features.years.ageing import health
from ..model.case import Case


@dataclass(frozen=True, eq=False)
class Site:
    """What does not depend on the design, by step of one year of the project."""

    case: Case
    load: pd.Series
    profiles: Mapping[str, np.ndarray]
    health: Mapping[str, float]
    """By technology, the share of its capacity that works in this year."""
    hours: float
    years: float
    """The length of these steps."""
    demand: np.ndarray
    """The load, less what is let go in outages."""
    outage: np.ndarray
    import_limit: np.ndarray
    export_limit: np.ndarray
    meter: Meter
    gensets_may_run: np.ndarray
    allowed_shortfall: np.ndarray

    @classmethod
    def of(cls, case: Case, year: int = 0) -> "Site":
        """Years count from 0."""
        chosen, part = case.assumptions, case.calendar.steps[year]
        load = case.load.iloc[part] * case.calendar.growth[year]
        critical_share = case.critical_share.iloc[part]
        up, zero = critical_share.isna().to_numpy(), np.zeros(len(load))
        shortfall = chosen.shortfall_ratio * load.to_numpy()
        import_limit = zero + (chosen.import_limit or 0.0)
        if chosen.import_as_shortfall:
            import_limit, shortfall = shortfall, zero
        meter = Meter.of(chosen, case.prices, case.load.index, part)
        return cls(
            case=case,
            load=load,
            profiles={name: each.to_numpy()[part] for name, each in case.renewables.items()},
            health={
                name: health(entry, chosen)[year] for name, entry in chosen.technologies.items()
            },
            hours=meter.hours,
            years=float((meter.hours / hours_in_year(load.index)).sum()),
            demand=(load * critical_share.fillna(1)).to_numpy(),
            outage=~up,
            import_limit=np.where(up, import_limit, 0.0),
            export_limit=np.where(up & (meter.selling > 0), chosen.export_limit, 0.0),
            meter=meter,
            gensets_may_run=chosen.gensets_may_run(load.to_numpy(), up),
            allowed_shortfall=np.where(up, shortfall, 0.0),
        )

    def within_limits(self, shed: np.ndarray) -> np.ndarray:
        """The part of the shed load that the limits for a step and for a year allow."""
        allowed = np.minimum(shed, self.allowed_shortfall)
        share = self.case.assumptions.annual_unserved_share
        if share is None or not allowed.any():
            return allowed
        years = year_numbers(self.load.index) * (self.case.calendar.periods == 1)
        budget = share * self.load.groupby(years).transform("sum").to_numpy()
        so_far = pd.Series(allowed).groupby(years).cumsum().to_numpy()
        return allowed - np.clip(so_far - budget, 0, allowed)


@dataclass(frozen=True, eq=False)
class Plant:
    """A design on its site."""

    site: Site
    batteries: list[Battery]
    """The most efficient first, which is the order of their use."""
    fleet: Fleet
    outputs: Mapping[str, np.ndarray]
    """MW of each renewable."""
    renewable: np.ndarray
    firm_need: np.ndarray

    @classmethod
    def of(cls, site: Site, design: Mapping[str, float], backup_level: float) -> "Plant":
        chosen = site.case.assumptions
        entries = [each for each in chosen.technologies.items() if site.health[each[0]]]
        outputs = {
            name: design[name] * site.health[name] * profile
            for name, profile in site.profiles.items()
        }
        batteries = [
            _battery(name, entry, design, site, backup_level)
            for name, entry in entries
            if isinstance(entry, Storage) and design[name] > 0
        ]
        batteries.sort(key=lambda battery: -battery.efficiency)
        gensets = [
            genset_of(name, entry, design[name], site.hours, chosen)
            for name, entry in entries
            if isinstance(entry, Diesel)
        ]
        renewable = sum(outputs.values(), np.zeros_like(site.demand))
        firm_need = firm_power_needed(chosen, chosen.technologies, site.demand, outputs)
        return cls(site, batteries, Fleet(gensets), outputs, renewable, firm_need)


def _battery(
    name: str, storage: Storage, design: Mapping[str, float], site: Site, backup_level: float
) -> Battery:
    capacity, efficiency = (
        design[name] * site.health[name],
        math.sqrt(storage.round_trip_efficiency),
    )
    tied = storage.full_charge_hours
    charge = design[name] / tied if tied else design[f"{name} charger"]
    floor = storage.min_level * capacity
    return Battery(
        name=name,
        capacity=capacity,
        floor=floor,
        backup=floor + backup_level * (capacity - floor),
        charge=charge,
        delivery=efficiency * design.get(f"{name} discharger", charge),
        efficiency=efficiency,
        retention=(1 - storage.standing_loss) ** site.hours,
        initial=storage.initial_energy and storage.initial_energy * site.health[name],
        om_cost=storage.om_cost,
    )
