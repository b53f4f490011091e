"""Turn the columns of a JSON document into a table."""

from pathlib import Path

from ...tables.cells import Cell, Sheet
from ...tables.limits import refuse_beyond_limits
from ...tables.table import Table, table_below


def json_table(path: Path, columns: dict[str, list]) -> Table:
    """Return the table of these equally long lists, each under its heading."""
    refuse_beyond_limits(path, max(map(len, columns.values())), len(columns))
    rows: list[list[Cell]] = [
        list(columns),
        *([_cell(value) for value in row] for row in zip(*columns.values(), strict=True)),
    ]
    return table_below(Sheet(path, rows, range(len(rows)), row_name="record"), 0)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)
