"""By default we find the design and the commitment that `n.optimize()` finds."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import pypsa_hybrid_admm  # noqa: F401

OURS = {"n_workers": 1, "progress": False, "include_objective_constant": False}
HIGHS = {"log_to_console": False, "progress": False, "include_objective_constant": False}


def weather(steps, seed=10):
    r = np.random.default_rng(seed)
    hour, season = np.arange(steps) * 3 % 24, np.cos(2 * np.pi * np.arange(steps) / steps)
    w = np.zeros(steps)
    for t in range(1, steps):
        w[t] = 0.88 * w[t - 1] + r.normal(0, 0.45)
    wind = 1 / (1 + np.exp(-(1.4 * w - 0.7 + 0.5 * season)))
    sun = np.clip(np.sin((hour - 5) / 14 * np.pi), 0, None) * (hour < 19)
    sun = sun * (0.65 - 0.25 * season) * r.uniform(0.6, 1, steps)
    load = 1000 * (1 + 0.15 * season + 0.2 * np.sin((hour - 9) / 24 * 2 * np.pi))
    return wind.round(4), sun.round(4), (load * r.uniform(0.97, 1.03, steps)).round(1)


def region(steps, repeats=1, scale=1, wind_cost=120e3, solar_cost=55e3):
    wind, sun, load = (np.tile(x, repeats) for x in weather(steps))
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030", periods=len(load), freq="3h"))
    n.snapshot_weightings[["objective", "generators"]] = 8760 / len(load)
    n.snapshot_weightings["stores"] = 3.0
    n.add("Bus", "b")
    n.add("Load", "l", bus="b", p_set=scale * load)
    build(n, "wind", wind_cost, p_max_pu=wind)
    build(n, "solar", solar_cost, p_max_pu=sun)
    return n


def build(n, name, capital_cost, marginal_cost=0.0, **more):
    n.add(
        "Generator",
        name,
        bus="b",
        p_nom_extendable=True,
        capital_cost=capital_cost,
        marginal_cost=marginal_cost,
        **more,
    )


def modular(repeats):
    n = region(120, repeats, scale=3, wind_cost=170e3, solar_cost=65e3)
    build(n, "nuclear", 600e3, 10, p_nom_mod=1000)
    build(n, "ccgt", 90e3, 75, p_nom_mod=600)
    build(n, "ocgt", 50e3, 115, p_nom_mod=300)
    n.add("Generator", "shed", bus="b", p_nom=1e4, marginal_cost=3000)
    return n


def test_three_modular_plants_get_the_optimal_design_by_default():
    """A design that is only 0.92% dearer has 2,028 MW of wind for 438."""
    short, long = modular(1), modular(36)  # The same 120 snapshots, repeated: the same optimum.
    short.optimize(**HIGHS)
    assert long.optimize_admm(**OURS) == ("ok", "optimal")
    assert long.generators.p_nom_opt["wind"] == pytest.approx(
        short.generators.p_nom_opt["wind"], rel=0.05
    )
    assert long.objective == pytest.approx(short.objective, rel=1e-4)


def test_an_optimal_commitment_sheds_no_load_that_the_fleet_can_serve():
    """A plan that is only 0.15% dearer sheds 2.3 MWh, and has a mean price of 60.5 for 43.2."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030", periods=168, freq="h"))
    n.add("Bus", "b")
    n.add(
        "Load",
        "l",
        bus="b",
        p_set=0.9 * (2000 * (1 + 0.3 * np.sin((np.arange(168) - 9) / 24 * 2 * np.pi))).round(),
    )
    n.add("Generator", "wind", bus="b", p_nom=1500, p_max_pu=weather(168)[0])
    for i in range(13):
        k = 0 if i < 3 else 1 if i < 8 else 2
        n.add(
            "Generator",
            f"g{i}",
            bus="b",
            committable=True,
            p_nom=[400, 250, 100][k],
            p_min_pu=[0.5, 0.45, 0.3][k],
            marginal_cost=[30, 50, 85][k] + i * 0.7,
            start_up_cost=[20000, 6000, 500][k],
            min_up_time=[8, 4, 1][k],
            min_down_time=[8, 4, 1][k],
            up_time_before=0,
            down_time_before=10,
            stand_by_cost=[500, 300, 50][k],
        )
    n.add("Generator", "shed", bus="b", p_nom=3000, marginal_cost=3000)
    assert n.optimize_admm(**OURS) == ("ok", "optimal")
    assert n.generators_t.p["shed"].sum() == 0
