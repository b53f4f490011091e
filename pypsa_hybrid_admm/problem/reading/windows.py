"""A built linopy model as a source of windows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np

from ..program import Places
from ..source import Placed, Window
from .admission import Faults
from .blocks import (
    LabelledColumns,
    LabelledRows,
    is_plain,
    mask_rows_without_a_limit,
    numbered,
    objective_terms,
    read_part,
)
from .extraction import direction_of, program_of
from .layout import Layout, layouts_of
from .solutions import write_failure, write_solution

_KINDS = {
    "binary": "is binary",
    "integer": "is integer",
    "semi_continuous": "is semi-continuous",
    "sos_type": "is in an SOS constraint",
}


def why_not_in_windows(model: linopy.Model) -> str | None:
    """A clause that says why the model can only be read whole, if that is so."""
    for name, variable in model.variables.items():
        for kind, clause in _KINDS.items():
            if variable.attrs.get(kind) and (variable.labels.values != -1).any():
                return f"the variable {name!r} {clause}"
    if not is_plain(model):
        return "the model is scaled, or has frozen or indicator constraints"
    if not model.objective.is_linear and any(
        np.any((others != -1) & (others != labels)) for labels, others, _ in objective_terms(model)
    ):
        return "the objective has products of different variables"
    return None


class ModelSource:
    """For a model that `require_supported` admits, and `why_not_in_windows` has nothing against.

    `dim=None` takes the snapshots. Pieces are read from the model, which must not change.
    """

    builds_on_workers = False

    def __init__(self, model: linopy.Model, dim: str | None) -> None:
        self.model, self.direction = model, direction_of(model)
        self.horizon, self.column_layout, self.row_layout = layouts_of(model, dim)
        variables = (variable.data.variables["labels"] for _, variable in model.variables.items())
        self.n_columns = sum(int(np.count_nonzero(labels.values != -1)) for labels in variables)
        mask_rows_without_a_limit(model)

    def piece(self, steps: range) -> Callable[[], Window]:
        layouts = self.column_layout, self.row_layout
        return _Read(window_of(*self.read(steps), self.direction, *layouts))

    def read(self, steps: range) -> tuple[LabelledColumns, LabelledRows]:
        return read_part(self.model, self.column_layout.parts(steps), self.row_layout.parts(steps))

    def admit(self, reports: Sequence[Any]) -> Places:
        faults = Faults.joined(reports)
        faults.require_convex_numbers(self.column_layout, self.row_layout)
        return self.column_layout.places(faults.crossed)

    def in_model_units(self, objective: float) -> float:
        return float(self.direction * objective)

    def assign(
        self, parts: Iterable[tuple[Placed, Placed | None]], objective: float, condition: str
    ) -> tuple[str, str]:
        self.model.reset_solution()
        primal, dual = (
            np.full(own.n_labels, np.nan) for own in (self.column_layout, self.row_layout)
        )
        for x, duals in parts:
            primal[self.column_layout.labels(x.places)] = x.values
            if duals is None:
                dual = np.zeros(0)
            elif len(dual):
                dual[self.row_layout.labels(duals.places)] = self.direction * duals.values
            del x, duals
        return write_solution(self.model, primal, dual, self.in_model_units(objective), condition)

    def assign_failure(self, condition: str) -> tuple[str, str]:
        return write_failure(self.model, condition)


def window_of(
    columns: LabelledColumns,
    rows: LabelledRows,
    direction: float,
    column_layout: Layout,
    row_layout: Layout,
) -> Window:
    """It takes over the rows' arrays, and reports its `Faults`."""
    program = program_of(numbered(columns, rows), direction, column_layout, row_layout)
    return Window(program, Faults.of(program, column_layout, row_layout))


@dataclass(frozen=True)
class _Read:
    window: Window

    def __call__(self) -> Window:
        return self.window
