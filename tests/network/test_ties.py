"""Where the optimum is not unique, one rule picks the plan and the prices."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.solver import ties

from ..helpers import eur

OPTIMAL = ("ok", "optimal")
OURS = {"n_workers": 1, "progress": False, "include_objective_constant": False}
HIGHS = {"log_to_console": False, "progress": False, "include_objective_constant": False}


def weather(steps):
    rng, gusts = np.random.default_rng(10), np.zeros(steps)
    hour, season = np.arange(steps) * 3 % 24, np.cos(2 * np.pi * np.arange(steps) / steps)
    for step in range(1, steps):
        gusts[step] = 0.88 * gusts[step - 1] + rng.normal(0, 0.45)
    wind = 1 / (1 + np.exp(-(1.4 * gusts - 0.7 + 0.5 * season)))
    sun = np.clip(np.sin((hour - 5) / 14 * np.pi), 0, None) * (hour < 19)
    sun = sun * (0.65 - 0.25 * season) * rng.uniform(0.6, 1, steps)
    load = 1000 * (1 + 0.15 * season + 0.2 * np.sin((hour - 9) / 24 * 2 * np.pi))
    return wind.round(4), sun.round(4), (load * rng.uniform(0.97, 1.03, steps)).round(1)


def with_load(steps):
    n = pypsa.Network(snapshots=pd.date_range("2030", periods=steps, freq="3h"))
    n.add("Bus", "b")
    n.add("Load", "l", bus="b", p_set=weather(steps)[2])
    return n


def build(n, name, capital_cost, marginal_cost=0.0, **more):
    n.add("Generator", name, bus="b", p_nom_extendable=True, capital_cost=capital_cost,
          marginal_cost=marginal_cost, **more)  # fmt: skip


def region(steps):
    n, (wind, sun, _) = with_load(steps), weather(steps)
    n.snapshot_weightings[["objective", "generators"]] = 8760 / steps
    n.snapshot_weightings["stores"] = 3.0
    build(n, "wind", 120e3, p_max_pu=wind)
    build(n, "solar", 55e3, p_max_pu=sun)
    return n


def test_the_reduced_cost_of_an_unbuilt_plant_is_its_distance_from_the_market():
    n = region(24)
    n.generators.loc["solar", "p_nom_max"] = 300
    build(n, ["gas", "nuclear", "oil"], [50e3, 900e3, 90e3], [55, 10, 150])
    n.add("Generator", "old", bus="b", p_nom=200, marginal_cost=30, p_max_pu=weather(24)[1])
    n.optimize_admm(assign_all_duals=True, **OURS)
    margins = (n.buses_t.marginal_price["b"] - 10).clip(lower=0)
    dual = float(n.model.constraints["Generator-ext-p_nom-lower"].dual.sel(name="nuclear"))
    assert dual == pytest.approx(900e3 - margins @ n.snapshot_weightings.objective, rel=1e-3)


def region_with_battery():
    n = region(240)
    build(n, "gas", 50e3, 1000)
    n.add("StorageUnit", "bat", bus="b", p_nom_extendable=True, capital_cost=50e3, max_hours=6,
          efficiency_store=0.95, efficiency_dispatch=0.95, cyclic_state_of_charge=True)  # fmt: skip
    return n


def test_a_battery_does_not_cycle_for_nothing_whatever_the_chunks_and_workers():
    n = region_with_battery()
    n.optimize(**HIGHS)
    charged, results = n.storage_units_t.p_store["bat"].sum(), []
    for chunk_size, n_workers in ((None, 1), (8, 2), (240, 2)):
        assert admm.solve_model(n, chunk_size=chunk_size, n_workers=n_workers) == OPTIMAL
        flows = n.storage_units_t
        assert flows.p_store["bat"].sum() <= charged * (1 + 1e-6)
        assert not ((flows.p_store > 1e-3) & (flows.p_dispatch > 1e-3)).any(axis=None)
        results.append(np.c_[n.generators_t.p, flows.p, n.buses_t.marginal_price])
    for other in results[1:]:
        np.testing.assert_allclose(other, results[0], atol=0.05)


@pytest.mark.parametrize("options", [{}, {"build": "workers", "n_workers": 2}])
def test_where_the_smallest_plan_is_out_of_reach_a_nearly_as_small_one_comes(
    options, monkeypatch, caplog
):
    """As in an hourly year. Here no exact try can pass, since no gap is negative."""
    monkeypatch.setattr(ties, "FOR_PLANS", replace(ties.FOR_PLANS, tolerance=-1.0))
    right = region_with_battery()
    right.add("Store", "pit", bus="b", e_nom=300, standing_loss=1e-4, e_cyclic=True)
    n, unbroken = right.copy(), right.copy()
    right.optimize(**HIGHS)
    unbroken.optimize_admm(polish=False, **OURS)
    assert n.optimize_admm(**OURS | options) == OPTIMAL
    assert "nearly as small" in caplog.text
    assert n.meta["admm"]["polished_chunks"] == 0
    assert n.objective == pytest.approx(right.objective, rel=1e-8)
    assert n.meta["admm"]["max_violation"] < 1e-9
    np.testing.assert_allclose(n.buses_t.marginal_price, unbroken.buses_t.marginal_price, atol=0.05)
    # The pit cycles as it did, and the battery must still serve that.
    ours, needed, most = (own.storage_units_t.p_store["bat"].sum() for own in (n, right, unbroken))
    assert ours - needed < 0.1 * (most - needed)


def test_stores_that_are_not_needed_stay_idle_and_equal_plants_share():
    """Wind alone serves the load, so a full battery and a lossless store have nothing to do."""
    n = with_load(24)
    n.add("Generator", ["east", "west"], bus="b", p_nom=2000)
    n.add("Generator", "gas", bus="b", p_nom=2000, marginal_cost=50)
    n.add("Store", "tank", bus="b", e_nom=5000, e_cyclic=True)
    n.add("StorageUnit", "bat", bus="b", p_nom=500, max_hours=4, state_of_charge_initial=2000,
          efficiency_store=0.9)  # fmt: skip
    assert n.optimize_admm(**OURS) == OPTIMAL
    assert n.stores_t.p["tank"].abs().max() < 1e-6
    assert n.storage_units_t.p_store["bat"].max() < 1e-6
    np.testing.assert_allclose(n.generators_t.p["east"], n.generators_t.p["west"], atol=1e-2)


def test_an_optimum_outlives_a_tie_that_finds_no_memory(monkeypatch, tmp_path, caplog):
    """Another job takes all that is free, once the rounds have begun."""
    limit = tmp_path / "memory.max"
    monkeypatch.setattr(admm.runtime.memory, "_CONTAINER_LIMITS", [limit])
    n = with_load(24)
    n.add("Generator", ["east", "west", "north"], bus="b", p_nom=2000, marginal_cost=50)
    assert n.optimize_admm(callback=lambda _: limit.write_text("1000"), **OURS) == OPTIMAL
    assert "Too little memory is free to break a tie" in caplog.text
    assert n.objective == pytest.approx(50 * weather(24)[2].sum())
    np.testing.assert_allclose(n.buses_t.marginal_price["b"], 50)


def test_a_cap_at_the_baseline_emissions_has_no_price():
    n = with_load(48)
    n.add("Carrier", ["coal", "gas"], co2_emissions=[0.9, 0.35])
    n.add("Generator", "wind", bus="b", p_nom=1200, p_max_pu=weather(48)[0])
    n.add("Generator", ["coal", "gas"], bus="b", carrier=["coal", "gas"], p_nom=[600, 1500],
          marginal_cost=[30, 70])  # fmt: skip
    n.optimize_admm(**OURS)
    baseline = n.generators_t.p["coal"].sum() * 0.9 + n.generators_t.p["gas"].sum() * 0.35
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=",
          constant=baseline)  # fmt: skip
    assert n.optimize_admm(**OURS) == OPTIMAL
    assert n.global_constraints.mu["co2"] == pytest.approx(0, abs=1e-3)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_dispatch_of_a_sized_network_has_usable_prices(data_folder):
    n = pypsa.Network(data_folder / "networks" / "eur_IT_5node_sectors_168h.nc")
    power = n.buses.index[n.buses.carrier == "AC"]
    assert n.optimize_admm(extra_functionality=eur.constraints, **OURS) == OPTIMAL
    sized = n.buses_t.marginal_price[power].to_numpy().mean()
    n.optimize.fix_optimal_capacities()
    assert n.optimize_admm(extra_functionality=eur.carbon_cap, **OURS) == OPTIMAL
    assert n.buses_t.marginal_price[power].to_numpy().mean() <= 1.25 * sized
