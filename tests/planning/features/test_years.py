import dataclasses
import math

import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning.features.years.calendar import load_years
from tests.helpers.microgrids import (
    QUIET,
    battery,
    by_highs,
    genset,
    hourly,
    only,
    renewable,
    solve_with_highs,
    sunny_site,
)

NO_RESERVE = {"reserve_load_ratio": 0, "reserve_solar_ratio": 0}


def diesel_site(load, **keywords):
    diesel = planning.Diesel(investment_cost=4e5, lifetime=20, om_cost=0, fuel_use=300)
    money = {"fuel_price": 1, "project_years": 3, "discount_rate": 0.2}
    return planning.plan(
        load, {}, technologies={"diesel": diesel}, solver=QUIET, **money | keywords
    )


def test_a_growing_load_is_not_paid_for_as_its_mean_year():
    steps = pd.date_range("2021", "2024", freq="5D", inclusive="left")
    results = diesel_site(pd.Series(0.01 * 2.0 ** (steps.year - 2021), steps), project_years=4)
    fuel = results.cash_flow["fuel"]
    assert fuel.loc[1:].tolist() == pytest.approx([26_280, 52_560, 105_120, 105_120], rel=1e-5)
    assert any("last year is repeated" in each for each in results.warnings)
    bought = 4e5 * 0.044 * (1 - 0.8 / 1.2**4)
    expected = bought + (fuel / 1.2**fuel.index).sum()
    assert results.summary.at["net_present_cost", "plan"] == pytest.approx(expected, rel=1e-5)


def test_a_month_that_stands_for_the_project_is_pointed_out():
    results = diesel_site(hourly([0.01] * 30, "2021-06", "D"))
    assert "30 days" in " ".join(results.warnings)


@pytest.mark.parametrize(
    ("start", "days", "lengths"),
    [
        ("2023", 500, [500]),
        ("2023", 731, [365, 366]),
        ("2023", 3 * 365, [365] * 3),
        ("2021-07", 800, [365, 435]),
    ],
)
def test_years_of_a_load(start, days, lengths):
    index = pd.date_range(start, periods=days, freq="D")
    assert [len(index[each]) for each in load_years(index)] == lengths


def plain_program(load, sun, stages, years=6, rate=0.1):
    """The net present cost of the staged case below, written out with no code of the planner's."""
    m, hours = linopy.Model(), pd.RangeIndex(len(load), name="hour")
    per_year = 8760 / len(load)
    prices = {"solar": (1e6, 25, -0.05), "store": (2e5, 4, -0.1), "set": (5e5, 10, 0)}
    size = {(k, s): m.add_variables(0, name=f"{k}{s}") for k in prices for s in stages}
    cost = 0
    for (kind, stage), bought in size.items():
        price, life, fall = prices[kind]
        dates = range(stage, years, life)
        worth = sum(price * (1 + fall) ** t / (1 + rate) ** t for t in dates)
        left = (dates[-1] + life - years) / life * price * (1 + fall) ** dates[-1]
        cost += bought * (worth - left / (1 + rate) ** years)
    m.add_constraints(sum(size["solar", s] for s in stages) <= 0.9)
    for year in range(years):
        built, value = [s for s in stages if s <= year], (1 + rate) ** -(year + 1)
        burnt = m.add_variables(0, coords=[hours], name=f"burnt{year}")
        m.add_constraints(burnt <= sum(size["set", s] for s in built))
        panels = sum(size["solar", s] * 0.98 ** (year - s) for s in built)
        supply = burnt + panels * pd.Series(sun.to_numpy(), hours)
        cost += (burnt.sum() * per_year * 270 * 1.03 ** (year + 1) + panels * 0) * value
        for s in built:
            level, into, out = (
                m.add_variables(0, coords=[hours], name=f"{k}{s}_{year}") for k in "eio"
            )
            m.add_constraints(level - level.roll(hour=1) - 0.9 * into + out / 0.9 == 0)
            m.add_constraints(level <= size["store", s] * 0.95 ** ((year - s) % 4))
            m.add_constraints(into <= size["store", s] / 4)
            m.add_constraints(out <= size["store", s] * 0.9 / 4)
            supply += out - into
            cost += ((into + out).sum() * per_year + size["store", s] * 5000) * value
        m.add_constraints(supply >= pd.Series(load.to_numpy() * 1.1**year, hours))
    m.add_objective(cost)
    m.solve("highs", output_flag=False)
    return m.objective.value


def test_stages_with_growth_ageing_and_falling_prices_match_a_plain_program(tmp_path):
    load, sun = sunny_site(1)
    catalogue = {
        "solar": renewable(
            investment_cost=1e6, price_escalation=-0.05, degradation=0.02, max_capacity=0.9
        ),
        "store": battery(
            investment_cost=2e5, lifetime=4, price_escalation=-0.1, degradation=0.05, om_cost=1,
            round_trip_efficiency=0.81, full_charge_hours=4, fixed_om_cost=5000,
        ),
        "set": genset(investment_cost=5e5, om_cost=0),
    }  # fmt: skip
    results = planning.plan(
        load, {"solar": sun}, technologies=catalogue, investment_years=[0, 3], load_growth=0.1,
        project_years=6, discount_rate=0.1, fuel_price=1, fuel_escalation=0.03, strategy=None,
        solver=QUIET, **NO_RESERVE,
    )  # fmt: skip
    cost, flow = results.summary.at["net_present_cost", "plan"], results.cash_flow
    assert cost == pytest.approx(plain_program(load, sun, [0, 3]), rel=1e-5)
    assert (flow["total"] / 1.1**flow.index).sum() == pytest.approx(cost)
    assert flow["present_value"].sum() == pytest.approx(cost)
    assert flow.index[flow["investment"] > 1].tolist() == [0, 3]
    assert results.capacities[["solar", "solar (year 3)"]].sum() == pytest.approx(0.9)
    assert list(results.network.investment_periods) == list(range(6))

    results.network.export_to_netcdf(tmp_path / "plan.nc")
    again = planning.summarize(pypsa.Network(tmp_path / "plan.nc"))
    pd.testing.assert_frame_equal(again.cash_flow, flow[again.cash_flow.columns])


@pytest.mark.slow
def test_stages_work_with_whole_gensets_reserve_wear_and_a_grid():
    load, sun = (each.iloc[::4] for each in sunny_site(1))
    catalogue = only("solar", "li-ion") | {
        "set": genset(investment_cost=1e5, om_cost=9, unit_size=0.1, start_cost=4, running_cost=5)
    }
    keywords = {
        "technologies": catalogue, "investment_years": [0, 2], "project_years": 4,
        "load_growth": 0.2, "import_price": [{"price": 150}, {"price": 600, "hours": [16, 20]}],
        "import_limit": 0.3, "demand_charge": 9000, "export_price": 30, "grid_escalation": 0.05,
        "outages": [{"start": "2023-07-03 20:00", "duration": "4h"}], "reserve_load_ratio": 0.1,
        "co2_tax": 20,
    }  # fmt: skip
    n = solve_with_highs(planning.build_network(load, {"solar": sun}, **keywords))
    optimum = planning.summarize(n)
    assert optimum.summary.at["total_cost", "plan"] == pytest.approx(n.objective)
    bills = optimum.bill["total"].groupby("period").sum() * 365 * 1.05 ** np.arange(1, 5)
    assert optimum.cash_flow["grid"].iloc[1:].tolist() == pytest.approx(bills.tolist())

    results = planning.plan(load, {"solar": sun}, solver=QUIET, **keywords)
    first = results.margins["annual_cost"].iloc[0]
    assert first == pytest.approx(optimum.summary.at["annual_cost", "plan"], rel=0.011)
    assert results.operation.years["hours_beyond_limit"].tolist() == [0] * 4
    assert results.outages["critical_mwh"].iloc[0] == pytest.approx(4 * load.iloc[-1] * 1.2**3)
    for each in (results, results.operation, results.baseline):
        cost = each.summary.at["net_present_cost", "plan"]
        assert each.cash_flow["present_value"].sum() == pytest.approx(cost)


def test_margins_are_bought_in_the_stage_that_needs_them():
    catalogue = {"set": genset(investment_cost=1e6), "store": battery(investment_cost=1e5)}
    results = planning.plan(
        hourly([1, 1, 1, 3]), {}, technologies=catalogue, load_growth=0.1, project_years=4,
        investment_years=[0, 2], solver=QUIET, **NO_RESERVE,
    )  # fmt: skip
    assert results.margins["hours_beyond_limit"].iloc[[0, -1]].tolist() == [4, 0]
    sizes = results.years["capacity of set"].tolist()
    assert sizes == pytest.approx([3.3, 3.3, 3 * 1.1**3, 3 * 1.1**3], rel=0.01)


def test_panels_age():
    load, sun = sunny_site()
    run = planning.simulate(
        {"solar": 0.2}, load, {"solar": sun}, technologies=only("solar"), import_price=200
    )
    bills = [200 * 8760 * (load - 0.2 * 0.995**age * sun).mean() for age in range(25)]
    assert run.cash_flow["grid"].iloc[1:].tolist() == pytest.approx(bills)
    cost, yearly = run.summary.loc[["net_present_cost", "annual_cost"], "plan"]
    assert cost == pytest.approx(yearly * (1 - 1.05**-25) / 0.05)
    assert run.dispatch["solar"].tolist() == pytest.approx((0.2 * sun).tolist())


def test_design_serves_the_load_when_old():
    load, sun = sunny_site(2)
    common = {"technologies": only("solar", "li-ion"), **NO_RESERVE}
    results = planning.plan(load, {"solar": sun}, solver=QUIET, **common)
    assert results.margins["hours_beyond_limit"].iloc[0] > 0
    assert results.cash_flow["present_value"].sum() == pytest.approx(
        results.summary.at["net_present_cost", "plan"]
    )
    new = {
        name: dataclasses.replace(each, degradation=0)
        for name, each in only("solar", "li-ion").items()
    }
    for panels, cells in ((14, 14), (24, 9)):
        old = results.capacities * pd.Series(
            {"solar": 0.995**panels, "li-ion": 0.985**cells, "li-ion charger": 1}
        )
        run = planning.simulate(old, load, {"solar": sun}, **common | {"technologies": new})
        assert run.summary.at["hours_short", "plan"] == 0

    first = results.margins.iloc[0].filter(like="capacity of ").rename(lambda key: key[12:])
    assert "worst year is year" in " ".join(
        planning.simulate(first, load, {"solar": sun}, **common).warnings
    )


@pytest.mark.parametrize(("left", "years"), [(None, [5, 15]), (2, [2, 12]), (math.inf, [])])
def test_owned_equipment_is_replaced_when_its_life_is_over(left, years):
    owned = genset(investment_cost=4e5, existing_capacity=2, max_capacity=2, remaining_life=left)
    results = by_highs(
        hourly([1, 1]), {}, technologies={"set": owned}, defaults="today", project_years=20
    )
    flow = results.cash_flow
    assert flow["replacement"][flow["replacement"] > 0].to_dict() == dict.fromkeys(years, 8e5)
    assert flow["investment"].sum() == 0
    assert flow["present_value"].sum() == pytest.approx(
        results.summary.at["net_present_cost", "plan"]
    )


@pytest.mark.parametrize(
    ("days", "keywords", "message"),
    [
        (2, {"investment_years": [5, 10]}, "rise from 0"),
        (2, {"investment_years": [0, 25]}, "below project_years"),
        (2, {"load_growth": 5}, "less than 1"),
        (730, {"load_growth": 0.02}, "2 years of its own"),
        (1461, {"project_years": 3}, "load_years"),
    ],
)
def test_bad_years_are_named(days, keywords, message):
    with pytest.raises(ValueError, match=message):
        planning.build_network(hourly([1] * days, freq="D"), {}, **keywords)


def test_years_are_not_solved_as_one_horizon():
    n = planning.build_network(hourly([1, 1]), {}, load_growth=0.1, project_years=2)
    with pytest.raises(ValueError, match="multi_investment_periods=True"):
        n.optimize_admm(include_objective_constant=False, **QUIET)
