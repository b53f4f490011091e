"""What frameworks on linopy expect of a solver. CI also runs this file beside pandas 2."""

import pickle
import re
import tomllib
from pathlib import Path

import highspy
import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from packaging.requirements import Requirement

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.problem.reading.dimension import time_dimension
from pypsa_hybrid_admm.solver.options import Options

from ..helpers.models import highs_objective, island

OPTIMAL = ("ok", "optimal")
QUIET = {"progress": False, "n_workers": 1}


def ring(dim="snapshot", **kind):
    model = linopy.Model()
    x = model.add_variables(0, 4, coords=[pd.RangeIndex(40, name=dim)], name="x", **kind)
    model.add_constraints(x + x.roll({dim: 1}) >= 3, name="need")
    model.add_objective(x.sum())
    return model


@pytest.mark.parametrize(
    ("package", "version"), [("pandas", "2.3.3"), ("xarray", "2025.12.0"), ("pydantic", "2.12.5")]
)
def test_it_installs_beside_flixopt_and_tz_osemosys(package, version):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    needs = {r.name: r.specifier for r in map(Requirement, project["dependencies"])}
    assert version in needs[package]


def test_the_name_splits_a_dimension_called_time_and_says_so(capsys):
    model = ring("time")
    assert model.solve("admm", chunk_size=10, progress=True) == OPTIMAL
    assert admm.chunk_layout(model).sizes["chunk"] == 4
    assert "'time'" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("steps", "has_store", "others"),
    [
        (pd.date_range("2030", periods=4, freq="h", name="zeit"), False, range(9)),
        (pd.Index(["w", "x", "y", "z"], name="TIMESLICE"), False, range(9)),
        (pd.RangeIndex(4, name="op_hour"), False, range(9)),
        (pd.RangeIndex(4, name="stunde"), True, range(9)),
        (pd.RangeIndex(4, name="stunde"), False, list("abcdefghi")),
    ],
)
def test_time_is_found_beside_a_longer_dimension(steps, has_store, others):
    model = linopy.Model()
    x = model.add_variables(0, coords=[pd.Index(others, name="unit"), steps])
    model.add_constraints(x.sum("unit") >= 1)
    model.add_constraints(x.sum(steps.name) <= 5)
    model.add_constraints(x - x.roll({steps.name: 1}) <= 1 if has_store else x <= 1)
    assert time_dimension(model) == steps.name


def test_a_chunk_size_without_any_time_is_not_passed_over_in_silence(caplog):
    model = linopy.Model()
    x = model.add_variables(0, 1, coords=[pd.Index(list("abcd"), name="plant")])
    model.add_constraints(x.sum() >= 1.5)
    model.add_objective((x * xr.DataArray([1, 2, 3, 4], x.coords)).sum())
    assert model.solve("admm", chunk_size=2, **QUIET) == OPTIMAL
    assert "chunk_size is not used" in caplog.text
    assert model.solve("admm", chunk_size=2, dim="plant", **QUIET) == OPTIMAL
    assert admm.chunk_layout(model).sizes["chunk"] == 2


def test_any_option_of_highs_is_passed_over_in_one_line(tmp_path, caplog):
    highs = highspy.Highs()
    highs.silent()
    highs.writeOptions(str(path := tmp_path / "options.txt"))
    names = set(re.findall(r"^(\w+) ?=", path.read_text(), re.MULTILINE)) - {"log_to_console"}
    assert len(names) > 60
    options = dict.fromkeys(names, 1000)
    for solve in (admm.solve, lambda model, **given: model.solve("admm", **given)):
        caplog.clear()
        assert solve(ring(), **options, **QUIET) == OPTIMAL
        (line,) = caplog.text.splitlines()
        assert all(repr(name) in line for name in names - {"time_limit"})


def test_numbers_that_yaml_reads_as_text():
    given = {"tolerance": "1e-4", "time_limit": "3.6e3", "max_iterations": "1e3"}
    options = Options.of_named_solver(given)
    assert (options.gap, options.time_limit, options.most_rounds) == (1e-4, 3600, 1000)
    with pytest.raises(ValueError, match="tolerance must be between 0 and 1, not 'tight'"):
        Options.parse({"tolerance": "tight"})


def test_linopys_report_has_the_gap_and_the_bound():
    model = ring(integer=True)
    assert model.solve("admm", **QUIET) == OPTIMAL
    assert model.solver_name == "admm"
    assert model.solver.report.mip_gap <= 1e-4
    assert model.solver.report.dual_bound == pytest.approx(60, rel=1e-4)
    assert pickle.loads(pickle.dumps(model)).solver.report == model.solver.report


@pytest.mark.parametrize("form", ["min", "max", "quadratic"])
def test_reduced_costs_are_those_of_highs(form):
    whole, model = island(12), island(12)
    for each in (whole, model):
        cost = each.objective.expression
        if form == "quadratic":
            cost = cost + (each["p"] * each["p"]).sum()
        sense = "max" if form == "max" else "min"
        each.add_objective(-cost if form == "max" else cost, sense=sense, overwrite=True)
    highs_objective(whole)
    assert model.solve("admm", **QUIET) == OPTIMAL
    # Those of an empty store are not unique.
    theirs, ours = (
        np.array(each.solver_model.getSolution().col_dual)[each["p"].labels]
        for each in (whole, model)
    )
    assert abs(theirs).max() > 1
    np.testing.assert_allclose(ours, theirs, atol=1e-2)
    np.testing.assert_allclose(admm.reduced_costs(model)["p"], theirs, atol=1e-2)


def test_a_failed_solve_leaves_nothing_of_an_earlier_one():
    model = ring()
    model.solve("admm", **QUIET)
    assert model.compute_infeasibilities() == []
    model.add_constraints(model["x"] >= 5, name="too much")
    assert model.solve("admm", **QUIET) == ("warning", "infeasible")
    assert np.isnan(model.objective.value)
    assert model.solver_model is None
    with pytest.raises(ValueError, match="no reduced costs"):
        admm.reduced_costs(model)


@pytest.mark.parametrize("integer", [False, True])
def test_an_unbounded_model_has_no_infeasibilities(integer):
    model = ring()
    z = model.add_variables(0, integer=integer, name="z")
    model.add_objective(model["x"].sum() - z, overwrite=True)
    assert model.solve("admm", **QUIET)[0] == "warning"
    assert model.compute_infeasibilities() == []
    assert model.format_infeasibilities() == ""
