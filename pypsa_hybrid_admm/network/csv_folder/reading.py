"""Read a PyPSA CSV folder that people and spreadsheets have edited.

PyPSA drops what it does not recognise, and the plan is then wrong without a word. So each file is
checked and written anew as PyPSA exports it, in a temporary folder that PyPSA reads.
"""

from __future__ import annotations

import logging
import re
import shutil
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import pypsa

from .names import mark, unmark
from .snapshots import align_rows, read_snapshots
from .table import Table, read_table
from .untouched import read_if_untouched

logger = logging.getLogger(__name__)

_OTHER_TABLES = "network|snapshots|investment_periods"
_NEVER_EMPTY = ("buses", "generators", "loads")


def read_csv_folder(folder: Path, encoding: str | None = None) -> pypsa.Network:
    try:
        n = _read_edited(folder, encoding)
    except ValueError as doubt:
        if (own := read_if_untouched(folder)) is None:
            raise
        logger.warning("The folder is read as PyPSA wrote it. If you edited it, note: %s", doubt)
        n = own
    _require_known_names(n, folder)
    return n


def _read_edited(folder: Path, encoding: str | None) -> pypsa.Network:
    n = pypsa.Network()
    components = {component.list_name: component for component in n.components.values()}
    files = _files(folder, list(components))
    if "buses" not in files:
        raise ValueError(f"{folder} has no buses.csv. Give a CSV folder as PyPSA exports it.")
    with tempfile.TemporaryDirectory() as temporary:
        clean = Path(temporary)
        for path in folder.glob("*.json"):
            shutil.copyfile(path, clean / path.name)
        snapshots = None
        if "snapshots" in files:
            snapshots = read_snapshots(_with_headings(read_table(files.pop("snapshots"), encoding)))
            snapshots.write(clean)
        statics = {
            stem: _static(read_table(files.pop(stem), encoding), component.defaults)
            for stem, component in components.items()
            if stem in files
        }
        names = {stem: table.columns[0][1:] for stem, table in statics.items()}
        every_name = {name for own in names.values() for name in own}
        for stem, table in statics.items():
            _mark_references(table, components[stem].defaults, every_name)
            table.write(clean)
        for stem, path in files.items():
            (kind, _, attribute), table = stem.partition("-"), read_table(path, encoding)
            if not attribute:
                table = _with_headings(table)
                table.read_numbers(table.columns[1:] if stem == "investment_periods" else [])
            else:
                if attribute.endswith("-pw"):
                    table = _breakpoints(table)
                else:
                    facts = _facts(components[kind].defaults, attribute)
                    table = _series(table, facts, snapshots, names.get(kind, []))
                mark(headings := table.headings, every_name)
                for column, heading in zip(table.columns, headings, strict=True):
                    column[0] = heading
            table.write(clean)
        try:
            n.import_from_csv_folder(clean)
        except Exception as error:
            raise ValueError(f"PyPSA cannot read the CSV folder {folder} ({error}).") from error
    unmark(n)
    return n


def _files(folder: Path, kinds: list[str]) -> dict[str, Path]:
    """The files that PyPSA reads, by their stem. It would pass over one that is nearly so named."""
    pattern = re.compile(rf"({_OTHER_TABLES}|(?:{'|'.join(kinds)})(?:-[^.]+)?)\.csv")
    paths = [path for path in sorted(folder.iterdir()) if path.is_file()]
    files = {found[1]: path for path in paths if (found := pattern.fullmatch(path.name))}
    for path in paths:
        stem = path.name.partition(".")[0].strip().lower()
        is_table = path.suffix.lower() in (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".ods")
        if is_table and pattern.fullmatch(f"{stem}.csv") and stem not in files:
            raise ValueError(f"{path} would be passed over. Save it as CSV, named {stem}.csv.")
    return files


def _with_headings(table: Table) -> Table:
    row_numbers = ["", *map(str, range(table.n_rows))]
    table.columns.sort(key=lambda column: column != row_numbers)
    if "" in table.headings[1:]:
        position = table.headings.index("", 1) + 1
        raise table.fault(f"column {position} has no heading. The headings must come first.", 0)
    if (twice := _repeated(table.headings)) is not None:
        raise table.fault(f"two columns have the heading {twice!r}. Remove one.", 0)
    return table


def _repeated(texts: list[str]) -> str | None:
    return next((text for text, count in Counter(texts).items() if count > 1), None)


def _facts(defaults: Any, attribute: str) -> Any:
    """PyPSA's description of an attribute. That of efficiency2 is that of efficiency."""
    for name in (attribute, re.sub(r"\d+$", "", attribute), re.sub(r"\d+$", "1", attribute)):
        if name in defaults.index:
            return defaults.loc[name]
    return None


def _static(table: Table, defaults: Any) -> Table:
    path = _with_headings(table).path
    table.columns.sort(key=lambda column: column[0].casefold() != "name")
    names, *columns = table.columns
    if names[0] != "name" and names[0] in defaults.index:
        raise table.fault("no column has the heading 'name'. Add one, with the names.", 0)
    for heading in (column[0] for column in columns):
        meant = re.sub(r"[\s-]+", "_", re.sub(r"\s*[(\[].*", "", heading).casefold())
        if meant not in table.headings and meant in defaults.index:
            raise table.fault(f"PyPSA would pass over {heading!r}. Call it {meant!r}.", 0)
    is_connected = path.stem != "global_constraints"
    for needed in ("bus", "bus0"):
        if needed in defaults.index and needed not in table.headings and is_connected:
            raise table.fault(f"no column has the heading {needed!r}. Add one.", 0)
    if not table.n_rows and path.stem in _NEVER_EMPTY:
        raise table.fault("it has headings and no rows. Fill it in, or delete it.")
    # PyPSA-Eur has a carrier without a name.
    if "" in names[1:] and path.stem != "carriers":
        raise table.fault("the row has no name.", names.index("", 1))
    if (twice := _repeated(names[1:])) is not None:
        raise table.fault(f"{twice!r} is listed again.", names.index(twice, names.index(twice) + 1))

    numbers, unknown = [], []
    for column in columns:
        if (facts := _facts(defaults, column[0])) is None:
            unknown.append(column)
        elif facts["typ"] is bool:
            table.read_truths(column, bool(facts["default"]))
        elif facts["typ"] in (float, int):
            numbers.append(column)
    table.read_numbers(numbers, unknown)
    table.columns = [names, *(column for column in columns if column[0])]
    return table


def _series(table: Table, facts: Any, snapshots: Table | None, names: list[str]) -> Table:
    path = _with_headings(table).path
    if not table.n_rows:
        raise table.fault("it has headings and no rows. Fill it in, or delete it.")
    if (first := table.headings[0]) in names:
        raise table.fault(f"the first column is {first!r}. It must be the snapshots.", 0)
    if len(table.columns) < 2 and first:
        raise table.fault("it has one column. Part the snapshots and each series by commas.", 0)
    if facts is None:
        logger.warning("%s is no series of PyPSA's, so the model does not use it.", path)
    if facts is not None and facts["typ"] in (float, int):
        table.read_numbers(table.columns[1:])
    else:
        table.read_numbers([], table.columns[1:])
    align_rows(table, snapshots)
    return table


def _breakpoints(table: Table) -> Table:
    """A piecewise curve, whose table has a second row of headings."""
    body = [[column[0], *column[2:]] for column in table.columns[1:]]
    replace(table, lines=table.lines[1:]).read_numbers(body)
    for column, numbers in zip(table.columns[1:], body, strict=True):
        column[2:] = numbers[1:]
    return table


def _mark_references(table: Table, defaults: Any, names: set[str]) -> None:
    """The names, PyPSA's columns of text, and other columns that hold nothing but names."""
    for position, column in enumerate(table.columns):
        facts = _facts(defaults, column[0])
        is_text = {*column[1:]} <= {*names, ""} if facts is None else facts["typ"] is str
        if is_text or not position:
            mark(column, names)


def _require_known_names(n: pypsa.Network, folder: Path) -> None:
    advice = "Spell it alike in both files."
    for component in n.components.values():
        kind = component.list_name
        for attribute, series in component.dynamic.items():
            facts = _facts(component.defaults, attribute)
            strangers = series.columns.difference(component.static.index, sort=False)
            if len(strangers) and facts is not None and facts["status"].startswith("Input"):
                raise ValueError(
                    f"{folder / kind}-{attribute}.csv: {strangers[0]!r} is not in {kind}.csv. "
                    f"{advice}"
                )
        for port, buses in component.static.filter(regex=r"^bus\d*$").items():
            may_be_unused = (
                port not in ("bus", "bus0", "bus1") or component.name == "GlobalConstraint"
            )
            unknown = buses[~buses.isin(n.c.buses.static.index) & ~(may_be_unused & (buses == ""))]
            if len(unknown):
                raise ValueError(
                    f"{folder / component.list_name}.csv: {port} of {unknown.index[0]!r} is "
                    f"{unknown.iloc[0]!r}, which is not in buses.csv. {advice}"
                )
