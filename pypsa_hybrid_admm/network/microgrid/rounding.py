"""Cuts that no plan with whole gensets violates, and that a fraction of a genset does.

Where units of size a_j, of which u_j run, and a rest s >= 0 must cover b, mixed-integer rounding
with any divisor d, and f the fractional part of b / d, gives

    sum_j (f floor(a_j / d) + min(frac(a_j / d), f)) u_j + s / d >= f ceil(b / d).

With one size and no rest, that is u >= ceil(b / d): the relaxation pays the whole idle burn.
"""

from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from .marks import ROLE, active
from .terms import over_time, series_of, total, unit_size, variable

# Nearer to a whole number, a cut adds little, and rounding errors could make it wrong.
_SMALLEST_FRACTION = 0.01


def whole_gensets(n: pypsa.Network) -> pd.DataFrame:
    """The gensets whose status counts the units that run."""
    gensets = active(n.c.generators.static, "diesel")
    gensets = gensets[gensets["committable"].astype(bool)]
    return gensets[(gensets["p_nom_mod"] > 0) | ~gensets["p_nom_extendable"]]


def add_rounding_cuts(
    n: pypsa.Network, name: str, gensets: pd.Index, rest: list[Any], needed: xr.DataArray
) -> None:
    """Add a cut for each size of genset. The terms of `rest` must never be negative."""
    sizes = {each: unit_size(n, each) for each in gensets}
    for number, divisor in enumerate(sorted(set(sizes.values()) - {0.0})):
        units = needed / divisor
        fraction = units - np.floor(units)
        useful = (units > 0) & (abs(fraction - 0.5) < 0.5 - _SMALLEST_FRACTION)
        if not useful.any():
            continue
        terms = [term * (1 / divisor) for term in rest]
        for each, size in sizes.items():
            ratio = size * over_time(n, series_of(n, "Generator", each, "p_max_pu")) / divisor
            weight = fraction * np.floor(ratio) + np.minimum(ratio - np.floor(ratio), fraction)
            terms.append(variable(n, "Generator-status", each) * weight)
        n.model.add_constraints(
            total(terms), ">=", fraction * np.ceil(units), name=f"{name}_{number}", mask=useful
        )


def add_balance_cuts(n: pypsa.Network) -> None:
    """Round the balance of each bus that has whole gensets, and only the planner's components."""
    for number, (bus, gensets) in enumerate(whole_gensets(n).groupby("bus")):
        loads = _at(n.c.loads.static, "bus", bus)
        if loads.empty or (loads["sign"] != -1).any() or not _only_ours_at(n, str(bus)):
            continue
        sources = _at(n.c.generators.static[n.c.generators.static["sign"] > 0], "bus", bus).drop(
            gensets.index
        )
        rest = [variable(n, "Generator-p", name) * sign for name, sign in sources["sign"].items()]
        for name in _at(n.c.links.static, "bus1", bus).index:
            efficiency = over_time(n, series_of(n, "Link", name, "efficiency"))
            rest.append(variable(n, "Link-p", name) * efficiency)
        demand = over_time(n, total([series_of(n, "Load", name, "p_set") for name in loads.index]))
        add_rounding_cuts(n, f"planning_balance_cut_{number}", gensets.index, rest, demand)


def _at(table: pd.DataFrame, port: str, bus: Any) -> pd.DataFrame:
    return table[table["active"].astype(bool) & (table[port] == bus)]


def _only_ours_at(n: pypsa.Network, bus: str) -> bool:
    """Whether all that feeds the bus is known to flow one way."""
    for component in n.components.values():
        table = component.static
        attached = table[(table.filter(regex=r"^bus\d*$") == bus).any(axis="columns")]
        if attached.empty or component.name == "Load":
            continue
        if component.name not in ("Generator", "Link") or ROLE not in attached:
            return False
        lowest = n.get_switchable_as_dense(component.name, "p_min_pu")[attached.index]
        if (attached[ROLE].fillna("") == "").any() or (lowest < 0).any(axis=None):
            return False
    return True
