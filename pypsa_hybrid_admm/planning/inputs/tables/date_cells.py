"""Recognise a date or a time of day in one cell.

dateutil refuses "24:00" and "März", reads a bare "12" as a date, and turns UTC+3 into UTC-3.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from .cells import Cell, as_text
from .limits import LONGEST_VALUE

# Beginnings of the months' names in English, German, French, Spanish, Italian, Portuguese, Dutch.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov"),
    "dec|dez|dic",
)
_NAME = r"[^\W\d_]{3,10}\.?"
_DATE = (
    r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}\.?|\d{4}年\d{1,2}月\d{1,2}日"
    r"|(?:19|20)\d\d[01]\d[0-3]\d|\d{1,2}[/.]\d{1,2}\.?(?=\s+\d{1,2}:)"
    rf"|\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}(?:[-/, ]{{0,2}}\d{{1,4}}(?![\d:]))?"
    rf"|{_NAME}[-/ ]\d{{1,2}}(?:st|nd|rd|th)?(?:[-/, ]{{1,2}}\d{{2,4}}(?![\d:]))?"
)
_TIME = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?"
    r"\s*(?P<zone>(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|\(?[A-Z]{1,4}\)?|\*)?",
    re.IGNORECASE,
)
_STAMP = re.compile(
    rf"(?:[^\W\d_]{{2,10}}\.?,? )??(?P<date>{_DATE})"
    r"(?:(?:,? +(?:at |klo |kl\.? |um |à |- )?|[T:_-])?(?P<time>\d.*))?"
)
_RANGE_END = re.compile(
    r"(?<=[\dMm)])\s(?:-|\u2013|to|bis)\s(?=\d)|(?<=[\dZ])/(?=\d{4}-\d\d-\d\dT)"
)
_TIME_RANGE = re.compile(r"^(\d{1,2}:\d\d)[-\u2013](\d{1,2}:\d\d)$")


@dataclass(frozen=True)
class TimeOfDay:
    """Seconds since midnight, and the zone or mark that follows them."""

    seconds: float = 0.0
    zone: str = ""


@lru_cache(maxsize=4096)
def parse_time(text: str) -> TimeOfDay | None:
    """Read "13:00", "1 PM", "24:00" or "0010", with an optional zone."""
    match = _TIME.fullmatch(text)
    if not match:
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    second = float((match["second"] or "0").replace(",", "."))
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 60 or seconds > 86_400:
        return None
    return TimeOfDay(seconds, (match["zone"] or "").strip("()").upper())


def parse_time_cell(cell: Cell) -> TimeOfDay | None:
    """Read a cell that holds a time alone, or a range of times, of which the start counts."""
    if not isinstance(cell, str) or len(cell) > LONGEST_VALUE:
        return None
    if not re.search(r"\d:\d\d|\d ?[AaPp]\.?[Mm]", cell):
        return None
    # Excel shows 24:00 as midnight of its own first day.
    if re.fullmatch(r"(1899-12-31|1900-01-01) 00:00:00", cell):
        return TimeOfDay(86_400)
    return parse_time(_TIME_RANGE.sub(r"\1", _RANGE_END.split(cell)[0]))


def is_range(cell: Cell) -> bool:
    """Tell whether a cell gives both the start and the end of a step."""
    return isinstance(cell, str) and bool(_RANGE_END.search(cell) or _TIME_RANGE.match(cell))


def range_minutes(cell: Cell) -> float | None:
    """Return the minutes that a range's clock times lie apart, if it is one."""
    text = " ".join(as_text(cell)[:LONGEST_VALUE].split())
    ends = _RANGE_END.split(_TIME_RANGE.sub(r"\1 - \2", text))
    times = [parse_time_cell(end) or (split_stamp(end) or ("", None))[1] for end in ends]
    if len(times) != 2 or times[0] is None or times[1] is None:
        return None
    return (times[1].seconds - times[0].seconds) % 86_400 / 60


def split_stamp(cell: Cell) -> tuple[str, TimeOfDay | None] | None:
    """Return a stamp's date, still as text, and its time; of a range, those of its start."""
    text = " ".join(as_text(cell).strip("'").split())
    if len(text) > LONGEST_VALUE:
        return None
    match = _STAMP.fullmatch(text)
    if not (match and (match["time"] is None or parse_time(match["time"]))):
        match = _STAMP.fullmatch(_RANGE_END.split(text)[0])
    if not match or date_fields(match["date"]) is None:
        return None
    if match["time"] is None:
        return match["date"], None
    time = parse_time(match["time"])
    return (match["date"], time) if time else None


@lru_cache(maxsize=4096)
def date_fields(text: str) -> tuple[tuple[int, ...], str] | None:
    """Return a date's numbers, and their order if the way it is written settles that."""
    if text.isdecimal():
        return (int(text[:4]), int(text[4:6]), int(text[6:])), "ymd"
    digits = re.findall(r"\d+", text)
    numbers = tuple(map(int, digits))
    year_first = len(digits[0]) == 4
    if name := re.search(r"[^\W\d_]{3,}", re.sub(r"(?<=\d)(st|nd|rd|th)", "", text)):
        plain = unicodedata.normalize("NFKD", name[0].lower()).encode("ascii", "ignore").decode()
        month = next((at for at, names in enumerate(_MONTHS, 1) if re.match(names, plain)), None)
        if month is None or (year_first and len(numbers) == 1):
            return None
        return (month, *numbers), "myd" if year_first else "mdy"
    return numbers, "ymd" if year_first else ""


def date_in_title(text: str) -> str | None:
    """Return the one date in a line such as "Monday 6 February 2023" or "Day: 06.02.2023"."""
    words = text[:LONGEST_VALUE].replace(":", ": ", text[:1].isalpha()).split()
    for first in range(len(words)):
        for last in range(min(len(words), first + 3), first, -1):
            stamp = split_stamp(" ".join(words[first:last]))
            if stamp and len(re.findall(r"\d+", stamp[0])) > 1:
                return stamp[0]
    return None
