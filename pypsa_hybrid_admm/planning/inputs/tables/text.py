"""Turn text into rows of cells."""

import csv
import io
import re
from itertools import pairwise
from pathlib import Path

from .cells import Cell, Sheet
from .limits import MAX_COLUMNS, refuse_beyond_limits

_QUOTED = re.compile(r'"[^"]*"')
_ONE_NUMBER = re.compile(r"[-+]?(\d+|\d{1,3}([ .,]\d{3})+)([.,]\d+)?([eE][-+]?\d+)?")
# White space, except where it joins a time to its date or AM/PM to its time.
_BLANKS = re.compile(r"(?<=\S)\s++(?=\S)(?!\d{1,2}:\d\d|[AaPp][Mm]\b|[(\[])")


def split_text(path: Path, text: str, decimal: str | None = None) -> Sheet:
    """Split text into cells at the delimiter that its rows of numbers share."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    refuse_beyond_limits(path, rows=text.count("\n"))
    lines = text.split("\n")
    delimiter = _find_delimiter(lines, decimal)
    if delimiter in (None, " "):
        rows: list[list[Cell]] = [
            [cell.strip().strip('"') for cell in (_BLANKS.split(line) if delimiter else [line])]
            for line in lines
        ]
        refuse_beyond_limits(path, columns=max(map(len, rows)))
        return Sheet(path, rows, range(1, len(rows) + 1), delimiter)
    reader = csv.reader(io.StringIO(text), delimiter=str(delimiter), skipinitialspace=True)
    rows, first_lines = [], [1]
    try:
        for row in reader:
            # An open quote swallows the rest of the file, and with it the end of the series.
            if reader.line_num - first_lines[-1] > 10:
                raise csv.Error
            if len(row) > MAX_COLUMNS:
                refuse_beyond_limits(path, columns=len(row))
            rows.append([cell.strip() for cell in row])
            first_lines.append(reader.line_num + 1)
    except csv.Error:
        raise ValueError(
            f"{path}, line {first_lines[-1]}: a quotation mark is never closed, or a cell has over "
            f"{csv.field_size_limit():,} characters. Close the mark, or shorten the cell."
        ) from None
    return Sheet(path, rows, first_lines, delimiter)


def _find_delimiter(lines: list[str], decimal: str | None) -> str | None:
    # csv.Sniffer and CleverCSV both take some decimal commas for the delimiter.
    filled = [line.strip(" ")[:1000] for line in lines if line.strip()]
    filled = [
        line for line in filled if not re.match(r'"?#(?!N/A|NV|DIV|VALUE|REF|NUM|NAME)', line)
    ] or filled
    # Rows from all over the file outvote its titles and footnotes.
    spread = filled[:: max(1, len(filled) // 200)]
    numeric = [line for line in spread if len(re.findall(r"\d", line)) > len(line.strip()) / 8]
    sample = [
        _QUOTED.sub("x", line) for line in (numeric if len(numeric) > len(spread) / 4 else spread)
    ]

    def most_have(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in sample) > len(sample) / 2

    for delimiter in ";\t|":
        if most_have(re.escape(delimiter)):
            return delimiter
    if most_have(rf"^\s*{_ONE_NUMBER.pattern}\s*$") and not _is_two_columns(filled, decimal):
        return None
    commas_in_numbers = most_have(r"^[^,]*\d\s+-?[\d.]+,\d+(\s+-?[\d.,]+)*\s*$")
    if most_have(",") and (not commas_in_numbers or re.search(r"\D,|,\D", filled[0])):
        return ","
    return " " if most_have(_BLANKS.pattern) else None


def _is_two_columns(lines: list[str], decimal: str | None) -> bool:
    """Tell whether rows such as "12,5" are pairs of cells or single numbers."""
    numeric = [row for row, line in enumerate(lines) if _ONE_NUMBER.fullmatch(line.strip())]
    parts = [re.split("[, ]", lines[row].strip()) for row in numeric[:200]]
    if decimal == "," or not parts or any(len(part) < 2 for part in parts):
        return False
    if all(
        before[0].isdigit() and after[0].isdigit() and int(after[0]) == int(before[0]) + 1
        for before, after in pairwise(parts)
    ):
        return True
    heading = _QUOTED.sub("", lines[numeric[0] - 1]) if numeric[0] else ""
    padded = any(re.match(r"0\d", part[1]) for part in parts)
    return "," in heading and not padded
