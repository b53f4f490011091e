"""The settings that all gensets share."""

import dataclasses
import math
from typing import Annotated

from pydantic.dataclasses import dataclass

from ...core.technologies import Diesel
from ...core.units import Unit
from ...core.validation import NO_UNKNOWN_KEYS, Flag, Limit, NonNegative, Share


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class GensetSettings:
    fuel_price: Annotated[NonNegative, Unit("$/litre")] = 0.59
    diesel_capacity_ratio: Annotated[Limit, Unit("")] = math.inf
    """All diesel capacity is at most this times the peak load: the paper's r_DC."""
    genset_min_load: Share = 0.15
    """The `min_load` of a whole genset that states none."""
    gensets_on_grid: Flag = False
    """Whether gensets may run while the grid can carry the load."""

    def completed(self, diesel: Diesel) -> Diesel:
        """The genset with these settings for what it leaves open."""
        starts_and_stops = diesel.unit_size and not diesel.has_ramps
        min_load = self.genset_min_load if starts_and_stops else 0.0
        return dataclasses.replace(
            diesel,
            fuel_price=self.fuel_price if diesel.fuel_price is None else diesel.fuel_price,
            min_load=min_load if diesel.min_load is None else diesel.min_load,
        )
