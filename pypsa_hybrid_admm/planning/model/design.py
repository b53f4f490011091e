"""A design: the capacities that a plan chooses, read off a network or pinned onto one."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pypsa

from ..core.parts import BUS, Part, add_parts, demand_at
from ..core.technologies import is_owned, is_whole
from ..core.validation import refusal, suggestion
from ..model.assumptions import Assumptions
from .case import Case

Capacities: TypeAlias = Mapping[str, float] | pd.Series

CAPACITY = {
    "Store": "e_nom",
    "StorageUnit": "p_nom",
    "Generator": "p_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
}
EXCESS = "unserved beyond the limit"


def design_parameters(n: pypsa.Network) -> list[tuple[str, str, str]]:
    """(component, name, attribute) of each capacity that is chosen, not tied to another."""
    parameters = []
    for component, attribute in CAPACITY.items():
        table = n.components[component].static
        if table.empty:
            continue
        tied = table["power_ratio"].notna() if "power_ratio" in table else np.False_
        names = table.index[table[f"{attribute}_extendable"].astype(bool) & ~tied]
        parameters += [(component, name, attribute) for name in names]
    return parameters


def design_of(n: pypsa.Network) -> pd.Series:
    """The optimal value of each design parameter."""
    design = {
        name: max(0.0, n.components[component].static.at[name, f"{attribute}_opt"])
        for component, name, attribute in design_parameters(n)
    }
    return pd.Series(design, name="capacity", dtype=float).rename_axis("name")


def without_limits(case: Case) -> Case:
    """The case in which any given design can be built."""
    technologies = {}
    for name, technology in case.assumptions.technologies.items():
        if technology.remaining_life is not None:
            technologies[name] = technology
            continue
        lifted: dict[str, Any] = {
            key: math.inf for key in ("max_capacity", "max_power") if hasattr(technology, key)
        }
        technologies[name] = dataclasses.replace(technology, min_capacity=0.0, **lifted)
    return case.changed(technologies=technologies, diesel_capacity_ratio=math.inf)


def owned_sizes(assumptions: Assumptions) -> dict[str, float]:
    """The part of every design that the site has already."""
    return {
        name: entry.min_capacity
        for name, entry in assumptions.technologies.items()
        if is_owned(entry) and entry.min_capacity == entry.max_capacity
    }


def fix_design(n: pypsa.Network, capacities: Capacities) -> None:
    """Pin every design parameter. They stay extendable, so that their cost stays counted."""
    capacities = dict(capacities)
    parameters = design_parameters(n)
    units = {
        name: n.components[component].static.at[name, f"{attribute}_mod"]
        for component, name, attribute in parameters
    }
    faults = [f"{name!r} is missing; give 0 for none." for name in units if name not in capacities]
    for name, value in capacities.items():
        if name not in units:
            faults.append(f"{name!r} is not built here. {suggestion(str(name), units)}")
        elif not pd.api.types.is_number(value) or not 0 <= value < math.inf:
            faults.append(f"{name!r} must be a number of at least zero, not {value!r}.")
        elif units[name] and not is_whole(value / units[name]):
            faults.append(
                f"{name!r} comes in units of {units[name]:g}, and {value:g} is no multiple."
            )
        elif units[name]:
            capacities[name] = units[name] * round(value / units[name])
    for name, energy in n.c.stores.static["e_initial"].items():
        if not faults and capacities[name] < energy:
            faults.append(f"{name!r} is too small for its initial_energy of {energy:g} MWh.")
    if faults:
        raise refusal("The design", faults)
    for component, name, attribute in parameters:
        for limit in ("min", "max"):
            n.components[component].static.at[name, f"{attribute}_{limit}"] = float(
                capacities[name]
            )


def allow_excess(n: pypsa.Network, price: float) -> str:
    """Add shortfall beyond the limit, up to all of the demand, and return its name."""
    demand = demand_at(n, BUS)
    excess = {"bus": BUS, "p_nom": demand.max(), "p_max_pu": demand / demand.max()}
    excess["marginal_cost"] = price
    add_parts(n, EXCESS, [Part("Generator", EXCESS, "excess", excess)])
    return EXCESS
