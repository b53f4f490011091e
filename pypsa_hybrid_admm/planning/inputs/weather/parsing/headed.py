"""Read weather from a table with headings, given what its format says about site and clock."""

import datetime as dt
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...remarks import remarking_logger
from ...tables.cells import listed
from ...tables.numerals import parse_numbers
from ...tables.table import Table
from ...times.grid import HOUR
from ...times.stamps import Stamps, read_stamps
from ...times.timeline import Steps, Timing, standard_steps, unstamped_series
from ...times.zones import standard_zone
from ..daylight import lag_behind_sun, meaning_of_stamps
from .columns import WeatherColumn, find_columns, in_standard_unit
from .file import Options, WeatherFile, blame_rows, key

logger = remarking_logger(__name__)

_NO_VALUE = (-999, -9900, -9999)
# No site's brightest hour is as dim in W/m², or brighter in kW/m² or MJ/m².
_DIMMEST = 6
_BRIGHTEST_HOUR = 1400


@dataclass(frozen=True)
class Header:
    """What a file says beside its table, or what its format lays down."""

    latitude: float | None = None
    longitude: float | None = None
    altitude: float | None = None
    name: str = ""
    # The clock of the stamps, and the site's if that is another.
    zone: dt.tzinfo | None = None
    site_zone: dt.tzinfo | None = None
    # What a stamp is to the irradiance: the "start" or "end" of a mean, or its "instant".
    stamps: str | None = None
    wind_height: float | None = None
    typical_year: bool = False


def read_headed(table: Table, header: Header, options: Options) -> WeatherFile:
    """Return the table's weather. The user's options come before what the file says."""
    columns = find_columns(table, options.columns)
    if not columns:
        raise ValueError(
            f"{table.sheet} has no heading that names irradiance or wind speed, such as 'ghi' or "
            f"'wind_speed', among {listed(table.headings)}. Name yours, as columns={{'ghi': ...}}, "
            "or read ready-made output per unit with read_series."
        )
    stamps = read_stamps(table, options.dayfirst, options.decimal) or _typical_year(table)
    era5 = [column for column in columns if column.era5]
    # A table that still has ERA5's coordinates has its stamps too.
    if era5 and {"validtime", "latitude"} & set(map(key, table.headings)):
        header = replace(header, zone=dt.UTC, stamps="end")
    stamps = replace(stamps, zone=stamps.zone or header.zone)
    meaning = options.stamps or _meaning(stamps, header, columns)
    first = table.column(columns[0].index)
    neighbours = table.sample()
    values = {}
    for column in columns:
        try:
            read = parse_numbers(table.column(column.index), options.decimal, neighbours)
        except ValueError as error:
            if column.name != "pressure" or "pressure" in options.columns:
                raise
            logger.warning("The pressure is left out. %s", error)
            continue
        values[column] = np.where(np.isin(read, _NO_VALUE), np.nan, read)
    empty = np.logical_and.reduce([np.isnan(read) for read in values.values()])
    mark_end = None if meaning is None else meaning == "end"
    timing = Timing(options.zone, mark_end, None, None, False)
    steps = standard_steps(first, empty, stamps, timing)
    values = {
        column: _converted(table, column, read[steps.positions], steps.step)
        for column, read in values.items()
        if not np.isnan(read).all()
    }
    data, wind_height = _by_name(table, values, options.wind_height or header.wind_height)
    position = _position(table, header, options, any(column.is_light for column in values))
    zone = steps.zone and standard_zone(steps.zone, steps.times[0].year)

    times = steps.times
    if era5:
        _refuse_running_totals(table, era5[0], values)
    if era5 and steps.step > HOUR:
        # Whichever hours were downloaded, each is a sample around its own middle.
        times, meaning = times + int(steps.were_ends) * steps.step - HOUR / 2, "instant"
    if meaning is None and (times[0] - times[0].normalize()) % steps.step:
        meaning = "instant"
    light = data.filter(["ghi", "poa_global", "dni", "bhi", "dhi"])
    if not light.empty:
        if zone is None:
            raise _unknown_clock(table, light.iloc[:, 0], steps, position[1])
        if meaning is None and not steps.were_ends:
            meaning = _meaning_by_sun(table, light, steps, zone, position)
            times = times - steps.step if meaning == "end" else times
    site_zone = options.zone or header.site_zone
    return WeatherFile(
        data,
        times,
        zone,
        standard_zone(site_zone, times[0].year) if site_zone else zone,
        position,
        blame_rows(table.sheet, [table.rows[at] for at in steps.positions]),
        header.name,
        pd.Timedelta(0) if meaning == "instant" else None,
        wind_height,
        header.typical_year or stamps.typical_year,
    )


def _typical_year(table: Table) -> Stamps:
    per_hour = [len(table.rows) // hours for hours in (8760, 8784) if not len(table.rows) % hours]
    if not per_hour or 60 % per_hour[0]:
        raise ValueError(
            f"{table.sheet} has no dates that can be read, and its {len(table.rows):,} rows are "
            "not the hours of a year. Add stamps such as 2024-01-31 13:00."
        )
    timing = Timing(None, None, None, HOUR / per_hour[0], False)
    year = unstamped_series(table, table.column(0), np.zeros(len(table.rows)), timing)
    return Stamps(year.index, [], mark_end=False, typical_year=True)


def _meaning(stamps: Stamps, header: Header, columns: list[WeatherColumn]) -> str | None:
    if any(column.instant for column in columns):
        return "instant"
    if stamps.mark_end is not None and header.stamps in (None, "start"):
        return "end" if stamps.mark_end else "start"
    return header.stamps


def _refuse_running_totals(
    table: Table, column: WeatherColumn, values: dict[WeatherColumn, np.ndarray]
) -> None:
    light = values.get(column, np.zeros(1))
    light = light[~np.isnan(light)]
    # A day's total stays put through the night, where an hour's energy is zero.
    level = (light[1:] > 20) & (np.abs(np.diff(light)) < 1e-3)
    if light.max() > _BRIGHTEST_HOUR or level.sum() > len(light) / 10:
        raise ValueError(
            f"{table.sheet}: {table.headings[column.index]!r} is not the energy of one hour, as "
            "in ERA5. ERA5-Land sums it over the day, and the ensemble over three hours. "
            "Download ERA5's hourly reanalysis, or give mean irradiance in a column 'ghi'."
        )


def _converted(
    table: Table, column: WeatherColumn, values: np.ndarray, step: pd.Timedelta
) -> np.ndarray:
    if column.name == "ghi" and not column.unit and 0 < np.nanmax(values) < _DIMMEST:
        heading = table.headings[column.index]
        raise ValueError(
            f"{table.sheet}: column {heading!r} stays below {_DIMMEST}, so it is not in W/m². "
            f"Pass its unit, as columns={{'ghi': '{heading} (kW/m2)'}}."
        )
    if table.headings[column.index].lower() == "wind" and 0 < np.nanmax(values) <= 1:
        raise ValueError(
            f"{table.sheet}: its wind stays within 0 to 1, so it is output per unit, and no speed. "
            "Read it with read_series."
        )
    return in_standard_unit(column, values, step)


def _by_name(
    table: Table, values: dict[WeatherColumn, np.ndarray], stated_height: float | None
) -> tuple[pd.DataFrame, float]:
    """Return the columns under their names, and the height of the wind that is nearest 10 m."""
    parts = {(column.name, column.height): read for column, read in values.items()}
    winds = {
        height: np.hypot(read, parts["v", height])
        for (name, height), read in parts.items()
        if name == "u" and ("v", height) in parts
    } | {height: read for (name, height), read in parts.items() if name == "wind_speed"}
    data = {name: read for (name, _), read in parts.items() if name not in ("wind_speed", "u", "v")}
    if None in winds and stated_height is None:
        logger.warning(
            "%s does not say at what height its wind holds, so 10 m is taken. Pass wind_height= "
            "if that is wrong.",
            table.sheet,
        )
    by_height = {height or stated_height or 10.0: read for height, read in winds.items()}
    usual = min(by_height, key=lambda height: abs(math.log(height / 10)), default=10.0)
    for height, read in sorted(by_height.items(), key=lambda item: item[0] != usual):
        data["wind_speed" if height == usual else f"wind_speed_{height:g}m"] = read
    return pd.DataFrame(data), usual


def _position(
    table: Table, header: Header, options: Options, has_sun: bool
) -> tuple[float, float, float]:
    latitude, longitude, altitude = (
        next(
            (
                value
                for value in (getattr(options, name), getattr(header, name))
                if value is not None
            ),
            math.nan,
        )
        for name in ("latitude", "longitude", "altitude")
    )
    if has_sun and math.isnan(latitude + longitude):
        raise ValueError(
            f"{table.sheet} does not say where its site is, and the sun's position depends on it. "
            "Pass latitude= and longitude=, in degrees north and east."
        )
    return latitude, longitude, 0.0 if math.isnan(altitude) else altitude


def _unknown_clock(table: Table, light: pd.Series, steps: Steps, longitude: float) -> ValueError:
    lag = lag_behind_sun(steps.times + steps.step / 2, light.to_numpy(), longitude)
    hint = "" if lag is None else f" Its daylight fits about 'UTC{round(lag):+03}:00'."
    return ValueError(
        f"{table.sheet} does not name its clock, and the sun's position depends on it. "
        f"Pass timezone=, such as 'UTC' or 'Europe/Berlin'.{hint}"
    )


def _meaning_by_sun(
    table: Table,
    light: pd.DataFrame,
    steps: Steps,
    zone: dt.tzinfo,
    position: tuple[float, float, float],
) -> str:
    step = steps.step
    meaning = meaning_of_stamps(light.set_axis(steps.times.tz_localize(zone)), step, *position[:2])
    if meaning != "start" and step >= pd.Timedelta("30min"):
        logger.warning(
            "%s is read with stamps=%r, %s. Pass stamps= or timezone= if that is wrong.",
            table.sheet,
            meaning or "start",
            "as its daylight shows" if meaning else "for nothing in it says what they stand for",
        )
    return meaning or "start"
