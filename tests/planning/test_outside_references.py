"""Published figures of Microgrids.py, and the self-contained cases of REopt.jl 0.56.4's tests."""

import math

import numpy as np
import pytest

from pypsa_hybrid_admm import planning
from tests.helpers import ouessant, village
from tests.helpers.microgrids import (
    QUIET,
    STRICT,
    by_highs,
    fixed,
    genset,
    hourly,
    paper,
    renewable,
)

GALLON = 3.785411784
# REopt's off-grid genset: 32.3% of the 40.7 kWh in a gallon, which costs 3 $.
REOPT_GENSET = {
    "fuel_use": 1000 / (0.3232898 * 40.7) * GALLON,
    "om_cost": 0,
    "fuel_price": 3 / GALLON,
}


def flat(kilowatts):
    """A year in days, which for a flat load is as good as in hours."""
    return hourly(np.full(365, kilowatts / 1000), "2023-01-01", "D")


def test_reopt_genset_alone_serves_99_percent():
    results = by_highs(
        flat(100 / 8760), {}, technologies={"set": genset(**REOPT_GENSET, **fixed(0.1))},
        shortfall_ratio=1, annual_unserved_share=0.01, reserve_load_ratio=0.1,
        fuel_escalation=0.027, discount_rate=0.08, project_years=20,
    )  # fmt: skip
    figures = results.summary["plan"]
    assert 1000 * results.technologies.at["set", "energy_mwh"] == pytest.approx(99)
    assert figures.fuel_litres / GALLON == pytest.approx(7.52, abs=0.005)
    assert results.cash_flow.at[1, "fuel"] / 1.027 == pytest.approx(22.57, abs=0.005)
    # REopt deducts fuel from income that is taxed at 26%.
    assert 0.74 * figures.net_present_cost == pytest.approx(205.35, abs=0.02)


def test_reopt_genset_of_the_size_of_the_load_has_no_reserve():
    sets = {"set": genset(unit_size=0.1, min_load=0.15, **REOPT_GENSET, **fixed(0.1))}
    with pytest.raises(planning.NoPlanError, match="infeasible"):
        paper.plan(
            flat(100)[:4], {}, technologies=sets, reserve_load_ratio=0.1, solver=QUIET, **STRICT
        )


def test_reopt_reserve_for_wind_that_goes_to_the_load():
    catalogue = {
        "wind": renewable(**fixed(0.25)),
        "set": genset(unit_size=0.02, min_load=0.05, **fixed(0.02)),
    }
    load, wind = hourly([0.01] * 24), hourly(np.linspace(0, 0.1, 24))
    ratios = {"reserve_load_ratio": 0.1, "reserve_wind_ratio": 0.05}
    results = by_highs(load, {"wind": wind}, technologies=catalogue, **ratios)
    dispatch, reserve = results.dispatch, results.reserve
    to_load = dispatch["wind"] + dispatch["dump"]
    assert reserve["needed"].to_numpy() == pytest.approx((0.1 * load + 0.05 * to_load).to_numpy())
    assert (reserve["given"] >= reserve["needed"] - 1e-9).all()


def test_reopt_blended_tariff():
    results = paper.plan(
        flat(10_000 / 8760), {}, technologies={}, import_price=100, import_limit=math.inf,
        demand_charge=10_000, solver=QUIET,
    )  # fmt: skip
    for bill in (results.bill, results.baseline.bill):
        charges = bill[["energy_charge", "demand_charge"]].sum().tolist()
        assert charges == pytest.approx([1000, 136.99], abs=0.005)
    assert results.network.objective == pytest.approx(1136.99, abs=0.005)


def test_ouessant_under_load_following(data_folder):
    case, assumptions = ouessant.series(data_folder), ouessant.assumptions()
    results = planning.simulate(ouessant.DESIGN, *case, **assumptions)
    figures = results.summary["plan"]
    assert figures.fuel_litres == pytest.approx(401_492, rel=1e-3)
    assert figures.net_present_cost == pytest.approx(ouessant.PUBLISHED_COST, rel=1e-3)
    assert (figures.unserved_mwh, figures.renewable_share) == pytest.approx((0, 0.753), abs=5e-4)
    assert results.equipment.at["diesel", "running_hours_per_year"] == pytest.approx(3310, rel=2e-3)
    assert results.equipment.at["battery", "cycles_per_year"] == pytest.approx(188.65, rel=5e-3)

    small = planning.simulate(ouessant.DESIGN | {"diesel": 0.9}, *case, **ouessant.assumptions(0.9))
    figures = small.summary["plan"]
    assert (figures.unserved_mwh, figures.fuel_litres) == pytest.approx((65.059, 385_878), rel=2e-3)


def test_our_design_for_ouessant_costs_less_and_sheds_nothing(data_folder):
    # The last percent of the gap takes minutes.
    options = {"strategy": "load_following", "solver": {"mip_gap": 0.03}}
    results = planning.plan(*ouessant.series(data_folder), **options, **ouessant.assumptions(0.6))
    print(results)
    figures = results.operation.summary["plan"]
    assert figures.unserved_mwh == pytest.approx(0, abs=1e-6)
    assert figures.net_present_cost < ouessant.PUBLISHED_COST


@pytest.mark.parametrize(("stages", "cost"), [([0], 131_949), ([0, 5, 10, 15], 118_235)])
def test_growing_village_of_microgridspy(data_folder, stages, cost):
    results = planning.plan(
        *village.series(data_folder), investment_years=stages, **village.ASSUMPTIONS
    )
    print(results, results.cash_flow["fuel"])
    assert results.summary.at["net_present_cost", "plan"] == pytest.approx(cost, rel=0.02)
    if len(stages) == 1:
        assert results.capacities["solar"] == pytest.approx(0.05418, rel=0.05)
        assert results.capacities["battery"] == pytest.approx(0.18717, rel=0.1)
        assert results.cash_flow.at[20, "fuel"] == pytest.approx(40_320, rel=0.06)
