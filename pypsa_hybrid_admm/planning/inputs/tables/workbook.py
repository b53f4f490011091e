"""Turn a workbook into rows of cells."""

import datetime as dt
import io
import re
import zipfile
import zlib
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from .cells import Cell, Sheet, folded, listed
from .files import plain_text
from .limits import MAX_BYTES, refuse_beyond_limits, refuse_oversize

_MAX_UNPACKED_BYTES = 10 * MAX_BYTES
_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_BROKEN_ARCHIVE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
    OSError,
    UnicodeError,
    KeyError,
    ElementTree.ParseError,
)
_FEW_CELLS = 100
_VAST = 100_000
_FILLED_CELL = re.compile(rb'c r="([A-Z]{1,7})(\d{1,10})"[^<>/]*>')


def is_workbook(content: bytes) -> bool:
    """Tell a workbook from text."""
    return content.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE))


def read_workbook(path: Path, content: bytes, sheet: str | None) -> list[Sheet]:
    """Read the sheet of that name in an Excel or OpenDocument workbook, or without a name all."""
    try:
        parts = _worksheet_parts(path, content) if content.startswith(_ZIP_SIGNATURE) else {}
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            names = _names_asked_for(path, workbook.sheet_names, sheet)
            if parts:
                names = _within_limits(path, content, {name: parts[name] for name in names})
            return [_read_sheet(path, workbook, name) for name in names]
    except (CalamineError, *_BROKEN_ARCHIVE) as error:
        raise ValueError(
            f"{path} cannot be opened as a workbook ({error}). Unpack it if it is an archive, "
            "or save it again without a password."
        ) from error


def _names_asked_for(path: Path, names: list[str], sheet: str | None) -> list[str]:
    if not names:
        raise ValueError(f"{path} has no sheets. Save it again, or as CSV.")
    asked = [name for name in names if sheet is None or folded(name) == folded(str(sheet))]
    if not asked:
        raise ValueError(f"{path} has no sheet {sheet!r}. Pass one of {listed(names)}.")
    return asked


def _read_sheet(path: Path, workbook: CalamineWorkbook, name: str) -> Sheet:
    worksheet = workbook.get_sheet_by_name(name)
    last_row, last_column = worksheet.end or (0, 0)
    refuse_beyond_limits(path, last_row + 1, last_column + 1)
    rows = [
        [_workbook_cell(value) for value in row]
        for row in worksheet.to_python(skip_empty_area=False)
    ]
    return Sheet(path, rows, range(1, len(rows) + 1), None, name, "row")


def _worksheet_parts(path: Path, content: bytes) -> dict[str, str]:
    """Return the file in an xlsx archive that holds each sheet; nothing for other formats."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        refuse_oversize(path, unpacked, _MAX_UNPACKED_BYTES)
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        book, links = (
            ElementTree.fromstring(archive.read(f"xl/{name}"))
            for name in ("workbook.xml", "_rels/workbook.xml.rels")
        )
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    return {
        sheet.attrib["name"]: "xl/" + targets[link].removeprefix("/").removeprefix("xl/")
        for sheet in book.iterfind(".//{*}sheet")
        for attribute, link in sheet.attrib.items()
        if attribute.endswith("}id")
    }


def _within_limits(path: Path, content: bytes, parts: dict[str, str]) -> list[str]:
    """Return the sheets to read. calamine sets memory aside for every cell up to the last."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {member.lower(): member for member in archive.namelist()}
        extents = {
            name: _extent(archive.read(members[part.lower()])) for name, part in parts.items()
        }
    # Stray cells or a few notes, far apart, are no rival to the other sheets.
    names = [
        name
        for name, (rows, columns, filled) in extents.items()
        if filled >= _FEW_CELLS or rows * columns <= _VAST
    ] or list(extents)
    for name in names:
        refuse_beyond_limits(f"{path}, sheet {name!r},", *extents[name][:2])
    return names


def _extent(worksheet: bytes) -> tuple[int, int, int]:
    """Return a worksheet's last row and last column, and the count of its filled cells."""
    rows, letters, filled = 0, set(), 0
    for cell in _FILLED_CELL.finditer(worksheet):
        rows, filled = max(rows, int(cell[2])), filled + 1
        letters.add(cell[1])
    return rows, max(map(_column_number, letters), default=0), filled


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _workbook_cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return plain_text(str(value)).strip()
