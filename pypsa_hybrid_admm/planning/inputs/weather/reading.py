"""Read weather files into one checked, regular table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Literal

import pandas as pd

from ..remarks import collected_warnings
from ..tables.files import check_choice
from ..times.grid import describe, parse_duration
from ..times.zones import clock_name, parse_zone
from .checks import checked
from .conditions import QUANTITIES, Weather
from .formats import read_weather_file
from .parsing.file import Options

_RANGES = {
    "latitude": (-90, 90, "degrees north"),
    "longitude": (-180, 180, "degrees east"),
    "altitude": (-500, 9000, "metres above the sea"),
    "wind_height": (0.5, 500, "metres above the ground"),
}
_SAME_SITE_DEGREES = 0.1


def read_weather(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    fill_gaps: bool | str = False,
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    wind_height: float | None = None,
    timezone: str | None = None,
    stamps: Literal["start", "end", "instant"] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> Weather:
    """Read a weather file, or consecutive files of one site.

    TMY2, TMY3, EPW, NSRDB, SAM, PVGIS, NASA POWER, Open-Meteo, SolarAnywhere, Solargis and CAMS
    files need no options. Any other table is read by its headings, and a ValueError says when it
    needs one.

    Parameters
    ----------
    paths : One file or several, in any order, of at most 50 MB each. Formats are detected.
    fill_gaps : Longest gap to interpolate ("3h"), or True for any.
    latitude, longitude, altitude : Degrees north and east, and metres, in place of the file's.
    wind_height : Metres above the ground of the wind speed, in place of the file's.
    timezone : Clock of the stamps, such as "Europe/Berlin", "UTC" or "UTC-06:00".
    stamps : Whether irradiance is a mean that its stamp starts or ends, or holds at that instant.
    columns : Headings by quantity, each with its unit if the file has none:
        {"ghi": "Pyranometer 2", "wind_speed": "Mast (km/h)"}.
    sheet, dayfirst, decimal, encoding : As in `read_series`.
    """
    if not isinstance(fill_gaps, bool):
        parse_duration("fill_gaps", fill_gaps)
    names = [paths] if isinstance(paths, str | PathLike) else list(paths)
    if not names:
        raise ValueError("The list of weather files is empty. Name at least one.")
    files = [Path(name).expanduser() for name in names]
    zone = None if timezone is None else parse_zone(timezone)
    options = Options(
        latitude,
        longitude,
        altitude,
        wind_height,
        zone,
        stamps,
        columns or {},
        sheet,
        dayfirst,
        decimal,
        encoding,
    )
    _check_options(files[0], options)
    with collected_warnings() as warnings:
        parts = [(path, _read(path, options, fill_gaps)) for path in files]
    clock = clock_name(zone)
    if len({weather.data.index.tz is None for _, weather in parts}) > 1:
        raise ValueError(f"{files[0]} and its sequels do not all name their clock. Pass timezone=.")
    parts.sort(key=lambda part: part[1].data.index[0])
    for earlier, later in pairwise(parts):
        _refuse_mismatch(*earlier, *later)
    first = parts[0][1]
    zone, step = first.data.index.tz, first.data.index.freq
    data = pd.concat(
        [each.data.tz_convert(zone) if zone else each.data for _, each in parts], join="inner"
    )
    data = data.set_axis(pd.DatetimeIndex(data.index, freq=step))
    pressure = data.pop("pressure") if "pressure" in data else None
    return replace(
        first,
        data=data,
        pressure=pressure,
        timezone=clock,
        warnings=tuple(warnings),
        files=tuple(str(path.resolve()) for path in files),
    )


def _check_options(path: Path, options: Options) -> None:
    check_choice(path, "stamps", options.stamps, ("start", "end", "instant"))
    check_choice(path, "dayfirst", options.dayfirst, (True, False))
    check_choice(path, "decimal", options.decimal, (".", ","))
    for name, (lowest, highest, unit) in _RANGES.items():
        value = getattr(options, name)
        if value is not None and not (
            isinstance(value, Real) and lowest <= float(value) <= highest
        ):
            raise ValueError(f"{name}={value!r} is not from {lowest} to {highest}. Give {unit}.")
    columns = options.columns
    if not isinstance(columns, Mapping) or not all(
        name in QUANTITIES and isinstance(heading, str) for name, heading in columns.items()
    ):
        raise ValueError(
            f"columns={columns!r} should give headings for some of {', '.join(QUANTITIES)}, "
            "as in {'ghi': 'Pyranometer 2'}."
        )


def _read(path: Path, options: Options, fill_gaps: bool | str) -> Weather:
    file = read_weather_file(path, options)
    latitude, longitude, altitude = (
        stated if told is None else told
        for stated, told in zip(
            file.position, (options.latitude, options.longitude, options.altitude), strict=True
        )
    )
    several_heights = not file.data.filter(like="wind_speed_").empty
    height = file.wind_height if several_heights else options.wind_height or file.wind_height
    file = replace(file, position=(latitude, longitude, altitude), wind_height=height)
    return checked(path, file, fill_gaps)


def _refuse_mismatch(
    earlier_path: Path, earlier: Weather, later_path: Path, later: Weather
) -> None:
    both = f"{earlier_path} and {later_path}"
    apart = max(abs(earlier.latitude - later.latitude), abs(earlier.longitude - later.longitude))
    if apart > _SAME_SITE_DEGREES:
        raise ValueError(f"{both} are for different sites. Read each site on its own.")
    if earlier.typical_year or later.typical_year:
        raise ValueError(f"{both} cannot be joined: a typical year has no dates. Read it alone.")
    step = pd.Timedelta(earlier.data.index[1] - earlier.data.index[0])
    if (step, earlier.sample_offset, earlier.wind_height) != (
        later.data.index[1] - later.data.index[0],
        later.sample_offset,
        later.wind_height,
    ):
        raise ValueError(
            f"{both} differ in step length or in how they were measured. "
            "Read each on its own, and give align a list of their outputs."
        )
    gap = later.data.index[0] - earlier.data.index[-1] - step
    if gap != pd.Timedelta(0):
        fault = "leave a gap of" if gap > pd.Timedelta(0) else "overlap by"
        raise ValueError(f"{both} {fault} {describe(abs(gap))}. Pass files that follow each other.")
