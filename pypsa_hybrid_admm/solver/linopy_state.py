"""What linopy remembers of a solve: no earlier solver, and the conflict of an infeasible model."""

from __future__ import annotations

import functools
import json
from collections.abc import Iterator
from contextlib import contextmanager

import linopy
import numpy as np

from ..support.arrays import Floats, Integers
from . import records
from .options import SOLVER_NAME

CONFLICT, OFFSETS = "admm_conflict", "admm_offsets"


def forget_earlier_solve(model: linopy.Model) -> None:
    model.solver = None
    forget_record(model)


def forget_record(model: linopy.Model) -> None:
    for key in (records.KEY, CONFLICT):
        model.parameters.attrs.pop(key, None)


def store_conflict(model: linopy.Model, labels: Integers) -> None:
    # As text, which any netCDF engine can save with the model.
    model.parameters.attrs[CONFLICT] = " ".join(map(str, sorted(labels.tolist())))


def store_offsets(model: linopy.Model, offsets: dict[str, list[float]]) -> None:
    """By constraint and row: the limit as the user states it, less the right-hand side.

    The first stay, since the user may change a right-hand side later.
    """
    model.parameters.attrs.setdefault(OFFSETS, json.dumps(offsets))


def offsets_of(model: linopy.Model, name: str, n_rows: int) -> Floats:
    offsets = json.loads(model.parameters.attrs.get(OFFSETS, "{}")).get(name, ())
    return np.array(offsets) if len(offsets) == n_rows else np.zeros(n_rows)


def answer_infeasibility_calls() -> None:
    """linopy's calls that format or print the conflict all go through this one."""
    native = linopy.Model.compute_infeasibilities

    @functools.wraps(native)
    def compute_infeasibilities(self: linopy.Model) -> list[int]:
        attrs = self.parameters.attrs
        # A model that was read from a file has our record, and no solver.
        if records.KEY not in attrs or self.solver_name not in (None, SOLVER_NAME):
            return native(self)
        return [int(label) for label in attrs.get(CONFLICT, "").split()]

    linopy.Model.compute_infeasibilities = compute_infeasibilities  # type: ignore[method-assign]


@contextmanager
def sos_as_binaries(model: linopy.Model, wanted: object) -> Iterator[None]:
    """linopy's `reformulate_sos`, for the duration of the block."""
    if not wanted or not len(model.variables.sos):
        yield
        return
    model.apply_sos_reformulation()
    try:
        yield
    finally:
        model.undo_sos_reformulation()
