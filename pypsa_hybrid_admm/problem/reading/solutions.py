"""Write a solve's outcome into a linopy model as a solver of its own would, and read it back."""

from __future__ import annotations

import linopy
import numpy as np
from linopy.constants import Result, Solution, Status, TerminationCondition

from ...support.arrays import Floats
from .blocks import is_plain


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
