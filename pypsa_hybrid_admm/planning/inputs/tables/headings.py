"""Find the rows that head a table, and give each column its name and unit."""

import re
from collections import Counter
from dataclasses import dataclass

from ..remarks import remarking_logger
from .cells import Sheet, as_text
from .kinds import TIME_WORDS, Kind, kind_of, spread
from .numerals import counts_up, is_missing
from .units import UNIT

logger = remarking_logger(__name__)

_LONGEST_HEADING = 300
_UNIT_CELL = re.compile(
    rf"[(\[].*[)\]]|(in )?{UNIT}(/\w+)?|%|-|UTC|[dmyhsDMYHS:/. -]{{5,}}"
    r"|\S{1,4}/[\w^*/]{1,6}|\S?[°º][CF]?|[Dd]eg ?[CF]"
)
# Data loggers say below the units how each column was sampled.
_SAMPLING = {"", "Avg", "Smp", "Tot", "Max", "Min", "Std", "WVc"}


@dataclass(frozen=True)
class Heading:
    """What a column is called, and what the file has in the rows of names and of units."""

    text: str
    name: str = ""
    unit: str = ""


def find_heading_rows(sheet: Sheet, first_row: int, kinds: list[Kind]) -> list[int]:
    """Return the row of headings, with the row of units if one follows it."""
    used = {index for index, kind in enumerate(kinds) if kind == "number"}
    above = [
        row
        for row in range(first_row)
        if any(
            at in used and re.search(r"[\w%°]", as_text(cell))
            for at, cell in enumerate(sheet.rows[row])
        )
    ]
    # A comment is the heading only if nothing else can be.
    plain = [row for row in above if not as_text(sheet.rows[row][0]).startswith("#")]
    above = plain or [row for row in above if len(sheet.rows[row]) == len(kinds)]
    if len(above) > 2 and set(sheet.rows[above[-1]]) <= _SAMPLING:
        above.pop()
    if len(above) > 1 and _holds_units(sheet, above[-2], above[-1], used):
        return above[-2:]
    return above[-1:]


def _holds_units(sheet: Sheet, upper: int, lower: int, used: set[int]) -> bool:
    cells = [as_text(cell)[:_LONGEST_HEADING] for cell in sheet.rows[lower] if cell != ""]
    units = sum(bool(_UNIT_CELL.fullmatch(cell)) for cell in cells)
    if units == len(cells) and lower == upper + 1:
        return True
    # No list of units is complete, so it is enough that some are known and the names are above.
    names_above = all(kind_of(sheet.cell(upper, index)) == "text" for index in used)
    time_above, time_below = (
        any(
            re.search(TIME_WORDS, as_text(cell).lower()) for cell in sheet.rows[row] if cell != "TS"
        )
        for row in (upper, lower)
    )
    return names_above and not time_below and units > (0 if time_above else len(cells) / 2)


def read_headings(sheet: Sheet, heading_rows: list[int], width: int) -> list[Heading]:
    """Return a distinct heading for each column; one without is named by its letter."""
    parts = [
        [
            " ".join(as_text(sheet.cell(row, index))[:_LONGEST_HEADING].removeprefix("#").split())
            for row in heading_rows
        ]
        for index in range(width)
    ]
    texts = [" ".join(part).strip() or _letters(index) for index, part in enumerate(parts)]
    counts = Counter(texts)
    return [
        Heading(f"{text} ({_letters(index)})" if counts[text] > 1 else text, *part)
        for index, (text, part) in enumerate(zip(texts, parts, strict=True))
    ]


def starts_with_labels(
    sheet: Sheet, rows: list[int], heading_rows: list[int], kinds: list[Kind], header: bool | None
) -> bool:
    """Tell whether the first of these undated rows of numbers is in truth their headings."""
    numbers = [index for index, kind in enumerate(kinds) if kind == "number"]
    if len(rows) < 2 or header is not None:
        return len(rows) > 1 and bool(header)
    if heading_rows and sheet.cell(heading_rows[0], numbers[-1]) != "":
        return False
    first, *rest = (row for row in rows if any(cell != "" for cell in sheet.rows[row]))
    below = {index: [as_text(sheet.cell(row, index)) for row in rest[:3]] for index in numbers}
    # pandas leaves the heading of its index empty, be that numbers, times or names.
    if rest and sheet.cell(first, 0) == "" and kinds[0] != "empty":
        index_cells = [as_text(sheet.cell(row, 0)) for row in rest[:3]]
        if all(index_cells) and (kinds[0] != "number" or counts_up(index_cells)):
            return True
    labels = [as_text(sheet.cell(first, index)) for index in numbers]
    if not all(re.fullmatch(r"\d{1,12}", label) for label in labels) or len(set(labels)) < len(
        labels
    ):
        return False
    if "time" in kinds:
        return kind_of(sheet.cell(first, kinds.index("time"))) != "time"
    numbered = counts_up(labels, (0, 1))
    years = all(1950 <= int(label) <= 2100 for label in labels)
    counter = any(counts_up([labels[at], *below[index]]) for at, index in enumerate(numbers))
    fractions_below = not any(
        as_text(cell).isdecimal()
        for row in spread(rest)
        for index in numbers
        if not is_missing(cell := sheet.cell(row, index))
    )
    if not rest or counter or not (numbered or years or fractions_below):
        return False
    # One row more than whole days, or whole years, speaks for headings.
    whole_days, one_more = len(rest) % 24 == 23, len(rest) % 24 == 0
    whole_years = len(rest) % 8760 == 0 or len(rest) % 8784 == 0
    if whole_years or (fractions_below and (one_more or (len(labels) > 1 and (numbered or years)))):
        logger.warning(
            "%s, %s: these numbers are read as headings. Pass header=False if they are values.",
            sheet,
            sheet.line(first),
        )
        return True
    doubtful = (numbered or years) and (
        one_more or len(labels) > 2 or (fractions_below and len(rest) > 2)
    )
    if not whole_days and (doubtful or (fractions_below and len(labels) > 1 and len(rest) > 24)):
        raise sheet.error(
            first,
            f"{sheet.text(first)[:80]!r} may be headings or the first values. "
            "Pass header=True or header=False.",
        )
    return False


def _letters(index: int) -> str:
    """Name a column as a spreadsheet does: A, B, ..., AA."""
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
