"""The CAMS Radiation Service's CSV: the energy of each period, below a header of comments."""

import datetime as dt
import re

from pvlib import iotools

from ...tables.cells import Sheet
from ..parsing.clean_copy import as_buffer, headed_lines, site_position
from ..parsing.file import Options, WeatherFile, blame_rows, key

_TIME = "# Observation period"


def begins(keys: list[list[str]]) -> bool:
    """Tell whether the first of these rows is the title of a CAMS file."""
    return keys[0][0].startswith("titlecams")


def read(sheet: Sheet, rows: list[int], options: Options) -> WeatherFile:
    """Read the file whose filled rows, from its first on, are `rows`."""
    header = next(
        (at for at, row in enumerate(rows[:200]) if key(_TIME) in map(key, sheet.rows[row])), None
    )
    if header is None:
        raise ValueError(f"{sheet} looks like CAMS, but has no headings. Download it again.")
    notes = [re.sub(r"(?<=\d),(?=\d)", ".", sheet.text(row)) for row in rows[:header]]
    if "ghi" not in map(key, sheet.rows[rows[header]]):
        raise ValueError(
            f"{sheet} has only a sky without clouds, from McClear. Download CAMS Radiation."
        )
    if any(re.search(r"(?i)time reference: true solar", note) for note in notes):
        raise ValueError(f"{sheet} is in true solar time. Download it in universal time.")
    body = [row for row in rows[header + 1 :] if sheet.text(row)[:1] != "#"]
    table = headed_lines(
        sheet, rows[header], body, [_TIME], iotools.sodapro.VARIABLE_MAP, options.decimal
    )
    data, meta = iotools.read_cams(as_buffer([*notes, *(line.replace(",", ";") for line in table)]))
    if meta["time_step"] in ("1d", "1M"):
        raise ValueError(
            f"{sheet} has daily or monthly sums, which hide the night. Download hours."
        )
    times = data.index.tz_localize(None)
    return WeatherFile(data, times, dt.UTC, dt.UTC, site_position(meta), blame_rows(sheet, body))
