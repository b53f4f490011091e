"""Small parts, huge limits and plans without room, against n.optimize() or arithmetic."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import pypsa_hybrid_admm  # noqa: F401

OPTIMAL = ("ok", "optimal")


def ours(n, **options):
    return n.optimize_admm(n_workers=1, **{"include_objective_constant": False} | options)


def highs(n, **options):
    return n.optimize(**{"include_objective_constant": False} | options)


def solved_both_ways(n, **options):
    """Solves n with optimize_admm(), and returns a copy that n.optimize() solved."""
    reference = n.copy()
    assert highs(reference, **options) == OPTIMAL
    assert ours(n, **options) == OPTIMAL
    return reference


def assert_same_cost(n, **options):
    reference = solved_both_ways(n, **options)
    assert n.objective == pytest.approx(reference.objective, rel=1e-5)


def draw(n, rng, low, high):
    return pd.Series(rng.uniform(low, high, len(n.snapshots)), n.snapshots)


def sun(n, rng):
    daylight = np.sin((n.snapshots.hour.to_numpy() - 6) / 12 * np.pi).clip(0).round(6)
    return daylight * draw(n, rng, 0.5, 1)


def one_bus(hours, standing_for=None):
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    n.snapshot_weightings[["objective", "generators"]] = (standing_for or hours) / hours
    n.add("Bus", "town")
    return n


def town(seed=0, hours=48, peak=100.0, gas=True):
    """Wind, solar, a battery and perhaps gas to build, in hours that stand for a year."""
    n, rng = one_bus(hours, standing_for=8760), np.random.default_rng(seed)
    new = {"bus": "town", "p_nom_extendable": True}
    n.add("Load", "demand", bus="town", p_set=peak * draw(n, rng, 0.4, 1))
    n.add("Generator", "wind", capital_cost=120e3, p_max_pu=draw(n, rng, 0.02, 0.8), **new)
    n.add("Generator", "solar", capital_cost=50e3, p_max_pu=sun(n, rng), **new)
    if gas:
        n.add("Carrier", "gas", co2_emissions=0.2)
        n.add("Generator", "gas", carrier="gas", capital_cost=45e3, efficiency=0.4,
              marginal_cost=draw(n, rng, 60, 80), **new)  # fmt: skip
    n.add("StorageUnit", "battery", capital_cost=70e3, max_hours=4, cyclic_state_of_charge=True,
          efficiency_store=0.95, efficiency_dispatch=0.95, **new)  # fmt: skip
    return n


# Large numbers beside small ones


@pytest.mark.parametrize("include_objective_constant", [True, False])
def test_existing_capacity_does_not_hide_a_wrong_plan(include_objective_constant):
    """A 50 kW village beside 20 GW of existing hydro."""
    n = town(peak=0.05)
    n.add("Bus", "grid")
    demand = 20e3 * draw(n, np.random.default_rng(50), 0.4, 0.8)
    n.add("Load", "country", bus="grid", p_set=demand)
    n.add("Generator", "hydro", bus="grid", p_nom=20e3, p_nom_min=20e3, p_nom_extendable=True,
          capital_cost=300e3)  # fmt: skip
    n.add("Link", "cable", bus0="grid", bus1="town", p_nom=0.005)
    reference = solved_both_ways(n, include_objective_constant=include_objective_constant)
    if include_objective_constant:
        assert n.objective == pytest.approx(reference.objective, rel=1e-3)
    new = ["wind", "solar", "gas"]
    built, right = (each.generators.p_nom_opt[new].to_dict() for each in (n, reference))
    assert built == pytest.approx(right, abs=5e-4)


@pytest.mark.parametrize("stock", [1e9, 1e12])
def test_unlimited_fuel_store(stock):
    """e_nom = e_initial = 1e9 stands for no limit."""
    n = town(gas=False)
    n.add("Bus", "fuel")
    n.add("Store", "fuel", bus="fuel", e_nom=stock, e_initial=stock, marginal_cost=25)
    n.add("Link", "turbine", bus0="fuel", bus1="town", efficiency=0.4, p_nom_extendable=True,
          capital_cost=18e3)  # fmt: skip
    assert_same_cost(n)


@pytest.mark.parametrize("limit", [1e15, 1e100, 1e300])
def test_limit_that_is_far_from_binding(limit):
    """A CO2 cap is switched off with a huge constant."""
    n = town()
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=limit)
    assert_same_cost(n)


def test_prices_at_a_small_bus():
    """A 10 kW farm beside 30 GW, whose part-loaded diesel sets the price."""
    n = one_bus(48, standing_for=8760)
    n.add("Load", "demand", bus="town", p_set=30e3 * draw(n, np.random.default_rng(2), 0.5, 1))
    n.add("Generator", ["nuclear", "coal", "gas"], bus="town", p_nom=[9e3, 12e3, 15e3],
          marginal_cost=[10, 30, 70])  # fmt: skip
    rng, new = np.random.default_rng(11), {"bus": "farm", "p_nom_extendable": True}
    n.add("Bus", "farm")
    n.add("Load", "farm", bus="farm", p_set=0.005 * draw(n, rng, 1, 2))
    n.add("Generator", "diesel", bus="farm", p_nom=0.015, marginal_cost=37.1)
    n.add("Generator", "roof", capital_cost=45e3, p_max_pu=sun(n, rng), **new)
    n.add("StorageUnit", "battery", capital_cost=30e3, max_hours=4, efficiency_store=0.9,
          cyclic_state_of_charge=True, **new)  # fmt: skip
    n.add("Link", "wire", bus0="town", bus1="farm", p_nom=0.0015, efficiency=0.9)
    part_loaded = solved_both_ways(n).generators_t.p["diesel"].between(0.001, 0.014)
    prices = n.buses_t.marginal_price["farm"][part_loaded]
    assert [prices.min(), prices.max()] == pytest.approx([37.1, 37.1], abs=0.01)


def test_more_small_buses_than_large_ones():
    """A 100 kW warehouse with a cold store hangs on one bus of 30 GW."""
    n, rng = one_bus(48, standing_for=8760), np.random.default_rng(0)
    n.add("Bus", ["warehouse", "cold"])
    for bus, peak in {"town": 30e3, "warehouse": 0.1, "cold": 0.1}.items():
        n.add("Load", bus, bus=bus, p_set=peak * draw(n, rng, 0.4, 1))
    n.add("Generator", ["coal", "oil"], bus="town", p_nom=18e3, marginal_cost=[30, 90])
    n.add("Link", "cable", bus0="town", bus1="warehouse", p_nom=0.02)
    n.add("Generator", "diesel", bus="warehouse", p_nom=0.4, marginal_cost=120)
    n.add("Generator", "roof", bus="warehouse", p_nom_extendable=True, capital_cost=50e3,
          p_max_pu=sun(n, rng))  # fmt: skip
    n.add("Link", "chiller", bus0="warehouse", bus1="cold", efficiency=2.5, p_nom_extendable=True,
          capital_cost=100e3)  # fmt: skip
    n.add("Store", "ice", bus="cold", e_nom_extendable=True, e_cyclic=True, capital_cost=5e3,
          standing_loss=0.01)  # fmt: skip
    assert_same_cost(n)


# Plans


def test_dispatch_of_a_fixed_renewable_plan():
    """The plan of n.optimize() is fixed and dispatched, with load shedding to spare."""
    n = town(peak=30e3, gas=False)
    assert highs(n) == OPTIMAL
    n.optimize.fix_optimal_capacities()
    n.add("Generator", "shedding", bus="town", p_nom=1e5, marginal_cost=1e4)
    assert ours(n) == OPTIMAL
    # The plan serves all load, and nothing else has a running cost.
    assert n.objective == pytest.approx(0, abs=1)


def test_own_plan_can_be_dispatched():
    outcomes = []
    for seed in (0, 1):
        n = town(seed, hours=168, peak=30e3, gas=False)
        n.generators["marginal_cost"] = [1.5, 0.5]
        n.add("Store", "tank", bus="town", e_nom_extendable=True, e_cyclic=True,
              capital_cost=12e3, standing_loss=0.002)  # fmt: skip
        assert ours(n) == OPTIMAL
        n.optimize.fix_optimal_capacities()
        outcomes.append(highs(n))
    assert outcomes == [OPTIMAL] * 2


def test_capacity_at_a_vertex_is_exact():
    """A peak of 1,000 MW with 300 MW in place needs 700 MW."""
    n = one_bus(48, standing_for=8760)
    demand = draw(n, np.random.default_rng(0), 400, 900).round()
    demand.iloc[7] = 1000
    n.add("Load", "demand", bus="town", p_set=demand)
    n.add("Generator", "old", bus="town", p_nom=300, marginal_cost=20)
    n.add("Generator", ["gas", "oil"], bus="town", p_nom_extendable=True,
          capital_cost=[45e3, 50e3], marginal_cost=[70, 150])  # fmt: skip
    assert ours(n) == OPTIMAL
    assert n.generators.p_nom_opt["gas"] == pytest.approx(700, rel=1e-14)


def test_what_is_not_built_is_zero():
    """Hydrogen does not pay, so `e_nom_opt > 0` must find none."""
    n = town(peak=50e3)
    n.add("Bus", "hydrogen")
    n.add("Link", ["electrolysis", "fuel cell"], bus0=["town", "hydrogen"],
          bus1=["hydrogen", "town"], efficiency=[0.7, 0.5], p_nom_extendable=True,
          capital_cost=[150e3, 200e3])  # fmt: skip
    n.add("Store", "cavern", bus="hydrogen", e_nom_extendable=True, e_cyclic=True, capital_cost=50)
    reference = solved_both_ways(n)
    assert reference.stores.e_nom_opt["cavern"] == 0
    assert [n.stores.e_nom_opt["cavern"], *n.links.p_nom_opt] == [0, 0, 0]


# Prices and operating costs


def test_price_of_an_unused_carrier_stays_in_range():
    """Nothing feeds the hydrogen bus, so any price from about 119 up is optimal."""
    n = town()
    n.add("Bus", "hydrogen")
    n.add("Link", "fuel cell", bus0="hydrogen", bus1="town", efficiency=0.5, p_nom=50)
    n.add("Store", "tank", bus="hydrogen", e_nom=1000, e_cyclic=True)
    reference = solved_both_ways(n)
    highest = reference.buses_t.marginal_price.abs().max(axis=None)
    assert n.buses_t.marginal_price.abs().max(axis=None) <= 10 * highest


@pytest.mark.skipif(not hasattr(pypsa.Network().c.generators, "piecewise"), reason="PyPSA 1.4")
@pytest.mark.parametrize(("seed", "ramp"), [(0, 0.5), (1, np.nan)])
def test_operating_cost_with_piecewise_costs(seed, ramp):
    """PyPSA divides each cost by its dispatch, so both must vanish together."""
    n, rng = one_bus(48), np.random.default_rng(seed)
    n.add("Load", "demand", bus="town", p_set=100 * draw(n, rng, 0.4, 1))
    n.add("Generator", "wind", bus="town", p_nom=100, p_max_pu=draw(n, rng, 0, 1))
    n.add("Generator", "coal", bus="town", p_nom=60, ramp_limit_up=ramp, ramp_limit_down=ramp,
          marginal_cost={0: 0, 0.4: 30, 0.7: 45, 1: 90})  # fmt: skip
    n.add("Generator", "gas", bus="town", p_nom=100, marginal_cost={0: 0, 0.5: 60, 1: 110})
    n.add("StorageUnit", "battery", bus="town", p_nom=20, max_hours=4, efficiency_store=0.9,
          cyclic_state_of_charge=True)  # fmt: skip
    reference = solved_both_ways(n)
    assert n.statistics.opex().sum() == pytest.approx(reference.objective, rel=1e-5)
    assert np.isfinite(n.generators_t.marginal_cost_piecewise_opt).all(axis=None)


# Unit commitment


def test_linearised_commitment_of_a_mixed_fleet():
    """Plants of 0 to 1,200 MW, some with a start-up ramp below p_min_pu."""
    n, rng, plants = one_bus(12), np.random.default_rng(5), 40

    def one_of(*values):
        return rng.choice(values, plants)

    p_nom = one_of(0, 0.005, 0.05, 1, 400, 1200)
    start_cost = p_nom * rng.uniform(20, 150, plants)
    ramp, start_ramp, up = one_of(0.02, 0.3, 0.5, 1), one_of(0.1, 0.3, 0.5, 1), one_of(0, 1, 8)
    n.add("Load", "demand", bus="town", p_set=p_nom.sum() * draw(n, rng, 0.45, 0.7))
    n.add("Generator", "shedding", bus="town", p_nom=1e9, marginal_cost=6000)
    n.add(
        "Generator",
        [f"plant {number}" for number in range(plants)],
        bus="town",
        committable=True,
        p_nom=p_nom,
        p_min_pu=one_of(0, 0.2, 0.4, 0.5),
        marginal_cost=rng.uniform(10, 150, plants),
        start_up_cost=start_cost,
        shut_down_cost=start_cost,
        min_up_time=one_of(0, 2, 4, 8),
        min_down_time=one_of(0, 2, 4, 8),
        up_time_before=up,
        down_time_before=8 * (up == 0),
        ramp_limit_up=ramp,
        ramp_limit_down=ramp,
        ramp_limit_start_up=start_ramp,
        ramp_limit_shut_down=start_ramp,
    )
    assert_same_cost(n, linearized_unit_commitment=True)


def test_a_rare_scenario_has_the_dispatch_and_the_prices_of_the_usual_one():
    """Both scenarios are the same, and nothing joins them."""
    n, rng = one_bus(24), np.random.default_rng(0)
    n.add("Load", "demand", bus="town", p_set=1000 * draw(n, rng, 0.4, 1))
    n.add("Generator", "wind", bus="town", p_nom=600, p_max_pu=draw(n, rng, 0, 1))
    n.add("Generator", ["coal", "peat", "gas"], bus="town", p_nom=[300, 300, 1500],
          marginal_cost=[30, 33, 80])  # fmt: skip
    n.add("StorageUnit", "battery", bus="town", p_nom=100, max_hours=4, efficiency_store=0.9)
    n.set_scenarios({"usual": 1 - 1e-9, "rare": 1e-9})
    assert ours(n) == OPTIMAL
    cost = (n.generators_t.p.sum() * n.generators.marginal_cost).groupby(level=0).sum()
    assert cost["rare"] == pytest.approx(cost["usual"], rel=1e-6)
    prices = n.buses_t.marginal_price.mean().droplevel(1)
    assert prices["rare"] / 1e-9 == pytest.approx(prices["usual"], rel=1e-3)
