"""Give each value of a column the standard time at which its step starts."""

import datetime as dt
import logging
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..remarks import remarking_logger
from ..tables.cells import Column, as_text
from ..tables.date_cells import parse_time_cell
from ..tables.table import Table
from .daylight_saving import infer_daylight_saving, remove_daylight_saving
from .grid import (
    DAY,
    HOUR,
    TYPICAL_LEAP_YEAR,
    TYPICAL_YEAR,
    Blame,
    describe,
    on_regular_index,
    refuse_jumps,
    usual_step,
)
from .stamps import Stamps
from .zones import clock_name, standard_zone

logger = remarking_logger(__name__)


@dataclass(frozen=True)
class Timing:
    """What the user says about a file's times."""

    zone: dt.tzinfo | None
    mark_end: bool | None
    start: pd.Timestamp | None
    step: pd.Timedelta | None
    fill_gaps: bool | str


@dataclass(frozen=True)
class Steps:
    """The rows that count, by position in their column, and the standard times of their starts."""

    positions: np.ndarray
    times: pd.DatetimeIndex
    step: pd.Timedelta
    zone: dt.tzinfo | None
    # Whether the stamps were taken to end their steps.
    were_ends: bool


def stamped_series(column: Column, values: np.ndarray, stamps: Stamps, timing: Timing) -> pd.Series:
    """Index the values by their stamps."""
    steps = standard_steps(column, np.isnan(values), stamps, timing)
    if stamps.within_step and timing.mark_end is None:
        into_step = (steps.times[0] - steps.times[0].normalize()) % steps.step
        steps = replace(steps, times=steps.times - into_step)
    blame = _blame(column, np.array(column.rows)[steps.positions])
    series = on_regular_index(
        steps.times, values[steps.positions], steps.step, timing.fill_gaps, blame, str(column.sheet)
    )
    series = _in_zone(series, steps.zone)
    if timing.zone and steps.zone is not timing.zone:
        series = series.tz_convert(standard_zone(timing.zone, steps.times[0].year))
    series.attrs["typical_year"] = stamps.typical_year
    return series


def standard_steps(column: Column, empty: np.ndarray, stamps: Stamps, timing: Timing) -> Steps:
    """Return the starts of the steps that the stamps stand for, without daylight saving."""
    times, positions = stamps.times, np.arange(len(empty))
    if np.count_nonzero(times[1:] < times[:-1]) > len(times) / 2:
        times, positions, empty = times[::-1], positions[::-1], empty[::-1]
    blame = _blame(column, np.array(column.rows)[positions])
    step = usual_step(times, blame)
    refuse_jumps(times, step, blame)
    if timing.start is not None or timing.step not in (None, step):
        raise ValueError(
            f"{column.sheet} has its own times, {describe(step)} apart. Leave out start= and "
            "step=, which are for files without; align(step=) changes the step length."
        )
    if were_ends := _stamps_end_steps(column, stamps, timing, step):
        times = times - step

    zone = _clock_of(stamps, timing.zone, times, empty, step)
    if not stamps.have_offsets and not stamps.typical_year:
        if zone:
            standard = remove_daylight_saving(times, empty, step, zone)
            if standard.changes_missed and (times[1:] - times[:-1] == step).all():
                raise blame(
                    standard.changes_missed[0],
                    f"clocks in {zone} change here, but these times run straight on. If they are "
                    f"standard time, pass timezone='{_offset_name(zone, times[0].year)}'.",
                )
            times, positions = standard.times[standard.keep], positions[standard.keep]
        elif inferred := infer_daylight_saving(times, empty, step):
            # A skipped hour alone could also be a missing row.
            logger.log(
                logging.INFO if inferred.changes_seen > 1 else logging.WARNING,
                "%s: the clock jumps as for daylight saving, so its times are put in standard "
                "time. Pass timezone= if that is wrong.",
                column.sheet,
            )
            times, positions = inferred.times[inferred.keep], positions[inferred.keep]
    return Steps(positions, times, step, zone, were_ends)


def _clock_of(
    stamps: Stamps,
    told: dt.tzinfo | None,
    times: pd.DatetimeIndex,
    empty: np.ndarray,
    step: pd.Timedelta,
) -> dt.tzinfo | None:
    """Return the zone of the stamps. One that the user names beside the file's is the site's."""
    if stamps.have_offsets or told is None or stamps.zone is None or clock_name(stamps.zone):
        return stamps.zone if stamps.have_offsets else told or stamps.zone
    if clock_name(told):
        # A heading of "GMT" or "UTC+1" is loose talk if the times jump as the site's clock does.
        jumps = remove_daylight_saving(times, empty, step, told).changes_seen
        return told if jumps and not (times[1:] - times[:-1] == step).all() else stamps.zone
    return told if stamps.zone.utcoffset(None) else stamps.zone


def _stamps_end_steps(column: Column, stamps: Stamps, timing: Timing, step: pd.Timedelta) -> bool:
    for stated in (timing.mark_end, stamps.mark_end):
        if stated is not None:
            return stated
    first, last = stamps.shown or (stamps.times.min(), stamps.times.max())
    whole_days = step < DAY and first - first.normalize() == step and last == last.normalize()
    # Days that begin at midnight in UTC are shown from 01:00 in central Europe.
    if whole_days and stamps.have_offsets and stamps.zone and step == stamps.zone.utcoffset(None):
        logger.warning(
            "%s runs from %s to midnight, as whole days in UTC do, so its stamps are read as the "
            "starts of their steps. Pass stamps='end' if they are the ends.",
            column.sheet,
            f"{first:%H:%M}",
        )
    elif whole_days:
        logger.warning(
            "%s runs from %s to midnight, so its stamps are read as the ends of their steps. "
            "Pass stamps='start' if they are the starts.",
            column.sheet,
            f"{first:%H:%M}",
        )
        return True
    return False


def unstamped_series(table: Table, column: Column, values: np.ndarray, timing: Timing) -> pd.Series:
    """Index the values from a given start, or as a typical year if they make one."""
    if timing.start is None:
        _refuse_unread_dates(table)
    rows = np.array(column.rows)
    step = timing.step or HOUR
    years = {365 * DAY / step: TYPICAL_YEAR, 366 * DAY / step: TYPICAL_LEAP_YEAR}
    # Without stamps an empty row may be a missing value, unless the year is complete without it.
    blank = np.array([all(cell == "" for cell in table.sheet.rows[row]) for row in rows])
    if len(rows) not in years and np.count_nonzero(~blank) in years:
        values, rows = values[~blank], rows[~blank]
    if len(rows) not in years and (timing.start is None or timing.step is None):
        raise ValueError(
            f"{table.sheet} has no dates that can be read, and the {len(rows):,} values from "
            f"{table.sheet.line(rows[0])} to {table.sheet.line(rows[-1])} are not a year of "
            f"{describe(step)} steps. Add stamps such as 2024-01-31 13:00, or pass step= "
            "('15min') and, unless that makes a year, start= ('2024-01-31')."
        )
    start = timing.start or pd.Timestamp(years[len(rows)], 1, 1)
    times = pd.date_range(start.tz_localize(None), periods=len(rows), freq=step, unit="us")
    zone = start.tzinfo or timing.zone
    if timing.start is not None and zone is not None:
        times += remove_daylight_saving(times[:1], blank[:1], step, zone).times[0] - times[0]
    series = on_regular_index(
        times, values, step, timing.fill_gaps, _blame(column, rows), str(column.sheet)
    )
    series = _in_zone(series, zone)
    series.attrs["typical_year"] = timing.start is None
    return series


def _refuse_unread_dates(table: Table) -> None:
    """Keep dates in an unknown form from being replaced by those of a typical year."""
    for column in map(table.column, table.of_kind("text")):
        texts = [as_text(cell) for cell in column.cells[:200] if cell != ""]
        if len(set(texts)) > 1 and all(re.search(r"\d\D+\d", text) for text in texts):
            raise column.error(
                0,
                "is not a date and time that can be read. Write it as 2024-01-31 13:00, "
                "or pass start= and step=.",
            )

    for column in map(table.column, table.of_kind("time")[:1]):
        time = parse_time_cell(column.cells[0])
        if time and time.seconds > 3600:
            raise column.error(0, "is not the start of a year, and has no date. Pass start=.")


def _blame(column: Column, rows: np.ndarray) -> Blame:
    return lambda position, message: column.sheet.error(int(rows[position]), message)


def _in_zone(series: pd.Series, zone: dt.tzinfo | None) -> pd.Series:
    if zone is None:
        return series
    index = series.index.tz_localize(standard_zone(zone, series.index[0].year))
    return series.set_axis(pd.DatetimeIndex(index, freq=series.index.freq))


def _offset_name(zone: dt.tzinfo, year: int) -> str:
    return f"UTC{dt.datetime(year, 1, 1, tzinfo=standard_zone(zone, year)):%z}"
