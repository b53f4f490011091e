"""The CSV of NREL's System Advisor Model, in which the NSRDB comes too.

A row of names and a row of values describe the site. The headings follow, in any case and order.
"""

import datetime as dt
import re
from dataclasses import replace

import pandas as pd

from ...tables.cells import Cell, Sheet, as_text
from ...tables.headings import Heading
from ...tables.table import Table, table_below
from ...times.numbered_times import find_parts
from ...times.zones import fixed_zone, parse_zone
from ..parsing.columns import recognise
from ..parsing.file import Options, WeatherFile, first_keys
from ..parsing.headed import Header, read_headed
from ..parsing.site_fields import ALTITUDE, LATITUDE, LONGITUDE, fields_in, number_among


def begins(keys: list[list[str]]) -> bool:
    """Tell whether the first of these rows names a position, and one soon after some weather."""
    names = set(keys[0])
    return bool(names & {*LATITUDE} and names & {*LONGITUDE} and _heading_row(keys))


def _heading_row(keys: list[list[str]]) -> int:
    """Return the place of the headings among the first rows, or 0 if they are not there."""
    weather = (
        at
        for at, row in enumerate(keys[:8])
        if at > 1 and row != keys[0] and any(map(recognise, row))
    )
    return next(weather, 0)


def read(sheet: Sheet, rows: list[int], options: Options) -> WeatherFile:
    """Read the file whose filled rows, from its first on, are `rows`."""
    site = fields_in(sheet, rows[0], rows[1])
    source = site.get("source", site.get("src", "")).upper()
    table = _without_dummy_years(table_below(sheet, rows[_heading_row(first_keys(sheet, rows))]))
    parts = find_parts(table)
    # With minutes the rows are samples, and without them means.
    meaning = "instant" if "minute" in parts else "start" if "hour" in parts else None
    if "hour" in parts and "minute" not in parts:
        table = _with_minutes(table, parts["hour"])
    header = Header(
        number_among(site, LATITUDE),
        number_among(site, LONGITUDE),
        number_among(site, ALTITUDE),
        name=site.get("city", "").strip("-"),
        zone=_zone(site.get("timezone", site.get("tz"))),
        site_zone=_zone(site.get("localtimezone")),
        stamps=meaning,
        wind_height=2.0 if source.startswith(("NSRDB", "PSM")) else 10.0,
        typical_year="TMY" in source,
    )
    return read_headed(table, header, options)


def _zone(text: str | None) -> dt.tzinfo | None:
    if not text:
        return None
    if re.search("[A-Za-z]", text):
        return parse_zone(text)
    return fixed_zone(dt.timedelta(hours=number_among({"hours": text}, ("hours",)) or 0))


def _without_dummy_years(table: Table) -> Table:
    """SAM ignores the year, so some files have 0 or 9999 there, and stand for any."""
    index = find_parts(table).get("year")
    years = set() if index is None else set(map(as_text, table.column(index).cells))
    if index is None or not years <= {"0", "1", "9999", "-999", "-9999"}:
        return table
    return replace(table, kinds=[*table.kinds[:index], "text", *table.kinds[index + 1 :]])


def _with_minutes(table: Table, hour: int) -> Table:
    """Spread the rows that share an hour evenly over it."""
    hours = pd.Series(table.column(hour).cells, dtype=object)
    by_hour = hours.groupby((hours != hours.shift()).cumsum())
    per_hour = by_hour.size()
    if per_hour.min() != per_hour.max() or per_hour.max() == 1:
        return table
    width, rows = len(table.kinds), list(table.sheet.rows)
    for row, minute in zip(table.rows, by_hour.cumcount() * 60 / per_hour.max(), strict=True):
        cells: list[Cell] = [table.sheet.cell(row, index) for index in range(width)]
        rows[row] = [*cells, float(minute)]
    return replace(
        table,
        sheet=replace(table.sheet, rows=rows),
        heads=[*table.heads, Heading("minute", "minute")],
        kinds=[*table.kinds, "number"],
    )
