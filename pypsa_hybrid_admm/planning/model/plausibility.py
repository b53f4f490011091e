"""Finds what a user cannot have meant: prices and sizes in the wrong unit, and idle settings."""

import dataclasses
import math
import statistics
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ..core.horizon import step_hours
from ..core.technologies import Diesel, Storage, is_owned
from ..core.units import PER_MEGAWATT
from ..core.validation import refusal
from ..features.years.calendar import Calendar
from ..features.years.stages import family_of
from .assumptions import Assumptions
from .catalogue import turbine_class

# Currencies in which the usual prices below are about right.
_LIKE_THE_DOLLAR = ("$", "US$", "USD", "€", "EUR", "£", "GBP", "CHF", "CAD", "AUD", "NZD")
# Real prices lie within this factor of the usual one, and a thousandfold slip lies beyond it.
_SPREAD = 60.0
# An O&M rate per MWh from this on is likely to have the fuel in it.
_OM_WITH_FUEL = 100.0
# In peak loads, or for storage in hours of it: a thousandfold slip lies beyond these.
_SMALLEST, _LARGEST, _LARGEST_STORAGE = 1 / 200, 100.0, 500.0
# A limit of this many peak loads is somebody's way to write none.
_MEANS_NO_LIMIT = 20_000.0
_OF_THE_GRID = ("critical_load_ratio", "gensets_on_grid", "grid_co2")
_OF_GENSETS = ("fuel_price", "fuel_tank", "fuel_escalation", "genset_min_load", "gensets_on_grid")


def price_warnings(assumptions: Assumptions, currency: str = "$", unit: str = "MW") -> list[str]:
    """A sentence for each price that looks like a slip, in the user's unit of power."""
    prices = [(key, value, usual, per) for key, value, usual, per in _prices(assumptions) if value]
    level = 1.0
    if prices and currency not in _LIKE_THE_DOLLAR:
        # The prices themselves tell what the currency is worth.
        level = statistics.median(value / usual for _, value, usual, _ in prices)
    warnings = []
    for key, value, usual, per in prices:
        if not 1 / _SPREAD < value / (usual * level) < _SPREAD:
            scale = PER_MEGAWATT[unit] if "MW" in per else 1.0
            warnings.append(
                f"{key} is {value / scale:,.6g} per {per.replace('MW', unit)}, where about "
                f"{float(f'{usual * level / scale:.2g}'):,.10g} is usual. Is it a thousand times "
                f"too {'high' if value > usual * level else 'low'}?"
            )
    for name, diesel in assumptions.technologies.items():
        priced = isinstance(diesel, Diesel) and assumptions.completed(diesel).fuel_price
        if priced and getattr(diesel, "om_cost", 0) >= _OM_WITH_FUEL * level:
            warnings.append(
                f"technologies.{name}.om_cost looks as if it includes fuel, which fuel_price adds "
                "again. Lower om_cost, or set fuel_price to 0."
            )
    return warnings


def _prices(assumptions: Assumptions) -> Iterator[tuple[str, float | None, float, str]]:
    """(key, price, the usual one in dollars, what it is per)."""
    for name, entry in assumptions.technologies.items():
        at = f"technologies.{name}."
        if isinstance(entry, Storage):
            yield at + "investment_cost", entry.investment_cost, 300_000, "MWh"
            yield at + "power_cost", entry.power_cost, 500_000, "MW"
            yield at + "discharge_power_cost", entry.discharge_power_cost, 500_000, "MW"
        else:
            yield at + "investment_cost", entry.investment_cost, 1_500_000, "MW"
            yield at + "fixed_om_cost", entry.fixed_om_cost, 20_000, "MW and year"
        if isinstance(entry, Diesel):
            yield at + "om_cost", entry.om_cost, 40, "MWh"
            yield at + "fuel_price", entry.fuel_price, 1, "litre"
            yield at + "running_cost", entry.running_cost, 20, "MW and hour"
    if any(isinstance(entry, Diesel) for entry in assumptions.technologies.values()):
        yield "fuel_price", assumptions.fuel_price, 1, "litre"
    yield "unserved_cost", assumptions.unserved_cost, 3000, "MWh"
    yield "demand_charge", assumptions.demand_charge, 10_000, "MW and month"
    for key, usual in (("import_price", 150), ("export_price", 50)):
        price = getattr(assumptions, key)
        if isinstance(price, pd.Series):
            yield key, float(pd.to_numeric(price, errors="coerce").abs().mean()), usual, "MWh"
        else:
            for each in price if isinstance(price, tuple) else [price]:
                yield key, abs(getattr(each, "price", each) or 0), usual, "MWh"


def refuse_wrong_sizes(chosen: Assumptions, peak: float, unit: str) -> None:
    """Refuse sizes and limits that are out of all proportion to the load."""
    faults = []
    for key in ("import_limit", "export_limit"):
        faults += size_faults(
            key, getattr(chosen, key), "MW", peak, unit, True, key == "import_limit"
        )
    if chosen.export_limit < math.inf and not faults:
        peak = max(peak, chosen.export_limit)
    for name, entry in chosen.technologies.items():
        at = f"technologies.{family_of(name)}."
        per = "MWh" if isinstance(entry, Storage) else "MW"
        if is_owned(entry):
            faults += size_faults(
                at + "existing_capacity", entry.min_capacity, per, peak, unit, low=True
            )
            continue
        is_genset = isinstance(entry, Diesel)
        faults += size_faults(at + "unit_size", entry.unit_size, per, peak, unit, low=is_genset)
        faults += size_faults(at + "min_capacity", entry.min_capacity, per, peak, unit)
        faults += size_faults(at + "max_capacity", entry.max_capacity, per, peak, unit, True, True)
        faults += size_faults(
            at + "max_power", getattr(entry, "max_power", 0), "MW", peak, unit, True, True
        )
    refuse_sizes(faults, unit)


def size_faults(
    key: str,
    size: float | None,
    per: str,
    peak: float,
    unit: str,
    is_limit: bool = False,
    low: bool = False,
) -> list[str]:
    """A sentence if the size is far too large or, with `low`, far too small."""
    ratio, scale = (size or 0) / peak, PER_MEGAWATT[unit]
    too_large = ratio > (_LARGEST_STORAGE if per == "MWh" else _LARGEST)
    if (too_large and not (is_limit and ratio > _MEANS_NO_LIMIT)) or (
        low and 0 < ratio < _SMALLEST
    ):
        return [
            f"{key} is {ratio * peak * scale:,.6g} {per.replace('MW', unit)}, at a site whose peak "
            f"is {peak * scale:,.4g} {unit}."
        ]
    return []


def refuse_sizes(faults: list[str], unit: str) -> None:
    if faults:
        raise ValueError(
            " ".join(dict.fromkeys(faults))
            + f" Sizes are read in {unit}: in a study that is its power_unit, and in Python always "
            "MW. If they are meant, set check_settings to false."
        )


def refuse_idle_settings(given: Mapping[str, Any], chosen: Assumptions) -> None:
    """Refuse a setting that the others leave without any effect."""
    priced = chosen.on_grid or chosen.import_price is not None or chosen.export_price is not None
    kinds = {type(entry) for entry in chosen.technologies.values()}
    needs = {
        key: "a grid connection: give import_price" for key in _OF_THE_GRID if not chosen.on_grid
    }
    if not priced:
        needs |= dict.fromkeys(
            ("grid_escalation", "tariff_timezone"), "import_price or export_price"
        )
    if Storage not in kinds:
        needs["backup_level"] = "a storage"
    if not chosen.on_grid:
        needs["fuel_tank"] = "a grid connection, in whose outages it is drawn on"
    if not chosen.shortfall_ratio:
        needs["annual_unserved_share"] = "a shortfall_ratio above 0"
    if chosen.strategy != "cycle_charging":
        needs["setpoint"] = 'strategy = "cycle_charging"'
    faults = [
        f"{key} has no effect without {needs[key]}."
        for key in _changed(given, chosen)
        if key in needs
    ]
    if faults:
        raise refusal("The assumptions", faults)


def unused_settings(given: Mapping[str, Any], chosen: Assumptions) -> list[str]:
    """Settings for equipment that is not on offer. A study may switch that off and on."""
    entries = chosen.technologies
    resources = {getattr(entry, "resource", None) or name for name, entry in entries.items()}
    absent = {f"reserve_{each}_ratio": each for each in ("solar", "wind") if each not in resources}
    gensets = [entry for entry in entries.values() if isinstance(entry, Diesel)]
    if all(each.fuel_price is not None for each in gensets):
        absent["fuel_price"] = "genset without a fuel_price of its own"
    if not any(each.unit_size and each.min_load is None for each in gensets):
        absent["genset_min_load"] = "whole genset without a min_load of its own"
    if not gensets:
        absent |= dict.fromkeys(_OF_GENSETS + ("co2_tax",) * (not chosen.on_grid), "genset")
    return [
        f"{key} has no effect, as no {absent[key]} is on offer."
        for key in _changed(given, chosen)
        if key in absent
    ]


def _changed(given: Mapping[str, Any], chosen: Assumptions) -> list[str]:
    """The given keys that ask for something: they are neither off nor at their default."""
    return [
        field.name
        for field in dataclasses.fields(chosen)
        if field.name in given
        and isinstance(value := getattr(chosen, field.name), float | bool | str)
        and value
        and value != field.default
    ]


def turbine_warnings(chosen: Assumptions, peak: float) -> list[str]:
    return [
        f"The smallest turbine of {name!r} has {1000 * entry.smallest_capacity:,.0f} kW, which is "
        f'far above the load. Try turbine = "{turbine_class(peak / 2)}".'
        for name, entry in chosen.technologies.items()
        if getattr(entry, "resource", None) == "wind" and entry.smallest_capacity > 2 * peak
    ]


def short_horizon(hours: float) -> list[str]:
    days = hours / 24
    text = (
        f"The load covers {days:.3g} day{'s' * (days != 1)}, less than a year. Figures for a year "
        "and for the project assume that the rest of it is alike."
    )
    return [text] * (days < 360)


def horizon_warnings(load: pd.Series, calendar: Calendar, chosen: Assumptions) -> list[str]:
    """What the load's dates leave to an assumption."""
    warnings = short_horizon(len(load) * step_hours(load))
    years = len({each.start for each in calendar.steps})
    if 1 < years < len(calendar.steps):
        warnings.append(
            f"The load has {years} years and the project {len(calendar.steps)}, so the last year "
            'is repeated. If they are samples of any year, set load_years = "samples".'
        )
    if load.attrs.get("typical_year") and chosen.follows_the_week():
        warnings.append(
            "The prices depend on the day of the week, and the load names no year: it is taken to "
            f"start on a {load.index[0]:%A}. Give the date of its first step as start."
        )
    return warnings
