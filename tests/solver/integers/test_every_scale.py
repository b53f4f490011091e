"""Integer models in odd units, with parts of very different size, and with big Ms."""

import shutil
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr

import pypsa_hybrid_admm as admm

OPTIMAL = ("ok", "optimal")
QUIET = {"progress": False, "n_workers": 1}
BUILD = {"include_objective_constant": False}


def town(hours, seed=0):
    rng, hour = np.random.default_rng(seed), np.arange(hours)
    n = pypsa.Network(snapshots=pd.date_range("2030", periods=hours, freq="h"))
    day = hour / 24 * 2 * np.pi
    n.add("Bus", "b")
    n.add("Load", "l", bus="b", p_set=(60 + 25 * np.sin(day) + rng.normal(0, 5, hours)).round(1))
    sun = (np.sin(day - 1).clip(0) * rng.uniform(0.4, 1, hours)).round(2)
    n.add("Generator", "solar", bus="b", p_nom=120, p_max_pu=sun)
    return n


def two_plants(money, hours):
    n = town(hours)
    n.add("Generator", ["coal", "gas"], bus="b", p_nom=[70, 100], committable=True,
          p_min_pu=[0.3, 0], marginal_cost=[30 * money, 80 * money],
          start_up_cost=[200 * money, 50 * money])  # fmt: skip
    return n


@pytest.fixture(scope="module")
def usual():
    n = two_plants(1, 48)
    n.optimize(**BUILD, log_to_console=False)
    return n


def test_the_unit_of_money_does_not_change_the_plan(usual):
    tiny = two_plants(1e-9, 48)
    assert tiny.optimize_admm(**BUILD, **QUIET) == OPTIMAL
    assert tiny.objective == pytest.approx(1e-9 * usual.objective, rel=1e-4, abs=0)
    assert tiny.meta["admm"]["lower_bound"] <= 1e-9 * usual.objective * (1 + 1e-6)


def test_a_stored_bound_is_proven_again(usual, tmp_path):
    """The checkpoint holds a plan and a bound that are both 15.5% too high."""
    tiny = two_plants(1e-9, 48)
    stored = shutil.copy(Path(__file__).parent / "stored/tiny_costs.npz", tmp_path)
    assert tiny.optimize_admm(checkpoint=stored, **BUILD, **QUIET) == OPTIMAL
    assert tiny.objective == pytest.approx(1e-9 * usual.objective, rel=1e-4, abs=0)
    assert admm.history(tiny).lower_bound.max() <= tiny.objective


def test_a_rare_scenario_is_dispatched_as_well_as_the_usual_one():
    """Both scenarios are the same, and nothing joins them."""
    n = two_plants(1e-3, 24)
    n.set_scenarios({"usual": 1 - 1e-6, "rare": 1e-6})
    assert n.optimize_admm(**BUILD, **QUIET) == OPTIMAL
    cost = (n.generators_t.p.sum() * n.generators.marginal_cost).groupby(level=0).sum()
    assert cost["rare"] == pytest.approx(cost["usual"], rel=1e-4)


def grid_without_a_limit(p_nom):
    """Leaving the grid on is always feasible."""
    n = town(720)
    n.add("Generator", "grid", bus="b", p_nom=p_nom, committable=True, marginal_cost=50,
          stand_by_cost=200, start_up_cost=500)  # fmt: skip
    return n


@pytest.mark.parametrize("p_nom", [1e7, 1e9])
@pytest.mark.parametrize(
    ("other", "optimum"),
    [
        ({"p_nom": 100, "marginal_cost": 200, "e_sum_max": 500}, 1_455_845),
        ({"p_nom": 1e3, "marginal_cost": 1e4}, 1_455_920),
    ],
)
def test_a_committable_plant_with_a_huge_capacity(p_nom, other, optimum):
    n = grid_without_a_limit(p_nom)
    n.add("Generator", "other", bus="b", **other)
    assert n.optimize_admm(**BUILD, **QUIET) == OPTIMAL
    assert n.objective == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("big_m", [1e6, 1e9])
def test_a_battery_that_may_not_charge_and_discharge_at_once(big_m):
    """The bounds show that 10 would do for M."""
    m, hours = linopy.Model(), pd.RangeIndex(2100, name="snapshot")
    k = hours.to_numpy()
    price = xr.DataArray(30 + 50 * np.sin(k * np.pi / 12) + 15 * np.sin(k / 1.7), [hours])
    into, out = (m.add_variables(0, 10, coords=[hours], name=name) for name in ("into", "out"))
    level = m.add_variables(0, 20, coords=[hours], name="level")
    charging = m.add_variables(binary=True, coords=[hours], name="charging")
    m.add_constraints(level - level.roll(snapshot=1) - 0.9 * into + out / 0.9 == 0)
    m.add_constraints(into - big_m * charging <= 0)
    m.add_constraints(out + big_m * charging <= big_m)
    m.add_objective((price * into - price * out).sum())
    assert m.solve("admm", **QUIET)[0] == "ok"
    assert m.objective.value == pytest.approx(-180_588.09, rel=1e-4)


def purchase(big_m, hours=20_000, fee=5):
    """One binary: pay a fee for a plant, and then size it."""
    m, steps = linopy.Model(), pd.RangeIndex(hours, name="snapshot")
    load = xr.DataArray(1 + 0.5 * np.sin(np.arange(hours)), [steps])
    buy, size = m.add_variables(binary=True, name="buy"), m.add_variables(0, name="size")
    own, grid = (m.add_variables(0, coords=[steps], name=name) for name in ("own", "grid"))
    m.add_constraints(own + grid == load)
    m.add_constraints(own <= size)
    m.add_constraints(size <= big_m * buy)
    m.add_objective((own + 30 * grid).sum() + fee * hours * buy + hours * size)
    return m


def test_one_binary_with_a_big_m_is_proven():
    m = purchase(1e7)
    assert m.solve("admm", **QUIET) == OPTIMAL
    assert m.objective.value == pytest.approx(149_980.3116, rel=1e-6)


def test_the_history_ends_with_the_proven_gap():
    m = purchase(1e5, fee=50)
    assert m.solve("admm", **QUIET) == OPTIMAL
    assert admm.history(m).gap[-1] <= 1e-4


def test_a_coefficient_that_linopy_keeps_and_highs_drops():
    """linopy keeps coefficients above 1e-10, and HiGHS drops those up to 1e-9."""
    m = linopy.Model()
    c, z = m.add_variables(0, name="c", integer=True), m.add_variables(0, 1e12, name="z")
    x = m.add_variables(1, 2, coords=[pd.RangeIndex(6, name="snapshot")], name="x")
    m.add_constraints(5e-10 * z + c >= 400.5, name="need")
    m.add_objective(28 * c + 1e-9 * z + x.sum())
    assert m.solve("admm", **QUIET) == OPTIMAL
    assert m.objective.value == pytest.approx(807, rel=1e-4)


def two_towns(power, share, hours=12):
    """Two like towns that nothing joins, in a unit of `power`. One is a `share` of the other."""
    m, steps = linopy.Model(), pd.RangeIndex(hours, name="snapshot")
    size = xr.DataArray([power, power * share], [pd.Index(["city", "village"], name="town")])
    load = size * xr.DataArray(60 + 45 * np.sin(np.arange(hours)), [steps])
    on = m.add_variables(binary=True, coords=load.coords, name="on")
    coal, gas, starts = (m.add_variables(0, coords=load.coords, name=k) for k in "pqs")
    m.add_constraints(coal + gas == load)
    m.add_constraints(coal - 90 * size * on <= 0)
    m.add_constraints(coal - 30 * size * on >= 0)
    m.add_constraints(on - on.roll(snapshot=1) - starts <= 0)
    m.add_objective(((30 * coal + 80 * gas + size * (2000 * on + 900 * starts)) / power).sum())
    return m


@pytest.mark.parametrize(("power", "share"), [(1e-6, 1e-3), (1, 1e-8), (1e9, 1e-8)])
def test_a_village_is_committed_as_well_as_a_city_in_any_unit_of_power(power, share):
    m, twin = two_towns(power, share), two_towns(1, 1)
    twin.solve("highs", output_flag=False)
    assert m.solve("admm", **QUIET) == OPTIMAL
    assert (m.solution["on"] == twin.solution["on"].round()).all()


@pytest.mark.parametrize("chunk_size", [None, 24])
@pytest.mark.parametrize("big_m", [1e5, 1e9, 1e12])
def test_a_big_m_that_neither_rows_nor_costs_limit(big_m, chunk_size):
    """Once it is on, the plant can dump any output for nothing. It pays above a load of 60."""
    m, steps = linopy.Model(), pd.RangeIndex(96, name="snapshot")
    load = xr.DataArray(60 + 45 * np.sin(np.arange(96)), [steps])
    on = m.add_variables(binary=True, coords=[steps], name="on")
    own, bought, dumped = (m.add_variables(0, coords=[steps], name=k) for k in "pqs")
    m.add_constraints(own + bought - dumped == load)
    m.add_constraints(own - big_m * on <= 0)
    m.add_objective((600 * on + 10 * bought).sum())
    assert m.solve("admm", chunk_size=chunk_size, **QUIET) == OPTIMAL
    assert m.objective.value == pytest.approx(float(np.minimum(600, 10 * load).sum()), rel=1e-6)
