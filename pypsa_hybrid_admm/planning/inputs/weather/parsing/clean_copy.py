"""Write a clean copy of the cells that matter, for pvlib to read.

pvlib expects each file exactly as its provider wrote it, and fails on one that a spreadsheet saved.
"""

import io
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ...tables.cells import Column, Sheet, as_text
from ...tables.numerals import parse_numbers
from ..conditions import QUANTITIES
from .file import key

PLANE_PARTS = ["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]


def header_line(sheet: Sheet, row: int) -> str:
    """Return a row of the header as it was written, with commas only between cells."""
    cells = [re.sub(r"(?<=\d),(?=\d+$)", ".", as_text(cell)) for cell in sheet.rows[row]]
    return ",".join(cell.replace(",", " ") for cell in cells).rstrip(",")


def body_lines(
    sheet: Sheet, rows: list[int], times: list[int], numbers: dict[int, str], decimal: str | None
) -> list[str]:
    """Return lines with the cells that tell the time, and then the numbers in plain form."""
    if not rows:
        raise ValueError(f"{sheet} has a header but no weather. Download it again.")
    columns = [
        [re.sub(r"[.,]0+$", "", as_text(sheet.cell(row, at))) for row in rows] for at in times
    ]
    for position, cells in enumerate(zip(*columns, strict=True)):
        if not all(re.fullmatch(r"\d[\d/:]*(?: [\d:]+)?|[\d/:.T-]{30,}", cell) for cell in cells):
            raise sheet.error(
                rows[position],
                f"{' '.join(cells)!r} is not a time as this format writes it. "
                "Correct it, or use the file as it was downloaded.",
            )
    width = len(sheet.rows[rows[0]])
    for row in rows:
        if any(sheet.rows[row][width:]) or len(sheet.rows[row]) <= max(numbers, default=0):
            raise sheet.error(
                row, "this row has more or fewer cells than the others. Download the file again."
            )
    neighbours = [cell for row in rows[:48] for cell in sheet.rows[row]]
    for index, heading in numbers.items():
        column = Column(sheet, heading, [sheet.cell(row, index) for row in rows], rows)
        columns.append(list(map(str, parse_numbers(column, decimal, neighbours))))
    return [",".join(cells) for cells in zip(*columns, strict=True)]


def headed_lines(
    sheet: Sheet,
    header: int,
    rows: list[int],
    times: list[str],
    names: Mapping[str, str],
    decimal: str | None,
) -> list[str]:
    """Return the heading and the rows, cut down to the times and the quantities in use."""
    keys = [key(cell) for cell in sheet.rows[header]]
    for name in times:
        if key(name) not in keys:
            raise sheet.error(header, f"the heading {name!r} is missing. Restore that column.")
    numbers = {
        keys.index(key(heading)): heading
        for heading, name in names.items()
        if name in (*QUANTITIES, *PLANE_PARTS) or name.startswith("wind_speed_")
        if key(heading) in keys
    }
    body = body_lines(sheet, rows, [keys.index(key(name)) for name in times], numbers, decimal)
    return [",".join([*times, *numbers.values()]), *body]


def as_buffer(lines: list[str]) -> io.StringIO:
    """Return the lines as an open file."""
    return io.StringIO("\n".join(lines) + "\n")


@contextmanager
def as_file(lines: list[str]) -> Iterator[Path]:
    """Yield a file with these lines, for those of pvlib's readers that take only a name."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "weather"
        path.write_text("\n".join(lines) + "\n", encoding="ascii", errors="replace")
        yield path


def site_position(meta: dict) -> tuple[float, float, float]:
    """Return the latitude, longitude and altitude in pvlib's metadata."""
    altitude = meta["altitude" if "altitude" in meta else "elevation"]
    return float(meta["latitude"]), float(meta["longitude"]), float(altitude)
