"""Adds the components of one technology to a network, all or none, and marks them as its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import LIFETIME, OWNER, ROLE
from .validation import check_name, suggestion

# Rows and columns that result tables have besides those of the technologies.
RESERVED_NAMES = ("total", "demand", "shortage")
BUS = "microgrid"


@dataclass(frozen=True)
class Part:
    """The arguments of one `n.add`."""

    component: str
    name: str
    role: str
    attributes: dict[str, Any]


def check_site(n: pypsa.Network, bus: str) -> None:
    """Refuse a network or bus that a technology cannot be added to."""
    if n.has_scenarios or n.has_investment_periods:
        raise ValueError(
            "Technologies are costed over one horizon, so the network must have neither "
            "scenarios nor investment periods. Call n.set_scenarios after adding them."
        )
    if bus not in n.c.buses.static.index:
        way_out = (
            suggestion(str(bus), n.c.buses.static.index)
            if len(n.c.buses.static)
            else "Add it first."
        )
        raise ValueError(f"The network has no bus {bus!r}. {way_out}")


def demand_at(n: pypsa.Network, bus: str) -> pd.Series:
    """The sum of the active loads of a bus, in MW."""
    loads = n.c.loads.static.index[(n.c.loads.static["bus"] == bus) & n.c.loads.static["active"]]
    return n.get_switchable_as_dense("Load", "p_set")[loads].sum(axis="columns")


def add_parts(
    n: pypsa.Network, owner: str, parts: list[Part], co2: float = 0.0, build_year: int = 0
) -> None:
    """Add the parts under a carrier named `owner`, unless one of their names is taken."""
    if check_name(owner) in RESERVED_NAMES:
        raise ValueError(f"Results use {owner!r} as a heading. Give the technology another name.")
    owners = {
        name
        for table in (n.c.generators.static, n.c.stores.static)
        if OWNER in table
        for name in table[OWNER]
    }
    taken = [part.name for part in parts if part.name in n.components[part.component].static.index]
    if taken or owner in owners:
        raise ValueError(
            f"The network already has {(taken or [owner])[0]!r}. Give {owner!r} another name, "
            "for example with its bus in front."
        )
    if owner not in n.c.carriers.static.index:
        n.add("Carrier", owner, co2_emissions=co2)
    for part in parts:
        attributes: dict[str, Any] = part.attributes | {"carrier": owner}
        if part.component != "Bus":
            attributes |= {OWNER: owner, ROLE: part.role}
            if n.has_periods:
                lifetime = attributes.pop("lifetime", np.nan)
                attributes |= {"build_year": build_year, LIFETIME: lifetime}
        n.add(part.component, part.name, **attributes)


def result_of(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    """A result for every component: files leave out the columns that are all zero."""
    table = n.components[component]
    return table.dynamic[attribute].reindex(columns=table.static.index).fillna(0.0)


def set_attribute(n: pypsa.Network, component: str, name: str, attribute: str, value: Any) -> None:
    """Store one number as such, and a series as a series."""
    table = n.components[component]
    if np.ndim(value) or name in table.dynamic[attribute]:
        table.dynamic[attribute][name] = value
    else:
        table.static.at[name, attribute] = value


def scale_attribute(n: pypsa.Network, component: str, name: str, attribute: str, by: Any) -> None:
    table = n.components[component]
    value = table.dynamic[attribute].get(name, table.static.at[name, attribute])
    set_attribute(n, component, name, attribute, value * by)
