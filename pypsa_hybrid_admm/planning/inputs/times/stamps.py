"""Work out which columns of a table tell the time, and read them."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..tables.cells import Column, as_text
from ..tables.date_cells import TimeOfDay, is_range, parse_time_cell, split_stamp
from ..tables.kinds import TIME_WORDS
from ..tables.numerals import parse_numbers
from ..tables.table import Table
from .dates import lacks_year, parse_dates, utc_offsets
from .grid import DAY, TYPICAL_YEAR, in_typical_year, is_spliced_year
from .numbered_times import find_parts, numbered_days, numbered_seconds
from .zones import fixed_zone, parse_zone, zone_named_in

_END_WORDS = (
    r"(?<![a-z])(end|ending|ended|he|to|until|bis|ende|fin|hasta|loppuaika|sluttid|till?)(?![a-z])"
)
_START_WORDS = (
    r"(?<![a-z])(start|starting|begin|beginning|from|von|beginn|d[eé]but|alkuaika|fra)(?![a-z])"
)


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
    # The earliest and the latest stamp as the clock showed them, if they have offsets.
    shown: tuple[pd.Timestamp, pd.Timestamp] | None = None
    # Whether a stamp is a moment within its step, and whether every step is known to have a row.
    within_step: bool = False
    without_gaps: bool = False


def read_stamps(table: Table, dayfirst: bool | None, decimal: str | None) -> Stamps | None:
    """Return the table's stamps, or None if it has none."""
    parts = find_parts(table)
    dated = table.of_kind("stamp") + [
        index for index in table.of_kind("number") if _holds_compact_dates(table, index)
    ]
    if dated:
        index = _best_column(table, dated)
        stamps = _from_text(table, index, table.column(index), parts, dayfirst)
    elif (days := numbered_days(table, parts)) is not None:
        seconds, mark_end = numbered_seconds(table, parts, days)
        if table.of_kind("time"):
            column = table.column(_best_column(table, table.of_kind("time")))
            seconds = np.array([time.seconds for time in _times_of_day(column)])
            mark_end = True if seconds.max() == 86_400 else None
        stamps = _assemble(days, seconds, list(parts.values()), mark_end, "year" not in parts)
    elif serial := _serial_numbers_as_text(table, decimal):
        stamps = _from_text(table, *serial, parts, dayfirst)
    else:
        return None
    stamps = _by_provider(table, _with_headings(table, stamps))
    return replace(stamps, columns=[*stamps.columns, *dated, *parts.values()])


def _words(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()


def _says_end(heading: str) -> bool | None:
    if re.search(_START_WORDS, _words(heading)):
        return False
    return True if re.search(_END_WORDS, _words(heading)) else None


def _holds_compact_dates(table: Table, index: int) -> bool:
    cells = [table.sheet.cell(row, index) for row in (table.rows[0], table.rows[-1])]
    named = re.search(TIME_WORDS, table.headings[index].lower())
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


def _from_text(
    table: Table, index: int, column: Column, parts: dict[str, int], dayfirst: bool | None
) -> Stamps:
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
        else:
            used += [parts[part] for part in ("hour", "period") if part in parts]
            # A day number under the heading "time" is not its own hour.
            others = {part: at for part, at in parts.items() if at != index}
            seconds, mark_end = numbered_seconds(table, others, days)
            written = [TimeOfDay(second) for second in seconds]
    seconds = np.array([time.seconds for time in written])
    if is_range(column.cells[0]):
        mark_end = False
    elif mark_end is None and (seconds == 86_400).any():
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
    shown = stamps.times[times.argmin()], stamps.times[times.argmax()]
    return replace(stamps, times=times, zone=zone, have_offsets=True, shown=shown)


def _times_of_day(column: Column) -> list[TimeOfDay]:
    times = []
    for position, cell in enumerate(column.cells):
        if not (time := parse_time_cell(cell)):
            raise column.error(position, "is not a time of day. Write it as 13:00.")
        times.append(time)
    return times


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
    seconds, last_moments = _tidied(seconds)
    times = days + pd.to_timedelta(seconds, unit="s")
    return Stamps(times.as_unit("us"), columns, last_moments or mark_end, typical_year=typical)


def _tidied(seconds: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return the times of day that were meant, and whether the likes of 23:59 stood for ends."""
    # Spreadsheets keep time as a fraction of a day, which leaves stamps milliseconds off.
    seconds = np.round(seconds)
    for short in (1, 60):
        if ((seconds + short) % 300 == 0).all():
            return seconds + short, True
    # Loggers write a few seconds late.
    on_the_minute = np.round(seconds / 60) * 60
    sparse = len(seconds) > 1 and np.median(np.abs(np.diff(seconds))) >= 55
    return on_the_minute if sparse and np.abs(
        seconds - on_the_minute
    ).max() <= 5 else seconds, False


def _serial_numbers_as_text(table: Table, decimal: str | None) -> tuple[int, Column] | None:
    """Write out a spreadsheet's day numbers, or Unix time, in a column headed as a time."""
    for index in table.of_kind("number"):
        if not re.search(TIME_WORDS, table.headings[index].lower()):
            continue
        column = table.column(index)
        values = parse_numbers(column, decimal)
        if np.isnan(values).any():
            raise column.error(int(np.isnan(values).argmax()), "is not a time. Fill it in.")
        if ((values > 20_000) & (values < 80_000)).all():
            # Five decimals of a day, as often saved, are good to a second and no better.
            times = pd.to_datetime(values, unit="D", origin="1899-12-30").round("10s")
            return index, replace(column, cells=list(times.strftime("%Y-%m-%d %H:%M:%S")))
        for seconds in (values, values / 1000):
            if ((seconds > 3e8) & (seconds < 5e9)).all():
                times = pd.to_datetime(np.round(seconds).astype(np.int64), unit="s")
                return index, replace(column, cells=list(times.strftime("%Y-%m-%d %H:%M:%SZ")))
    return None


def _with_headings(table: Table, stamps: Stamps) -> Stamps:
    """Add what the headings and notes say about the ends of steps and the time zone."""
    headings = [table.headings[index] for index in stamps.columns]
    mark_end = stamps.mark_end
    # A bare date names its whole day, whichever end the heading speaks of.
    if mark_end is None and not stamps.times.is_normalized:
        mark_end = next((end for end in map(_says_end, headings) if end is not None), None)
    zone = stamps.zone
    if zone is None and (name := _stated_zone(table, headings)):
        zone = parse_zone(name)
    return replace(stamps, mark_end=mark_end, zone=zone)


def _by_provider(table: Table, stamps: Stamps) -> Stamps:
    """Add what a provider lays down for its files, and does not write in them."""
    text = " ".join([*table.headings, *table.notes[:100], *table.notes[-20:]]).lower()
    if "pvgis (c)" in text:
        return replace(stamps, zone=stamps.zone or dt.UTC, within_step=True)
    if "solargis" in text:
        return replace(stamps, within_step=True)
    if "horodate" in text and re.search(r"\bprm\b", text) and stamps.mark_end is None:
        # Enedis stamps the end of a step, and only on large sites, from midnight on, its start.
        first, last = stamps.shown or (stamps.times.min(), stamps.times.max())
        starts = first == first.normalize() and (last.hour, last.minute >= 30) == (23, True)
        return replace(stamps, mark_end=not starts, without_gaps=True)
    return stamps


def _stated_zone(table: Table, headings: list[str]) -> str | None:
    if name := zone_named_in(" ".join(headings)):
        return name
    for index in table.of_kind("text"):
        if re.fullmatch(r"time[ _]?zone|tz", table.headings[index].lower()):
            names = {zone_named_in(as_text(cell)) for cell in set(table.column(index).cells)}
            if len(names) == 1 and None not in names:
                return names.pop()
    subject = rf"(?<!\w)(?:{re.escape(headings[0])}|times?(?:stamps?)?|time ?zone|zeitzone)"
    for note in table.notes:
        stated = re.search(
            rf"(?i){subject}(?: are| is)?(?: in | reference |\s*[:=,]\s*)(?=[a-z])(.*)", note
        )
        if stated and (name := zone_named_in(stated[1])) and stated[1].startswith(name):
            return name
    return None
