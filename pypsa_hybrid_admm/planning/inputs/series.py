"""Read one time series from a CSV or Excel file."""

import datetime as dt
import re
from os import PathLike
from pathlib import Path
from typing import Literal

import pandas as pd

from .tables.cells import Column, Sheet
from .tables.choice import choose_column, choose_table
from .tables.day_rows import unfold_day_rows
from .tables.files import check_choice, read_bytes, refuse_sheet_of_text, text_of
from .tables.nem12 import is_meter_file, meter_table
from .tables.numerals import parse_numbers, units_in_cells
from .tables.remarks import collected_warnings
from .tables.table import Table
from .tables.text import split_text
from .tables.units import unit_in
from .tables.workbook import is_workbook, read_workbook
from .times.grid import parse_duration
from .times.stamps import read_stamps
from .times.timeline import Timing, stamped_series, unstamped_series
from .times.zones import clock_name, parse_zone


def read_series(
    path: str | PathLike[str],
    column: str | None = None,
    *,
    sheet: str | None = None,
    header: bool | None = None,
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
    column : Heading of the values, with or without its unit; in a NEM12 file, a channel ("E1").
    sheet : Name of the worksheet.
    header : Whether a first row of numbers is the headings.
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
    path = Path(path).expanduser()
    column = None if column is None else str(column)
    check_choice(path, "stamps", stamps, ("start", "end"))
    check_choice(path, "dayfirst", dayfirst, (True, False))
    check_choice(path, "header", header, (True, False))
    check_choice(path, "decimal", decimal, (".", ","))
    if not isinstance(fill_gaps, bool):
        parse_duration("fill_gaps", fill_gaps)
    timing = Timing(
        zone=None if timezone is None else parse_zone(timezone),
        mark_end=None if stamps is None else stamps == "end",
        start=None if start is None else _parse_start(path, start),
        step=None if step is None else parse_duration("step", step),
        fill_gaps=fill_gaps,
    )
    with collected_warnings() as warnings:
        sheets = _read_sheets(path, sheet, encoding, column, decimal)
        series = _series_in(sheets, column, header, dayfirst, decimal, timing)
    series.attrs |= {
        "source": str(path),
        # Lets `align` notice that the values have since been converted to another unit.
        "mean_as_read": float(series.mean()),
        "warnings": tuple(warnings),
    }
    return series


def _series_in(
    sheets: list[Sheet],
    column: str | None,
    header: bool | None,
    dayfirst: bool | None,
    decimal: str | None,
    timing: Timing,
) -> pd.Series:
    if is_meter_file(sheets[0]):
        table, column = meter_table(sheets[0], column, decimal), None
    else:
        table = choose_table(sheets, column, header)
        if column is None:
            table = unfold_day_rows(table)
    written = read_stamps(table, dayfirst, decimal)
    index = choose_column(table, column, written.columns if written else ())
    cells = table.column(index)
    values = parse_numbers(cells, decimal, table.sample())
    if pd.isna(values).all():
        raise ValueError(f"{table.sheet}: column {cells.heading!r} is empty. Pass another column=.")
    if written:
        series = stamped_series(cells, values, written, timing)
    else:
        series = unstamped_series(table, cells, values, timing)
    series.name = cells.heading
    series.attrs |= {
        "unit": _stated_unit(table, cells, table.heads[index].unit),
        "timezone": clock_name(timing.zone or (written.zone if written else None)),
    }
    return series


def _read_sheets(
    path: Path, sheet: str | None, encoding: str | None, column: str | None, decimal: str | None
) -> list[Sheet]:
    """Read a workbook or a text file, told apart by content and not by name."""
    content = read_bytes(path)
    if is_workbook(content):
        return read_workbook(path, content, sheet)
    refuse_sheet_of_text(path, sheet)
    return [split_text(path, text_of(path, content, encoding, column), decimal)]


def _parse_start(path: Path, start: object) -> pd.Timestamp:
    try:
        return pd.Timestamp(dt.datetime.fromisoformat(str(start)))
    except ValueError:
        raise ValueError(
            f"{path}: start={start!r} is not a date. Write it as '2024-01-31 13:00'."
        ) from None


def _stated_unit(table: Table, column: Column, below: str) -> str | None:
    """Return the unit given in the cells, the heading, a column of units or a note."""
    in_cells = {unit.lower() for unit in units_in_cells(column)}
    for index in table.of_kind("text"):
        if re.fullmatch(r"units?|uom|einheit|unit[eé]|unidad", table.headings[index].lower()):
            in_cells |= {str(cell).lower() for cell in table.column(index).cells if cell != ""}
    if len(in_cells) > 1:
        raise ValueError(
            f"{table.sheet}: column {column.heading!r} mixes the units "
            f"{' and '.join(sorted(in_cells))}. Convert its values to one."
        )
    # Notes count only if they speak of this column: "load in kW", "P: power (W)", "Unit: kW".
    about = rf"(?i)(?<!\w)(?:{re.escape(column.heading)}(?: in |: )|units?[:,] ?)([^,;]*)"
    notes = [match[1] for note in table.notes for match in re.finditer(about, note)]
    return next(filter(None, map(unit_in, [*in_cells, below, column.heading, *notes])), None)
