"""The limits that keep the time and memory of reading in bounds."""

from pathlib import Path

MAX_BYTES = 50_000_000
MAX_ROWS = 1_100_000
# As many as a spreadsheet has.
MAX_COLUMNS = 16_384
MAX_CELLS = 25_000_000
# No number or date is longer, and patterns are kept away from text that is.
LONGEST_VALUE = 100


def refuse_oversize(path: Path, size: int, limit: int) -> None:
    """Raise if `size` bytes are more than `limit`."""
    if size > limit:
        raise ValueError(
            f"{path} holds {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB. "
            "Remove unused columns, or split it into one file per year."
        )


def refuse_beyond_limits(path: Path | str, rows: int = 0, columns: int = 0) -> None:
    """Raise if a table is too long, too wide, or too large as a whole."""
    for count, limit, what, remedy in (
        (rows, MAX_ROWS, "rows", "Split it into one file per year, or use longer steps."),
        (
            columns,
            MAX_COLUMNS,
            "columns",
            "Give it a row for each step, and remove unused columns.",
        ),
        (rows * columns, MAX_CELLS, "cells", "Remove unused columns, and stray cells far outside."),
    ):
        if count > limit:
            raise ValueError(f"{path} has {count:,} {what}, and the limit is {limit:,}. {remedy}")
