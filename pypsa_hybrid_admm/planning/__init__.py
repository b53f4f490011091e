"""Size the storage, renewables and diesel of a microgrid together, after Yang and Nehorai.

The names in `__all__` are public; the modules behind them are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ..network.microgrid.tariff.rates import Tariff
from ..network.power_ratio import add_power_ratio_constraints
from .core.technologies import Diesel, Renewable, Storage
from .features.outages.settings import Outage
from .model.case import NoPlanError
from .model.catalogue import TABLE_I, current_catalogue
from .model.network import build_network
from .model.pieces import add_diesel, add_renewable, add_shortfall, add_storage, add_surplus
from .money.financing import Financing
from .results.chance_plan import Chance, ChancePlan
from .results.results import Results
from .results.summary import summarize
from .solving.chance import plan_for_chance, required_scenarios
from .solving.comparison import compare_sites, sweep
from .solving.planner import plan
from .solving.simulation import simulate
from .solving.sizing import replay
from .study.example import write_study

if TYPE_CHECKING:
    from .inputs import (
        Weather,
        align,
        read_series,
        read_tariff,
        read_weather,
        solar_output,
        wind_output,
    )
    from .study.running import run_study

__all__ = [
    "TABLE_I",
    "Chance",
    "ChancePlan",
    "Diesel",
    "Financing",
    "NoPlanError",
    "Outage",
    "Renewable",
    "Results",
    "Storage",
    "Tariff",
    "Weather",
    "add_diesel",
    "add_power_ratio_constraints",
    "add_renewable",
    "add_shortfall",
    "add_storage",
    "add_surplus",
    "align",
    "build_network",
    "compare_sites",
    "current_catalogue",
    "plan",
    "plan_for_chance",
    "read_series",
    "read_tariff",
    "read_weather",
    "replay",
    "required_scenarios",
    "run_study",
    "simulate",
    "solar_output",
    "summarize",
    "sweep",
    "wind_output",
    "write_study",
]


def __getattr__(name: str) -> Any:
    """The names that need pvlib, which is imported only when one of them is used."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = ".study.running" if name == "run_study" else ".inputs"
    return getattr(importlib.import_module(module, __name__), name)


def __dir__() -> list[str]:
    return __all__
