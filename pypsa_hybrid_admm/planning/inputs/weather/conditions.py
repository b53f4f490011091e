"""The weather at one site, and the sun's position in each of its steps."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pvlib import solarposition

QUANTITIES = ("ghi", "dni", "dhi", "poa_global", "temp_air", "wind_speed", "pressure")


@dataclass(frozen=True, eq=False)
class Weather:
    """Weather at one site.

    Attributes
    ----------
    data : Indexed by the start of each step, with a time zone. Has those of `ghi`, `dni`, `dhi`,
        `poa_global` (W/m²), `temp_air` (°C) and `wind_speed` (m/s) that the file has, and
        the wind at any further heights as `wind_speed_100m`.
    latitude, longitude : Degrees north and east; NaN if a file of wind alone does not say.
    altitude : Metres above the sea.
    name : The station's name, if the file gives one.
    typical_year : Whether the data stand for any year.
    wind_height : Metres above the ground at which the wind speed holds.
    sample_offset : Time from a step's start to its irradiance sample; None for means.
    pressure : The air's in Pa at the ground, indexed like `data`, if the file has it.
    timezone : The name of the site's clock, if the reader was told one.
    files : The full paths of the files that it was read from.
    warnings : What the reader had to assume.
    """

    data: pd.DataFrame
    latitude: float
    longitude: float
    altitude: float = 0.0
    name: str = ""
    typical_year: bool = False
    wind_height: float = 10.0
    sample_offset: pd.Timedelta | None = None
    pressure: pd.Series | None = None
    timezone: str | None = None
    warnings: tuple[str, ...] = ()
    files: tuple[str, ...] = ()

    @property
    def has_sun(self) -> bool:
        """Whether there is irradiance enough for `solar_output`."""
        return any(name in self.data for name in ("dni", "poa_global"))

    @property
    def has_wind(self) -> bool:
        """Whether there is a wind speed for `wind_output`."""
        return "wind_speed" in self.data


def wind_heights(weather: Weather) -> dict[float, str]:
    """Return the name of the wind's column at each height, from the lowest up."""
    named = (re.fullmatch(r"wind_speed_(\d+\.?\d*)m", str(name)) for name in weather.data)
    heights = {float(match[1]): match[0] for match in named if match}
    return dict(sorted((heights | {weather.wind_height: "wind_speed"}).items()))


def quantity(weather: Weather, name: str, remedy: str) -> pd.Series:
    """Return a column of the weather, or say what to do without it."""
    if name not in weather.data:
        raise ValueError(f"The weather has no {name!r}, only {list(weather.data)}. {remedy}")
    if (missing := weather.data[name].isna()).any():
        raise ValueError(f"The weather has no {name!r} at {missing.idxmax()}. Fill it in.")
    return weather.data[name]


def sun_position(weather: Weather) -> pd.DataFrame:
    """Return the sun's position when each step's irradiance holds, indexed like the weather."""
    index = weather.data.index
    if not isinstance(index, pd.DatetimeIndex) or index.tz is None or len(index) < 2:
        raise ValueError(
            "The sun's position needs two or more times with a zone. "
            "Give the weather's data such an index, with tz_localize."
        )
    position = solarposition.get_solarposition(
        index + sample_offset(weather), weather.latitude, weather.longitude, weather.altitude
    )
    return position.set_axis(index)


def sample_offset(weather: Weather) -> pd.Timedelta:
    """Return the time from a step's start to its sample, or to the middle of its mean."""
    index = weather.data.index
    return (index[1] - index[0]) / 2 if weather.sample_offset is None else weather.sample_offset


def per_unit_series(weather: Weather, name: str, values: object, warnings: list[str]) -> pd.Series:
    """Return output on the weather's index, with what `align` needs to know of it."""
    series = pd.Series(np.asarray(values, dtype=float), index=weather.data.index, name=name)
    series.attrs |= {
        "typical_year": weather.typical_year,
        "files": weather.files,
        "timezone": weather.timezone,
        "warnings": (*weather.warnings, *warnings),
    }
    return series
