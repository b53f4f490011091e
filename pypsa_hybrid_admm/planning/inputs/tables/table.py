"""Find the table in a sheet: its headings, its rows of data, and what each column holds."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from .cells import Cell, Column, Sheet, as_text
from .date_cells import split_stamp
from .day_titles import dated_by_titles, with_dates_filled_down
from .headings import Heading, find_heading_rows, read_headings, starts_with_labels
from .kinds import TIME_WORDS, Kind, column_kinds, kind_of, spread
from .limits import refuse_beyond_limits
from .numerals import counts_up, is_missing, is_number

_SUMMARY = re.compile(r"(?i)total|sum|mean|average|max|min")


@dataclass(frozen=True)
class Table:
    """The part of a sheet that holds data, and the notes above and below it."""

    sheet: Sheet
    heads: list[Heading]
    kinds: list[Kind]
    rows: list[int]
    notes: list[str]

    @cached_property
    def headings(self) -> list[str]:
        """Each column's heading in full."""
        return [head.text for head in self.heads]

    def column(self, index: int) -> Column:
        """Return one column's cells in the rows of data."""
        cells = [self.sheet.cell(row, index) for row in self.rows]
        return Column(self.sheet, self.headings[index], cells, self.rows)

    def of_kind(self, *kinds: Kind) -> list[int]:
        """Return the indices of the columns that hold these kinds of cell."""
        return [index for index, kind in enumerate(self.kinds) if kind in kinds]

    def counts_rows(self, index: int) -> bool:
        """Tell whether a column only numbers the rows, from 0 or 1."""
        cells = (self.sheet.cell(row, index) for row in self.rows)
        return counts_up((cell for cell in cells if cell != ""), (0, 1))

    def sample(self) -> list[Cell]:
        """Return the cells of some rows from all over the table."""
        return [cell for row in spread(self.rows) for cell in self.sheet.rows[row]]


def filled_rows(sheet: Sheet) -> list[int]:
    """Return the rows that are neither empty nor comments."""
    return [
        row
        for row, cells in enumerate(sheet.rows)
        if any(cell != "" for cell in cells) and not re.match(r"#(?![A-Z])", as_text(cells[0]))
    ]


def find_table(sheet: Sheet, header: bool | None = None) -> Table | None:
    """Return the sheet's table, or None if it has no column of numbers.

    `header` says whether a first row of numbers is the headings; None leaves that to the rows.
    """
    sheet = with_dates_filled_down(dated_by_titles(sheet))
    filled = filled_rows(sheet)
    kinds = column_kinds(sheet, filled)
    refuse_beyond_limits(sheet.path, len(sheet.rows), len(kinds))
    numbers = [index for index, kind in enumerate(kinds) if kind == "number"]
    if not numbers:
        return None
    if "stamp" in kinds:
        rows = _stamped_rows(sheet, filled, kinds.index("stamp"), numbers)
    else:
        rows = _unstamped_rows(sheet, filled, numbers)
    if not rows:
        return None
    heading_rows = find_heading_rows(sheet, rows[0], kinds)
    if "stamp" in kinds:
        # Numbers above the first date are a damaged row only if there are other headings.
        alone = heading_rows and not find_heading_rows(sheet, heading_rows[0], kinds)
        labels = (
            alone
            and header is not False
            and sheet.cell(heading_rows[0], kinds.index("stamp")) == ""
        )
        others = [row for row in filled if not ((labels or header) and row in heading_rows)]
        _refuse_damaged_ends(sheet, others, rows, kinds.index("stamp"), numbers)
    elif starts_with_labels(sheet, rows, heading_rows, kinds, header):
        heading_rows, rows = rows[:1], rows[1:]
    table = _table(sheet, heading_rows, kinds, rows)
    # Where the rows are numbered, an empty line between them is no missing value.
    if len(numbers) > 1 and table.counts_rows(numbers[0]):
        return replace(
            table, rows=[row for row in rows if any(cell != "" for cell in sheet.rows[row])]
        )
    return table


def table_below(sheet: Sheet, heading_row: int, end: int | None = None) -> Table:
    """Return the table of a format that says where its headings are, down to row `end`."""
    rows = [
        row
        for row in filled_rows(sheet)
        if heading_row < row < (end or len(sheet.rows))
        and sheet.rows[row] != sheet.rows[heading_row]
        and not _SUMMARY.match(as_text(sheet.rows[row][0]))
        and any(re.match(r"[-+.']?\d", as_text(cell)) for cell in sheet.rows[row])
    ]
    if not rows:
        raise sheet.error(heading_row, "there are headings but no values. Download the file again.")
    kinds = column_kinds(sheet, rows)
    refuse_beyond_limits(sheet.path, len(rows), len(kinds))
    units = [row for row in range(heading_row + 1, rows[0]) if any(sheet.rows[row])][:1]
    units = [row for row in units if not as_text(sheet.rows[row][0]).startswith("#")]
    return _table(sheet, [heading_row, *units], kinds, rows)


def _table(sheet: Sheet, heading_rows: list[int], kinds: list[Kind], rows: list[int]) -> Table:
    _refuse_extra_cells(sheet, rows, heading_rows, len(kinds))
    outside = [*range(min([rows[0], *heading_rows])), *range(rows[-1] + 1, len(sheet.rows))]
    notes = [sheet.text(row) for row in outside if sheet.rows[row]]
    return Table(sheet, read_headings(sheet, heading_rows, len(kinds)), kinds, rows, notes)


def _stamped_rows(sheet: Sheet, filled: list[int], stamp: int, numbers: list[int]) -> list[int]:
    """Return the rows that have a date. Skipping any other loses no step unnoticed."""
    # A title may have a date too, but then the headings come between it and the first value.
    first = next(
        (
            position
            for position, row in enumerate(filled)
            if kind_of(sheet.cell(row, stamp)) == "stamp"
            and any(kind_of(sheet.cell(row, index)) == "number" for index in numbers)
        ),
        len(filled),
    )
    for position in range(first + 1, min(first + 6, len(filled))):
        row = filled[position]
        named = re.search(TIME_WORDS, as_text(sheet.cell(row, stamp)).lower())
        repeated = any(sheet.rows[earlier] == sheet.rows[row] for earlier in filled[:first])
        if named and not repeated and all(kind_of(sheet.cell(row, at)) == "text" for at in numbers):
            first = position + 1
            break
    while 0 < first < len(filled) and kind_of(sheet.cell(filled[first - 1], stamp)) == "stamp":
        first -= 1
    rows = [row for row in filled[first:] if re.search(r"\d", as_text(sheet.cell(row, stamp)))]
    rows = [
        row
        for row, below in zip(rows, [*rows[1:], None], strict=False)
        if not _is_title(sheet, row, below, stamp)
    ]
    while rows and not split_stamp(sheet.cell(rows[-1], stamp)):
        rows.pop()
    return rows


def _is_title(sheet: Sheet, row: int, below: int | None, stamp: int) -> bool:
    """Tell whether a row has only words, or only the date of the timed rows below it."""
    if below is None or any(map(is_number, sheet.rows[row])):
        return False
    own, next_stamp = (split_stamp(sheet.cell(each, stamp)) for each in (row, below))
    if own is None:
        return as_text(sheet.cell(row, stamp))[:1].isalpha()
    time_below = next_stamp and next_stamp[1]
    # A workbook writes midnight as a bare date, but then the next row is not midnight too.
    alone = sum(cell != "" for cell in sheet.rows[row]) == 1
    return bool(alone and own[1] is None and time_below and not (sheet.name and time_below.seconds))


def _refuse_damaged_ends(
    sheet: Sheet, filled: list[int], rows: list[int], stamp: int, numbers: list[int]
) -> None:
    """Keep a first or last row with a bad date from passing as a heading or a footnote."""
    above = [row for row in filled if row < rows[0]][-1:]
    below = [row for row in filled if row > rows[-1]]
    for row in [row for row in above if not _is_title(sheet, row, rows[0], stamp)] + below:
        label = as_text(sheet.cell(row, stamp))
        has_value = any(is_number(sheet.cell(row, index)) for index in numbers)
        unlabelled = all(is_missing(cell) or is_number(cell) for cell in sheet.rows[row])
        if re.match(r"\d+[-/.]\d", label) or (has_value and (unlabelled or label[:1].isdigit())):
            raise sheet.error(
                row,
                f"{label!r} is not a date and time that can be read. "
                "Correct it, or remove the row if it is no part of the series.",
            )


def _unstamped_rows(sheet: Sheet, filled: list[int], numbers: list[int]) -> list[int]:
    """Return all rows from the first of numbers to the last, the empty ones among them too."""

    def is_data(row: int) -> bool:
        cells = [sheet.cell(row, index) for index in numbers]
        labelled = numbers[0] > 0 and _SUMMARY.match(as_text(sheet.cell(row, 0)))
        return not labelled and all(is_number(cell) or is_missing(cell) for cell in cells)

    def is_title(row: int) -> bool:
        return all(sheet.cell(row, index) == "" for index in numbers)

    first = next((row for row in filled if is_data(row) and not is_title(row)), None)
    if first is None:
        return []
    last = next(row for row in reversed(filled) if is_data(row) and not is_title(row))
    for row in ([row for row in filled if row < first][-1:]) + [r for r in filled if r > last][:1]:
        if re.fullmatch(r"[-+]?\d[\w.,]*", text := as_text(sheet.cell(row, numbers[-1]))) and (
            not is_number(text)
        ):
            raise sheet.error(row, f"{text!r} is not a number. Correct it.")
    return [
        row
        for row in range(first, last + 1)
        if not re.match(r"#(?![A-Z])", as_text(sheet.cell(row, 0)))
    ]


def _refuse_extra_cells(sheet: Sheet, rows: list[int], heading_rows: list[int], width: int) -> None:
    """Catch numbers that an unquoted comma has cut in two."""
    if sheet.name is not None:
        return
    if heading_rows:
        headings = sheet.rows[heading_rows[0]]
        # Headings of several words cannot be counted where blanks are the delimiter.
        width = min(width, len(headings)) if sheet.delimiter == " " else len(headings)
    for row in rows:
        if any(is_number(cell) for cell in sheet.rows[row][width:]):
            raise sheet.error(
                row,
                f"this row has {len(sheet.rows[row])} cells, but the table has {width} columns. "
                "Give each column a heading, and put numbers that contain a comma in quotes.",
            )
