"""Work out which columns of a table tell the time, and read them."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .cells import Column, as_text
from .dates import (
    TimeOfDay,
    is_range,
    lacks_year,
    parse_dates,
    parse_time_cell,
    split_stamp,
    utc_offsets,
)
from .grid import DAY, TYPICAL_YEAR, in_typical_year, is_spliced_year
from .numerals import parse_numbers
from .table import Table
from .zones import fixed_zone, parse_zone, zone_named_in

_PARTS = {
    "year": "year|yr|jahr|ann[eé]e|año|anno",
    "month": "month|mo|monat|mois|mes|mese",
    "day": "day|dy|tag|jour|d[ií]a|giorno",
    "hour": r"(hour|hr|he|stunde|heure|hora|ora)([ _]?(end|begin|start|of)[\w ]*)?",
    "minute": "minute|min|minuto",
}
_TIME_WORDS = r"date|time|datum|zeit|fecha|epoch|unix|^ts$|^day$|hour.?end"
_END_WORDS = r"(?<![a-z])(end|ending|ended|he|to|until|bis|ende|fin|hasta)(?![a-z])"
_START_WORDS = r"(?<![a-z])(start|starting|begin|beginning|from|von|beginn|d[eé]but)(?![a-z])"
_EXCEL_EPOCH = pd.Timestamp("1899-12-30")


@dataclass(frozen=True)
class Stamps:
    """The time in each row of a table, as written, and what the file says about it."""

    times: pd.DatetimeIndex
    columns: list[int]
    # Whether a stamp ends its step; None if the file does not say.
    mark_end: bool | None = None
    zone: dt.tzinfo | None = None
    # Stamps with UTC offsets are already converted to the standard time of `zone`.
    have_offsets: bool = False
    typical_year: bool = False


def read_stamps(table: Table, dayfirst: bool | None, decimal: str | None) -> Stamps | None:
    """Return the table's stamps, or None if it has none."""
    parts = {
        part: index
        for index in reversed(table.of_kind("number"))
        for part, names in _PARTS.items()
        if re.fullmatch(rf"({names})( ?[(\[].*)?", table.headings[index].lower())
    }
    dated = table.of_kind("stamp") + [
        index for index in table.of_kind("number") if _holds_compact_dates(table, index)
    ]
    if dated:
        stamps = _from_text(table, _best_column(table, dated), parts, dayfirst)
        stamps = replace(stamps, columns=stamps.columns + dated)
    elif {"month", "day"} <= parts.keys():
        stamps = _from_parts(table, parts)
    elif serial := _from_serial_numbers(table, decimal):
        stamps = serial
    else:
        return None
    stamps = replace(stamps, columns=[*stamps.columns, *parts.values()])
    return _with_headings(table, stamps)


def _words(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()


def _says_end(heading: str) -> bool | None:
    if re.search(_START_WORDS, _words(heading)):
        return False
    return True if re.search(_END_WORDS, _words(heading)) else None


def _holds_compact_dates(table: Table, index: int) -> bool:
    cells = [table.sheet.cell(row, index) for row in (table.rows[0], table.rows[-1])]
    named = re.search(_TIME_WORDS, table.headings[index].lower())
    return bool(named) and all(
        re.fullmatch(r"\d{8}(\d\d){0,3}", as_text(cell)) and split_stamp(cell) for cell in cells
    )


def _best_column(table: Table, indices: list[int]) -> int:
    """Prefer a column that changes from row to row, then UTC, then the starts of steps."""

    def rank(index: int) -> tuple[bool, bool, bool]:
        heading = table.headings[index]
        return distinct[index] < 0.9 * most, "utc" not in heading.lower(), bool(_says_end(heading))

    distinct = {index: len(set(table.column(index).cells)) for index in indices}
    most = max(distinct.values())
    return min(indices, key=rank)


def _from_text(table: Table, index: int, parts: dict[str, int], dayfirst: bool | None) -> Stamps:
    column = table.column(index)
    texts, written = [], []
    for position, cell in enumerate(column.cells):
        if not (stamp := split_stamp(cell)):
            raise column.error(
                position, "is not a date and time that can be read. Write it as 2024-01-31 13:00."
            )
        texts.append(stamp[0])
        written.append(stamp[1] or TimeOfDay())
    days = parse_dates(column, texts, dayfirst)
    typical = lacks_year(texts[0])
    used, mark_end = [index], None
    if not any(time.seconds for time in written):
        if table.of_kind("time"):
            used.append(_best_column(table, table.of_kind("time")))
            column = table.column(used[-1])
            written = _times_of_day(column)
        elif "hour" in parts:
            used.append(parts["hour"])
            seconds, mark_end = _numbered_times(table, parts)
            written = [TimeOfDay(second) for second in seconds]
    seconds = np.array([time.seconds for time in written])
    if is_range(column.cells[0]):
        mark_end = False
    elif (seconds == 86_400).any():
        mark_end = True
    # Some meters close a day with 00:00 under that same day's date.
    closing = (seconds[1:] == 0) & (days[1:] == days[:-1]) & (seconds[:-1] >= 22 * 3600)
    if closing.any() and days.is_monotonic_increasing:
        seconds[1:][closing], mark_end = 86_400, True
    stamps = _assemble(days, seconds, used, mark_end, typical)
    offsets = utc_offsets(column, written)
    if offsets is None:
        return stamps
    local = bool(offsets.max() or offsets.min())
    zone = fixed_zone(offsets.min().to_pytimedelta()) if local else dt.UTC
    times = stamps.times - (offsets - offsets.min())
    return replace(stamps, times=times, zone=zone, have_offsets=True)


def _times_of_day(column: Column) -> list[TimeOfDay]:
    times = []
    for position, cell in enumerate(column.cells):
        if not (time := parse_time_cell(cell)):
            raise column.error(position, "is not a time of day. Write it as 13:00.")
        times.append(time)
    return times


def _whole_numbers(table: Table, index: int, lowest: int, highest: int) -> np.ndarray:
    column = table.column(index)
    values = parse_numbers(column)
    if (wrong := ~np.isin(values, np.arange(lowest, highest + 1))).any():
        raise column.error(
            int(wrong.argmax()),
            f"is not a whole number from {lowest} to {highest}. "
            "Correct it, or give each row a stamp such as 2024-01-31 13:00.",
        )
    return values.astype(int)


def _numbered_times(table: Table, parts: dict[str, int]) -> tuple[np.ndarray, bool | None]:
    """Return the seconds that numbered hours and minutes give, and whether they end steps."""
    if "hour" not in parts:
        return np.zeros(len(table.rows)), None
    hours = _whole_numbers(table, parts["hour"], 0, 24)
    minutes = _whole_numbers(table, parts["minute"], 0, 60) if "minute" in parts else 0 * hours
    # Where hours count from 1 to 24, hour 1 and minute 15 is a quarter past midnight.
    if hours.min() == 1 and minutes[hours == 24].any():
        return 3600.0 * (hours - 1) + 60 * minutes, True if minutes.max() == 60 else None
    return 3600.0 * hours + 60 * minutes, True if hours.max() == 24 else None


def _from_parts(table: Table, parts: dict[str, int]) -> Stamps:
    fields = {
        "year": _whole_numbers(table, parts["year"], 1900, 2200) if "year" in parts else 2000,
        "month": _whole_numbers(table, parts["month"], 1, 12),
        "day": _whole_numbers(table, parts["day"], 1, 31),
    }
    days = pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce"))
    if days.hasnans:
        raise table.column(parts["day"]).error(
            int(days.isna().argmax()), "is not a day of that month. Correct it."
        )
    seconds, mark_end = _numbered_times(table, parts)
    used = [parts.get("hour", parts["day"])]
    return _assemble(days, seconds, used, mark_end, typical="year" not in parts)


def _assemble(
    days: pd.DatetimeIndex,
    seconds: np.ndarray,
    columns: list[int],
    mark_end: bool | None,
    typical: bool,
) -> Stamps:
    typical = typical or is_spliced_year(days)
    if typical:
        # Dates without a year may close with the midnight that ends December.
        wraps = days[-1].month < days[len(days) // 2].month and seconds[-1] == 0
        days = in_typical_year(days)
        if wraps:
            days = days[:-1].append(days[-1:] + (365 + (days[0].year != TYPICAL_YEAR)) * DAY)
    # Spreadsheets keep time as a fraction of a day, which leaves stamps milliseconds off.
    times = days + pd.to_timedelta(np.round(seconds), unit="s")
    return Stamps(times.as_unit("us"), columns, mark_end, typical_year=typical)


def _from_serial_numbers(table: Table, decimal: str | None) -> Stamps | None:
    """Read a spreadsheet's day numbers, or Unix time, from a column headed as a time."""
    for index in table.of_kind("number"):
        if not re.search(_TIME_WORDS, table.headings[index].lower()):
            continue
        column = table.column(index)
        values = parse_numbers(column, decimal)
        if np.isnan(values).any():
            raise column.error(int(np.isnan(values).argmax()), "is not a time. Fill it in.")
        if ((values > 20_000) & (values < 80_000)).all():
            # Five decimals of a day, as often saved, are good to a second and no better.
            times = (_EXCEL_EPOCH + pd.to_timedelta(values, unit="D")).round("10s")
            return Stamps(times.as_unit("us"), [index])
        for seconds in (values, values / 1000):
            if ((seconds > 3e8) & (seconds < 5e9)).all():
                times = pd.to_datetime(np.round(seconds).astype(np.int64), unit="s")
                return Stamps(times.as_unit("us"), [index], zone=dt.UTC, have_offsets=True)
    return None


def _with_headings(table: Table, stamps: Stamps) -> Stamps:
    """Add what the headings and notes say about the ends of steps and the time zone."""
    headings = list(dict.fromkeys(table.headings[index] for index in stamps.columns[:1]))
    headings += [
        table.headings[index] for index in stamps.columns[1:2] if table.kinds[index] != "stamp"
    ]
    mark_end = stamps.mark_end
    if mark_end is None:
        mark_end = next((end for end in map(_says_end, headings) if end is not None), None)
    zone = stamps.zone
    if zone is None and (name := _stated_zone(table, headings)):
        zone = parse_zone(name)
    return replace(stamps, mark_end=mark_end, zone=zone)


def _stated_zone(table: Table, headings: list[str]) -> str | None:
    if name := zone_named_in(" ".join(headings)):
        return name
    subject = rf"(?<!\w)(?:{re.escape(headings[0])}|times?(?:stamps?)?|time ?zone|zeitzone)"
    for note in table.notes:
        stated = re.search(rf"(?i){subject}(?: are| is)?(?: in |\s*[:=,]\s*)(?=[a-z])(.*)", note)
        if stated and (name := zone_named_in(stated[1])) and stated[1].startswith(name):
            return name
        # PVGIS stamps in UTC, and says so only on its website.
        if note.startswith("PVGIS (c)"):
            return "UTC"
    return None
