"""Storage, renewables and diesel as PyPSA components (the paper's sections III-A and III-B)."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import CO2, FUEL, FUEL_PRICE, LIFE_IN_USE, WEAR_COST
from ...network.microgrid.periods import weight_from, years_from
from ..core.horizon import years_of
from ..core.parts import Part, add_parts, demand_at
from ..core.technologies import WHOLE, Diesel, Renewable, Storage, Technology
from ..features.gensets.model import litre_cost, unit_attributes
from ..money.finance import Finance, escalated
from ..money.purchases import Purchases

# Stands for no limit where PyPSA wants a finite one.
TERAWATT = 1e6
# Wear is priced on the line from no wear to this much use a year: two cycles a day, or all hours.
_HARDEST_USE = {"e_nom": 730.0, "p_nom": 8760.0}


def place_storage(n: pypsa.Network, bus: str, name: str, storage: Storage) -> None:
    eta = math.sqrt(storage.round_trip_efficiency)
    inner_bus = f"{name} store"
    store: dict[str, Any] = _capacity(n, storage, "e_nom", storage.cycle_life) | {
        "bus": inner_bus,
        "e_min_pu": storage.min_level,
        "e_cyclic": storage.initial_energy is None,
        "e_initial": storage.initial_energy or 0.0,
        "standing_loss": storage.standing_loss,
    }
    if n.has_periods:
        # Each period is a year, which need not follow the one before it.
        cyclic = store.pop("e_cyclic")
        store |= {"e_cyclic_per_period": cyclic, "e_initial_per_period": not cyclic}
    store["e_nom_min"] = max(store["e_nom_min"], storage.initial_energy or 0)
    link = {"efficiency": eta, "p_nom_extendable": True}
    charger = link | {"bus0": bus, "bus1": inner_bus, "marginal_cost": storage.om_cost}
    # PyPSA rates and prices a link by what enters it, which for delivery is 1 / eta times as much.
    discharger = link | {"bus0": inner_bus, "bus1": bus, "marginal_cost": storage.om_cost * eta}
    charger["p_nom_max"], discharger["p_nom_max"] = storage.max_power, storage.max_power / eta

    if storage.full_charge_hours is not None:
        tie = {"power_ratio": 1 / storage.full_charge_hours, "power_ratio_store": name}
        charger, discharger = charger | tie, discharger | tie
    if storage.power_cost is not None:
        lifetime = storage.power_lifetime or storage.lifetime
        charger |= _costs(
            n, _purchases(n, storage, storage.power_cost, lifetime), storage.power_om_cost
        )
        if storage.discharge_power_cost is None:
            discharger |= {"power_ratio": 1.0, "power_ratio_link": f"{name} charger"}
        else:
            cost = storage.discharge_power_cost * eta
            discharger |= _costs(n, _purchases(n, storage, cost, lifetime), 0.0)

    parts = [
        Part("Bus", inner_bus, "storage", {}),
        Part("Store", name, "storage", store),
        Part("Link", f"{name} charger", "charger", charger),
        Part("Link", f"{name} discharger", "discharger", discharger),
    ]
    add_parts(n, name, parts, build_year=storage.build_year)


def place_renewable(
    n: pypsa.Network, bus: str, name: str, renewable: Renewable, profile: pd.Series
) -> None:
    generator = _capacity(n, renewable, "p_nom") | {
        "bus": bus,
        "p_min_pu": profile,
        "p_max_pu": profile,
        "marginal_cost": renewable.om_cost,
    }
    parts = [Part("Generator", name, "renewable", generator)]
    add_parts(n, name, parts, build_year=renewable.build_year)


def place_diesel(n: pypsa.Network, bus: str, name: str, diesel: Diesel) -> None:
    """PyPSA has ramps and cost curves only per unit of capacity, which is not known yet.

    So ramps in MW and cost steps are put on Links of fixed size between generator and bus.
    """
    finance = Finance.of(n)
    per_litre = litre_cost(diesel, finance.co2_tax, escalated(n, finance.fuel_escalation))
    parts: list[Part] = []
    outlet = bus
    if diesel.cost_steps:
        inlet = f"{name} before cost steps"
        parts += [Part("Bus", inlet, "diesel", {}), *_cost_steps(name, diesel, inlet, outlet)]
        outlet = inlet
    if diesel.ramp_up is not None or diesel.ramp_down is not None:
        inlet = f"{name} before ramp"
        # On a link of 1 MW, per unit is MW.
        ramp = {"bus0": inlet, "bus1": outlet, "p_nom": 1.0}
        ramp["p_max_pu"] = min(diesel.max_capacity, TERAWATT)
        ramp |= _ramps(n, diesel.ramp_up, diesel.ramp_down)
        parts += [Part("Bus", inlet, "diesel", {}), Part("Link", f"{name} ramp", "ramp", ramp)]
        outlet = inlet
    generator = _capacity(n, diesel, "p_nom", diesel.lifetime_hours) | {
        "bus": outlet,
        "marginal_cost": diesel.om_cost + per_litre * diesel.fuel_use,
        "marginal_cost_quadratic": _quadratic_cost(n, bus, name, diesel),
        FUEL: diesel.fuel_use,
        CO2: diesel.co2_per_mwh,
        **_ramps(n, diesel.ramp_up_per_unit, diesel.ramp_down_per_unit),
        **unit_attributes(diesel, per_litre),
    }
    if diesel.fuel_price:
        generator[FUEL_PRICE] = diesel.fuel_price
    parts.append(Part("Generator", name, "diesel", generator))
    add_parts(n, name, parts, diesel.co2_per_mwh, diesel.build_year)


def _purchases(
    n: pypsa.Network, entry: Technology, price: float, life: float, again: float | None = None
) -> Purchases:
    """Of a unit of capacity, from today's prices for the first one and for buying it `again`."""
    by_then = (1 + entry.price_escalation) ** entry.build_year
    return Purchases(
        Finance.of(n),
        price=price * by_then,
        replacement=(price if again is None else again) * by_then,
        life=life,
        year=entry.build_year,
        life_left=1.0 if entry.remaining_life is None else entry.remaining_life / life,
        escalation=entry.price_escalation,
    )


def _costs(n: pypsa.Network, purchases: Purchases, yearly_om: float) -> dict[str, Any]:
    """PyPSA counts these costs once in each period in which the component exists."""
    counted = weight_from(n, purchases.year)
    return purchases.marks() | {
        "capital_cost": purchases.yearly_cost * years_of(n) / counted,
        "fom_cost": yearly_om * years_from(n, purchases.year) / counted,
    }


def _capacity(
    n: pypsa.Network, entry: Technology, attribute: str, life_in_use: float | None = None
) -> dict[str, Any]:
    lifetime = entry.lifetime
    purchases = _purchases(n, entry, entry.investment_cost, lifetime, entry.replacement_cost)
    attributes = _costs(n, purchases, entry.fixed_om_cost) | {
        f"{attribute}_extendable": True,
        f"{attribute}_min": entry.min_capacity,
        f"{attribute}_max": entry.max_capacity,
    }
    if size := entry.unit_size:
        attributes |= {
            f"{attribute}_mod": size,
            f"{attribute}_min": size * np.ceil(entry.min_capacity / size - WHOLE) + 0.0,
            f"{attribute}_max": size * np.floor(entry.max_capacity / size + WHOLE),
        }
    if life_in_use:
        attributes[LIFE_IN_USE] = life_in_use
        shortest = min(life_in_use / _HARDEST_USE[attribute], lifetime / 2)
        if (dearer := purchases.lasting(shortest).yearly_cost - purchases.yearly_cost) > 0:
            attributes[WEAR_COST] = dearer * years_of(n) / (lifetime / shortest - 1)
    return attributes


def _ramps(n: pypsa.Network, up: float | None, down: float | None) -> dict[str, Any]:
    """Limits per hour as PyPSA's limits per snapshot."""
    hours = n.snapshot_weightings["generators"]
    hours = hours.iloc[0] if hours.nunique() == 1 else hours
    limits = {"ramp_limit_up": up, "ramp_limit_down": down}
    return {attribute: limit * hours for attribute, limit in limits.items() if limit is not None}


def _cost_steps(name: str, diesel: Diesel, inlet: str, outlet: str) -> list[Part]:
    """Parallel links, one for each band of output, which charge what exceeds `om_cost`."""
    bands = pairwise([(0.0, diesel.om_cost), *diesel.cost_steps, (math.inf, math.inf)])
    return [
        Part(
            "Link",
            f"{name} step {number}",
            "cost step",
            {
                "bus0": inlet,
                "bus1": outlet,
                "p_nom": end - start,
                "marginal_cost": cost - diesel.om_cost,
            },
        )
        for number, ((start, cost), (end, _)) in enumerate(bands, start=1)
    ]


def _quadratic_cost(n: pypsa.Network, bus: str, name: str, diesel: Diesel) -> float:
    if not diesel.quadratic_cost:
        return 0.0
    hours = n.snapshot_weightings["generators"]
    reference = diesel.reference_power or (demand_at(n, bus) @ hours) / hours.sum()
    if not reference > 0:
        raise ValueError(
            f"The quadratic cost of {name!r} is relative to the mean load, and bus {bus!r} has "
            "none. Add the load first, or give the diesel a reference_power."
        )
    return diesel.quadratic_cost / reference
