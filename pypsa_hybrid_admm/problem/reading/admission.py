"""Refuse what is not a convex program with or without integers, and name the way out."""

from __future__ import annotations

import linopy
import numpy as np

from ..program import rows_holding
from ..quadratic import concave_columns
from .extraction import Extracted
from .naming import as_text, name_columns, name_rows

WHOLE = "solve the model whole with n.optimize()"


def require_supported(model: linopy.Model) -> None:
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


def require_convex_numbers(extracted: Extracted) -> None:
    program = extracted.program
    bad_rows, bad_entries = ~np.isfinite(program.rhs), ~np.isfinite(program.matrix.data)
    bad_rows[rows_holding(program.matrix, np.flatnonzero(bad_entries))] = True
    bad_columns = (
        ~np.isfinite(program.cost) | ~(program.lower < np.inf) | ~(program.upper > -np.inf)
    )
    bad_columns[program.hessian.indices[~np.isfinite(program.hessian.data)]] = True
    _refuse(
        "The model has NaN, or an infinite value where a number is needed. Correct the data of:",
        name_rows(extracted, np.flatnonzero(bad_rows))
        + name_columns(extracted, np.flatnonzero(bad_columns)),
    )
    _refuse(
        "The objective is not convex. Check the sign of the quadratic costs of these variables, "
        f"or {WHOLE} and a solver for non-convex models:",
        name_columns(extracted, concave_columns(program)),
    )


def _refuse(heading: str, faults: list[str]) -> None:
    if faults:
        raise ValueError("\n  ".join([heading, *faults]))
