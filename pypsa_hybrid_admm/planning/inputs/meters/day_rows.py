"""Unfold a table that has a row for each day and a column for each time of day."""

import re
from dataclasses import replace

from ..tables.cells import Cell
from ..tables.date_cells import parse_time_cell
from ..tables.headings import Heading
from ..tables.limits import refuse_beyond_limits
from ..tables.table import Table

_NUMBERED_HOUR = re.compile(r"(?:he|hr|hour|h)?[ _]?(\d{1,2})", re.IGNORECASE)


def unfold_day_rows(table: Table) -> Table:
    """Return the table with a row for each step, or as it is if its headings are not times."""
    times = {
        index: time
        for index, heading in enumerate(table.headings)
        if (time := _time_in_heading(heading))
    }
    if len(times) < 24 or len(table.of_kind("stamp")) != 1:
        return table
    (date,) = table.of_kind("stamp")
    sheet = table.sheet
    refuse_beyond_limits(sheet.path, rows=len(table.rows) * len(times))
    rows: list[list[Cell]] = [
        [sheet.cell(row, date), time, sheet.cell(row, index)]
        for row in table.rows
        for index, time in times.items()
    ]
    if list(times.values())[-1].startswith("00:00"):
        for last_of_day in rows[len(times) - 1 :: len(times)]:
            last_of_day[1] = "24:00"
    lines = [sheet.lines[row] for row in table.rows for _ in times]
    return Table(
        replace(sheet, rows=rows, lines=lines),
        [table.heads[date], Heading("time"), Heading("value")],
        ["stamp", "time", "number"],
        list(range(len(rows))),
        table.notes,
    )


def _time_in_heading(heading: str) -> str | None:
    if parse_time_cell(heading):
        return heading.zfill(5)
    numbered = _NUMBERED_HOUR.fullmatch(heading)
    return f"{int(numbered[1]):02}:00" if numbered else None
