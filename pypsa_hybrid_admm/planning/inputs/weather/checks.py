"""Put one file's weather on a regular index, and refuse what cannot be so."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import atmosphere

from ..remarks import remarking_logger
from ..times.grid import (
    DAY,
    HOUR,
    describe,
    in_typical_year,
    is_spliced_year,
    on_regular_index,
    refuse_jumps,
    usual_step,
)
from .beam import with_all_components
from .conditions import Weather, sample_offset, sun_position
from .daylight import lag_behind_sun
from .parsing.file import WeatherFile

logger = remarking_logger(__name__)

_LIGHT = ["ghi", "dni", "dhi", "bhi", "poa_global"]
# What can occur on Earth, in W/m², °C and m/s. Sensors read slightly below zero at night.
_RANGES = {
    **dict.fromkeys(_LIGHT, (-10, 2000)),
    "temp_air": (-90, 65),
    "wind_speed": (0, 120),
}
_PRESSURES = (30_000, 110_000)
_LOWEST_AT_SEA = 98_500
_LONGEST_STEP = 6 * HOUR


def checked(path: Path, file: WeatherFile, fill_gaps: bool | str) -> Weather:
    """Return the file's weather, with a value for every step."""
    latitude, longitude, altitude = file.position
    has_light = any(file.data.filter(_LIGHT).notna().any())
    unplaced = not has_light and math.isnan(latitude + longitude)
    if not (unplaced or (abs(latitude) <= 90 and abs(longitude) <= 180)):
        raise ValueError(
            f"{path}: latitude {latitude} and longitude {longitude} are not on Earth. "
            "Correct the header."
        )
    if not -500 <= altitude <= 9000:
        logger.warning("%s: an altitude of %g m is not on Earth, so 0 is taken.", path, altitude)
        altitude = 0.0
    if not 0 < file.wind_height < 1000:
        raise ValueError(f"{path}: wind at {file.wind_height:g} m is no use. Pass wind_height=.")
    if file.times.hasnans:
        raise file.blame(int(file.times.isna().argmax()), "the time is missing. Fill it in.")
    typical = file.typical_year or is_spliced_year(file.times)
    times = in_typical_year(file.times) if typical else file.times.as_unit("us")
    step = usual_step(times, file.blame)
    refuse_jumps(times, step, file.blame)
    if step > _LONGEST_STEP:
        raise ValueError(
            f"{path} has steps of {describe(step)}, which hide night and calm. Use hourly weather."
        )
    # A sample taken at ten past, or half past, stands for the step that it falls in.
    into_step = (times[0] - times[0].normalize()) % step
    if file.sample_delay is None:
        into_step = pd.Timedelta(0)
    positions, times = _with_leap_days(path, times - into_step)

    columns, filled = {}, {}
    heights = dict.fromkeys(file.data.filter(like="wind_speed_"), _RANGES["wind_speed"])
    for name, (lowest, highest) in (_RANGES | heights).items():
        if name not in file.data or file.data[name].isna().all():
            continue
        values = file.data[name].to_numpy(dtype=float)[positions]

        def blame(position: int, message: str, name: str = name) -> ValueError:
            return file.blame(positions[position], f"in {name!r}, {message}")

        if (impossible := (values < lowest) | (values > highest)).any():
            position = int(impossible.argmax())
            raise blame(
                position,
                f"{values[position]:g} is outside {lowest} to {highest}. "
                "Correct it, or empty it and pass fill_gaps=True.",
            )
        columns[name] = on_regular_index(times, values, step, fill_gaps, blame, f"{path}, {name}")
        filled[name] = ~columns[name].index.isin(times[~np.isnan(values)])
    if not has_light and "wind_speed" not in columns:
        raise ValueError(f"{path} has no irradiance and no wind speed. Download it with them.")
    data = pd.DataFrame(columns)
    if "pressure" in file.data:
        pressure = pd.Series(file.data["pressure"].to_numpy(dtype=float)[positions], times)
        data = _with_pressure(path, data, pressure, altitude)
    data = data.tz_localize(file.file_zone or file.site_zone)
    data = data.tz_convert(file.site_zone) if file.site_zone else data
    weather = Weather(
        data.set_axis(pd.DatetimeIndex(data.index, freq=step)),
        latitude,
        longitude,
        altitude,
        file.name,
        typical,
        file.wind_height,
        None if file.sample_delay is None else into_step + file.sample_delay,
    )
    if not has_light:
        return weather
    sun = sun_position(weather)
    # A line drawn through a gap at dusk or dawn runs on into the night.
    for name in weather.data.filter(_LIGHT):
        weather.data.loc[filled[name] & (sun["apparent_elevation"] <= 0), name] = 0.0
    _check_clock(path, weather, sun)
    return with_all_components(path, weather, sun)


def _with_pressure(
    path: Path, data: pd.DataFrame, pressure: pd.Series, altitude: float
) -> pd.DataFrame:
    """Add the pressure if it can be the site's. It changes slowly, so its gaps are filled."""
    pressure = pressure.where(pressure.between(*_PRESSURES)).reindex(data.index)
    if pressure.count() < len(pressure) / 2:
        return data
    if pressure.median() > max(_LOWEST_AT_SEA, 1.05 * atmosphere.alt2pres(altitude)):
        logger.warning(
            "%s gives the pressure at sea level, so that at its altitude of %g m is taken.",
            path,
            altitude,
        )
        return data
    return data.assign(pressure=pressure.interpolate(limit_direction="both"))


def _with_leap_days(path: Path, times: pd.DatetimeIndex) -> tuple[np.ndarray, pd.DatetimeIndex]:
    """Repeat 28 February where the 29th is left out, as the NSRDB does unless asked."""
    positions = np.arange(len(times))
    days = times.normalize()
    for year in times.year[times.is_leap_year].unique():
        leap_day = pd.Timestamp(year, 2, 29)
        if leap_day not in days and leap_day - DAY in days and leap_day + DAY in days:
            logger.warning("%s leaves out 29 February %d, so the 28th is used twice.", path, year)
            eve = np.flatnonzero(days == leap_day - DAY)
            positions, times = np.append(positions, eve), times.append(times[eve] + DAY)
    return positions, times


def _check_clock(path: Path, weather: Weather, sun: pd.DataFrame) -> None:
    """Catch a wrong time zone or a longitude with the wrong sign."""
    irradiance = weather.data.filter(_LIGHT).clip(lower=0).sum(axis=1)
    at_night = irradiance.where(sun["elevation"] < -10, 0)
    if at_night.sum() > 0.01 * irradiance.sum():
        raise ValueError(
            f"{path} has sunshine at {at_night.idxmax():%Y-%m-%d %H:%M %Z}, when it is night at "
            f"latitude {weather.latitude} and longitude {weather.longitude}. "
            "Correct the position or the time zone, in its header or in the options."
        )
    index = weather.data.index.tz_convert(None)
    if index[-1] - index[0] < 14 * DAY or "ghi" not in weather.data:
        return
    light = weather.data["ghi"].to_numpy()
    lag = lag_behind_sun(index + sample_offset(weather), light, weather.longitude)
    if lag is not None and abs(lag) > 0.7:
        logger.warning(
            "%s: its daylight comes %.0f minutes too %s for longitude %g. Check its time zone, "
            "and whether its stamps start or end their steps.",
            path,
            abs(60 * lag),
            "late" if lag > 0 else "early",
            weather.longitude,
        )
