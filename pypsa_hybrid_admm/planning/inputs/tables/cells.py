"""Rows and columns of cells that remember their place in a file."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

# A workbook's numbers stay floats, so that no decimal mark has to be worked out for them.
Cell = str | float


@dataclass(frozen=True)
class Sheet:
    """The cells of a text file or of one worksheet."""

    path: Path
    rows: list[list[Cell]]
    lines: Sequence[int]
    delimiter: str | None = None
    name: str | None = None
    row_name: str = "line"

    def __str__(self) -> str:
        return str(self.path) if self.name is None else f"{self.path}, sheet {self.name!r}"

    def line(self, row: int) -> str:
        """Name a row as the user's editor does."""
        return f"{self.row_name} {self.lines[row]}"

    def error(self, row: int, message: str) -> ValueError:
        """Return an error that names the file and the place."""
        return ValueError(f"{self}, {self.line(row)}: {message}")

    def cell(self, row: int, column: int) -> Cell:
        """Return a cell, which is empty beyond the end of its row."""
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def text(self, row: int) -> str:
        """Return a row that is no part of a table as one text."""
        return ", ".join(as_text(cell) for cell in self.rows[row] if cell != "")[:2000]


@dataclass(frozen=True)
class Column:
    """The cells below one heading, with the rows of the sheet that they are in."""

    sheet: Sheet
    heading: str
    cells: list[Cell]
    rows: Sequence[int]

    def error(self, position: int, message: str) -> ValueError:
        """Return an error about one cell; `message` goes on from its quoted content."""
        content = as_text(self.cells[position])[:200]
        return self.sheet.error(
            self.rows[position], f"{content!r} in column {self.heading!r} {message}"
        )


def as_text(cell: Cell) -> str:
    """Return a cell as it would be typed."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def folded(text: str) -> str:
    """Return a name without what users get wrong in typing it: case, blanks and underscores."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("_", " ").casefold().split())


def listed(names: Sequence[str]) -> str:
    """Quote names for a message."""
    return ", ".join(map(repr, names[:60])) + (", ..." if len(names) > 60 else "")
