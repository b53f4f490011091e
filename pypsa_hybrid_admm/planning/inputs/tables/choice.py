"""Choose the sheet and the column that the user means."""

import re
from collections.abc import Sequence
from contextlib import suppress

from .cells import Sheet, as_text, folded, listed
from .kinds import spread
from .numerals import is_number
from .table import Table, find_table

_LABEL_HEADING = re.compile(
    r"meter|mprn|mpan|prm|nmi|account|channel|duration|status|quality|flag|.*\b(id|number|no\.?)"
)
# A spreadsheet groups the digits of a meter's number, or writes it with an exponent.
_LONG_NUMBER = re.compile(r"\d{8,}([.,]0+)?|\d{1,3}(\D\d{3}){3,}|\d([.,]\d+)?[eE]\+?1\d")
_WHOLE_NUMBER = re.compile(rf"\d*([.,]0+)?|\d{{1,3}}(\D\d{{3}})+|{_LONG_NUMBER.pattern}")


def choose_table(sheets: list[Sheet], column: str | None, header: bool | None = None) -> Table:
    """Return the table in the only sheet that can be meant."""
    path = sheets[0].path
    if sheets[0].rows and sheets[0].cell(0, 0) == "LOCATION" and path.suffix.lower() == ".epw":
        raise ValueError(f"{path} is an EPW weather file. Read it with read_weather.")
    tables = [table for each in sheets if (table := _table_with(each, column, header))]
    if not tables:
        raise ValueError(
            f"{path} has no column of numbers. Give it one row for each step, with a time and "
            "a value, such as 2024-01-31 13:00,12.5."
        )
    # A cover sheet with a few figures is no rival to a series.
    tables = [
        table for table in tables if "stamp" in table.kinds or len(table.rows) >= 24
    ] or tables
    tables = [table for table in tables if len(table.rows) > 1] or tables
    if column is not None:
        tables = [table for table in tables if matching_columns(table, column)] or tables
    if len(tables) > 1:
        names = [str(table.sheet.name) for table in tables]
        raise ValueError(f"{path} has several sheets of data. Pass sheet= one of {listed(names)}.")
    return tables[0]


def _table_with(sheet: Sheet, column: str | None, header: bool | None) -> Table | None:
    # To ask for a column by a number is to say that the headings are numbers.
    if header is None and column is not None and is_number(column):
        for guess in (False, True):
            with suppress(ValueError):
                if (table := find_table(sheet, guess)) and matching_columns(table, column):
                    return table
    return find_table(sheet, header)


def value_columns(table: Table, time_columns: Sequence[int]) -> list[int]:
    """Return the columns of numbers, without those that tell the time or name the row or meter."""
    candidates = sorted({*table.of_kind("number")} - {*time_columns})
    # A lone column that numbers the rows may be values, unless an empty one was meant for them.
    emptied = not time_columns and "empty" in table.kinds
    values = [index for index in candidates if not table.counts_rows(index)]
    values = [index for index in values if not _is_label(table, index)] or values
    return values if values or emptied else candidates


def _is_label(table: Table, index: int) -> bool:
    """Tell whether a column has a few whole numbers that are long, or headed as no quantity."""
    cells = {as_text(table.sheet.cell(row, index)) for row in spread(table.rows)}
    named = _LABEL_HEADING.fullmatch(folded(table.headings[index]))
    fitting = [(_WHOLE_NUMBER if named else _LONG_NUMBER).fullmatch(cell) for cell in cells]
    return len(cells) <= 5 and 2 * sum(map(bool, fitting)) >= len(cells)


def choose_column(table: Table, column: str | None, time_columns: Sequence[int]) -> int:
    """Return the index of the column with that heading, or of the only one that can be meant."""
    candidates = value_columns(table, time_columns)
    if not candidates and column is None:
        raise ValueError(
            f"{table.sheet} has times or row numbers but no values. Add a column of numbers."
        )
    choices = listed([table.headings[index] for index in candidates])
    if column is None:
        if len(candidates) == 1:
            return candidates[0]
        raise ValueError(
            f"{table.sheet} has several columns of numbers. Pass column= one of {choices}."
        )
    matches = matching_columns(table, column)
    if not matches:
        raise ValueError(f"{table.sheet} has no column {column!r}. Pass one of {choices}.")
    if len(matches) > 1:
        raise ValueError(
            f"{table.sheet} has {len(matches)} columns that {column!r} could mean: "
            f"{listed([table.headings[index] for index in matches])}. "
            "Pass the whole heading, or give them different headings."
        )
    return matches[0]


def matching_columns(table: Table, column: str) -> list[int]:
    """Return the columns with that heading, or failing that, with it but for case and unit."""

    def without_unit(heading: str) -> str:
        return folded(re.split(r"[(\[]|\s[kMG]?Wh?$", heading)[0])

    for names, wanted in (
        (table.headings, column),
        (map(folded, table.headings), folded(column)),
        ((folded(head.name) for head in table.heads), folded(column)),
        (map(without_unit, table.headings), folded(column)),
    ):
        if found := [at for at, name in enumerate(names) if name == wanted]:
            return found
    return []
