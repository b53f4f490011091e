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
    if options.build == "client" or not (is_asked or may_pay):
        return None
    if reason := why_not_with(options) or why_not_in_windows(model):
        if is_asked:
            raise ValueError(f"build='workers' cannot be used, since {reason}. Leave build out.")
        return None
    source = ModelSource(model, dim)
    is_long = source.horizon.n_steps >= FEWEST_STEPS
    return source if is_asked or is_long or not fits_whole(source.n_columns, options) else None


def why_not_with(options: Options) -> str | None:
    return None if options.method == SECOND_ORDER else f"the method is {options.method}"
