"""Put values on a regular index: find the step, and refuse or fill gaps."""

import datetime as dt
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from ..remarks import remarking_logger
from ..tables.limits import MAX_ROWS

logger = remarking_logger(__name__)

# A typical year is dated in this one, which has 365 days and begins on a Monday.
TYPICAL_YEAR = 2001
TYPICAL_LEAP_YEAR = 2024
DAY = pd.Timedelta(days=1)
HOUR = pd.Timedelta(hours=1)
_SHORT_GAP = 3 * HOUR

# Makes the error for a message about the value at a position.
Blame = Callable[[int, str], ValueError]


def parse_duration(name: str, text: object) -> pd.Timedelta:
    """Read an option such as "15min". A bare number is refused, for it has no unit."""
    # pd.Timedelta reads "15" as nanoseconds, and refuses "h" and "2 hrs".
    duration = pd.NaT
    if isinstance(text, dt.timedelta):
        duration = pd.Timedelta(text)
    elif match := re.fullmatch(
        r"(\d+\.?\d*)? ?(?:(s)(?:ec(?:ond)?s?)?|(min)(?:ute)?s?|(h)(?:(?:ou)?rs?)?|(d)(?:ays?)?)",
        str(text).strip().lower(),
    ):
        unit = match[2] or match[3] or match[4] or "D"
        duration = pd.Timedelta(float(match[1] or 1), unit=unit)
    if not duration >= pd.Timedelta(seconds=1):
        raise ValueError(f"{name}={text!r} is not a length of time. Write it as '15min' or '3h'.")
    return duration


def describe(duration: pd.Timedelta) -> str:
    """Write a duration the way that options take it."""
    seconds = duration.total_seconds()
    if seconds % 3600 == 0:
        return f"{seconds / 3600:.0f}h"
    return f"{seconds / 60:.0f}min" if seconds % 60 == 0 else f"{seconds:g}s"


def usual_step(times: pd.DatetimeIndex, blame: Blame) -> pd.Timedelta:
    """Return the most common distance between stamps."""
    distinct = times.unique().sort_values()
    if len(distinct) < 2:
        raise blame(0, "there is only one time, so no step length. Give at least two.")
    return pd.Series(distinct[1:] - distinct[:-1]).mode().min()


def on_regular_index(
    times: pd.DatetimeIndex,
    values: np.ndarray,
    step: pd.Timedelta,
    fill_gaps: bool | str,
    blame: Blame,
    label: str,
) -> pd.Series:
    """Return the values in order of time, one for each step; `label` names them in the log."""
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]

    def blame_sorted(position: int, message: str) -> ValueError:
        return blame(int(order[position]), message)

    _refuse_irregular(times, step, blame_sorted)
    index = pd.date_range(times[0], times[-1], freq=step, unit="us")
    series = pd.Series(values, index=times, dtype=float).reindex(index)
    missing = series.isna().to_numpy()
    if not missing.any():
        return series
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    firsts, lengths = edges[::2], edges[1::2] - edges[::2]
    if isinstance(fill_gaps, bool):
        too_long = np.full(len(firsts), not fill_gaps or missing.all())
    else:
        too_long = (lengths > parse_duration("fill_gaps", fill_gaps) / step) | missing.all()
    if too_long.any():
        gap = too_long.argmax()
        raise blame_sorted(
            int(times.searchsorted(index[firsts[gap]])),
            f"there is a gap of {describe(lengths[gap] * step)} from "
            f"{index[firsts[gap]]:%Y-%m-%d %H:%M} ({missing.sum():,} of {len(index):,} values are "
            f"missing in all). Add the values, or pass "
            f"fill_gaps='{describe(lengths.max() * step)}' to interpolate them.",
        )
    logger.warning("%s: interpolated %d missing values.", label, missing.sum())
    filled = series.interpolate(limit_direction="both")
    if step >= DAY or DAY % step:
        return filled
    # A straight line through a long gap would have no night and no peak.
    long = np.zeros(len(series), dtype=bool)
    long[missing] = np.repeat(lengths * step > _SHORT_GAP, lengths)
    days = pd.DataFrame(
        np.append(series, np.full(-len(series) % (DAY // step), np.nan)).reshape(-1, DAY // step)
    )
    # For what is zero at night, even one neighbouring day is a better guide than the line.
    dark = (series <= 0).sum() > series.count() / 5
    by_day = days.interpolate(limit_direction="both", limit_area=None if dark else "inside")
    usual = by_day.to_numpy().ravel()[: len(series)]
    return filled.mask(long & ~np.isnan(usual), usual)


def _refuse_irregular(times: pd.DatetimeIndex, step: pd.Timedelta, blame: Blame) -> None:
    distances = times[1:] - times[:-1]
    if (repeated := times.duplicated()).any():
        position = int(repeated.argmax())
        raise blame(
            position,
            f"the step at {times[position]:%Y-%m-%d %H:%M} occurs twice. Keep one row for each "
            "step; if the clock was put back then, pass timezone=, such as 'Europe/Berlin'.",
        )
    if (uneven := distances % step != pd.Timedelta(0)).any():
        position = int(uneven.argmax())
        raise blame(
            position + 1,
            f"this time comes {describe(distances[position])} after the one before, but the usual "
            f"step is {describe(step)}. Correct it, or give each step length a file of its own.",
        )
    refuse_jumps(times, step, blame)


def refuse_jumps(times: pd.DatetimeIndex, step: pd.Timedelta, blame: Blame) -> None:
    """Raise if a mistyped year stretches a series, before any work is spent on the empty years."""
    span = times.max() - times.min()
    if span / step > MAX_ROWS or (span > 3653 * DAY and span / step > 100 * len(times)):
        position = int(abs(times[1:] - times[:-1]).argmax())
        raise blame(
            position + 1,
            f"the time jumps from {times[position]} to {times[position + 1]}, which makes "
            f"{span // step:,} steps out of {len(times):,} rows. Correct the date.",
        )


def in_typical_year(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Move times to the year in which typical years are dated."""
    day = np.array(days.day)
    february = days.month == 2
    on_27, on_28, on_29 = (int((february & (day == each)).sum()) for each in (27, 28, 29))
    # Months joined in UTC can leave the last hours of 28 February under the 29th of March's year.
    if on_28 and on_28 + on_29 == on_27:
        day[february & (day == 29)], on_29 = 28, 0
    year = TYPICAL_LEAP_YEAR if on_29 else TYPICAL_YEAR
    dates = pd.to_datetime({"year": year, "month": days.month, "day": day})
    return (pd.DatetimeIndex(dates) + (days - days.normalize())).as_unit("us")


def is_spliced_year(days: pd.DatetimeIndex) -> bool:
    """Tell whether these run from January to December with months taken from various years."""
    # The last stamp may be the midnight that ends December.
    if not days[:-1].month.is_monotonic_increasing:
        return False
    # Months that were joined on another clock change their year some hours early or late.
    inner = days[(days.day > 1) & (days.day < 28)]
    days = inner if inner.month.nunique() == 12 else days
    years = pd.Series(days.year).groupby(days.month.to_numpy())
    if years.ngroups < 12 or (years.nunique() > 1).any():
        return False
    # One change of year could be a mistake, or half a year that is missing.
    return int(np.count_nonzero(np.diff(years.first()))) > 1
