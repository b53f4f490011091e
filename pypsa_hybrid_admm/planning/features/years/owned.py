"""Equipment that the site already has: its price is sunk, and it is replaced when worn out."""

import dataclasses
import math
from typing import Any, TypeVar

from ...core.technologies import Storage, Technology, is_owned

Kind = TypeVar("Kind", bound=Technology)
SUFFIX = " (owned)"


def owned_and_new(name: str, technology: Kind, life_ratio: float) -> dict[str, Kind]:
    """The existing capacity as a technology of its own, beside what may be added to it."""
    size = technology.existing_capacity
    left = technology.remaining_life
    left = life_ratio * technology.lifetime if left is None else left
    if not size:
        wears_out = is_owned(technology) and technology.replacement_cost
        return {
            name: dataclasses.replace(technology, remaining_life=left) if wears_out else technology
        }
    cleared: dict[str, Any] = {"existing_capacity": 0.0}
    sunk: dict[str, Any] = {"investment_cost": 0.0, "min_capacity": size, "max_capacity": size}
    price = technology.replacement_cost
    sunk["replacement_cost"] = technology.investment_cost if price is None else price
    sunk["remaining_life"] = left
    added: dict[str, Any] = {
        "remaining_life": None,
        "min_capacity": max(0.0, technology.min_capacity - size),
        "max_capacity": technology.max_capacity - size,
    }
    if isinstance(technology, Storage):
        cleared["existing_power"] = None
        added["initial_energy"] = None if technology.initial_energy is None else 0.0
        if power := technology.existing_power:
            sunk |= dict.fromkeys(["power_cost", "discharge_power_cost", "power_lifetime"])
            sunk |= {"full_charge_hours": size / power, "power_om_cost": 0.0, "max_power": math.inf}
            # The converter is renewed together with the cells.
            converter = (technology.power_cost or 0) + (technology.discharge_power_cost or 0)
            sunk["replacement_cost"] += converter * power / size
            sunk["fixed_om_cost"] = (
                technology.fixed_om_cost + technology.power_om_cost * power / size
            )
    owned = dataclasses.replace(technology, **cleared | sunk)
    if technology.max_capacity == size:
        return {name: owned}
    return {name + SUFFIX: owned, name: dataclasses.replace(technology, **cleared | added)}
