"""Today's equipment at installed prices in US dollars, by size of site, and the paper's Table I."""

import bisect
import dataclasses
import math
from collections.abc import Mapping
from types import MappingProxyType

from ..core.technologies import Diesel, Renewable, Storage, Technology
from ..core.validation import suggestion

REOPT = "REopt.jl 0.56.4, defaults of 2025"
_EUROPE = "PyPSA technology-data, costs of 2025, at our rate of 1.13 $/€"
_LEAD = "PNNL 2022, in PyPSA technology-data for 2025, at our rate of 1.13 $/€"
OUESSANT = "Microgrids.py, Ouessant case (data of 2016)"
OURS = "our estimate, 2026"
_FADE = "80% at the end of its life, where REopt.jl 0.56.4 (2025) replaces a battery"
_DOLLARS_PER_EURO = 1.13
_PER_KW = 1000.0

# Only a study that names it is offered this: li-ion is cheaper by the cycle and by the year.
ON_REQUEST = ("lead-acid",)


_PRICES = ("investment_cost", "fixed_om_cost")
_POWER_PRICES = ("power_cost", "power_om_cost", "power_lifetime")
_SMALL = {"smallest_capacity": OURS}
# By technology and field, where each default comes from.
SOURCES: Mapping[str, Mapping[str, str]] = {
    "solar": dict.fromkeys((*_PRICES, "lifetime", "smallest_capacity", "degradation"), REOPT),
    "wind": dict.fromkeys((*_PRICES, "lifetime"), REOPT) | _SMALL,
    "li-ion": dict.fromkeys(("investment_cost", *_POWER_PRICES), _EUROPE)
    | dict.fromkeys(("round_trip_efficiency", "min_level"), REOPT)
    | dict.fromkeys(("lifetime", "cycle_life"), OUESSANT)
    | {"om_cost": OURS, "degradation": _FADE}
    | _SMALL,
    "lead-acid": dict.fromkeys((*_PRICES, *_POWER_PRICES, "lifetime"), _LEAD)
    | {"round_trip_efficiency": _LEAD, "degradation": _FADE}
    | dict.fromkeys(("om_cost", "cycle_life", "min_level"), OURS)
    | _SMALL,
    "diesel": dict.fromkeys((*_PRICES, "lifetime", "fuel_use"), REOPT)
    | {"om_cost": _EUROPE, "co2_per_litre": OURS}
    | _SMALL,
}

# By mean load in kW: the turbine's class, $/kW, and the smallest machine of the class in kW.
_WIND_LOADS = (12.5, 100, 1000)
_WIND = {
    "residential": (7692, 2.5),
    "commercial": (5776, 20),
    "medium": (3807, 100),
    "large": (2896, 1000),
}

# By the kW of an array that yields the site's energy: $/kW on a roof, and $/kW a year.
_SOLAR_SIZES = (11, 100)
_SOLAR = ((2783, 32), (2232, 26), (1920, 20))
_SOLAR_YIELD = 0.2


def turbine_class(mean_load: float) -> str:
    """The class of wind turbine that suits a mean load in MW."""
    return list(_WIND)[bisect.bisect_left(_WIND_LOADS, 1000 * mean_load)]


def current_catalogue(mean_load: float, turbine: str | None = None) -> dict[str, Technology]:
    """Solar, wind, li-ion and diesel for a site with this mean load in MW.

    Wind has the price of the `turbine` class, by default of the one that suits the load.
    """
    catalogue = whole_catalogue(mean_load, turbine)
    return {name: entry for name, entry in catalogue.items() if name not in ON_REQUEST}


def whole_catalogue(mean_load: float, turbine: str | None = None) -> dict[str, Technology]:
    if not 0 < mean_load < math.inf:
        raise ValueError(f"mean_load must be a positive number of MW, not {mean_load!r}.")
    kilowatts, euro = 1000 * mean_load, _DOLLARS_PER_EURO * _PER_KW
    solar_price, solar_om = _SOLAR[bisect.bisect_left(_SOLAR_SIZES, kilowatts / _SOLAR_YIELD)]
    if turbine is not None and turbine not in _WIND:
        raise ValueError(f"There is no turbine {turbine!r}. {suggestion(str(turbine), _WIND)}")
    wind_price, smallest_turbine = _WIND[turbine or turbine_class(mean_load)]
    cells, inverter = (354, 406) if kilowatts <= 1000 else (250, 287)
    catalogue: dict[str, Technology] = {
        "solar": Renewable(
            investment_cost=solar_price * _PER_KW,
            fixed_om_cost=solar_om * _PER_KW,
            om_cost=0,
            lifetime=25,
            smallest_capacity=0.003,
            resource="solar",
            degradation=0.005,
        ),
        "wind": Renewable(
            investment_cost=wind_price * _PER_KW,
            fixed_om_cost=42 * _PER_KW,
            om_cost=0,
            lifetime=25,
            smallest_capacity=smallest_turbine / 1000,
            resource="wind",
        ),
        "li-ion": Storage(
            investment_cost=round(cells * euro, -3),
            power_cost=round(inverter * euro, -3),
            power_om_cost=round(0.0025 * inverter * euro, -1),
            om_cost=1,
            lifetime=15,
            power_lifetime=10,
            cycle_life=3000,
            round_trip_efficiency=0.90,
            min_level=0.2,
            degradation=0.015,
            smallest_capacity=0.005,
        ),
        "lead-acid": Storage(
            investment_cost=round(431 * euro, -3),
            fixed_om_cost=round(0.0025 * 431 * euro, -1),
            power_cost=round(175 * euro, -3),
            power_om_cost=round(0.024 * 175 * euro, -1),
            om_cost=1,
            lifetime=12,
            round_trip_efficiency=round(0.883**2, 2),
            cycle_life=800,
            min_level=0.4,
            degradation=0.018,
            smallest_capacity=0.005,
        ),
        "diesel": Diesel(
            investment_cost=880 * _PER_KW,
            fixed_om_cost=10 * _PER_KW,
            om_cost=round(8.0 * _DOLLARS_PER_EURO),
            lifetime=10,
            fuel_use=289,
            smallest_capacity=0.003,
        ),
    }
    # A single home is no reason to buy more than it can use.
    return {
        name: entry
        if name == "wind" or entry.smallest_capacity <= mean_load
        else dataclasses.replace(entry, smallest_capacity=0.0)
        for name, entry in catalogue.items()
    }


# The paper prints no O&M rates. Its Table II implies those of solar and wind, and about 111 per
# MWh on average for diesel. Ours are the rates of storage and diesel's split into two terms.
TABLE_I: Mapping[str, Technology] = MappingProxyType(
    {
        "flywheel": Storage(
            round_trip_efficiency=0.92,
            full_charge_hours=0.25,
            standing_loss=0.05,
            investment_cost=7_800_000,
            lifetime=20,
            om_cost=2,
        ),
        "li-ion": Storage(
            round_trip_efficiency=0.88,
            full_charge_hours=4,
            standing_loss=0.01,
            investment_cost=1_700_000,
            lifetime=15,
            om_cost=5,
        ),
        "pumped": Storage(
            round_trip_efficiency=0.80,
            full_charge_hours=10,
            investment_cost=450_000,
            lifetime=50,
            om_cost=3,
        ),
        "solar": Renewable(investment_cost=5_284_000, lifetime=30, om_cost=10),
        "wind": Renewable(investment_cost=2_414_000, lifetime=20, om_cost=5),
        "diesel": Diesel(investment_cost=400_000, lifetime=5, om_cost=100, quadratic_cost=15),
    }
)
