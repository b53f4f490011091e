"""NREL's typical meteorological years, third edition, and dated years in their layout."""

import datetime as dt

import pandas as pd
from pvlib import iotools

from ...tables.cells import Sheet, as_text
from ...times.grid import DAY, HOUR, usual_step
from ...times.zones import fixed_zone
from ..parsing.clean_copy import as_buffer, headed_lines, header_line, site_position
from ..parsing.file import Options, WeatherFile, blame_rows, key

_TMY3_TIMES = ["Date (MM/DD/YYYY)", "Time (HH:MM)"]


def begins(keys: list[list[str]]) -> bool:
    """Tell whether the second of these rows has TMY3's headings."""
    return key(_TMY3_TIMES[0]) in keys[1]


def read(sheet: Sheet, rows: list[int], options: Options) -> WeatherFile:
    """Read the file whose filled rows, from its first on, are `rows`."""
    if len(sheet.rows[rows[0]]) < 7 or not as_text(sheet.rows[rows[0]][0]).isdigit():
        raise sheet.error(
            rows[0], "the station and its position belong here, above the headings. Restore them."
        )
    table = headed_lines(
        sheet, rows[1], rows[2:], _TMY3_TIMES, iotools.tmy.VARIABLE_MAP, options.decimal
    )
    data, meta = iotools.read_tmy3(as_buffer([header_line(sheet, rows[0]), *table]))
    # pvlib's index moves 29 February onto 1 March, which dated years in this layout do have.
    days = pd.DatetimeIndex(pd.to_datetime(data[_TMY3_TIMES[0]], format="%m/%d/%Y"))
    clock = (text.split(":") for text in data[_TMY3_TIMES[1]])
    ends = days + pd.to_timedelta([60 * int(h) + int(m) for h, m, *_ in clock], unit="min")
    blame = blame_rows(sheet, rows[2:])
    starts = ends - min(HOUR, usual_step(ends, blame))
    dated = (
        "timeseries" in key(sheet.text(rows[0])) or len(starts) * (ends[0] - starts[0]) > 365 * DAY
    )
    if "pressure" in data:
        data["pressure"] *= 100
    zone = fixed_zone(dt.timedelta(hours=meta["TZ"]))
    return WeatherFile(
        data, starts, zone, zone, site_position(meta), blame, meta["Name"], typical_year=not dated
    )
