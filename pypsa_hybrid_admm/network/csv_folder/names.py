"""Keep names such as '01' and 'NA', which PyPSA writes, and reads back as '1' and as none."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd
import pypsa

from .table import reads_as_value

# With it a cell is text. It is of Unicode's private use, and so in nobody's name.
_MARK = "\ue000"


def mark(cells: list[str], names: Iterable[str]) -> None:
    """In place, for a column or a row of headings. The first cell is no name."""
    at_risk = {name for name in set(cells[1:]).intersection(names) if reads_as_value(name)}
    cells[1:] = [_MARK + cell if cell in at_risk else cell for cell in cells[1:]]


def unmark(n: pypsa.Network) -> None:
    for component in n.components.values():
        static = component.static
        static.index = static.index.map(_plain)
        for heading, column in static.items():
            if pd.api.types.is_string_dtype(column.dtype) and _MARK in "".join(map(str, column)):
                static[heading] = column.map(_plain)
        for table in (*component.dynamic.values(), *getattr(component, "piecewise", {}).values()):
            table.columns = table.rename(columns=_plain).columns


def _plain(cell: Any) -> Any:
    return cell.removeprefix(_MARK) if isinstance(cell, str) else cell
