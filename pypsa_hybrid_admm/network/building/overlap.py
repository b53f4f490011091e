"""Compare rows that were built twice, by one number for each snapshot.

Every build has the first snapshot of each investment period and the untimed rows, and it has the
snapshot at which the next build starts. So rows that look further than `Reach` says come to light.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...problem.program import UNTIMED, entry_rows
from ...problem.reading.blocks import LabelledRows
from ...problem.reading.naming import as_text
from ...support.arrays import Flags, Floats, Integers
from .refusal import NeedsWholeModel

# Two processors can round a power differently. This lets that pass, and shows a change of any one
# number in its ninth digit.
ROUNDING = 1e-9
_ODD = np.uint64(0x9E3779B97F4A7C15)

# A snapshot or UNTIMED, and the checksum of its rows.
Checksum = tuple[int, float]


def checksum(rows: LabelledRows) -> float:
    """It does not depend on the order of the rows, nor on that of their terms."""
    matrix = rows.matrix
    terms = _scattered(rows.labels[entry_rows(matrix)], matrix.indices, matrix.data)
    sides = _scattered(rows.labels, rows.sense.astype(int) - 2, rows.rhs)
    return math.fsum(np.r_[terms, sides].tolist())


def require_agreement(checksums: Iterable[Checksum], snapshots: pd.Index) -> None:
    first: dict[int, float] = {}
    for at, value in checksums:
        if abs(first.setdefault(at, value) - value) > ROUNDING:
            where = "without a snapshot" if at == UNTIMED else f"at {as_text(snapshots[at])}"
            raise NeedsWholeModel(
                f"two builds of PyPSA's rows {where} differ. Check that the workers have the "
                "client's versions of PyPSA and linopy"
            )


def _scattered(rows: Integers, columns: Integers, values: Floats) -> Floats:
    """Each value's logarithm, times a factor of 1 to 2 that looks random in its place and sign."""
    is_ordinary: Flags = np.isfinite(values) & (values != 0)
    key = np.zeros(len(rows), np.uint64)
    for field in (rows, columns, 2 * is_ordinary + (values < 0)):
        key = (key ^ field.astype(np.uint64)) * _ODD
        key ^= key >> np.uint64(32)
    share = key * _ODD / 2.0**63 - 1
    # The summand lets a coefficient of one count.
    return (share + np.sign(share)) * (np.pi + np.log(abs(np.where(is_ordinary, values, 1.0))))
