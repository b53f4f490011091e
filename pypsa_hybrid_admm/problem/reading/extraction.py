"""Read a linopy model into arrays, and write a solution back into it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import linopy
import numpy as np

from ...support.arrays import Flags, Floats, Integers
from ..horizon import Horizon
from ..program import Places, Program
from .blocks import Numbers, label_count, read_numbers
from .layout import Layout, layouts_of
from .solutions import write_failure, write_solution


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
    column_layout: Layout
    row_layout: Layout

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
        return write_failure(self.model, condition)

    def with_series_in_model_order(self, program: Program) -> Program:
        """The program with the series numbered as when formats 1 and 2 were written.

        Presolve breaks ties by these numbers, so only they give the reductions of such a file.
        """
        columns = _in_model_order(program.columns, self.column_layout)
        rows = _in_model_order(program.rows, self.row_layout)
        return replace(program, columns=columns, rows=rows)


def extract(model: linopy.Model, dim: str | None, in_name_order: bool = False) -> Extracted:
    """`in_name_order` gives the same arrays in every process: PyPSA builds in the order of sets.

    `dim=None` takes the snapshots, and a model without any is one chunk.
    """
    direction = direction_of(model)
    horizon, column_layout, row_layout = layouts_of(model, dim)
    layouts = column_layout, row_layout
    numbers = read_numbers(model)
    column_labels, row_labels = numbers.column_labels, numbers.row_labels
    program = program_of(numbers, direction, *layouts)
    if in_name_order:
        columns = _name_order(model.variables, column_labels)
        rows = _name_order(model.constraints, row_labels)
        program = program.with_rows(rows).with_columns(columns)
        program.matrix.sort_indices()
        column_labels, row_labels = column_labels[columns], row_labels[rows]
    whole = _marked(model, "binary", "integer")[column_labels]
    semi = _marked(model, "semi_continuous")[column_labels] & ~whole
    labels = column_labels, row_labels
    return Extracted(model, program, horizon, *labels, direction, whole, semi, *layouts)


def direction_of(model: linopy.Model) -> float:
    if model.objective.expression.empty:
        raise ValueError("The model has no objective. Add one with model.add_objective().")
    return -1.0 if model.objective.sense == "max" else 1.0


def program_of(numbers: Numbers, direction: float, columns: Layout, rows: Layout) -> Program:
    return Program(
        matrix=numbers.matrix,
        sense=numbers.sense,
        rhs=numbers.rhs,
        cost=direction * numbers.cost,
        hessian=direction * numbers.hessian,
        lower=numbers.lower,
        upper=numbers.upper,
        columns=columns.places(numbers.column_labels),
        rows=rows.places(numbers.row_labels),
    )


def _in_model_order(places: Places, layout: Layout) -> Places:
    blocks = sorted(layout.blocks.values(), key=lambda block: block.first_label)
    by_name = np.concatenate([np.zeros(0, np.int32), *(block.series.ravel() for block in blocks)])
    # Series beyond the model's own keep their numbers.
    old = np.r_[np.argsort(by_name), np.arange(len(by_name), places.n_series)]
    return Places(places.step, old.astype(np.int32)[places.series])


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


def _by_label(values: np.ndarray, labels: Integers, blocks: Any) -> np.ndarray:
    result = np.full(label_count(blocks), np.nan)
    result[labels] = values
    return result
