import numpy as np
import pytest

from pypsa_hybrid_admm.planning.money.returns import payback, rate_of_return
from tests.helpers.microgrids import (
    QUIET,
    battery,
    by_highs,
    fixed,
    genset,
    hourly,
    paper,
    renewable,
)


def test_cash_flow_has_replacements_salvage_and_rising_fuel():
    sets = {"set": genset(investment_cost=1000, lifetime=4, om_cost=1, fuel_use=2)}
    results = by_highs(
        hourly([1, 1]), {}, technologies=sets, fuel_price=0.5, fuel_escalation=0.03,
        discount_rate=0.08, project_years=10, salvage="linear",
    )  # fmt: skip
    flow = results.cash_flow
    assert flow["investment"].tolist() == pytest.approx([1000] + [0] * 10)
    assert flow["replacement"].tolist() == pytest.approx([0, 0, 0, 0, 1000, 0, 0, 0, 1000, 0, 0])
    assert flow["salvage"].tolist() == pytest.approx([0] * 10 + [-500])
    assert flow["om"][1:].tolist() == pytest.approx([8760] * 10)
    assert flow["fuel"][1:].tolist() == pytest.approx(8760 * 1.03 ** np.arange(1, 11))
    present = (flow["total"] / 1.08**flow.index).sum()
    assert results.summary.at["net_present_cost", "plan"] == pytest.approx(present)


@pytest.mark.parametrize(
    "money",
    [
        {"discount_rate": 0.07, "project_years": 12.5},
        {
            "discount_rate": 0.07,
            "project_years": 12.5,
            "salvage": "linear",
            "grid_escalation": 0.02,
        },
        {"project_years": 9, "salvage": "linear"},
    ],
)
def test_present_values_add_up_to_the_net_present_cost(money):
    store = battery(investment_cost=1e5, power_cost=5e4, power_lifetime=0.7, cycle_life=1500)
    results = paper.simulate(
        {"store": 2, "store charger": 1}, hourly([1] * 24), {}, technologies={"store": store},
        import_price=[50] * 12 + [200] * 12, import_limit=3, **money,
    )  # fmt: skip
    life = results.equipment.loc["store", ["cycles_per_year", "life_years"]]
    assert life.tolist() == pytest.approx([365, 1500 / 365])
    total = results.cash_flow["present_value"].sum()
    assert results.summary.at["net_present_cost", "plan"] == pytest.approx(total)


def test_plan_cycles_a_battery_only_where_that_pays_for_its_wear():
    """A cycle wears out 100 $ of each MWh, and the first 100 cycles of a year are free."""
    store = battery(investment_cost=1e5, cycle_life=1000, **fixed(1))
    prices = hourly([0, 150, 0, 80] * 2, freq="6h")
    results = by_highs(
        hourly([1] * 8, freq="6h"), {}, technologies={"store": store}, import_price=prices,
        import_limit=5,
    )  # fmt: skip
    assert results.equipment.at["store", "cycles_per_year"] == pytest.approx(365)
    assert results.technologies.at["store", "investment_cost"] == pytest.approx(200)


def test_payback_and_rate_of_return_against_the_baseline():
    """Solar for 1,000,000 saves a quarter of a MW at 100 $/MWh: 219,000 a year for ten years."""
    catalogue = {"solar": renewable(investment_cost=1e6, lifetime=10, max_capacity=1)}
    results = paper.plan(
        hourly([1, 1]), {"solar": hourly([0.5, 0])}, technologies=catalogue, import_price=100,
        import_limit=1, project_years=10, discount_rate=0.05, solver=QUIET,
    )  # fmt: skip
    returns, years = results.returns, np.arange(1, 11)
    assert returns.payback_years == pytest.approx(1e6 / 219_000, rel=1e-4)
    assert (219_000 / (1 + returns.rate_of_return) ** years).sum() == pytest.approx(1e6, rel=1e-4)
    assert returns.net_present_value == pytest.approx((219_000 / 1.05**years).sum() - 1e6, rel=1e-4)


def test_payback_waits_for_a_replacement_and_may_never_come():
    assert payback(np.array([-10, 6, 6, -6, 8.0])) == 3.5
    assert np.isnan(payback(np.array([-10, 4, 4.0])))
    assert np.isnan(rate_of_return(np.array([-10, -1, -1.0])))
