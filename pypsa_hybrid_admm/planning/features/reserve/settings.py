"""The settings of the operating reserve."""

import dataclasses
from typing import Annotated

from pydantic.dataclasses import dataclass

from ...core.units import Unit
from ...core.validation import NO_UNKNOWN_KEYS, NonNegative, Share


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class ReserveSettings:
    """The shares of the load, and of each renewable's output, that the reserve must cover."""

    reserve_load_ratio: Annotated[NonNegative, Unit("")] = 0.10
    reserve_solar_ratio: Share = 0.25
    reserve_wind_ratio: Share = 0.50
    reserve_other_ratio: Share = 0.25


NO_RESERVE = {field.name: 0.0 for field in dataclasses.fields(ReserveSettings)}
