"""Cells of a workbook. Text is always written as text, so no name can become a formula."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from xlsxwriter.utility import xl_col_to_name

Style = dict[str, Any]
MONEY: Style = {"num_format": "#,##0", "align": "right"}
PRICE: Style = {"num_format": "#,##0.0000", "align": "right"}
RATIO: Style = {"num_format": "0.00", "align": "right"}
PERCENT: Style = {"num_format": "0.00%", "align": "right"}
INPUT: Style = {"bg_color": "#fdf0d5", "font_color": "#1f4e9e"}
TITLE: Style = {"bold": True, "font_size": 14}
HEADING: Style = {"bold": True, "bottom": 1, "text_wrap": True}
# A grid has a title, two rows for figures of whole columns, and the headings.
_FIRST_ROW = 4


class Book:
    def __init__(self, file: Any) -> None:
        self.file = file
        self._format = functools.cache(lambda style: file.add_format(dict(style)))

    def sheet(self, name: str, widths: Sequence[float]) -> Any:
        """The last width is that of all further columns."""
        sheet = self.file.add_worksheet(name)
        for column, width in enumerate(widths):
            sheet.set_column(column, column if column < len(widths) - 1 else 60, width)
        return sheet

    def put(
        self,
        sheet: Any,
        row: int,
        column: int,
        value: Any,
        style: Style | None = None,
        formula: str = "",
    ) -> None:
        look = self._format(tuple((style or {}).items()))
        is_empty = value is None or pd.isna(value)
        if formula:
            sheet.write_formula(row, column, f"={formula}", look, "none" if is_empty else value)
        elif is_empty:
            sheet.write_blank(row, column, None, look)
        elif isinstance(value, str) or math.isinf(value):
            sheet.write_string(row, column, str(value), look)
        else:
            sheet.write_number(row, column, value, look)

    def tables(self, name: str, tables: Sequence[pd.DataFrame]) -> None:
        """A sheet of plain tables, one below the other."""
        is_text = all(table.select_dtypes("number").empty for table in tables)
        sheet, row = self.sheet(name, [28, 40 if is_text else 15]), 0
        for table in tables:
            for column, heading in enumerate([table.index.name or "", *table.columns]):
                self.put(sheet, row, column, heading, HEADING)
            for cells in table.itertuples(name=None):
                row += 1
                for column, cell in enumerate(cells):
                    is_fraction = isinstance(cell, float) and abs(cell) < 1000
                    style = RATIO if is_fraction else MONEY if isinstance(cell, float) else None
                    self.put(sheet, row, column, cell, style)
            row += 2


@dataclass(frozen=True)
class Cell:
    """A cell of a grid in a formula's template: {tax}, {tax.before}, {tax.first} or {tax.all}."""

    sheet: str
    letter: str
    row: int
    count: int

    def __str__(self) -> str:
        return self.at(self.row)

    def at(self, row: int) -> str:
        return f"{self.sheet}{self.letter}{_FIRST_ROW + 1 + row}"

    def above(self, line: int) -> str:
        """One of the two cells above the heading."""
        return f"{self.sheet}{self.letter}${line + 1}"

    def _down_to(self, row: int) -> str:
        return f"{self.sheet}${self.letter}${_FIRST_ROW + 1}:${self.letter}${_FIRST_ROW + 1 + row}"

    @property
    def before(self) -> str:
        return self.at(self.row - 1) if self.row else "0"

    @property
    def after(self) -> str:
        return self.at(self.row + 1) if self.row < self.count - 1 else "0"

    @property
    def first(self) -> str:
        return self.at(0)

    @property
    def last(self) -> str:
        return self.at(self.count - 1)

    @property
    def all(self) -> str:
        return self._down_to(self.count - 1)


class Grid:
    """A sheet with a row for each year, whose columns go by name."""

    def __init__(self, book: Book, name: str, years: pd.Index, title: str) -> None:
        self.book, self.name, self.count = book, name, len(years)
        self.sheet, self.keys = book.sheet(name, [6, 13]), list[str]()
        self.sheet.freeze_panes(_FIRST_ROW, 1)
        self.sheet.set_row(_FIRST_ROW - 1, 48)
        book.put(self.sheet, 0, 0, title, TITLE)
        self.add("year", "Year", years)

    def reserve(self, keys: Iterable[str]) -> None:
        """Give columns their places, so that a formula can name one that is written later."""
        self.keys += [key for key in keys if key not in self.keys]

    def cells(self, row: int, elsewhere: bool = False) -> dict[str, Cell]:
        sheet = f"'{self.name}'!" * elsewhere
        return {
            key: Cell(sheet, xl_col_to_name(column), row, self.count)
            for column, key in enumerate(self.keys)
        }

    def add(
        self,
        key: str,
        heading: str,
        values: Iterable[Any],
        formula: Callable[[int], str] = lambda _: "",
        style: Style = MONEY,
    ) -> None:
        self.reserve([key])
        column = self.keys.index(key)
        self.book.put(self.sheet, _FIRST_ROW - 1, column, heading, HEADING | {"align": "right"})
        for row, value in enumerate(values):
            self.book.put(self.sheet, _FIRST_ROW + row, column, value, style, formula(row))
