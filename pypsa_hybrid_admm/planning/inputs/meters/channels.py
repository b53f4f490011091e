"""Tell apart the series that share one column of values, such as import and export."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..tables.cells import as_text, folded, listed
from ..tables.choice import matching_columns, value_columns
from ..tables.headings import Heading
from ..tables.kinds import kind_of
from ..tables.table import Table
from ..tables.units import unit_in
from ..times.stamps import Stamps

_MOST_CHANNELS = 200
_INWARD = re.compile(r"(?i)import|consum|delivered|bezug|soutir|kulutus")
_OUTWARD = re.compile(r"(?i)export|produc|generat|received|einspeis|inject|tuotanto")


def channel_named(place: object, names: Sequence[str], column: str) -> str:
    """Return the name that `column` is, or else the only one that has all its words."""

    def words(text: str) -> set[str]:
        return set(re.findall(r"\w+", folded(text)))

    found = [name for name in names if folded(name) == folded(column)]
    found = found or [name for name in names if words(column) <= words(name)]
    if len(found) != 1:
        fault = "several channels that match" if found else "no channel"
        raise ValueError(f"{place} has {fault} {column!r}. Pass column= one of {listed(names)}.")
    return found[0]


def one_channel(table: Table, stamps: Stamps, column: str | None) -> tuple[Table, str | None]:
    """Return the rows of the channel that `column` names, and the heading of its values."""
    values = value_columns(table, stamps.columns)
    labels = _block_headings(table, values) or _row_labels(table, stamps, values)
    if not labels or not values:
        return table, column
    channels = {
        label if len(values) == 1 else f"{label} {table.headings[index]}": (label, index)
        for label in dict.fromkeys(labels)
        for index in values
    }
    if column is None or matching_columns(table, column):
        if len(set(labels)) > 1 and not (column and column in channels):
            raise ValueError(
                f"{table.sheet} has rows of several kinds for each time. "
                f"Pass column= one of {listed([*channels])}."
            )
        if len(set(labels)) == 1:
            return _with_unit_of(labels[0], table, values), column
    name = channel_named(table.sheet, [*channels], str(column))
    label, index = channels[name]
    heads = list(table.heads)
    heads[index] = Heading(name, name, unit_in(label) or heads[index].unit or heads[index].text)
    rows = [row for row, each in zip(table.rows, labels, strict=True) if each == label]
    return replace(table, heads=heads, rows=rows), name


def _with_unit_of(label: str, table: Table, values: list[int]) -> Table:
    if len(values) > 1 or not (unit := unit_in(label)) or unit_in(table.headings[values[0]]):
        return table
    heads = [
        replace(head, unit=unit) if at in values else head for at, head in enumerate(table.heads)
    ]
    return replace(table, heads=heads)


def _block_headings(table: Table, values: list[int]) -> list[str]:
    """Return the heading above each row's block, if blocks have different ones."""
    if len(values) != 1:
        return []
    heading, labels, previous = table.headings[values[0]], [], table.rows[0]
    for row in table.rows:
        for between in range(previous + 1, row):
            cell = table.sheet.cell(between, values[0])
            if kind_of(cell) == "text" and _is_directed(str(cell)):
                heading = " ".join(str(cell).split())
        labels.append(heading)
        previous = row
    first = table.heads[values[0]]
    return labels if set(labels) - {first.text, first.name} else []


def _is_directed(label: str) -> bool:
    return bool(_INWARD.search(label) or _OUTWARD.search(label))


def _row_labels(table: Table, stamps: Stamps, values: list[int]) -> list[str]:
    """Return each row's cells in the columns that say which series it belongs to."""
    others = set(table.of_kind("text", "number")) - {*values, *stamps.columns}
    cells = {index: list(map(as_text, table.column(index).cells)) for index in sorted(others)}
    cells = {index: each for index, each in cells.items() if len(set(each)) <= _MOST_CHANNELS}
    chosen = [index for index, each in cells.items() if _has_both_directions(set(each))][:1]

    def repeats(indices: list[int]) -> pd.DatetimeIndex:
        keys = pd.DataFrame({"time": stamps.times} | {str(at): cells[at] for at in indices})
        return stamps.times[keys.duplicated().to_numpy()]

    # Daylight saving repeats one hour of the day, and channels repeat the others too.
    while (twice := repeats(chosen)).hour.nunique() > 2 or len(twice) > len(table.rows) / 3:
        left = {index: len(repeats([*chosen, index])) for index in cells}
        best = min(left, key=lambda at: (left[at], len(set(cells[at]))), default=None)
        if best is None or left[best] > 0.7 * len(twice):
            break
        chosen.append(best)
    # A meter without export has one label, which still gives the unit.
    chosen = chosen or [
        index for index, each in cells.items() if len(set(each)) == 1 and _is_directed(each[0])
    ]
    return [" ".join(label) for label in zip(*(cells[index] for index in chosen), strict=True)]


def _has_both_directions(labels: set[str]) -> bool:
    outward = {label for label in labels if _OUTWARD.search(label)}
    return bool(outward) and any(map(_INWARD.search, labels - outward))
