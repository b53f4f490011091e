"""NREL's typical meteorological years, second edition: a line for the station, and fixed widths."""

import datetime as dt
import re
from pathlib import Path

import pandas as pd
from pvlib import iotools

from ...times.zones import fixed_zone
from ..parsing.clean_copy import as_file, site_position
from ..parsing.file import Options, WeatherFile

_STATION = re.compile(
    r"(?m)^ ?\d{5} (?P<city>.{1,30}?) +\w\w +"
    r"(?P<place>-?\d+ +[NS] +\d+ +\d+ +[EW] *\d+ +\d+ +-?\d+) *$"
)
_ROW_WIDTH = 141
# Each column's name, the factor to its unit, and what stands for no value.
_COLUMNS = {
    "GHI": ("ghi", 1, 9999),
    "DNI": ("dni", 1, 9999),
    "DHI": ("dhi", 1, 9999),
    "DryBulb": ("temp_air", 0.1, 9999),
    "Wspd": ("wind_speed", 0.1, 999),
    "Pressure": ("pressure", 100, 9999),
}


def opens(text: str) -> bool:
    """Tell whether a text begins with a station's line."""
    return bool(_STATION.search("\n".join(text[:2000].splitlines())))


def read_text(path: Path, text: str, options: Options) -> WeatherFile:
    """Read the file with this text."""
    lines = text.splitlines()
    first, station = next(
        (at, found) for at, line in enumerate(lines) if (found := _STATION.match(line))
    )
    rows = [at for at in range(first + 1, len(lines)) if lines[at].strip()[:1].isdigit()]

    def blame(position: int, message: str) -> ValueError:
        return ValueError(f"{path}, line {rows[position] + 1}: {message}")

    for position, row in enumerate(rows):
        if len(lines[row].strip()) != _ROW_WIDTH:
            raise blame(
                position, f"this row is not {_ROW_WIDTH} characters wide. Download the file again."
            )
    # pvlib splits the station's line at blanks, which a city's name may have too.
    header = "0 - - " + re.sub("([EW])", r"\1 ", station["place"])
    with as_file([header, *(" " + lines[row].strip() for row in rows)]) as copy:
        read, meta = iotools.read_tmy2(copy)
    data = pd.DataFrame(
        {
            name: factor * read[column].where(read[column] != none)
            for column, (name, factor, none) in _COLUMNS.items()
        }
    )
    zone = fixed_zone(dt.timedelta(hours=meta["TZ"]))
    # pvlib's index starts each hour.
    times = data.index.tz_localize(None)
    return WeatherFile(
        data, times, zone, zone, site_position(meta), blame, station["city"], typical_year=True
    )
