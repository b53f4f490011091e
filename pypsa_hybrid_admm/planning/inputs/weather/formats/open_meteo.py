"""Open-Meteo's CSV, workbooks and JSON. Irradiance is the mean of the step before the stamp."""

import datetime as dt
from contextlib import suppress
from pathlib import Path

from ...tables.cells import Sheet, as_text
from ...tables.numerals import is_number
from ...tables.table import Table, table_below
from ...times.zones import fixed_zone, parse_zone
from ..parsing.columns import find_columns, recognise
from ..parsing.file import Options, WeatherFile, key
from ..parsing.headed import Header, read_headed
from ..parsing.json_table import json_table
from ..parsing.site_fields import ALTITUDE, LATITUDE, LONGITUDE, fields_in, number_among


def begins(keys: list[list[str]]) -> bool:
    """Tell whether the first of these rows names Open-Meteo's fields of a site."""
    return "utcoffsetseconds" in keys[0]


def read(sheet: Sheet, rows: list[int], options: Options) -> WeatherFile:
    """Read the file whose filled rows, from its first on, are `rows`."""
    # Current, quarter-hourly, hourly and daily values each have a table, in this order.
    starts = [
        row for row in rows if any(cell in ("time", "Time", "TIME") for cell in sheet.rows[row])
    ]
    starts = [
        row
        for at, row in enumerate(starts)
        if not at or sheet.rows[row] != sheet.rows[starts[at - 1]]
    ]
    if len(rows) > 2 and starts and starts[0] > rows[2] and is_number(sheet.cell(rows[2], 0)):
        raise sheet.error(rows[2], "this is a second site. Download each site on its own.")
    tables = [
        table_below(sheet, start, end)
        for start, end in zip(starts[:4], [*starts[1:], None], strict=False)
        if options.columns or any(recognise(as_text(cell)) for cell in sheet.rows[start])
    ]
    return _weather(sheet, tables, fields_in(sheet, rows[0], rows[1]), options)


def read_json(path: Path, document: dict, options: Options) -> WeatherFile:
    """Read the JSON of one site."""
    tables = []
    for section in ("minutely_15", "hourly"):
        if section in document:
            units = document[f"{section}_units"] | {"time": None}
            columns = {
                f"{name} ({units[name]})" if units[name] else name: values
                for name, values in document[section].items()
            }
            tables.append(json_table(path, columns))
    site = {
        key(name): str(value) for name, value in document.items() if not isinstance(value, dict)
    }
    return _weather(path, tables, site, options)


def _weather(
    place: object, tables: list[Table], site: dict[str, str], options: Options
) -> WeatherFile:
    if not tables:
        raise ValueError(
            f"{place} has no hourly irradiance or wind speed of one model. Download it with the "
            "hourly variables shortwave_radiation, temperature_2m and wind_speed_10m, or name "
            "its columns, as columns={'ghi': ...}."
        )
    # Current and daily values have far fewer rows than the others.
    longest = max(len(each.rows) for each in tables)
    table = max(
        (each for each in tables if 12 * len(each.rows) > longest),
        key=lambda each: sum(bool(recognise(heading)) for heading in each.headings),
    )
    # One offset holds for the whole file: that of the day of the download, summer or winter.
    offset = number_among(site, ("utcoffsetseconds",))
    zone = (
        None if offset is None else fixed_zone(dt.timedelta(seconds=offset)) if offset else dt.UTC
    )
    site_zone = None
    with suppress(ValueError):
        site_zone = parse_zone(site.get("timezone", ""))
    has_sun = any(column.is_light for column in find_columns(table, options.columns))
    header = Header(
        number_among(site, LATITUDE),
        number_among(site, LONGITUDE),
        number_among(site, ALTITUDE),
        zone=zone,
        site_zone=site_zone,
        stamps="end" if has_sun else "start",
    )
    return read_headed(table, header, options)
