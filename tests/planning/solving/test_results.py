import dataclasses
import math
import runpy
from pathlib import Path

import pandas as pd
import pypsa
import pytest

from pypsa_hybrid_admm import planning
from tests.helpers import paper_equations
from tests.helpers.microgrids import LINEAR, QUIET, made_up_series, paper, solve_with_highs


def test_costs_add_up_to_the_objective_and_follow_from_the_dispatch(planned):
    table, diesel = planned.technologies, planned.dispatch["diesel"]
    assert table.total_cost["total"] == pytest.approx(planned.network.objective)
    mean_load = planned.dispatch["demand"].mean()
    assert table.om_cost["diesel"] == pytest.approx(
        (100 * diesel + 15 * diesel**2 / mean_load).sum()
    )
    assert table.om_cost["solar"] == pytest.approx(10 * planned.dispatch["solar"].sum())
    assert table.om_cost["li-ion"] == pytest.approx(5 * planned.dispatch["li-ion"].abs().sum())


def test_key_figures_follow_from_the_dispatch(planned):
    figures, dispatch = planned.summary["plan"], planned.dispatch
    supply = dispatch[list(planning.TABLE_I)].sum(axis="columns")
    shortage = dispatch["demand"] - supply
    assert dispatch["shortage"].to_numpy() == pytest.approx(shortage.to_numpy(), abs=1e-6)
    assert (shortage <= 0.05 * dispatch["demand"] + 1e-6).all()
    served = dispatch["demand"].sum() - shortage.clip(lower=0).sum()
    expected = {
        "unserved_mwh": shortage.clip(lower=0).sum(),
        "dumped_mwh": -shortage.clip(upper=0).sum(),
        "hours_short": (shortage > 1e-4).sum(),
        "renewable_share": 1 - dispatch["diesel"].sum() / served,
        "cost_per_mwh": figures.total_cost / served,
        "net_present_cost": 25 * figures.total_cost * 8760 / 168,
        "fuel_litres": 270 * dispatch["diesel"].sum(),
        "co2_tonnes": 0.7236 * dispatch["diesel"].sum(),
    }
    assert figures[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)


def test_diesel_only_system_serves_the_load_less_its_shortfall(planned, week):
    output = 0.95 * week[0]
    running = (100 * output + 15 * output**2 / week[0].mean()).sum()
    expected = running + output.max() * 80_000 * 168 / 8760
    assert planned.summary.at["total_cost", "diesel only"] == pytest.approx(expected, rel=1e-5)
    assert planned.summary.at["renewable_share", "diesel only"] == pytest.approx(0, abs=1e-6)


def test_plan_stands_when_the_diesel_only_system_is_unbounded():
    load = pd.Series(1.0, pd.date_range("2023-01-01", periods=2, freq="h"))
    results = paper.plan(
        load, {}, technologies={"diesel": LINEAR["diesel"]}, diesel_capacity_ratio=2,
        shortfall_ratio=0, export_price=200, solver=QUIET,
    )  # fmt: skip
    expected = 4 * 111 - 2 * 200 + 2 * 80_000 * 2 / 8760
    assert results.summary.at["total_cost", "plan"] == pytest.approx(expected, rel=1e-5)
    assert results.summary["diesel only (unbounded)"].isna().all()
    assert "Diesel only (unbounded)" in str(results)


def test_saved_network_gives_the_same_results(planned, tmp_path):
    planned.network.export_to_netcdf(tmp_path / "plan.nc")
    again = planning.summarize(pypsa.Network(tmp_path / "plan.nc"))
    pd.testing.assert_frame_equal(again.technologies, planned.technologies)
    pd.testing.assert_series_equal(again.summary["plan"], planned.summary["plan"])


def test_network_solved_without_its_power_ratios_is_not_a_plan():
    n = paper.build_network(*made_up_series(24), technologies=LINEAR)
    with pytest.raises(ValueError, match="not solved"):
        planning.summarize(n)
    with pytest.raises(ValueError, match="add_power_ratio_constraints"):
        planning.summarize(solve_with_highs(n, hook=None))


def test_replay_of_the_optimal_design_costs_the_optimum(planned, week):
    figures = paper.replay(planned.capacities, *week, solver=QUIET).summary["plan"]
    assert figures.total_cost == pytest.approx(planned.network.objective, rel=1e-5)
    assert figures.hours_beyond_limit == 0


def test_replay_counts_what_a_small_design_misses():
    load = pd.Series([1.0, 2.0, 1.04], pd.date_range("2023-01-01", periods=3, freq="2h"))
    results = paper.replay(
        {"diesel": 1.0}, load, {}, technologies={"diesel": LINEAR["diesel"]}, unserved_cost=500,
        discount_rate=0.1, project_years=10, solver=QUIET,
    )  # fmt: skip
    figures = results.summary["plan"]
    assert (figures.hours_short, figures.hours_beyond_limit) == (4, 2)
    cost = 6 * 111 + 2.08 * 500 + 400_000 * 0.1 / (1 - 1.1**-5) * 6 / 8760
    assert figures.total_cost == pytest.approx(cost, rel=1e-5)
    present = sum(cost * 8760 / 6 / 1.1**year for year in range(1, 11))
    assert figures.net_present_cost == pytest.approx(present, rel=1e-5)


def test_replay_names_every_fault_of_a_design(week):
    design = dict.fromkeys(["flywheel", "li-ion", "pumped", "solar", "wnid"], 1) | {"diesel": -1}
    with pytest.raises(ValueError, match=r"(?s)'wind' is missing.*'wnid'.*'diesel' must be"):
        paper.replay(design, *week)
    catalogue = {**LINEAR, "pumped": dataclasses.replace(LINEAR["pumped"], initial_energy=2)}
    with pytest.raises(ValueError, match="too small for its initial_energy"):
        paper.replay(dict.fromkeys(LINEAR, 1), *week, technologies=catalogue)


def test_sweep_reports_an_infeasible_point_and_goes_on():
    load, _ = made_up_series(48)
    table = paper.sweep(
        load, {}, "diesel_capacity_ratio", [0.1, 0.9], technologies=LINEAR, solver=QUIET
    )
    assert table["condition"].tolist() == ["infeasible", "optimal"]
    assert math.isnan(table.at[0.1, "total_cost"])
    assert "Raise diesel_capacity_ratio" in table.at[0.1, "note"]
    expected = paper_equations.optimum(load, {}, r_dc=0.9)
    assert table.at[0.9, "total_cost"] == pytest.approx(expected, rel=1e-5)


def test_sweep_of_a_technology_and_comparison_of_sites():
    load = pd.Series(1.0, pd.date_range("2023-01-01", periods=2, freq="h"))
    common = {"technologies": {"wind": LINEAR["wind"]}, "shortfall_ratio": 0, "solver": QUIET}
    swept = paper.sweep(load, {"wind": 0.5 * load}, "technologies.wind.om_cost", [50], **common)
    assert swept.at[50, "total_cost"] == pytest.approx(2 * 50 + 2 * 120_700 * 2 / 8760, rel=1e-5)
    sites = {"calm": (load, {"wind": 0.1 * load}), "bare": (load, {})}
    table = paper.compare_sites(sites, **common)
    assert table.at["calm", "capacity of wind"] == pytest.approx(10, rel=1e-5)
    assert table["condition"].tolist() == ["optimal", "refused"]


@pytest.mark.parametrize(
    ("parameter", "value", "message"),
    [
        ("shortfall", 0.1, "Did you mean 'shortfall_ratio'"),
        ("shortfall_ratio", 2, "less than or equal to 1"),
        ("technologies.liion.lifetime", 5, "Did you mean 'li-ion'"),
        ("technologies.li-ion.life", 5, "Did you mean 'lifetime'"),
    ],
)
def test_bad_sweep_is_refused(week, parameter, value, message):
    with pytest.raises(ValueError, match=message):
        paper.sweep(*week, parameter, [value])


def test_joined_microgrids_cost_less_and_agree_with_highs():
    example = Path(__file__).parents[3] / "example_networks" / "joined_microgrids.py"
    build = runpy.run_path(str(example))["build"]
    joined = build(days=3)
    assert joined.optimize_admm(progress=False, include_objective_constant=False) == (
        "ok",
        "optimal",
    )
    assert joined.objective == pytest.approx(solve_with_highs(build(days=3)).objective, rel=1e-5)
    table = planning.summarize(joined).technologies
    assert table.total_cost["total"] == pytest.approx(joined.objective)
    # The line is optional, so building it shows that joining pays.
    assert table.capacity["harbour to ridge"] > 0.01
