"""Write a solve's outcome into a linopy model as a solver of its own would, and read it back."""

from __future__ import annotations

from typing import Any

import linopy
import numpy as np
from linopy.constants import Result, Solution, Status, TerminationCondition

from ...support.arrays import Floats
from ..program import Places
from ..source import Placed
from .blocks import is_plain
from .layout import Layout


def write_solution(
    model: linopy.Model, primal: Floats, dual: Floats, objective: float, condition: str
) -> tuple[str, str]:
    """The values are by label. `dual` is empty if there are none."""
    status = Status.process("ok", condition)
    if not is_plain(model):
        return model.assign_result(Result(status, Solution(primal, dual, objective)))
    for blocks, name, values in (
        (model.variables, "solution", primal),
        (model.constraints, "dual", dual),
    ):
        for _, block in blocks.items() if len(values) else ():
            labels = block.data.variables["labels"]
            block.data[name] = labels.dims, values[slice(*block.range)].reshape(labels.shape)
    return model.assign_result(Result(status, Solution(primal[:0], dual[:0], objective)))


def write_failure(model: linopy.Model, condition: str) -> tuple[str, str]:
    model.reset_solution()
    model.objective.set_value(np.nan)
    known = condition in TerminationCondition.__members__
    model.status = "warning"
    model.termination_condition = condition if known else "other"
    return "warning", condition


def solved_values(container: Any, layout: Layout) -> Placed:
    """The solution of a solved model's `variables`, or the duals of its `constraints`.

    They are placed by name and coordinates, so the layout may be another model's. They have the
    model's own signs and units.
    """
    field = "solution" if isinstance(container, linopy.Variables) else "dual"
    found = [Placed(Places.untimed(0), np.zeros(0))]
    for name, block in container.items():
        if name in layout.blocks and field in block.data:
            values = block.data[field].where(block.labels != -1)
            if set(values.dims) <= set(layout.blocks[name].axes):
                found.append(layout.place(name, values))
    step = np.concatenate([own.places.step for own in found])
    series = np.concatenate([own.places.series for own in found])
    return Placed(Places(step, series), np.concatenate([own.values for own in found]))
