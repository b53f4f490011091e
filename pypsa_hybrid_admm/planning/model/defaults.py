"""The defaults: those of a real site today or, by name, the paper's. No other code knows of both.

The plain ones stand on the fields of the settings. Here are those that depend on other settings.
"""

import math
from collections.abc import Mapping
from typing import Any

from ...network.microgrid.tariff.rates import STANDARD
from ..core.technologies import Technology
from ..core.validation import parse, refusal
from ..features.reserve.settings import NO_RESERVE
from .assumptions import KEYS, Assumptions
from .catalogue import ON_REQUEST, OUESSANT, OURS, REOPT, SOURCES, TABLE_I, whole_catalogue

_OF_THE_PAPERS_MODEL = NO_RESERVE | {
    "diesel_capacity_ratio": 0.5,
    "discount_rate": 0.0,
    "salvage": "annuity",
    "fuel_price": 0.0,
    "genset_min_load": 0.0,
    "gensets_on_grid": True,
    "grid_co2": 0.0,
    "tariff_timezone": STANDARD,
    "load_years": "samples",
    "owned_life_ratio": math.inf,
    "strategy": "none",
    "check_settings": False,
}
_PAPER = "Yang and Nehorai"
_TABLE_I = f"{_PAPER}, Table I (about 2010); O&M and fuel use are ours"
_TODAYS_SOURCES = {
    **dict.fromkeys(("reserve_load_ratio", "reserve_solar_ratio", "reserve_wind_ratio"), REOPT),
    **dict.fromkeys(("fuel_price", "genset_min_load", "gensets_on_grid", "shortfall_ratio"), REOPT),
    **dict.fromkeys(("discount_rate", "salvage", "project_years", "strategy"), OUESSANT),
    **dict.fromkeys(("reserve_other_ratio", "owned_life_ratio", "critical_load_ratio"), OURS),
    "grid_co2": "IEA, Electricity 2025: the world's mean of 2024",
}


def _is_paper(given: Mapping[str, Any]) -> bool:
    return str(given.get("defaults")) == "paper"


def stated(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords without those that are None. No strategy is a choice, and has a name."""
    given = {key: value for key, value in keywords.items() if value is not None or key not in KEYS}
    return {"strategy": "none"} | given if "strategy" in keywords else given


def with_defaults(keywords: Mapping[str, Any], zone: str | None = None) -> dict[str, Any]:
    """The keywords, and the defaults that follow from them and from the site's time zone."""
    given = stated(keywords)
    priced, limited = bool({"import_price", "tariff"} & set(given)), "import_limit" in given
    paper = _is_paper(given)
    as_shortfall = (
        given.get("import_as_shortfall", paper and "import_price" in given and not limited) is True
    )
    defaults: dict[str, Any] = {"import_as_shortfall": as_shortfall}
    if priced and not as_shortfall:
        # A grid is the reserve.
        defaults |= NO_RESERVE | {"import_limit": math.inf}
    if paper:
        defaults["shortfall_ratio"] = 0.0 if priced and not as_shortfall else 0.05
        return defaults | _OF_THE_PAPERS_MODEL | given
    if as_shortfall or "annual_unserved_share" in given or given.get("unserved_cost"):
        defaults["shortfall_ratio"] = 1.0
    if limited and {"export_price", "tariff"} & set(given):
        defaults["export_limit"] = given["import_limit"]
    if zone:
        defaults["tariff_timezone"] = zone
    return defaults | given


def check_assumptions(keywords: Mapping[str, Any], zone: str | None = None) -> Assumptions:
    """Assumptions from keywords, or one ValueError that names every fault."""
    faults: list[str] = []
    assumptions = parse(Assumptions, with_defaults(keywords, zone), faults)
    if assumptions is None:
        raise refusal("The assumptions", faults)
    return assumptions


def known_technologies(
    given: Mapping[str, Any], mean_load: float, turbine: str | None = None
) -> dict[str, Technology]:
    """The whole catalogue, with the entries that are offered only on request."""
    return dict(TABLE_I) if _is_paper(given) else whole_catalogue(mean_load, turbine)


def default_technologies(
    given: Mapping[str, Any], mean_load: float, turbine: str | None = None
) -> dict[str, Technology]:
    known = known_technologies(given, mean_load, turbine)
    return {name: entry for name, entry in known.items() if name not in ON_REQUEST}


def output_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """What a study adds to the keywords that it gives `solar_output` or `wind_output`."""
    return {"model": "paper"} if _is_paper(given) else {}


def source_of_assumption(given: Mapping[str, Any], key: str) -> str | None:
    if _is_paper(given):
        return _PAPER if key in ("diesel_capacity_ratio", "shortfall_ratio") else None
    return _TODAYS_SOURCES.get(key)


def source_of_field(given: Mapping[str, Any], technology: str, key: str) -> str | None:
    if _is_paper(given):
        return _TABLE_I if technology in TABLE_I else None
    return SOURCES.get(technology, {}).get(key)
