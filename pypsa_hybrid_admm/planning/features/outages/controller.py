"""What the controller knows of its fuel in an outage, whose length nobody knows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.battery import Battery
from ..gensets.controller import Fleet


class Tank(NamedTuple):
    litres: float
    per_mwh: np.ndarray
    """Litres, for each kind of genset."""
    per_unit: np.ndarray
    """Litres for each running unit and hour."""
    storage_kept: float
    """MWh above the floor: the gensets fill storage up to this, and what is above goes first."""
    efficiency: float


def tank_of(
    litres: float,
    fleet: Fleet,
    technologies: Mapping[str, Any],
    batteries: Sequence[Battery],
    critical: np.ndarray,
    hours: float,
) -> Tank:
    """With fuel at hand, the gensets go first and keep the storage full.

    With a tank, that would burn fuel to leave no room for the sun. So they keep only what the worst
    day needs beyond their own capacity.
    """
    efficiency, kept = batteries[-1].efficiency if batteries else 1.0, math.inf
    if litres < math.inf:
        day = min(len(critical), max(1, round(24 / hours)))
        beyond = np.cumsum(np.append(0.0, (critical - fleet.capacity).clip(min=0)))
        kept = hours * (beyond[day:] - beyond[:-day]).max() / efficiency
    diesels = [(technologies[each.name], each.size) for each in fleet.gensets]
    per_mwh = np.array([diesel.fuel_use for diesel, _ in diesels], dtype=float)
    per_unit = np.array([diesel.idle_fuel_use * size for diesel, size in diesels], dtype=float)
    return Tank(litres, per_mwh, per_unit, float(kept), efficiency)
