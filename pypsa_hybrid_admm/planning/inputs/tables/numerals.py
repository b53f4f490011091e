"""Read numbers in the ways that countries and spreadsheets write them.

pandas must be told the decimal mark, and then reads a stray "1.5" among decimal commas as 15.
"""

import re
from collections.abc import Container, Iterable

import numpy as np

from ..remarks import remarking_logger
from .cells import Cell, Column, as_text
from .limits import LONGEST_VALUE
from .units import UNIT

logger = remarking_logger(__name__)

_MISSING = {
    *("", "-", "--", "?", ".", "na", "n/a", "n/e", "nan", "null", "none"),
    *("#n/a", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?"),
}
_PLACEHOLDERS = (-999.0, -999.9, -9900.0, -9999.0, -99999.0, 9999.0, 99999.0, 999999.0)
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2014": "-"})
_GROUPING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_SUFFIX = re.compile(rf"\s*({UNIT})$")
_PLAIN = re.compile(r"[-+]?[0-9]*\.?[0-9]+")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    decimal: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}})(\{decimal}\d*)?"
        rf"|\{decimal}\d+)([eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is empty or says that there is no value."""
    return isinstance(cell, str) and cell.translate(_SIGNS).lower() in _MISSING


def is_number(cell: Cell) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return True
    text = _bare(cell)
    return any(pattern.fullmatch(text) for pattern in _WRITTEN_WITH.values())


def counts_up(cells: Iterable[Cell], starts: Container[int] | None = None) -> bool:
    """Tell whether cells are whole numbers that rise by one, from one of `starts` if given."""
    expected = None
    for cell in cells:
        whole = re.fullmatch(r"(\d{1,9})(?:[.,]0{1,2})?", as_text(cell))
        if not whole or expected not in (None, int(whole[1])):
            return False
        if expected is None and starts is not None and int(whole[1]) not in starts:
            return False
        expected = int(whole[1]) + 1
    return expected is not None


def units_in_cells(column: Column) -> set[str]:
    """Return the units that follow the numbers, as in "12.5 kW"."""
    found = (
        _SUFFIX.search(cell[-LONGEST_VALUE:]) for cell in column.cells if isinstance(cell, str)
    )
    return {match[1] for match in found if match}


def parse_numbers(
    column: Column, decimal: str | None = None, neighbours: Iterable[Cell] = ()
) -> np.ndarray:
    """Return the column's values, with NaN where one is missing.

    `neighbours` are other cells of the table, which may show the decimal mark if these do not.
    """
    texts = {
        position: _bare(cell)
        for position, cell in enumerate(column.cells)
        if isinstance(cell, str) and not is_missing(cell)
    }
    decimal = decimal or _decimal_mark(column, texts, neighbours)
    group = "," if decimal == "." else "."
    values = np.array([np.nan if isinstance(cell, str) else cell for cell in column.cells])
    for position, text in texts.items():
        if not _WRITTEN_WITH[decimal].fullmatch(text):
            raise column.error(
                position,
                f"is not a number with {decimal!r} as its decimal mark. Correct it, "
                "or empty it and pass fill_gaps=True.",
            )
        values[position] = float(text.replace(group, "").replace(decimal, "."))
    # Sums of larger ones would overflow. Loggers write 3.4e38 for a fault.
    if (too_large := np.abs(values) > 1e30).any():
        raise column.error(int(too_large.argmax()), "is too large. Correct it.")
    return _without_placeholders(values)


def _bare(cell: str) -> str:
    """Strip a number of all but its sign, digits, points and commas."""
    if len(cell) > LONGEST_VALUE:
        return ""
    if _PLAIN.fullmatch(cell):
        return cell
    text = cell.translate(_SIGNS).removeprefix("=").strip("'\"")
    text = _GROUPING.sub("", _SUFFIX.sub("", text))
    if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):
        return "-" + (negative[1] or negative[2])
    return text


def _mark_shown_by(texts: Iterable[str]) -> str | None:
    for text in texts:
        fits = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
        if len(fits) == 1:
            return fits[0]
    return None


def _decimal_mark(column: Column, texts: dict[int, str], neighbours: Iterable[Cell]) -> str:
    if mark := _mark_shown_by(texts.values()):
        return mark
    doubtful = next((at for at, text in texts.items() if _EITHER.fullmatch(text)), None)
    if doubtful is None:
        return "."
    others = [cell for cell in neighbours if isinstance(cell, str)]
    if mark := _mark_shown_by(map(_bare, others)):
        return mark
    mark = texts[doubtful][-4]
    delimiter = column.sheet.delimiter
    # A writer of fixed decimals would not print 987 beside 1.012; one of thousands would.
    fixed_decimals = all(mark in text or text == "0" for text in texts.values())
    if (mark, delimiter) == (".", ",") or (fixed_decimals and (mark, delimiter) == (",", ";")):
        return mark
    dotted_dates = any(re.match(r"\d+\.\d+\.\d", cell) for cell in others)
    if mark == "." and fixed_decimals and delimiter != ";" and not dotted_dates:
        logger.warning(
            "%s: the point in %r is read as a decimal mark. Pass decimal=',' if it marks "
            "thousands.",
            column.sheet,
            texts[doubtful],
        )
        return mark
    raise column.error(
        doubtful,
        f"is ambiguous: {mark!r} may mark decimals or thousands. "
        "Pass the decimal mark, as decimal='.' or decimal=','.",
    )


def _without_placeholders(values: np.ndarray) -> np.ndarray:
    """Blank the likes of -9999 where they lie far outside the other values."""
    suspect = np.isin(values, _PLACEHOLDERS)
    others = values[~suspect & ~np.isnan(values)]
    if not others.size:
        return values
    outside = (values > 5 * np.abs(others).max()) | (values < 5 * min(others.min(), 0))
    return np.where(suspect & outside, np.nan, values)
