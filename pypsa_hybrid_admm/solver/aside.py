"""Keep what the rounds of a large program do not use out of their memory."""

from __future__ import annotations

from typing import Any, TypeVar

from ..problem.prepared import Prepared
from ..problem.program import Program
from ..runtime.progress import logger
from ..support.spill import spilled

Value = TypeVar("Value")
# Of one window. Below it, the rounds take less than about two gigabytes.
FEWEST_COLUMNS_TO_SPILL = 1_500_000


def put_aside(value: Value, program: Program, *kept: Any) -> Value:
    """If the program is large, the value's arrays go to a file, but for those of the `kept`."""
    if program.n_columns < FEWEST_COLUMNS_TO_SPILL:
        return value
    try:
        return spilled(value, program.team, *kept)
    except OSError as error:
        logger.warning("The model stays in memory, as no temporary file can take it: %s", error)
        return value


def lean(prepared: Prepared) -> Prepared:
    """The rounds use only the scaled program. The rest is a fifth of their memory."""
    scaled = prepared.scaled
    kept = scaled, scaled.program.columns, scaled.program.rows
    return put_aside(prepared, prepared.original, *kept)
