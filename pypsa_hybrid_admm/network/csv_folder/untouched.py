"""Recognise a folder that is as PyPSA wrote it: PyPSA reads it, and writes the same again."""

from __future__ import annotations

import math
import tempfile
from pathlib import Path

import pypsa

from .table import read_table


def read_if_untouched(folder: Path) -> pypsa.Network | None:
    if not (folder / "network.csv").exists():
        return None
    with tempfile.TemporaryDirectory() as temporary:
        try:
            n = pypsa.Network()
            n.import_from_csv_folder(folder)
            n.export_to_csv_folder(temporary)
            tables = [path for path in folder.glob("*.csv") if path.stem != "network"]
            return n if all(_is_same(path, Path(temporary, path.name)) for path in tables) else None
        except Exception:
            # PyPSA fails in many ways on a folder that is not its own.
            return None


def _is_same(given: Path, written: Path) -> bool:
    one, other = read_table(given, "utf-8"), read_table(written, "utf-8")
    return (one.delimiter, one.lines, one.headings) == (",", other.lines, other.headings) and all(
        all(map(_is_same_cell, *pair)) for pair in zip(one.columns, other.columns, strict=True)
    )


def _is_same_cell(given: str, written: str) -> bool:
    """pandas reads a number's last digit loosely."""
    if given == written:
        return True
    return given == repr(float(given)) and math.isclose(float(given), float(written), rel_tol=1e-12)
