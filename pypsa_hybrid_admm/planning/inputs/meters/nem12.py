"""Unfold one channel of an Australian NEM12 meter file into a table.

A 200 record opens a channel and gives its unit and step. Each 300 record is a day of it from
midnight, and the 400 records below one give the quality of its intervals.
"""

import datetime as dt
import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from ..remarks import remarking_logger
from ..tables.cells import Cell, Column, Sheet, as_text, listed
from ..tables.headings import Heading
from ..tables.limits import refuse_beyond_limits
from ..tables.numerals import is_missing, is_number, parse_numbers
from ..tables.table import Table
from ..tables.units import unit_in

logger = remarking_logger(__name__)

_MINUTES_A_DAY = 1440
# The eastern market keeps UTC+10 all year. Meters of the west and the north are outside it.
_MARKET_TIME = "+10:00"
_OUTSIDE_THE_MARKET = re.compile(r"80(0[1-9]|1\d|2[01])|WAAA|250")


@dataclass
class _Day:
    row: int
    date: dt.date
    unit: str
    cells: list[Cell]
    updated: str


@dataclass
class _Channel:
    meter: str
    suffix: str
    # Each 300 record's row, with that of its 200 record and those of its 400 records.
    records: list[tuple[int, int, list[int]]] = field(default_factory=list)


def is_meter_file(sheet: Sheet) -> bool:
    """Tell whether a sheet opens as NEM12 or NEM13 does. Some leave out the 100 record."""
    opening = [
        f"{as_text(sheet.cell(row, 0))},{as_text(sheet.cell(row, 1))}"
        for row, cells in enumerate(sheet.rows[:50])
        if any(cells)
    ]
    return bool(re.search(r"(?im)^100,NEM1[23]$|^200,\w+\n300,(19|20)\d{6}$", "\n".join(opening)))


def meter_table(sheet: Sheet, column: str | None, decimal: str | None) -> Table:
    """Return the channel with that suffix, such as "E1", with a row for each step."""
    channel = _choose(sheet, _channels(sheet), column)
    days = [_day(sheet, *record) for record in channel.records]
    if len(units := {day.unit.lower() for day in days}) > 1:
        raise ValueError(
            f"{sheet}: channel {channel.suffix} mixes the units {' and '.join(sorted(units))}. "
            "Convert its values to one."
        )
    unit = unit_in(days[0].unit) or days[0].unit
    # A channel whose step changes, as many did to five minutes, comes in the shorter one.
    per_day = math.lcm(*(len(day.cells) for day in days))
    refuse_beyond_limits(sheet.path, rows=per_day * len(days))
    days.sort(key=lambda day: day.updated)
    cells = [cell for day in days for cell in day.cells]
    rows = [day.row for day in days for _ in day.cells]
    values = parse_numbers(Column(sheet, channel.suffix, cells, rows), decimal)
    ends = np.cumsum([len(day.cells) for day in days])

    by_date: dict[dt.date, tuple[int, np.ndarray]] = {}
    for day, read in zip(days, np.split(values, ends[:-1]), strict=True):
        parts = per_day // len(read)
        read = np.repeat(read / parts if unit.lower().endswith("h") else read, parts)
        if day.date in by_date:
            read = np.where(np.isnan(read), by_date[day.date][1], read)
        by_date[day.date] = day.row, read
    if repeated := len(days) - len(by_date):
        logger.warning("%s repeats %d days, of which the latest readings count.", sheet, repeated)

    zone = "" if _OUTSIDE_THE_MARKET.match(channel.meter.upper()) else _MARKET_TIME
    minutes = range(0, _MINUTES_A_DAY, _MINUTES_A_DAY // per_day)
    times = [f"{minute // 60:02}:{minute % 60:02}{zone}" for minute in minutes]
    steps: list[list[Cell]] = []
    lines: list[int] = []
    for date, (row, read) in sorted(by_date.items()):
        steps += [
            [f"{date} {time}", value] for time, value in zip(times, read.tolist(), strict=True)
        ]
        lines += [sheet.lines[row]] * per_day
    return Table(
        replace(sheet, rows=steps, lines=lines),
        [Heading("start"), Heading(channel.suffix, channel.suffix, unit)],
        ["stamp", "number"],
        list(range(len(steps))),
        [],
    )


def _channels(sheet: Sheet) -> list[_Channel]:
    channels: dict[tuple[str, str], _Channel] = {}
    channel, opening = None, 0
    for row in range(len(sheet.rows)):
        record, second, suffix = (as_text(sheet.cell(row, index)).upper() for index in (0, 1, 4))
        if (record, second) == ("100", "NEM13"):
            raise sheet.error(
                row, "NEM13 has a meter's totals, and no intervals. Ask the retailer for NEM12."
            )
        if record == "200":
            channel, opening = channels.setdefault((second, suffix), _Channel(second, suffix)), row
        elif record == "300" and channel:
            channel.records.append((row, opening, []))
        elif record == "400" and channel and channel.records:
            channel.records[-1][2].append(row)
        elif record[:1].isdigit() and record not in ("100", "500", "900"):
            raise sheet.error(
                row, f"a record {record[:20]!r} does not belong here. Download the file again."
            )
    return [channel for channel in channels.values() if channel.records]


def _choose(sheet: Sheet, channels: list[_Channel], column: str | None) -> _Channel:
    if not channels:
        raise ValueError(f"{sheet} is a NEM12 file without readings. Download it again.")
    if column is None:
        # Reactive energy and voltage are no rivals to a load.
        chosen = [
            each for each in channels if unit_in(as_text(sheet.cell(each.records[0][1], 7)))
        ] or channels
    else:
        words = set(column.upper().split())
        chosen = [each for each in channels if words <= {each.meter, each.suffix}]
    if len(chosen) == 1:
        return chosen[0]
    one_meter = len({each.meter for each in channels}) == 1
    names = [each.suffix if one_meter else f"{each.meter} {each.suffix}" for each in channels]
    fault = "several channels" if chosen else f"no channel {column!r}"
    raise ValueError(
        f"{sheet} has {fault}. Pass column= one of {listed(names)}; E is consumption and B export."
    )


def _day(sheet: Sheet, row: int, opening: int, quality_rows: list[int]) -> _Day:
    minutes = _count(sheet, opening, 8)
    if _MINUTES_A_DAY % minutes:
        raise sheet.error(opening, f"steps of {minutes} minutes do not make a day. Correct it.")
    count = _MINUTES_A_DAY // minutes
    cells, quality = sheet.rows[row][2 : 2 + count], sheet.cell(row, 2 + count)
    if (
        len(cells) < count
        or is_number(quality)
        or not (is_number(cells[-1]) or is_missing(cells[-1]))
    ):
        raise sheet.error(
            row,
            f"this day does not have the {count} values of its channel's {minutes}-minute steps. "
            "Download the file again.",
        )
    try:
        date = dt.date.fromisoformat(as_text(sheet.cell(row, 1)))
    except ValueError:
        raise sheet.error(row, "the date is not written as 20240131. Correct it.") from None
    # Quality N marks zeros that stand where there is no reading.
    if as_text(quality).upper() == "N":
        cells = [""] * count
    for quality_row in quality_rows:
        if as_text(sheet.cell(quality_row, 3)).upper() == "N":
            first, last = _count(sheet, quality_row, 1), _count(sheet, quality_row, 2)
            cells = ["" if first <= at <= last else cell for at, cell in enumerate(cells, 1)]
    unit, updated = as_text(sheet.cell(opening, 7)), as_text(sheet.cell(row, 5 + count))
    return _Day(row, date, unit, cells, updated)


def _count(sheet: Sheet, row: int, index: int) -> int:
    text = as_text(sheet.cell(row, index))
    if not re.fullmatch(r"0*[1-9]\d{0,3}", text[:20]):
        raise sheet.error(
            row, f"cell {index + 1} should be a whole number, not {text[:20]!r}. Correct it."
        )
    return int(text)
