"""Read a site's position from the fields of a header."""

import re

from ...tables.cells import Sheet, as_text
from ...tables.numerals import is_missing
from .file import key

LATITUDE = ("latitude", "lat")
LONGITUDE = ("longitude", "lon", "long", "lng")
ALTITUDE = ("elevation", "altitude", "elev", "el", "alt", "siteelevation")
_NUMBER = r"[-+\u2212]?\d{1,5}(?:[.,]\d+)?"


def fields_in(sheet: Sheet, names_row: int, values_row: int) -> dict[str, str]:
    """Return a header that has a row of names over a row of values."""
    names, values = sheet.rows[names_row], sheet.rows[values_row]
    return {key(name): as_text(value) for name, value in zip(names, values, strict=False)}


def number_among(fields: dict[str, str], names: tuple[str, ...]) -> float | None:
    """Return the number under the first of these names that has one."""
    texts = (fields[name] for name in names if not is_missing(fields.get(name, "")))
    return next(map(_number, texts), None)


def number_after(notes: list[str], names: tuple[str, ...]) -> float | None:
    """Return the number that follows one of these words in a note: "Lat: 33.9 S" is -33.9."""
    pattern = re.compile(
        rf"(?<![a-z])(?:{'|'.join(names)})\.?(?: ?[(\[][^()\d]{{0,25}}[)\]])?[\"':=,\s]{{1,6}}"
        rf"({_NUMBER})(?![\d.°]*\d)(?: ?°? ?([nsew])(?![a-z]))?"
    )
    for note in notes[:200]:
        if match := pattern.search(note.lower()):
            number = _number(match[1])
            return -abs(number) if match[2] in ("s", "w") else number
    return None


def _number(text: str) -> float:
    return float(text.strip("'").replace(",", ".").replace("\u2212", "-"))
