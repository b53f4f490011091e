"""Wind output per unit of rated power."""

import pandas as pd

from .weather import Weather


def wind_output(
    weather: Weather,
    *,
    cut_in_speed: float = 3.0,
    rated_speed: float = 10.0,
    cut_out_speed: float = 20.0,
    hub_height: float | None = None,
    shear_exponent: float = 1 / 7,
) -> pd.Series:
    """Return wind output per unit of rated power; speeds are in m/s, the height in m."""
    raise NotImplementedError
