"""Read one time series from a table or a meter file."""

import datetime as dt
import re
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from .meters.channels import one_channel
from .meters.day_rows import unfold_day_rows
from .meters.green_button import green_button_table, is_xml
from .meters.nem12 import is_meter_file, meter_table
from .meters.quality import flagged
from .meters.steps import in_shortest_steps
from .remarks import collected_warnings, remarking_logger
from .tables.cells import Column, as_text
from .tables.choice import choose_column, choose_table
from .tables.files import check_choice, read_bytes, refuse_sheet_of_text, text_of
from .tables.numerals import parse_numbers, units_in_cells
from .tables.table import Table
from .tables.text import split_text
from .tables.units import unit_in
from .tables.workbook import is_workbook, read_workbook
from .times.grid import parse_duration
from .times.stamps import read_stamps
from .times.timeline import Timing, stamped_series, unstamped_series
from .times.zones import clock_name, parse_zone

logger = remarking_logger(__name__)

_UNIT_HEADING = re.compile(r"units?|uom|einheit|unit[eé]|unidad|yksikkö(tyyppi)?|enhe[td]|eenheid")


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
    path : CSV, text, Excel or Green Button XML file of at most 50 MB.
    column : Heading of the values, with or without its unit; or a meter's channel, such as
        "Import" or NEM12's "E1".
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
        table, column = _read_table(path, column, sheet, header, decimal, encoding)
        series = _series_in(table, column, dayfirst, decimal, timing)
    series.attrs |= {
        "source": str(path),
        "files": (str(path.resolve()),),
        # Lets `align` notice that the values have since been converted to another unit.
        "mean_as_read": float(series.mean()),
        "warnings": tuple(warnings),
    }
    return series


def _read_table(
    path: Path,
    column: str | None,
    sheet: str | None,
    header: bool | None,
    decimal: str | None,
    encoding: str | None,
) -> tuple[Table, str | None]:
    """Return the file's table, and `column` unless it has served to choose that table."""
    content = read_bytes(path)
    if is_workbook(content):
        sheets = read_workbook(path, content, sheet)
    else:
        refuse_sheet_of_text(path, sheet)
        text = text_of(path, content, encoding, column)
        if is_xml(text):
            return green_button_table(path, text, column), None
        sheets = [split_text(path, text, decimal)]
    if is_meter_file(sheets[0]):
        return meter_table(sheets[0], column, decimal), None
    table = choose_table(sheets, column, header)
    return unfold_day_rows(table) if column is None else table, column


def _series_in(
    table: Table, column: str | None, dayfirst: bool | None, decimal: str | None, timing: Timing
) -> pd.Series:
    if written := read_stamps(table, dayfirst, decimal):
        all_rows = len(table.rows)
        table, column = one_channel(table, written, column)
        if len(table.rows) < all_rows:
            written = read_stamps(table, dayfirst, decimal)
    index = choose_column(table, column, written.columns if written else ())
    cells = table.column(index)
    values = parse_numbers(cells, decimal, table.sample())
    if pd.isna(values).all():
        raise ValueError(f"{table.sheet}: column {cells.heading!r} is empty. Pass another column=.")
    if (invalid := flagged(table, index, values)).any():
        logger.warning(
            "%s flags %d readings as invalid, so they are gaps.", table.sheet, invalid.sum()
        )
        values = np.where(invalid, np.nan, values)
    unit = _stated_unit(table, cells, table.heads[index].unit)
    if written:
        told = written if timing.mark_end is None else replace(written, mark_end=timing.mark_end)
        series = stamped_series(*in_shortest_steps(table, cells, values, told, unit), timing)
    else:
        series = unstamped_series(table, cells, values, timing)
    series.name = cells.heading
    series.attrs |= {
        "unit": unit,
        "timezone": clock_name(timing.zone or (written.zone if written else None)),
    }
    return series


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
        if _UNIT_HEADING.fullmatch(table.headings[index].lower()):
            in_cells |= {str(cell).lower() for cell in table.column(index).cells if cell != ""}
    if len(in_cells) > 1:
        raise ValueError(
            f"{table.sheet}: column {column.heading!r} mixes the units "
            f"{' and '.join(sorted(in_cells))}. Convert its values to one."
        )
    # Notes count only if they speak of this column: "load in kW", "P: power (W)", "Unit: kW".
    about = rf"(?i)(?<!\w)(?:{re.escape(column.heading)}(?: in |: )|units?[:,] ?)([^,;]*)"
    notes = [match[1] for note in table.notes for match in re.finditer(about, note)]
    # A header may also be a row of names over a row of values.
    for row in range(min(table.rows[0], 50)):
        names = [as_text(cell).lower() for cell in table.sheet.rows[row]]
        notes += [
            as_text(table.sheet.cell(row + 1, at))
            for at, name in enumerate(names)
            if _UNIT_HEADING.fullmatch(name)
        ]
    return next(filter(None, map(unit_in, [*in_cells, below, column.heading, *notes])), None)
