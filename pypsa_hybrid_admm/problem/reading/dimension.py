"""Find the dimension of a linopy model that is time. Any would give the same optimum."""

from __future__ import annotations

import re
from typing import Any

import linopy
import numpy as np
import pandas as pd

from ..horizon import times_of

SNAPSHOT, SCENARIO = "snapshot", "scenario"
_TIME_WORD = re.compile(
    r"t|ts|(snapshot|(date|time)\w*|step|minute|hour|day|week|month|year|period)s?", re.IGNORECASE
)


def time_dimension(model: linopy.Model) -> str | None:
    """`snapshot`, or else the longest dimension with the best evidence. None if there is none.

    The evidence is, in this order: times as coordinates or a name such as "hour"; constraints
    that reach from one position to the one before, as storage does; numbers as coordinates.
    """
    indexes: dict[Any, pd.Index] = {}
    for _, variable in model.variables.items():
        for dim in variable.dims:
            if variable.sizes[dim] > len(indexes.get(dim, ())):
                indexes[dim] = variable.labels.get_index(dim)
    if SNAPSHOT in indexes:
        return SNAPSHOT
    dims = [dim for dim, index in indexes.items() if len(index) > 1 and dim != SCENARIO]
    dims.sort(key=lambda dim: -len(indexes[dim]))
    for is_time in (
        lambda dim: _holds_times(indexes[dim]) or _is_named_as_time(dim),
        lambda dim: _has_lags(model, dim),
        lambda dim: pd.api.types.is_numeric_dtype(indexes[dim]),
    ):
        if (found := next(filter(is_time, dims), None)) is not None:
            return found
    return None


def _holds_times(index: pd.Index) -> bool:
    return isinstance(index, pd.PeriodIndex | pd.TimedeltaIndex) or times_of(index) is not None


def _is_named_as_time(dim: Any) -> bool:
    return any(_TIME_WORD.fullmatch(word) for word in re.split(r"[\W_]+", str(dim)))


def _has_lags(model: linopy.Model, dim: Any) -> bool:
    """Whether some row in the middle of the dimension holds one series at two adjacent steps."""
    blocks = [variable for _, variable in model.variables.items() if dim in variable.dims]
    for _, constraint in model.constraints.items():
        if dim not in constraint.coord_dims or not constraint.sizes[dim]:
            continue
        middle = constraint.vars.isel({dim: constraint.sizes[dim] // 2})
        terms = middle.transpose(..., constraint.term_dim).values
        for variable in blocks:
            first, stop = variable.range
            stride = int(np.prod(variable.shape[variable.dims.index(dim) + 1 :]))
            # Each row's labels get a range of their own.
            rows = np.nonzero(is_own := (terms >= first) & (terms < stop))[:-1]
            row = np.ravel_multi_index(rows, terms.shape[:-1]) if rows else 0
            keys = terms[is_own] + 2 * np.int64(stop) * row
            if np.isin(keys + stride, keys).any():
                return True
    return False
