"""Refuse what is not a convex program with or without integers, and name the way out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import linopy
import numpy as np

from ...support.arrays import Integers
from ..program import Places, Program, rows_holding
from ..quadratic import concave_columns
from .extraction import Extracted
from .layout import Layout
from .naming import as_text, name_labels

WHOLE = "solve the model whole with n.optimize()"


def require_all_rows(model: linopy.Model) -> None:
    """Refuse a model whose rows were built elsewhere."""
    if refusal := getattr(model, "why_incomplete", None):
        raise ValueError(refusal)


def require_supported(model: linopy.Model) -> None:
    require_all_rows(model)
    faults = []
    for name, variable in model.variables.items():
        if not any(variable.attrs.get(kind) for kind in ("semi_continuous", "sos_type")):
            continue
        used = variable.labels != -1
        if not used.any():
            continue
        subject = f"Variable {name!r}"
        if "name" in used.dims:
            names = used.indexes["name"][used.any([d for d in used.dims if d != "name"]).values]
            subject += f" of {', '.join(map(as_text, names[:5]))}" + ", ..." * (len(names) > 5)
        if variable.attrs.get("sos_type"):
            faults.append(
                f"{subject} is in an SOS constraint. Pass reformulate_sos=True, which turns it "
                f"into binaries, or {WHOLE} and a solver that takes SOS constraints."
            )
        else:
            faults.append(f"{subject} is semi-continuous. Write it with a binary, or {WHOLE}.")
    faults += [
        f"Constraint {name!r} is an indicator constraint. Write it with a big M, or {WHOLE}."
        for name, constraint in model.constraints.items()
        if getattr(constraint, "is_indicator", False)
    ]
    _refuse("These parts of the model are not supported:", faults)


@dataclass(frozen=True)
class Faults:
    """The labels at fault in a program, or in a window of it."""

    rows_without_a_number: Integers
    columns_without_a_number: Integers
    concave: Integers
    crossed: Integers

    @classmethod
    def of(cls, program: Program, columns: Layout, rows: Layout) -> Faults:
        bad_rows, bad_entries = ~np.isfinite(program.rhs), ~np.isfinite(program.matrix.data)
        bad_rows[rows_holding(program.matrix, np.flatnonzero(bad_entries))] = True
        bad_columns = (
            ~np.isfinite(program.cost) | ~(program.lower < np.inf) | ~(program.upper > -np.inf)
        )
        bad_columns[program.hessian.indices[~np.isfinite(program.hessian.data)]] = True
        concave = np.zeros(0, int) if bad_columns.any() else concave_columns(program)
        crossed = np.flatnonzero(program.lower > program.upper)

        def labels(layout: Layout, places: Places, at: Integers) -> Integers:
            return layout.labels(places[at]) if len(at) else at

        return cls(
            labels(rows, program.rows, np.flatnonzero(bad_rows)),
            labels(columns, program.columns, np.flatnonzero(bad_columns)),
            labels(columns, program.columns, concave),
            labels(columns, program.columns, crossed),
        )

    @classmethod
    def joined(cls, faults: Sequence[Faults]) -> Faults:
        kinds = zip(*(vars(own).values() for own in faults), strict=True)
        return cls(*(np.unique(np.concatenate(labels)) for labels in kinds))

    def require_convex_numbers(self, columns: Layout, rows: Layout) -> None:
        _refuse(
            "The model has NaN, or an infinite value where a number is needed. "
            "Correct the data of:",
            name_labels(rows, self.rows_without_a_number)
            + name_labels(columns, self.columns_without_a_number),
        )
        _refuse(
            "The objective is not convex. Check the sign of the quadratic costs of these "
            f"variables, or {WHOLE} and a solver for non-convex models:",
            name_labels(columns, self.concave),
        )


def require_convex_numbers(extracted: Extracted) -> None:
    layouts = extracted.column_layout, extracted.row_layout
    Faults.of(extracted.program, *layouts).require_convex_numbers(*layouts)


def _refuse(heading: str, faults: list[str]) -> None:
    if faults:
        raise ValueError("\n  ".join([heading, *faults]))
