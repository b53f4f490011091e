"""Read a linopy model into arrays, and write a solution back into it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd
from linopy.constants import TerminationCondition

from ...support.arrays import Flags, Floats, Integers
from ..horizon import Horizon
from ..program import UNTIMED, Places, Program
from .blocks import label_count, read_numbers, write_solution

SNAPSHOT, SCENARIO = "snapshot", "scenario"


@dataclass(frozen=True)
class Extracted:
    """A model as a minimisation. `direction` is -1 where the model maximises.

    `program` ignores that the columns in `is_integer` are whole, and that those in
    `is_semi_continuous` may be zero as well as within their bounds.
    """

    model: linopy.Model
    program: Program
    horizon: Horizon
    column_labels: Integers
    row_labels: Integers
    direction: float
    is_integer: Flags
    is_semi_continuous: Flags

    def in_model_units(self, objective: float) -> float:
        return float(self.direction * objective / getattr(self.model.objective, "scaling", 1.0))

    def assign(self, x: Floats, duals: Floats | None, condition: str) -> tuple[str, str]:
        """Store the solution as a solver of linopy's own would."""
        primal, dual = _by_label(x, self.column_labels, self.model.variables), np.zeros(0)
        if duals is None:
            self.model.reset_solution()
        else:
            dual = _by_label(self.direction * duals, self.row_labels, self.model.constraints)
        objective = self.direction * self.program.objective(x)
        return write_solution(self.model, primal, dual, objective, condition)

    def assign_failure(self, condition: str) -> tuple[str, str]:
        self.model.reset_solution()
        self.model.objective.set_value(np.nan)
        known = condition in TerminationCondition.__members__
        self.model.status = "warning"
        self.model.termination_condition = condition if known else "other"
        return "warning", condition


def extract(model: linopy.Model, dim: str | None, in_name_order: bool = False) -> Extracted:
    """`in_name_order` gives the same arrays in every process: PyPSA builds in the order of sets.

    `dim=None` takes the snapshots, and a model without any is one chunk.
    """
    if model.objective.expression.empty:
        raise ValueError("The model has no objective. Add one with model.add_objective().")
    horizon = _find_horizon(model, dim)
    dim = SNAPSHOT if dim is None else dim
    numbers = read_numbers(model)
    direction = -1.0 if model.objective.sense == "max" else 1.0
    column_labels, row_labels = numbers.column_labels, numbers.row_labels
    program = Program(
        matrix=numbers.matrix,
        sense=numbers.sense,
        rhs=numbers.rhs,
        cost=direction * numbers.cost,
        hessian=direction * numbers.hessian,
        lower=numbers.lower,
        upper=numbers.upper,
        columns=_places(model.variables, dim, horizon)[column_labels],
        rows=_places(model.constraints, dim, horizon)[row_labels],
    )
    if in_name_order:
        columns = _name_order(model.variables, column_labels)
        rows = _name_order(model.constraints, row_labels)
        program = program.with_rows(rows).with_columns(columns)
        program.matrix.sort_indices()
        column_labels, row_labels = column_labels[columns], row_labels[rows]
    whole = _marked(model, "binary", "integer")[column_labels]
    semi = _marked(model, "semi_continuous")[column_labels] & ~whole
    return Extracted(model, program, horizon, column_labels, row_labels, direction, whole, semi)


def _marked(model: linopy.Model, *kinds: str) -> Flags:
    marked = np.zeros(label_count(model.variables), bool)
    for _, variable in model.variables.items():
        marked[slice(*variable.range)] = any(variable.attrs.get(kind) for kind in kinds)
    return marked


def _name_order(blocks: Any, labels: Integers) -> Integers:
    rank = np.zeros(label_count(blocks), np.int32)
    for position, name in enumerate(sorted(blocks, key=str)):
        rank[slice(*blocks[name].range)] = position
    return np.argsort(rank[labels], kind="stable")


def axes_of(block: Any) -> dict[Any, pd.Index]:
    """The index along each dimension of a variable or a constraint, in the order of its labels."""
    dims = block.dims if isinstance(block, linopy.Variable) else block.coord_dims
    indexes = block.indexes
    return {
        dim: indexes[dim] if dim in indexes else pd.RangeIndex(block.sizes[dim]) for dim in dims
    }


def _find_horizon(model: linopy.Model, named: str | None) -> Horizon:
    dim = SNAPSHOT if named is None else named
    axes = [axes_of(variable) for _, variable in model.variables.items()]
    snapshots = _union([axis[dim] for axis in axes if dim in axis])
    known = sorted({str(name) for axis in axes for name in axis})
    if snapshots is None and (named is None or not known):
        return Horizon(pd.RangeIndex(1))
    if snapshots is None:
        raise ValueError(
            f"No variable has the dimension {dim!r}, so there is nothing to split along. "
            f"Pass dim= one of {known}."
        )
    timed = [axis for axis in axes if dim in axis and dim != SCENARIO]
    return Horizon(snapshots, _union([axis[SCENARIO] for axis in timed if SCENARIO in axis]))


def _union(indexes: list[pd.Index]) -> pd.Index | None:
    if not indexes:
        return None
    union = max(indexes, key=len).unique()
    for index in indexes:
        if not index.equals(union) and not index.isin(union).all():
            union = union.union(index.unique())
    return union


def _places(blocks: Any, dim: str, horizon: Horizon) -> Places:
    """The place of every label of all variables, or of all constraints."""
    step = np.full(label_count(blocks), UNTIMED, np.int32)
    series = np.zeros(len(step), np.int32)
    next_series = 0
    for _, block in blocks.items():
        axes = axes_of(block)
        shape = [len(index) for index in axes.values()]
        strides = _strides(axes, dim, horizon)
        block_step = np.array(0 if strides else UNTIMED)
        series_shape = list(shape)
        for axis, name in enumerate(axes):
            if name in strides:
                along_axis = [-1 if other == axis else 1 for other in range(len(shape))]
                block_step = block_step + strides[name].reshape(along_axis)
                series_shape[axis] = 1
        count = int(np.prod(series_shape))
        block_series = next_series + np.arange(count).reshape(series_shape)
        next_series += count
        step[slice(*block.range)] = np.broadcast_to(block_step, shape).ravel()
        series[slice(*block.range)] = np.broadcast_to(block_series, shape).ravel()
    return Places(step, series)


def _strides(axes: dict[str, pd.Index], dim: str, horizon: Horizon) -> dict[str, Integers]:
    """What each coordinate adds to the step. Empty for a block that is not on the horizon."""
    if dim not in axes:
        return {}
    strides = {dim: horizon.snapshots.get_indexer(axes[dim])}
    if SCENARIO in axes and horizon.scenarios is not None:
        strides[SCENARIO] = horizon.scenarios.get_indexer(axes[SCENARIO]) * len(horizon.snapshots)
    regular = all(axes[name].is_unique and (steps >= 0).all() for name, steps in strides.items())
    return strides if regular else {}


def _by_label(values: np.ndarray, labels: Integers, blocks: Any) -> np.ndarray:
    result = np.full(label_count(blocks), np.nan)
    result[labels] = values
    return result
