"""From a planner's load and weather files to series that `build_network` takes."""

from .alignment import align
from .series import read_series
from .urdb import read_tariff
from .weather.conditions import Weather
from .weather.reading import read_weather
from .weather.solar import solar_output
from .weather.wind import wind_output

__all__ = [
    "Weather",
    "align",
    "read_series",
    "read_tariff",
    "read_weather",
    "solar_output",
    "wind_output",
]
