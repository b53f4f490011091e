"""What linopy remembers of a solve: no earlier solver, and the conflict of an infeasible model."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from contextlib import contextmanager

import linopy

from ..support.arrays import Integers
from . import records

CONFLICT = "admm_conflict"


def forget_earlier_solve(model: linopy.Model) -> None:
    model.solver = None
    forget_record(model)


def forget_record(model: linopy.Model) -> None:
    for key in (records.KEY, CONFLICT):
        model.parameters.attrs.pop(key, None)


def store_conflict(model: linopy.Model, labels: Integers) -> None:
    # As text, which any netCDF engine can save with the model.
    model.parameters.attrs[CONFLICT] = " ".join(map(str, sorted(labels.tolist())))


def answer_infeasibility_calls() -> None:
    """linopy's calls that format or print the conflict all go through this one."""
    native = linopy.Model.compute_infeasibilities

    @functools.wraps(native)
    def compute_infeasibilities(self: linopy.Model) -> list[int]:
        conflict = self.parameters.attrs.get(CONFLICT)
        if conflict is None or self.solver is not None:
            return native(self)
        return [int(label) for label in conflict.split()]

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
