"""One CSV file as a spreadsheet or an editor saved it, and its cells as PyPSA reads them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ...support.text import decode

# Where both fit, the comma is the one that belongs to a number or a name.
_DELIMITERS = (";", "\t", "|", ",")
_ROWS_TO_JUDGE_BY = 50
_MISSING = frozenset(("", "NA", "N/A", "n/a", "<NA>", "None", "NULL", "null"))
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf|infinity|nan)", re.I | re.A)
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TRUE = ("true", "1", "1.0", "yes", "wahr", "vrai", "verdadero", "vero", "waar")
_FALSE = ("false", "0", "0.0", "no", "falsch", "faux", "falso", "onwaar")
_TRUTH = dict.fromkeys(_TRUE, "True") | dict.fromkeys(_FALSE, "False")
# The shapes of regions are single cells.
_LONGEST_CELL = 2**31 - 1


@dataclass
class Table:
    """Each column starts with its heading. `lines` has each row's line in the file."""

    path: Path
    delimiter: str
    columns: list[list[str]]
    lines: list[int]

    @property
    def headings(self) -> list[str]:
        return [column[0] for column in self.columns]

    @property
    def n_rows(self) -> int:
        return len(self.lines) - 1

    def fault(self, text: str, row: int | None = None) -> ValueError:
        place = "" if row is None else f", line {self.lines[row]}"
        return ValueError(f"{self.path}{place}: {text}")

    def write(self, folder: Path) -> None:
        if not self.n_rows:
            return
        with (folder / self.path.name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(zip(*self.columns, strict=True))

    def read_numbers(self, required: list[list[str]], optional: Iterable[list[str]] = ()) -> None:
        """Give the numbers a decimal point. An optional column may be text instead."""
        for column in required:
            if (row := _first_text(column)) is not None:
                raise self.fault(
                    f"{column[row]!r} under {column[0]!r} is not a number. "
                    "Write it without a unit or a thousands separator.",
                    row,
                )
        numeric = [column for column in optional if _first_text(column) is None]
        # Where commas part the cells, "12,34" is a list, unless the known numbers look so too.
        if self.delimiter == "," and not any(map(_has_comma, required)):
            numeric = [column for column in numeric if not _has_comma(column)]
        columns = required + numeric
        self._require_one_decimal_mark(columns)
        for column in columns:
            column[1:] = [cell.replace(",", ".").replace("\u2212", "-") for cell in column[1:]]

    def _require_one_decimal_mark(self, columns: list[list[str]]) -> None:
        def cells_with(mark: str) -> Iterable[str]:
            return (cell for column in columns for cell in column[1:] if mark in cell)

        comma, point = next(iter(cells_with(",")), None), next(iter(cells_with(".")), None)
        advice = "Save the file with decimal points, commas between the cells, and no thousands."
        if comma and point:
            raise self.fault(f"it has both {comma!r} and {point!r}. {advice}")
        # The locales that part cells with a semicolon write decimal commas.
        unusual, example = (".", point) if self.delimiter == ";" else (",", comma)
        if example and all(map(_MAY_BE_THOUSANDS.fullmatch, cells_with(unusual))):
            raise self.fault(f"{example!r} may have decimals or thousands. {advice}")

    def read_truths(self, column: list[str], default: bool) -> None:
        """PyPSA would take any word but its own for true, and an empty cell for false."""
        for row, cell in enumerate(column[1:], 1):
            if cell and cell.casefold() not in _TRUTH:
                raise self.fault(f"{cell!r} under {column[0]!r} must be True or False.", row)
            column[row] = _TRUTH.get(cell.casefold(), str(default))


def reads_as_value(cell: str) -> bool:
    """Whether pandas may take it for a number, a truth or nothing."""
    return bool(cell and (_NUMBER.fullmatch(cell) or cell in _MISSING or cell.lower() in _TRUTH))


def _has_comma(column: list[str]) -> bool:
    return any("," in cell for cell in column[1:])


def _first_text(column: list[str]) -> int | None:
    for row, cell in enumerate(column[1:], 1):
        if not (_NUMBER.fullmatch(cell.replace("\u2212", "-")) or cell in _MISSING):
            return row
    return None


def read_table(path: Path, encoding: str | None) -> Table:
    text = decode(path, path.read_bytes(), encoding)
    declared = re.match(r'"?sep=(.)"?(?=[\r\n])', text)
    text = text[declared.end() :] if declared else text
    limit = csv.field_size_limit(_LONGEST_CELL)
    try:
        delimiter = declared[1] if declared else _delimiter(text)
        rows = dict(_rows(text, delimiter, strict=True))
    except csv.Error as error:
        raise ValueError(f"{path}: a quotation mark is out of place ({error}).") from error
    finally:
        csv.field_size_limit(limit)
    if not rows:
        raise ValueError(f"{path} is empty. Fill it in, or delete it.")
    table, cells = Table(path, delimiter, [], list(rows)), list(rows.values())
    width = len(cells[0])
    if len(cells[-1]) < width and not text.endswith(("\n", "\r")):
        raise table.fault("the file ends in the middle of a row. Save or copy it again.", -1)
    for number, row in enumerate(cells):
        if any(row[width:]):
            raise table.fault(
                f"the row has {len(row)} cells, and the headings in line {table.lines[0]} have "
                f"{width}. Put the headings first, and quote each cell that has {delimiter!r}.",
                number,
            )
        row[:] = (row + [""] * width)[:width]
    table.columns = [list(column) for column in zip(*cells, strict=True) if any(column)]
    return table


def _rows(text: str, delimiter: str, strict: bool = False) -> Iterable[tuple[int, list[str]]]:
    """The rows that are not empty, by their line."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    for row in reader:
        if any(cells := [cell.strip() for cell in row]):
            yield reader.line_num, cells


def _delimiter(text: str) -> str:
    """The one that splits the headings, and most rows into as many cells."""

    def fit(delimiter: str) -> tuple[bool, int]:
        first = zip(range(_ROWS_TO_JUDGE_BY), _rows(text, delimiter), strict=False)
        widths = [len(cells) for _, (_, cells) in first] or [0]
        return widths[0] > 1, widths.count(widths[0]) if widths[0] > 1 else delimiter == ","

    return max(_DELIMITERS, key=fit)
