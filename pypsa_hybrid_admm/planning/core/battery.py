"""A storage as plain numbers, for the controller and the features that it runs."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Battery:
    """Any storage. Powers are at the bus, in MW."""

    name: str
    capacity: float
    floor: float
    backup: float
    """The level that is kept while the grid serves the load."""
    charge: float
    delivery: float
    efficiency: float
    """One way."""
    retention: float
    """The share of the level that a step's standing loss leaves."""
    initial: float | None
    om_cost: float
