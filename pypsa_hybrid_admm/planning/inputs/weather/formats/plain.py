"""Any table whose headings name its weather. The site is in its columns, or in notes above it."""

import datetime as dt
import re

import numpy as np

from ...tables.cells import Sheet
from ...tables.choice import choose_table
from ...tables.numerals import parse_numbers
from ...tables.table import Table
from ...times.zones import fixed_zone
from ..parsing.file import Options, WeatherFile, key
from ..parsing.headed import Header, read_headed
from ..parsing.site_fields import ALTITUDE, LATITUDE, LONGITUDE, number_after


def read(sheets: list[Sheet], options: Options) -> WeatherFile:
    """Read the table in the only sheet that can be meant."""
    table = choose_table(sheets, next(iter(options.columns.values()), None))
    latitude, longitude, altitude = (
        _in_column(table, names) for names in (LATITUDE, LONGITUDE, ALTITUDE)
    )
    if latitude is None or longitude is None:
        latitude, longitude = (number_after(table.notes, names) for names in (LATITUDE, LONGITUDE))
    if latitude is None or longitude is None:
        latitude = longitude = None
    # Reanalyses count longitude from 0 to 360.
    elif 180 < longitude <= 360:
        longitude -= 360
    # NREL's WIND Toolkit gives the site's clock and that of the data, in hours from UTC.
    site_zone = _zone(table, ("site time ?zone",))
    header = Header(
        latitude,
        longitude,
        number_after(table.notes, ALTITUDE) if altitude is None else altitude,
        zone=_zone(table, ("(?<!site )(?<!local )time ?zone",)),
        site_zone=site_zone,
        wind_height=number_after(
            table.notes, ("(?:hub|wind|anemometer)[ _]?height", 'height(?="?: ")')
        ),
    )
    return read_headed(table, header, options)


def _zone(table: Table, names: tuple[str, ...]) -> dt.tzinfo | None:
    hours = number_after(table.notes, names)
    return fixed_zone(dt.timedelta(hours=hours)) if hours is not None and abs(hours) <= 14 else None


def _in_column(table: Table, names: tuple[str, ...]) -> float | None:
    for index in table.of_kind("number"):
        if key(re.split(r"[(\[]", table.heads[index].name)[0]) not in names:
            continue
        column = table.column(index)
        # No position has thousands, so a comma in one is its decimal mark.
        comma = names != ALTITUDE and any("," in str(cell) for cell in column.cells[:10])
        values = parse_numbers(
            column, None if names == ALTITUDE else "," if comma else ".", table.sample()
        )
        known = np.flatnonzero(~np.isnan(values))
        if (differs := known[values[known] != values[known[:1]]]).size:
            # An elevation that changes is the sun's.
            if names == ALTITUDE:
                continue
            raise column.error(int(differs[0]), "is a second site. Give each site its own file.")
        return float(values[known[0]]) if known.size else None
    return None
