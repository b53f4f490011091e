"""What each format's reader is given, and what it returns."""

import datetime as dt
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from ...tables.cells import Cell, Sheet, as_text
from ...times.grid import Blame


@dataclass(frozen=True)
class Options:
    """What the user says about a weather file; see `read_weather`."""

    latitude: float | None = None
    longitude: float | None = None
    altitude: float | None = None
    wind_height: float | None = None
    zone: dt.tzinfo | None = None
    stamps: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class WeatherFile:
    """One file's weather, row for row, before it is checked."""

    data: pd.DataFrame
    # The start of each row's step or the instant of its sample, on the clock of `file_zone`.
    times: pd.DatetimeIndex
    # None for wind alone on a clock that nothing names.
    file_zone: dt.tzinfo | None
    site_zone: dt.tzinfo | None
    # Latitude, longitude and altitude.
    position: tuple[float, float, float]
    blame: Blame
    name: str = ""
    # From a row's time to its irradiance sample; None for means over the step.
    sample_delay: pd.Timedelta | None = None
    wind_height: float = 10.0
    typical_year: bool = False


def key(heading: Cell) -> str:
    """Return a heading's letters and digits in lower case: "GHI (W/m²)" is "ghiwm2"."""
    return re.sub(r"[^a-z\d]", "", unicodedata.normalize("NFKC", as_text(heading)[:300]).lower())


def first_keys(sheet: Sheet, rows: Sequence[int]) -> list[list[str]]:
    """Return the keys of the first cells in the first of these rows, which show a format."""
    return [[key(cell) for cell in sheet.rows[row][:200]] for row in rows[:80]]


def blame_rows(sheet: Sheet, rows: Sequence[int]) -> Blame:
    """Return the maker of errors about the values in these rows."""
    return lambda position, message: sheet.error(rows[position], message)
