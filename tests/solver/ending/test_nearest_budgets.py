"""By how much budgets are missed, against HiGHS and against arithmetic."""

from types import SimpleNamespace

import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.solver.ending import nearest as search

from ...helpers import eur
from ...helpers.models import highs_objective, island

OPTIMAL, INFEASIBLE = ("ok", "optimal"), ("warning", "infeasible")
QUIET = {"progress": False, "n_workers": 1}


def plants(*limits, integer=False):
    """Three plants of 4 serve 10 in each of 6 steps. A limit is (plants, sign, energy)."""
    model = linopy.Model()
    axes = [pd.Index(["a", "b", "c"], name="plant"), pd.RangeIndex(6, name="hour")]
    p = model.add_variables(0, 4, coords=axes, name="p", integer=integer)
    model.add_constraints(p.sum("plant") == 10, name="balance")
    for which, sign, energy in limits:
        name = f"GlobalConstraint-{which}" if sign == "=" else which
        model.add_constraints(p.sel(plant=list(which)).sum(), sign, energy, name=name)
    model.add_objective(p.sum())
    return model


def remedies(model, **options):
    assert model.solve("admm", **QUIET, **options) == INFEASIBLE
    table = admm.nearest_budgets(model).set_index("constraint")
    return [moves.nearest.to_dict() for _, moves in table.groupby("remedy")]


def near(**values):
    return pytest.approx(values, rel=3e-4)


def test_the_nearest_cap_is_the_least_that_highs_can_burn_and_the_model_stays(caplog):
    caplog.set_level("INFO")
    least, model = island(24, cap=9), island(24, cap=0.01)
    for each in (least, model):
        each.add_constraints(each["wind"] <= 1, name="land")
    before = repr(model), model.constraints["fuel"].rhs.item()
    (found,) = remedies(model)
    assert f"'fuel': {found['fuel']} in place of 0.24" in caplog.text
    assert "successful" not in caplog.text
    assert (repr(model).split("Status")[0], 0.24) == (before[0].split("Status")[0], before[1])
    assert model.termination_condition == "infeasible"
    assert model.constraints["fuel"].labels.item() in model.compute_infeasibilities()

    least.add_objective(least["p"].sum(), overwrite=True)
    assert found == near(fuel=highs_objective(least))
    model.add_constraints(model["p"].sum() <= found["fuel"], name="as printed")
    model.remove_constraints("fuel")
    assert model.solve("admm", **QUIET) == OPTIMAL
    assert admm.nearest_budgets(model).empty


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ([("a", ">=", 30)], [near(a=24)]),
        ([("a", "<=", 15), ("b", "<=", 15)], [near(a=21), near(b=21)]),
        ([("a", "<=", 6), ("b", ">=", 30)], [near(a=12, b=24)]),
        ([("a", "=", 3)], [near(**{"GlobalConstraint-a": 12})]),
        ([("abc", "=", 70)], [{"GlobalConstraint-abc": 60}]),
    ],
    ids=["a floor", "either of two", "only both", "an equation", "an equation without room"],
)
def test_each_way_out_is_given(limits, expected):
    assert sorted(remedies(plants(*limits)), key=list) == expected


def test_whole_values_count():
    model = plants(("a", "<=", 10), integer=True)
    model.add_constraints(model["p"].sel(plant="b") <= 3.5, name="derated")
    assert remedies(model) == [near(a=18)]


def test_no_value_is_given_if_another_conflict_remains():
    model = plants(("a", "<=", 1))
    model.add_constraints(model["p"].sel(hour=[3]) <= 3, name="outage")
    assert remedies(model) == []


def test_the_search_can_be_declined_and_keeps_to_the_time_limit(caplog, monkeypatch):
    assert remedies(plants(("a", "<=", 1)), nearest_budgets=False) == []
    monkeypatch.setattr(search, "time", SimpleNamespace(perf_counter=lambda: np.inf))
    assert remedies(plants(("a", "<=", 1)), time_limit=1000) == []
    assert "were not found: time_limit" in caplog.text


def test_a_global_constraint_is_given_as_its_constant():
    """PyPSA moves the tank's initial level to the row's right-hand side."""
    n = pypsa.Network(snapshots=range(4))
    n.add("Carrier", ["AC", "oil"], co2_emissions=[0, 0.5])
    n.add("Bus", ["town", "tank"], carrier=["AC", "oil"])
    n.add("Load", "town", bus="town", p_set=10)
    n.add("Store", "tank", bus="tank", carrier="oil", e_nom=1000, e_initial=1000)
    n.add("Link", "engine", bus0="tank", bus1="town", p_nom=50, efficiency=0.4, marginal_cost=1)
    n.add("GlobalConstraint", "co2", sense="<=", constant=20)
    assert n.optimize_admm(include_objective_constant=False, **QUIET) == INFEASIBLE
    ((given, nearest),) = admm.nearest_budgets(n)[["given", "nearest"]].values
    assert (given, nearest) == (20, pytest.approx(40 / 0.4 * 0.5, rel=3e-4))
    n.global_constraints.loc["co2", "constant"] = nearest
    assert n.optimize_admm(include_objective_constant=False, **QUIET) == OPTIMAL


def test_a_cap_of_zero_is_found_from_below():
    model = island(12, cap=-1)
    assert remedies(model) == [{"fuel": 0}]
    assert np.isnan(model.objective.value)


@pytest.mark.filterwarnings("ignore")
def test_italy_with_sectors(data_folder):
    """HiGHS's least emissions are -119,816,812 t."""
    n = pypsa.Network(data_folder / "networks" / "eur_IT_5node_sectors_168h.nc")
    keywords = {"extra_functionality": eur.constraints, **eur.FOR_MODEL, **QUIET}
    n.global_constraints.loc["CO2Limit", "constant"] = -2e8
    assert n.optimize_admm(**keywords) == INFEASIBLE
    nearest = admm.nearest_budgets(n).nearest[0]
    assert nearest == pytest.approx(-119_816_812, rel=1e-3)
    n.global_constraints.loc["CO2Limit", "constant"] = nearest
    assert n.optimize_admm(**keywords) == OPTIMAL
