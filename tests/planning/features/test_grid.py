import math

import numpy as np
import pandas as pd
import pytest

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning.features.tariff.prices import price_in_steps
from pypsa_hybrid_admm.planning.model.defaults import check_assumptions
from tests.helpers.microgrids import (
    QUIET,
    battery,
    by_highs,
    fixed,
    genset,
    hourly,
    paper,
    renewable,
    solve_with_highs,
)

TIME_OF_USE = [
    {"price": 100},
    {"price": 50, "hours": [22, 6]},
    {"price": 300, "hours": [16.5, 21], "days": "weekdays", "months": [1, 7]},
]


def prices(price, steps, zone=None):
    checked = check_assumptions({"import_price": price}).import_price
    return price_in_steps("import_price", checked, steps, zone)


def test_time_of_use_periods_override_in_order_and_average_over_a_step():
    steps = pd.date_range("2023-01-01", "2023-12-31 23:00", freq="h")
    tariff = prices(TIME_OF_USE, steps)
    monday = [50] * 6 + [100] * 10 + [200] + [300] * 4 + [100] + [50] * 2
    assert tariff["2023-01-02"].tolist() == monday
    assert tariff["2023-01-01"].max() == tariff["2023-02-06"].max() == 100
    assert prices(TIME_OF_USE, steps[::3])["2023-01-02 15:00"] == pytest.approx(200)
    assert prices(monday, steps)["2023-05-06"].tolist() == monday
    on_the_clock = prices(TIME_OF_USE, steps, "Europe/Paris")
    assert on_the_clock["2023-01-02"].tolist() == monday
    assert on_the_clock["2023-07-03"].tolist() == monday[1:] + monday[:1]


def test_battery_shaves_each_months_peak_and_the_bill_adds_up():
    load = hourly([1, 3, 1, 2], start="2023-01-31", freq="12h")
    grid = {"import_price": hourly([10, 20, 30, 40], "2023-01-31", "12h"), "import_limit": 5}
    store = {"store": battery(initial_energy=0, **fixed(6))}
    results = by_highs(load, {}, technologies=store, demand_charge=1e5, **grid)
    assert results.dispatch["import"].tolist() == pytest.approx([1.5, 2.5, 1.5, 1.5])
    bill = results.bill
    assert bill["demand_charge"].tolist() == pytest.approx([2.5e5 / 31, 1.5e5 / 28])
    assert bill["energy_charge"].tolist() == pytest.approx([12 * 65, 12 * 105])
    assert bill["total"].sum() == pytest.approx(results.network.objective)

    n = paper.build_network(load, {}, technologies=store, demand_charge=1e5, **grid)
    with pytest.raises(ValueError, match="left out a demand charge"):
        planning.summarize(solve_with_highs(n, hook=None))


def test_outage_sizes_storage_for_the_critical_load_and_stops_the_export():
    outage = planning.Outage(start="2023-01-02 02:30", duration="2h", critical_load_ratio=0.4)
    catalogue = {"store": battery(investment_cost=1e6), "solar": renewable(**fixed(2))}
    results = by_highs(
        hourly([1] * 8), {"solar": hourly([1, 0, 1, 0, 0, 0, 0, 0])}, technologies=catalogue,
        import_price=10, export_price=10, import_limit=math.inf, outages=[outage],
        shortfall_ratio=0.1, unserved_cost=20,
    )  # fmt: skip
    assert results.capacities["store"] == pytest.approx(0.8)
    during = results.dispatch.iloc[2:5]
    assert during[["import", "export", "unserved"]].to_numpy() == pytest.approx(0)
    assert during["not critical"].tolist() == pytest.approx([0.6] * 3)
    assert results.summary.at["hours_short", "plan"] == 0


def test_import_limit_binds_and_the_baseline_is_the_present_bill():
    sets = {"set": genset(investment_cost=87_600, lifetime=1, om_cost=200)}
    results = paper.plan(
        hourly([1, 3]), {}, technologies=sets, import_price=100, import_limit=2,
        unserved_cost=5000, solver=QUIET,
    )  # fmt: skip
    costs = results.summary.loc["total_cost"].to_dict()
    assert costs == pytest.approx({"plan": 300 + 200 + 20, "present bill": 300 + 5000}, rel=1e-5)


LOAD = hourly([1] * 4)
GRID = {"import_price": 100, "import_limit": 2}


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"import_limit": 1}, "needs import_price"),
        ({"import_price": 1, "demand_charge": 1}, "give import_limit"),
        (GRID | {"import_price": [{"price": 1, "hours": [1, 9]}]}, "no period for Monday"),
        (GRID | {"import_price": [{"price": 1, "hour": [1, 9]}]}, "Did you mean 'hours'"),
        (GRID | {"import_price": [1, 2]}, "24 prices"),
        (GRID | {"import_price": LOAD[:3]}, "no number for 2023-01-02 03:00"),
        (GRID | {"import_price": hourly(np.ones(8), freq="30min")}, "shorter steps"),
        (GRID | {"import_price": -LOAD}, "Clip it at 0"),
        (GRID | {"outages": [{"start": "2023-01-02", "duration": "5h"}]}, "must lie within"),
        (GRID | {"outages": [{"start": "2023-01-02"}]}, "duration: is required"),
        (GRID | {"tariff_timezone": "Paris"}, "time zone such as"),
    ],
)
def test_bad_connection_is_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        paper.build_network(LOAD, {}, technologies={}, **keywords)
