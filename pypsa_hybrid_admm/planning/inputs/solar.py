"""Solar output per unit of rated power."""

from typing import Literal

import pandas as pd

from .weather import Weather


def solar_output(
    weather: Weather,
    *,
    model: Literal["paper", "plane_of_array"] = "paper",
    tilt: float | None = None,
    azimuth: float | None = None,
    efficiency: float | None = None,
    rated_power: float | None = None,
    losses: float | None = None,
) -> pd.Series:
    """Return solar output per unit of rated power; tilt changes twice a year unless given."""
    raise NotImplementedError
