"""Read one time series from a CSV or Excel file."""

from os import PathLike
from typing import Literal

import pandas as pd


def read_series(
    path: str | PathLike[str],
    column: str | None = None,
    *,
    sheet: str | None = None,
    timezone: str | None = None,
    stamps: Literal["start", "end"] | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    start: str | None = None,
    step: str | None = None,
    fill_gaps: bool | str = False,
) -> pd.Series:
    """Return one column's own values on a regular index of step starts, in standard time.

    Options left at None are worked out from the file; a ValueError says when one is needed.

    Parameters
    ----------
    path : CSV, text or Excel file of at most 50 MB.
    column : Heading of the values, with or without its bracketed unit.
    sheet : Name of the worksheet.
    timezone : Clock of the stamps, such as "America/Chicago", "UTC" or "UTC-06:00".
    stamps : Whether a stamp marks the "start" or the "end" of its step.
    dayfirst : Whether 01/02/2024 is 1 February.
    decimal : Decimal mark, "." or ",".
    encoding : Text encoding, such as "cp1251".
    start, step : First time and step length ("15min") of a file without stamps.
    fill_gaps : Longest gap to interpolate ("3h"), or True for any.

    Returns
    -------
    The index has a time zone if the file or `timezone` names one. `attrs["unit"]` is the unit
    that the file states, or None, and `attrs["typical_year"]` says that it names no one year.
    """
    raise NotImplementedError
