"""Tell what a cell holds, and what most cells of a column hold."""

import re
from collections import Counter
from typing import Literal

from .cells import Cell, Sheet
from .date_cells import parse_time_cell, split_stamp
from .numerals import is_missing, is_number

Kind = Literal["stamp", "time", "number", "text", "empty"]

TIME_WORDS = r"date|time|datum|zeit|aika|fecha|epoch|unix|^ts$|^day$|hour.?end"
# Numbers that cannot be used still make their column a rival to the others.
_OTHER_QUANTITY = re.compile(r"[-+]?[\d.,]+ ?(%|[kKM]?(VA|va)[rR]?h?)")


def spread(rows: list[int]) -> list[int]:
    """Return some 200 rows from all over a table."""
    # An odd stride keeps the sample from falling on the same hour of every day.
    return rows[:: len(rows) // 200 | 1]


def kind_of(cell: Cell) -> Kind:
    """Return what one cell holds."""
    if is_missing(cell):
        return "empty"
    if parse_time_cell(cell):
        return "time"
    if is_number(cell) or _OTHER_QUANTITY.fullmatch(str(cell)):
        return "number"
    return "stamp" if split_stamp(cell) else "text"


def column_kinds(sheet: Sheet, filled: list[int]) -> list[Kind]:
    """Return what each column holds, judged by a sample of these rows."""
    sample = [[kind_of(cell) for cell in sheet.rows[row]] for row in spread(filled)]
    sample = [row for row in sample if {"number", "stamp"} & set(row)]
    # Titles and totals hold numbers too, so rows with a date speak for the table if they are many.
    stamped = [row for row in sample if "stamp" in row]
    if len(stamped) > max(1, len(sample) / 2):
        sample = stamped
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
    kinds: list[Kind] = []
    for index in range(width):
        counts = Counter(row[index] for row in sample if index < len(row))
        del counts["empty"]
        kind = counts.most_common(1)[0][0] if counts else "empty"
        rare = kind != "number" and counts[kind] <= len(sample) / 2
        kinds.append("text" if rare and counts else kind)
    return kinds
