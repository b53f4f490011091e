"""Readings whose length changes within a file, as when a meter went from hours to quarters."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..tables.cells import Column, as_text
from ..tables.date_cells import is_range, range_minutes
from ..tables.limits import refuse_beyond_limits
from ..tables.table import Table
from ..times.stamps import Stamps

_ISO_DURATION = re.compile(r"PT0*([1-9]\d{0,5})([HMS])")
_SECONDS = {"H": 3600, "M": 60, "S": 1}
_METER_MINUTES = (1, 5, 10, 15, 20, 30, 60)
# Gaps do not come this many times in a row with the same length.
_LONG_RUN = 24


def in_shortest_steps(
    table: Table, column: Column, values: np.ndarray, stamps: Stamps, unit: str | None
) -> tuple[Column, np.ndarray, Stamps]:
    """Cut longer readings into the shortest step: an energy is shared, and a power held."""
    seconds = _stated_seconds(table, stamps)
    if seconds is None:
        _refuse_unstated_change(column, stamps, unit)
    if seconds is None or seconds.min() == seconds.max():
        return column, values, stamps
    if unit is None:
        raise column.error(
            int((seconds != seconds[0]).argmax()),
            "has another step length than the first row, and no unit says whether it is a power "
            "or an energy. Add the unit to the heading, such as (kWh).",
        )
    step = np.gcd.reduce(seconds)
    parts = seconds // step
    refuse_beyond_limits(table.sheet.path, rows=int(parts.sum()))
    source = np.repeat(np.arange(len(values)), parts)
    place = np.arange(len(source)) - np.repeat(np.cumsum(parts) - parts, parts)
    if stamps.times[0] > stamps.times[-1]:
        place = parts[source] - 1 - place
    if stamps.mark_end:
        place = place - parts[source] + 1
    times = stamps.times[source] + pd.to_timedelta(place * step, unit="s")
    shares = values / parts if unit.endswith("h") else values
    cut = replace(
        column,
        cells=[column.cells[at] for at in source],
        rows=[column.rows[at] for at in source.tolist()],
    )
    return cut, shares[source], replace(stamps, times=times, mark_end=bool(stamps.mark_end))


def _stated_seconds(table: Table, stamps: Stamps) -> np.ndarray | None:
    """Return each row's length, from ISO 8601 durations, from ranges, or as its provider says."""
    for index in table.of_kind("text"):
        found = [_ISO_DURATION.fullmatch(as_text(cell)) for cell in table.column(index).cells]
        lengths = pd.Series(
            [int(each[1]) * _SECONDS[each[2]] if each else None for each in found], dtype=float
        )
        if lengths.count() > len(found) / 2:
            return lengths.ffill().bfill().to_numpy(dtype=int)
    if stamps.without_gaps:
        elapsed = stamps.times.to_series().diff(1 if stamps.mark_end else -1).abs()
        minutes = elapsed.dt.total_seconds() / 60
    else:
        ranges = [at for at in stamps.columns if is_range(table.sheet.cell(table.rows[0], at))]
        if not ranges:
            return None
        minutes = pd.Series(map(range_minutes, table.column(ranges[0]).cells), dtype=float)
    # A length that occurs alone is a missing row, or a range across a change of the clock.
    steady = (minutes.diff() == 0) | (minutes.diff(-1) == 0)
    minutes = minutes.where(steady & minutes.isin(_METER_MINUTES)).ffill().bfill()
    return None if minutes.hasnans else (60 * minutes.to_numpy()).astype(int)


def _refuse_unstated_change(column: Column, stamps: Stamps, unit: str | None) -> None:
    """Keep an hour's energy from passing as a quarter's, with three gaps after it to fill."""
    if not (unit or "h").endswith("h") or len(stamps.times) <= _LONG_RUN:
        return
    distances = stamps.times.to_series().diff().abs().reset_index(drop=True)
    runs = distances.groupby((distances != distances.shift()).cumsum()).transform("size")
    steady = distances[runs >= _LONG_RUN]
    if steady.nunique() > 1:
        raise column.error(
            int((steady != steady.iloc[0]).idxmax()),
            "begins steps of another length. Correct it, or give each step length a file of its "
            "own, and pass align a list of them.",
        )
