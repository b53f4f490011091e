"""Find the readings that a column of flags marks as no readings at all."""

import re
from collections import Counter

import numpy as np

from ..tables.cells import as_text, folded
from ..tables.table import Table

_FLAG_HEADING = re.compile(r"(?i)status|statut|qualit|calidad|flag|valid|laatu|\btila\b|nature")
_INVALID = re.compile(
    r"(invalid|not valid|missing|no data|no reading|error|bad|faulty|failed|invalide|manquante?"
    r"|absente?|ungültig|fehlt|fehlend|gestört|puuttuva|puuttuu|virheellinen|saknas|mangler)"
    r"( (data|value|reading|arvo))?"
)


def _is_flag(table: Table, index: int) -> bool:
    return bool(_FLAG_HEADING.search(table.headings[index]))


def flagged(table: Table, index: int, values: np.ndarray) -> np.ndarray:
    """Return which of the values in column `index` are flagged as invalid. Estimates count."""
    invalid = np.zeros(len(values), dtype=bool)
    for column in _flags_of(table, index):
        flags = np.array([folded(as_text(cell)[:40]) for cell in table.column(column).cells])
        counts = Counter(flags.tolist())
        denied = (
            ("false", "no", "n") if re.search(r"(?i)(?<!in)valid", table.headings[column]) else ()
        )
        usual = counts.most_common(1)[0][0]
        for flag in list(counts)[:50]:
            marked = flags == flag
            # In any language or code, a rare flag that comes only with zeros stands for no value.
            blank = (
                flag != usual
                and not values[marked].any()
                and np.mean(values[flags == usual] != 0) > 0.9
            )
            if _INVALID.fullmatch(flag) or flag in denied or (blank and _is_flag(table, column)):
                invalid |= marked
    return invalid


def _flags_of(table: Table, index: int) -> list[int]:
    """Return the columns of flags that follow this column's values, or else those of the table."""
    flags = [
        at
        for at, kind in enumerate(table.kinds)
        if at != index and (kind in ("text", "empty") or _is_flag(table, at))
    ]
    if sum(_is_flag(table, at) for at in flags) < 2:
        return flags
    return [index + 1] if index + 1 in flags else [at for at in flags if at == index - 1]
