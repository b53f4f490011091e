"""Whether a model goes to the workers in windows."""

from __future__ import annotations

import linopy

from ...problem.reading.blocks import label_count
from ...problem.reading.windows import ModelSource, why_not_in_windows
from ..forecast import fits_whole
from ..options import SECOND_ORDER, Options

# Below this many variables the client's copies are small, and it finds the better split.
FEWEST_COLUMNS = 500_000
# A wide network over fewer steps is better cut across, which takes the whole model.
FEWEST_STEPS = 200


def source_for(model: linopy.Model, dim: str | None, options: Options) -> ModelSource | None:
    """None where the client is to hold the whole model."""
    is_asked = options.build == "workers"
    may_pay = options.client is not None and label_count(model.variables) >= FEWEST_COLUMNS
    if not (allows_windows(options) and (is_asked or may_pay)):
        return None
    if reason := why_not_in_windows(model):
        _refuse_if_asked(options, reason)
        return None
    source = ModelSource(model, dim)
    is_long = source.horizon.n_steps >= FEWEST_STEPS
    return source if is_asked or is_long or not fits_whole(source.n_columns, options) else None


def allows_windows(options: Options) -> bool:
    if options.method != SECOND_ORDER:
        _refuse_if_asked(options, f"the method is {options.method}")
    return options.method == SECOND_ORDER and options.build != "client"


def _refuse_if_asked(options: Options, reason: str) -> None:
    if options.build == "workers":
        raise ValueError(f"build='workers' cannot be used, since {reason}. Leave build out.")
