"""Integer linopy models in chunks, against HiGHS."""

import shutil
import signal
import time
from contextlib import closing
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.solver.integers import linear, parameters
from pypsa_hybrid_admm.solver.records import summary

from ...helpers.integer_networks import highs_optimum, is_whole_and_feasible
from ...helpers.local_cluster import LocalProcesses
from ...helpers.models import engines, island

OPTIMAL = ("ok", "optimal")
TIME = pd.RangeIndex(24, name="snapshot")


@pytest.fixture(scope="module")
def optimum():
    return highs_optimum(engines())[0]


@pytest.fixture
def in_chunks_alone(monkeypatch):
    """No model is small enough to go to HiGHS whole."""
    for name in ("FEW_INTEGERS", "BRANCHED_INTEGERS", "WHOLE_LARGEST"):
        monkeypatch.setattr(parameters, name, 0)


def assert_sound(model, optimum, within=0.01):
    assert is_whole_and_feasible(model)
    assert summary(model)["lower_bound"] <= optimum * (1 + 1e-6)
    assert model.objective.value == pytest.approx(optimum, rel=within)


def with_first_plan(action):
    calls = []

    def callback(record):
        if np.isfinite(record["objective"]) and not calls:
            calls.append(action())

    return callback


@pytest.mark.parametrize("by_consensus", [False, True])
@pytest.mark.usefixtures("in_chunks_alone")
def test_plan_has_the_prices_of_its_fixed_program(optimum, by_consensus, monkeypatch):
    if by_consensus:
        monkeypatch.setattr(linear, "BRIEF", 0)
    model, fixed = engines(), engines()
    assert admm.solve(model, chunk_size=9, n_workers=2, mip_gap=0.01)[0] == "ok"
    assert_sound(model, optimum)
    for name in ("built", "running"):
        fixed.add_constraints(fixed[name] == model.solution[name])
        fixed[name].attrs["integer"] = False
    fixed.solve("highs", output_flag=False)
    assert model.objective.value == pytest.approx(fixed.objective.value, rel=1e-6)
    np.testing.assert_allclose(model.dual["balance"], fixed.dual["balance"], atol=1e-2)


@pytest.mark.parametrize("chunk_size", [1, 4, 18])
def test_few_integers_are_proven_in_chunks_of_any_size(chunk_size):
    model = engines(steps=20)
    assert admm.solve(model, chunk_size=chunk_size) == OPTIMAL
    assert_sound(model, highs_optimum(model)[0], within=1e-4)


@pytest.mark.usefixtures("in_chunks_alone")
def test_gap_beyond_mip_gap_is_suboptimal(optimum, caplog):
    model = engines()
    assert admm.solve(model, chunk_size=4) == ("ok", "suboptimal")
    assert_sound(model, optimum)
    record = summary(model)
    assert record["lower_bound"] > record["relaxation"]
    assert record["history"]["gap"][-1] == record["gap"]
    assert record["gap"] == pytest.approx(1 - record["lower_bound"] / record["objective"])
    assert f"gap {record['gap']:.1e}" in caplog.text


def test_maximised_model_has_its_bound_above(optimum):
    model = engines()
    model.add_objective(-model.objective.expression, sense="max", overwrite=True)
    assert admm.solve(model, chunk_size=9, mip_gap=0.05) == OPTIMAL
    record = summary(model)
    assert record["objective"] <= -optimum * (1 - 1e-4) <= record["upper_bound"]


@pytest.mark.usefixtures("in_chunks_alone")
def test_design_alone_is_branched_on():
    whole, model = island(), island()
    for each in (whole, model):
        for name, size in (("wind", 0.7), ("engine", 0.25), ("tank", 1.5)):
            count = each.add_variables(0, integer=True, name=f"{name} modules")
            each.add_constraints(each[name] - size * count == 0)
    assert admm.solve(model, chunk_size=24, mip_gap=1e-5) == OPTIMAL
    assert_sound(model, highs_optimum(whole)[0], within=1e-4)


@pytest.mark.parametrize("chunk_size", [None, 6])
def test_quadratic_costs_find_the_best_of_each_hour(chunk_size, request):
    if chunk_size:
        request.getfixturevalue("in_chunks_alone")
    load = xr.DataArray(np.linspace(1, 12, len(TIME)), [TIME])
    model = linopy.Model()
    on = model.add_variables(binary=True, coords=[TIME], name="on")
    p, bought = (model.add_variables(0, coords=[TIME], name=k) for k in ("p", "bought"))
    model.add_constraints(p + bought == load)
    model.add_constraints(p - 20 * on <= 0)
    model.add_objective((p * p + 40 * on + 16 * bought).sum())
    own = np.minimum(load, 8)
    best = float(np.minimum(16 * load, own**2 + 40 + 16 * (load - own)).sum())
    assert admm.solve(model, chunk_size=chunk_size)[0] == "ok"
    assert_sound(model, best, within=1e-4 if chunk_size is None else 0.01)


@pytest.mark.usefixtures("in_chunks_alone")
def test_count_over_the_whole_horizon_is_met_exactly():
    model = linopy.Model()
    outage = model.add_variables(binary=True, coords=[TIME], name="outage")
    worst = model.add_variables(0, name="worst")
    loss = xr.DataArray(2 + np.cos(np.arange(len(TIME))), [TIME])
    model.add_constraints(outage.sum() == 3)
    model.add_constraints(loss * outage - worst <= 0)
    model.add_objective(100 * worst + (loss * outage).sum())
    assert admm.solve(model, chunk_size=3)[0] == "ok"
    assert is_whole_and_feasible(model)
    assert summary(model)["lower_bound"] <= highs_optimum(model)[0] + 1e-6


@pytest.mark.parametrize("chunk_size", [None, 4])
def test_load_below_the_minimum_is_proven_infeasible_and_named(chunk_size, caplog):
    load = xr.DataArray(np.where(TIME == 13, 1.0, 6.0), [TIME])
    model = linopy.Model()
    on = model.add_variables(binary=True, coords=[TIME], name="on")
    p = model.add_variables(0, coords=[TIME], name="p")
    rows = [
        model.add_constraints(p == load, name="balance"),
        model.add_constraints(p - 10 * on <= 0, name="most"),
        model.add_constraints(p - 4 * on >= 0, name="least"),
    ]
    model.add_objective(p.sum())
    assert admm.solve(model, chunk_size=chunk_size) == ("warning", "infeasible")
    assert model.compute_infeasibilities() == [row.labels[13].item() for row in rows]
    assert "at whole values" in caplog.text


def test_infeasible_relaxation_has_a_certificate():
    model = engines()
    model.add_constraints(model["wind"] <= 0.1, name="little wind")
    assert admm.solve(model) == ("warning", "infeasible")
    assert model.constraints["fuel"].labels.item() in model.compute_infeasibilities()


def test_endless_relaxation_is_not_called_unbounded(caplog):
    model = engines()
    model.add_objective(-model["built"], overwrite=True)
    assert admm.solve(model) == ("warning", "infeasible_or_unbounded")
    assert "'built'" in caplog.text


def test_huge_switch_leaks_nothing():
    model = linopy.Model()
    on = model.add_variables(binary=True, coords=[TIME], name="on")
    p, bought = (model.add_variables(0, coords=[TIME], name=k) for k in ("p", "bought"))
    model.add_constraints(p + bought >= 5)
    model.add_constraints(p - 1e8 * on <= 0)
    model.add_objective((p + 100 * on + 10 * bought).sum())
    assert admm.solve(model) == OPTIMAL
    assert_sound(model, 50 * len(TIME), within=1e-9)


def test_sos_as_binaries_leave_the_model_as_it_was():
    model = linopy.Model()
    weight = model.add_variables(0, 1, coords=[pd.RangeIndex(3, name="point")], name="weight")
    model.add_sos_constraints(weight, sos_type=1, sos_dim="point")
    model.add_objective(-(weight * np.array([1, 3, 2])).sum())
    assert model.solve("admm", reformulate_sos=True) == OPTIMAL
    assert model.solution["weight"].values.tolist() == [0, 1, 0]
    assert list(model.variables) == ["weight"]


def test_limit_before_any_plan_is_no_proof():
    assert admm.solve(engines(), chunk_size=4, max_iterations=1) == ("warning", "iteration_limit")
    assert admm.solve(engines(), time_limit=1e-9) == ("warning", "time_limit")


def test_ctrl_c_ends_the_program_and_the_checkpoint_keeps_the_best_plan(optimum, tmp_path):
    model, again = engines(), engines()
    options = {"chunk_size": 4, "mip_gap": 0, "checkpoint": tmp_path / "run.npz"}
    rounds, press = [], with_first_plan(lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        admm.solve(model, callback=lambda each: (rounds.append(each), press(each)), **options)
    assert admm.solve(again, max_iterations=1, **options) == ("ok", "iteration_limit")
    assert again.objective.value == pytest.approx(rounds[-1]["objective"])
    assert_sound(again, optimum, within=0.2)
    assert summary(again)["resumed_at"] == len(rounds)
    with pytest.raises(ValueError, match="another model"):
        admm.solve(engines(seed=1), **options)


def test_stored_checkpoint_opens(optimum, tmp_path):
    model, path = engines(), shutil.copy(Path(__file__).parent / "stored/integers-2.npz", tmp_path)
    assert admm.solve(model, chunk_size=4, max_iterations=1, checkpoint=path)[0] == "ok"
    assert_sound(model, optimum, within=0.05)


@pytest.mark.usefixtures("in_chunks_alone")
def test_time_limit_returns_the_best_plan(optimum):
    model, wait = engines(), with_first_plan(lambda: time.sleep(4))
    options = {"chunk_size": 4, "mip_gap": 0, "time_limit": 4}
    assert admm.solve(model, callback=wait, **options) == ("ok", "time_limit")
    assert_sound(model, optimum, within=0.2)


@pytest.mark.usefixtures("in_chunks_alone")
def test_lost_worker_costs_no_plan(optimum, tmp_path, caplog):
    model = engines()
    with closing(LocalProcesses(tmp_path)) as cluster:
        cluster.fill_to(2)

        def lose(record):
            if record["round"] == 3:
                cluster.kill_worker()

        assert (
            admm.solve(model, client=cluster.client, chunk_size=9, mip_gap=0.01, callback=lose)[0]
            == "ok"
        )
    assert "worker was lost" in caplog.text
    assert_sound(model, optimum)
