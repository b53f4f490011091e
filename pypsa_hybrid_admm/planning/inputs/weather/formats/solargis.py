"""Solargis's CSV, for a time series or a typical year.

Comments above the table describe each column: its unit, its mark for no value, and the clock.
A stamp is the middle of its step, or a satellite's sample, unless the customer asked for ends.
"""

import re
from dataclasses import replace

import pandas as pd

from ...tables.cells import Cell, Sheet, as_text
from ...tables.table import table_below
from ...times.grid import TYPICAL_YEAR
from ...times.zones import parse_zone, zone_named_in
from ..parsing.columns import recognise
from ..parsing.file import Options, WeatherFile, key
from ..parsing.headed import Header, read_headed
from ..parsing.site_fields import ALTITUDE, LATITUDE, LONGITUDE, number_after

_NAMES = {"ap": "pressure", "ws": "wind speed 10m", "ws100": "wind speed 100m"}


def begins(keys: list[list[str]]) -> bool:
    """Tell whether the first of these rows is a comment of Solargis's."""
    line = "".join(keys[0])
    return line.startswith("filetypesolargis") or bool(re.match("time.*timereferenceutc", line))


def read(sheet: Sheet, rows: list[int], options: Options) -> WeatherFile:
    """Read the file whose filled rows, from its first on, are `rows`."""
    heading_row = next((row for row in rows[:300] if "time" in map(key, sheet.rows[row])), None)
    if heading_row is None:
        raise ValueError(f"{sheet} looks like Solargis, but has no headings. Download it again.")
    notes = [sheet.text(row) for row in range(heading_row)]
    about = {
        key(found[1]): found[2] for note in notes if (found := re.match(r"#\s*(\w+) - (.*)", note))
    }
    names = [key(cell) for cell in sheet.rows[heading_row]]
    no_values = [_no_value(name, about.get(name, "")) for name in names]
    cleaned = list(sheet.rows)
    cleaned[heading_row] = [_heading(name, about.get(name, "")) for name in names]
    for row in range(heading_row + 1, len(cleaned)):
        cleaned[row] = [
            _cell(cell, name, none)
            for cell, name, none in zip(sheet.rows[row], names, no_values, strict=False)
        ] + sheet.rows[row][len(names) :]
    clock = zone_named_in(about.get("time", "")) or "UTC"
    header = Header(
        number_after(notes, LATITUDE),
        number_after(notes, LONGITUDE),
        number_after(notes, ALTITUDE),
        zone=parse_zone(re.sub(r"[-+]0+$", "", clock)),
        typical_year="day" in names and "date" not in names,
    )
    return read_headed(table_below(replace(sheet, rows=cleaned), heading_row), header, options)


def _heading(name: str, about: str) -> str:
    unit = re.search(r"\[([^\]]*)\]", about)
    with_unit = f"{_NAMES.get(name, name)} ({unit[1]})" if unit else ""
    return with_unit if recognise(with_unit) else _NAMES.get(name, name)


def _no_value(name: str, about: str) -> str:
    stated = re.search(r"(?i)no data value:? (-?\d+)", about)
    return stated[1] if stated else "-99" if name == "temp" else "-9"


def _cell(cell: Cell, name: str, no_value: str) -> Cell:
    text = re.sub(r"[.,]0+$", "", as_text(cell))
    if name == "day" and text.isdecimal() and 1 <= int(text[:9]) <= 365:
        return f"{pd.Timestamp(TYPICAL_YEAR, 1, 1) + pd.Timedelta(days=int(text) - 1):%Y-%m-%d}"
    return "" if text == no_value else cell
