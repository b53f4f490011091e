"""Hourly data from NASA POWER, as CSV or JSON. Stamps start the hour."""

import datetime as dt
import re
from dataclasses import replace
from pathlib import Path

from ...remarks import remarking_logger
from ...tables.cells import Sheet, as_text
from ...tables.headings import Heading
from ...tables.table import Table, table_below
from ...times.zones import fixed_zone
from ..parsing.columns import recognise
from ..parsing.file import Options, WeatherFile, key
from ..parsing.headed import Header, read_headed
from ..parsing.json_table import json_table
from ..parsing.site_fields import LATITUDE, LONGITUDE, number_after

logger = remarking_logger(__name__)


def begins(keys: list[list[str]]) -> bool:
    """Tell whether the first of these rows opens POWER's header."""
    return "".join(keys[0]) == "beginheader"


def read(sheet: Sheet, rows: list[int], options: Options) -> WeatherFile:
    """Read the file whose filled rows, from its first on, are `rows`."""
    end = next((at for at, row in enumerate(rows[:-1]) if key(sheet.text(row)) == "endheader"), 0)
    if not end:
        raise sheet.error(rows[0], "no table follows this header. Download the file again.")
    notes = [" ".join(map(as_text, sheet.rows[row]))[:2000].strip() for row in rows[1:end]]
    if "hr" not in map(key, sheet.rows[rows[end + 1]]):
        raise _not_hourly(sheet)
    # Each parameter has a line that ends in its unit, which depends on the "community" chosen.
    units = {
        key(match[1]): match[2]
        for note in notes
        if (match := re.match(r"(\w+)\s.*\(([^()]*)\)[^()]*$", note))
    }
    text = "\n".join(notes)
    elevation = re.search(r"(?i)elevation.{0,100}= ?(-?\d+(?:[.,]\d+)?)", text)
    clock = re.search(r"(?i)\bin (UTC|LST)\b", text)
    site = Header(
        number_after(notes, LATITUDE),
        number_after(notes, LONGITUDE),
        float(elevation[1].replace(",", ".")) if elevation else None,
    )
    table = table_below(sheet, rows[end + 1])
    return _weather(table, site, units, clock[1].upper() if clock else None, options)


def read_json(path: Path, document: dict, options: Options) -> WeatherFile:
    """Read the GeoJSON of one point."""
    series = document["properties"]["parameter"]
    times = list(next(iter(series.values()), ()))
    if not times or len(times[0]) != len("2024013113"):
        raise _not_hourly(path)
    columns = {name: [values.get(time) for time in times] for name, values in series.items()}
    units = {key(name): about["units"] for name, about in document["parameters"].items()}
    longitude, latitude, *altitude = map(float, document["geometry"]["coordinates"])
    site = Header(latitude, longitude, altitude[0] if altitude else None)
    clock = document["header"].get("time_standard")
    return _weather(json_table(path, {"time": times, **columns}), site, units, clock, options)


def _not_hourly(place: object) -> ValueError:
    return ValueError(
        f"{place} has NASA POWER's daily or monthly means, which hide the night. "
        "Download it with the hourly average."
    )


def _weather(
    table: Table, site: Header, units: dict[str, str], clock: str | None, options: Options
) -> WeatherFile:
    heads = list(table.heads)
    for index, head in enumerate(heads):
        if (unit := units.get(key(head.text))) and recognise(head.text) and key(head.text) != "ps":
            heads[index] = Heading(f"{head.text} ({unit})", f"{head.text} ({unit})")
            if not recognise(heads[index].text):
                raise ValueError(
                    f"{table.sheet} gives {head.text} in {unit!r}, which is not known. "
                    "Download it for the community 'Renewable Energy'."
                )
    longitude = options.longitude if site.longitude is None else site.longitude
    zone: dt.tzinfo | None = dt.UTC
    if clock is None and options.zone:
        zone = None
    elif clock != "UTC":
        zone = None if longitude is None else fixed_zone(dt.timedelta(hours=round(longitude / 15)))
    if clock is None and options.zone is None:
        logger.warning(
            "%s does not name its clock, so POWER's default, local solar time, is taken. "
            "Pass timezone='UTC' if it was downloaded in UTC.",
            table.sheet,
        )
    # Solar time is not the site's legal time, and must not pass for that of a load.
    header = replace(site, zone=zone, site_zone=dt.UTC, stamps="start")
    return read_headed(replace(table, heads=heads), header, options)
