"""Reading and writing the blocks directly gives just what linopy's own routines give."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from linopy.constants import Result, Solution, Status

from pypsa_hybrid_admm.problem.reading import blocks
from pypsa_hybrid_admm.problem.reading.solutions import write_solution

from ..helpers.networks import build


def odd_model():
    model, time = linopy.Model(), pd.RangeIndex(5, name="snapshot")
    units = pd.Index(["a", "b"], name="unit")

    def series(*values):
        return xr.DataArray(list(values), [time])

    size = model.add_variables(0, 9, name="size")
    p = model.add_variables(0, coords=[units, time], name="p", mask=series(1, 1, 0, 1, 1) > 0)
    q = model.add_variables(-3, series(1, 2, 3, 4, 5), name="q")
    model.add_constraints(q + p - size * series(1, 0, 1e-11, 2, 3) <= 4, name="tiny")
    model.add_constraints(q + 2 * q - 3 * q + size >= series(1, -np.inf, 2, 0, 0), name="twice")
    model.add_constraints(series(0, 1, 1, 0, 1) * q, series("<=", "=", ">=", "=", "<="), 1)
    model.add_constraints(q <= 2, mask=series(0, 1, 1, 1, 0) > 0)
    model.add_constraints(q.sum() <= np.inf)
    model.add_constraints(q.sum() + size == 3)
    model.add_objective(2 * size + q.sum() + size)
    return model


def network_model():
    n, keywords = build("co2_cap")
    keywords.pop("extra_functionality", None)
    return n.optimize.create_model(**keywords)


@pytest.mark.filterwarnings("ignore:Variable .p. has absent slots")
@pytest.mark.parametrize("make", [odd_model, network_model])
def test_same_as_linopy(make, monkeypatch):
    ours, theirs = make(), make()
    with monkeypatch.context() as patched:
        patched.setattr(blocks, "is_plain", lambda model: False)
        expected = blocks.read_numbers(theirs)
    monkeypatch.delattr(blocks, "_read_through_linopy")
    monkeypatch.setattr(blocks, "TERMS_PER_SLAB", 7)
    for name, values in vars(blocks.read_numbers(ours)).items():
        pair = values, getattr(expected, name)
        np.testing.assert_array_equal(*(v.toarray() if v.ndim == 2 else v for v in pair), name)

    primal, dual = (
        1.0 * np.arange(blocks.label_count(b)) for b in (ours.variables, ours.constraints)
    )
    assert write_solution(ours, primal, dual, 7.0, "optimal") == ("ok", "optimal")
    theirs.assign_result(Result(Status.process("ok", "optimal"), Solution(primal, dual, 7.0)))
    assert ours.objective.value == 7
    for name in ours.variables:
        xr.testing.assert_identical(ours.variables[name].solution, theirs.variables[name].solution)
    for name in ours.constraints:
        xr.testing.assert_identical(ours.constraints[name].dual, theirs.constraints[name].dual)
