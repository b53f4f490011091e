"""Capacities that will not be built leave the rounds. No guess changes the optimum or a price."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.consensus.second_order import parameters
from pypsa_hybrid_admm.solver import aside
from pypsa_hybrid_admm.solver.records import summary
from pypsa_hybrid_admm.support import spill

OPTIMAL = ("ok", "optimal")


def market(steps=48, plants=60, dearer=1.0):
    """Many plants, of which few are built, and a battery with a bus of its own that is not."""
    rng = np.random.default_rng(0)
    time, names = pd.RangeIndex(steps, name="snapshot"), pd.RangeIndex(plants, name="plant")
    model = linopy.Model()
    size = model.add_variables(0, coords=[names], name="size")
    p = model.add_variables(0, coords=[time, names], name="p")
    tank, inverter = (model.add_variables(0, name=name) for name in ("tank", "inverter"))
    e, fill, draw = (model.add_variables(0, coords=[time], name=k) for k in ("e", "fill", "draw"))
    load = xr.DataArray(rng.uniform(50, 100, steps), [time])
    available = xr.DataArray(rng.uniform(0.05, 1, (steps, plants)), [time, names])
    model.add_constraints(p.sum("plant") + draw - fill == load, name="balance")
    model.add_constraints(p - available * size <= 0, name="available")
    model.add_constraints(e - e.roll(snapshot=1) - 0.9 * fill + draw == 0, name="battery")
    model.add_constraints(e - tank <= 0, name="tank")
    model.add_constraints(fill - inverter <= 0, name="fill")
    model.add_constraints(draw - inverter <= 0, name="draw")
    capital = steps * np.linspace(10, 60, plants) * np.where(names < 3, dearer, 1.0)
    running = xr.DataArray(rng.uniform(1, 9, (steps, plants)), [time, names])
    building = (xr.DataArray(capital, [names]) * size).sum() + 30 * steps * (tank + inverter)
    model.add_objective(building + (running * p).sum())
    return model


def require_as_highs(model, **keywords):
    right = market(**keywords)
    right.solve("highs", io_api="direct", output_flag=False)
    assert model.objective.value == pytest.approx(right.objective.value, rel=1e-8)
    xr.testing.assert_allclose(model["size"].solution, right["size"].solution, atol=1e-5)
    prices = (own.constraints["balance"].dual for own in (model, right))
    xr.testing.assert_allclose(*prices, rtol=1e-5)
    matrices = model.matrices
    assert (matrices.c - matrices.A.T @ matrices.dual).min() > -1e-4


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(parameters, "FEWEST_CAPACITIES", 0.0)


@pytest.mark.parametrize("options", [{}, {"chunk_size": 48}, {"build": "workers", "n_workers": 3}])
def test_same_optimum_and_prices(options, capsys):
    model = market()
    assert admm.solve(model, **options) == OPTIMAL
    assert "Going on without" in (log := capsys.readouterr().out)
    assert "Going back" not in log
    require_as_highs(model)


def test_closing_saves_flops(monkeypatch):
    closed, kept = market(), market()
    admm.solve(closed, chunk_size=48)
    monkeypatch.setattr(parameters, "FEWEST_CAPACITIES", np.inf)
    admm.solve(kept, chunk_size=48)
    assert summary(closed)["factorisation_flop"] < summary(kept)["factorisation_flop"]


@pytest.mark.parametrize("has_iterate_in_a_file", [False, True])
def test_capacities_that_were_wrongly_closed_come_back(has_iterate_in_a_file, monkeypatch, capsys):
    """Here whatever has shrunk at all counts as unbuilt."""
    if has_iterate_in_a_file:
        monkeypatch.setattr(aside, "FEWEST_COLUMNS_TO_SPILL", 0)
        monkeypatch.setattr(spill, "SMALLEST_SPILLED", 64)
    for name, value in {"FALLS_LIKE_MU": 0.2, "LEAST_DISTANCE": 0.01, "CLOSE_BELOW": 3.0}.items():
        monkeypatch.setattr(parameters, name, value)
    model = market()
    assert admm.solve(model) == OPTIMAL
    assert "Reopening" in capsys.readouterr().out
    require_as_highs(model)


def test_a_limit_leaves_a_bound_that_holds_and_a_checkpoint_that_continues(tmp_path, capsys):
    whole, stopped, resumed = market(), market(), market()
    admm.solve(whole)
    rounds, path = summary(whole)["iterations"] - 2, tmp_path / "run.npz"
    capsys.readouterr()
    admm.solve(stopped, max_iterations=rounds, checkpoint=path)
    assert "Going on without" in capsys.readouterr().out
    assert (summary(stopped)["lower_bound"] or -np.inf) <= whole.objective.value * (1 + 1e-12)
    assert admm.solve(resumed, checkpoint=path) == OPTIMAL
    assert summary(resumed)["iterations"] <= rounds + 5
    require_as_highs(resumed)


def test_a_start_that_built_other_plants():
    before, model = market(), market(dearer=5.0)
    admm.solve(before)
    assert admm.solve(model, start=before) == OPTIMAL
    require_as_highs(model, dearer=5.0)


def test_what_a_start_has_priced_out_takes_no_part_in_any_round(capsys):
    before, model = market(), market(dearer=1.1)
    admm.solve(before, chunk_size=48)
    capsys.readouterr()
    assert admm.solve(model, start=before, chunk_size=48) == OPTIMAL
    log = capsys.readouterr().out
    assert log.index("Going on without") < log.index(" round ")
    assert summary(model)["factorisation_flop"] < summary(before)["factorisation_flop"]
    require_as_highs(model, dearer=1.1)


@pytest.mark.parametrize("options", [{}, {"build": "workers", "n_workers": 2}])
@pytest.mark.parametrize("has_a_plan_without_them", [True, False])
def test_a_new_limit_needs_what_the_start_has_priced_out(has_a_plan_without_them, options, capsys):
    before = market()
    before.solve("highs", io_api="direct", output_flag=False)
    model, right = market(), market()
    for own in (model, right):
        sizes = own["size"].upper.where(own["size"].coords["plant"] >= 50, 1.0)
        own["size"].update(
            upper=sizes.where(sizes.plant != 0, 1e4 if has_a_plan_without_them else 1)
        )
    right.solve("highs", io_api="direct", output_flag=False)
    assert admm.solve(model, start=before, **options) == OPTIMAL
    log = capsys.readouterr().out
    assert log.index("Going on without") < log.index(" round ")
    assert ("Reopening" in log) == has_a_plan_without_them
    assert model.objective.value == pytest.approx(right.objective.value, rel=1e-8)
    prices = (own.constraints["balance"].dual for own in (model, right))
    xr.testing.assert_allclose(*prices, rtol=1e-5)


def test_prices_that_condemn_their_own_plan_close_nothing(capsys):
    before, model = market(), market()
    admm.solve(before)
    for name in before.constraints:
        before.constraints[name].dual = 0 * before.constraints[name].dual
    capsys.readouterr()
    assert admm.solve(model, start=before) == OPTIMAL
    assert "Going on without" not in capsys.readouterr().out.partition(" round ")[0]
    require_as_highs(model)
