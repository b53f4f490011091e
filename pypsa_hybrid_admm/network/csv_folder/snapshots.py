"""The snapshots of a CSV folder, and the rows of its series, which PyPSA matches by position."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from .table import Table

_LABELS = ("snapshot", "period", "timestep")
_WEIGHTS = ("objective", "stores", "generators", "weightings")
_FRACTION = re.compile(r"\d{5}[.,]\d*[1-9]\d*")
_DAY_AND_MONTH = re.compile(r"\d\d?[./-]\d\d?[./-]\d{2,4}\b")


def read_snapshots(table: Table) -> Table:
    for heading in table.headings:
        if heading not in _LABELS + _WEIGHTS and heading.casefold() in _LABELS + _WEIGHTS:
            raise table.fault(f"PyPSA would pass over {heading!r}. Write it in lower case.", 0)
    if not table.n_rows:
        raise table.fault("it has headings and no rows. Fill it in, or delete it.")
    # PyPSA takes the first column for the rows' numbers, whatever it holds.
    table.columns.sort(key=lambda column: column[0] != "")
    if table.headings[0] in (*_WEIGHTS, "period", "timestep"):
        if set(_LABELS).isdisjoint(table.headings):
            raise table.fault("no column has the heading 'snapshot'. Add one.", 0)
        table.columns.insert(0, ["", *map(str, range(table.n_rows))])
    labels = [column for column in table.columns if column[0] in _LABELS] or table.columns[:1]
    for column in labels:
        if "" in column[1:]:
            raise table.fault(f"the row has no {column[0] or 'snapshot'}.", column.index("", 1))
        if column[0] and (row := _first_fraction(column)):
            raise table.fault(
                f"{column[row]!r} is a spreadsheet's number for a time. "
                "Format the column as 2030-01-31 23:00.",
                row,
            )
        if _DAY_AND_MONTH.match(column[1]):
            column[1:] = _dates(table, column[1:])
    again = pd.MultiIndex.from_arrays([column[1:] for column in labels]).duplicated()
    if again.any():
        raise table.fault("this snapshot is listed again. Remove one.", int(again.argmax()) + 1)
    table.read_numbers([column for column in table.columns if column[0] in _WEIGHTS])
    return table


def _first_fraction(column: list[str]) -> int | None:
    fractions = (row for row, cell in enumerate(column) if _FRACTION.fullmatch(cell))
    return next(fractions, None)


def _dates(table: Table, cells: list[str]) -> list[str]:
    """A spreadsheet rewrites dates. Day or month comes first, whichever makes the steps shorter."""
    readings = []
    for is_day_first in (True, False):
        times = pd.to_datetime(cells, dayfirst=is_day_first, format="mixed", errors="coerce")
        readings += [] if times.hasnans else [times]
    travelled = [abs(np.diff(times.values)).sum() for times in readings]
    if not readings or (
        len(set(travelled)) < len(readings) and not readings[0].equals(readings[1])
    ):
        raise table.fault(f"{cells[0]!r} is not clearly one date. Write it as 2030-01-31 23:00.", 1)
    return [str(time) for time in readings[travelled.index(min(travelled))]]


def align_rows(series: Table, snapshots: Table | None) -> None:
    """Put a series that was sorted otherwise into the order of the snapshots."""
    expected = 1 if snapshots is None else snapshots.n_rows
    if series.n_rows != expected:
        found = (
            "there is no snapshots.csv" if snapshots is None else f"snapshots.csv has {expected}"
        )
        raise series.fault(f"it has {series.n_rows} rows, and {found}. Give each snapshot one row.")
    if snapshots is None:
        return
    own = _comparable(series.columns[0][1:])
    for column in snapshots.columns:
        if column is not snapshots.columns[0] and column[0] not in _LABELS:
            continue
        wanted = _comparable(column[1:])
        if (
            not wanted.is_unique
            or own.dtype.kind != wanted.dtype.kind
            or not own.isin(wanted).all()
        ):
            continue
        if not own.is_unique:
            row = int(own.duplicated().argmax()) + 1
            raise series.fault("this snapshot is listed again, and another is missing.", row)
        order = own.get_indexer(wanted) + 1
        if (np.diff(order) < 0).any():
            series.columns = [
                [cells[0], *(cells[row] for row in order)] for cells in series.columns
            ]
        return


def _comparable(labels: list[str]) -> pd.Index:
    if re.match(r"\d{4}-\d\d-\d\d", labels[0]):
        times = pd.to_datetime(labels, format="ISO8601", errors="coerce", utc=True)
        if not times.hasnans:
            return times
    return pd.Index(labels)
