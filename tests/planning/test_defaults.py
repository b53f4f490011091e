"""A planner who keeps the defaults gets a design that an engineer can sign."""

import dataclasses
import html
import math
import re

import numpy as np
import pandas as pd
import pytest

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning.core.units import units_of
from pypsa_hybrid_admm.planning.model.assumptions import Assumptions
from pypsa_hybrid_admm.planning.model.case import planning_case
from pypsa_hybrid_admm.planning.report.page import render
from pypsa_hybrid_admm.planning.study.reading import read_study
from pypsa_hybrid_admm.planning.study.sources import Sources
from tests.helpers.microgrids import only, sunny_site

QUIET = {"n_workers": 1, "progress": False}
NO_LIMITS = {"diesel_capacity_ratio": math.inf, "shortfall_ratio": 0, "discount_rate": 0.05}


def written(folder, tables="", head='power_unit = "kW"', load_keys=""):
    load, sun = sunny_site(2)
    (1000 * load).rename("load (kW)").rename_axis("time").to_csv(folder / "load.csv")
    sun.rename("sun").rename_axis("time").to_csv(folder / "sun.csv")
    own = "" if "[weather]" in tables else f'[profiles.solar]\nfile = "sun.csv"\n{load_keys}\n'
    path = folder / "study.toml"
    path.write_text(
        f'{head}\n[load]\nfile = "load.csv"\n{load_keys}\n{own}{tables}\n[solver]\nn_workers = 1\n'
    )
    return path


def study(folder, *tables, **keys):
    return planning.run_study(written(folder, *tables, **keys), progress=False)


def run(design, folder, *tables, **keys):
    """A design under a study's settings, which takes no solve."""
    load, renewables, keywords = Sources().arguments(
        read_study(written(folder, *tables, **keys)).base
    )
    return planning.simulate(design, load, renewables, **keywords)


def without(*names):
    return "".join(f"\n[technologies.{name}]\nenabled = false" for name in names)


@pytest.fixture(scope="module")
def off_grid(tmp_path_factory):
    """A study with no format line and no settings, and a sweep at the default price of fuel."""
    sweep = '[[sweeps]]\nparameter = "fuel_price"\nvalues = [0.59]'
    return study(tmp_path_factory.mktemp("off grid"), sweep)


def test_default_plan_serves_the_load_with_todays_equipment_and_pays_for_its_fuel(off_grid):
    assert off_grid.summary.at["unserved_mwh", "plan"] < 1e-3
    assert off_grid.operation.summary.at["hours_short", "plan"] == 0
    assert "pumped" not in off_grid.capacities
    assert off_grid.cash_flow["fuel"].sum() > 0


def test_sweep_at_the_main_plans_value_gives_the_main_plan(off_grid):
    assert len(off_grid.margins) > 1
    row = off_grid.sweeps["fuel_price"].iloc[0]
    assert row["capacity of diesel"] == pytest.approx(off_grid.capacities["diesel"], rel=1e-3)


def test_study_and_python_give_the_same_design_and_cost(off_grid):
    load, sun = sunny_site(2)
    called = planning.plan(load, {"solar": sun}, solver=QUIET)
    pd.testing.assert_series_equal(called.capacities, off_grid.capacities, atol=1e-6)
    pd.testing.assert_frame_equal(called.summary, off_grid.summary, atol=1e-4)
    assert called.warnings == off_grid.warnings


def test_study_and_python_make_the_same_case_of_a_weather_file(tmp_path):
    planning.write_study(tmp_path)
    (tmp_path / "study.toml").write_text(
        '[load]\nfile = "synthetic_load.csv"\nmean = 0.02\n[weather]\nfile = "sand_point_tmy3.csv"'
    )
    from_file = planning_case(*Sources().arguments(read_study(tmp_path / "study.toml").base))
    weather = planning.read_weather(tmp_path / "sand_point_tmy3.csv")
    outputs = {"solar": planning.solar_output(weather), "wind": planning.wind_output(weather)}
    load = planning.read_series(tmp_path / "synthetic_load.csv")
    called = planning_case(*planning.align(load, outputs, mean_load=0.02), {})
    assert (called.assumptions, called.warnings) == (from_file.assumptions, from_file.warnings)
    pd.testing.assert_frame_equal(
        pd.DataFrame(called.renewables), pd.DataFrame(from_file.renewables)
    )
    assert 'Try turbine = "commercial"' in " ".join(called.warnings)


def test_import_price_alone_is_a_grid_with_co2_that_diesel_does_not_replace(tmp_path):
    figures = study(tmp_path, "[assumptions]\nimport_price = 0.25").summary
    assert figures.at["cost_per_mwh", "plan"] < 250
    assert figures.at["fuel_litres", "plan"] < 1e-3
    assert figures.at["co2_tonnes", "present bill"] == pytest.approx(0.445 * 9.6)


def test_a_genset_that_holds_reserve_is_running(tmp_path):
    results = run({"solar": 0.4, "diesel": 0.3}, tmp_path, without("li-ion"))
    load, sun = sunny_site(2)
    must_spin = (0.75 * 0.4 * sun < 1.1 * load).mean() * 8760
    assert must_spin > (results.dispatch["diesel"] > 0).mean() * 8760
    assert results.equipment.at["diesel", "running_hours_per_year"] == pytest.approx(must_spin)


def test_tariff_follows_the_clock_that_the_study_names(tmp_path):
    tariff = "[assumptions]\nimport_price = [{price = 0.14}, {price = 0.45, hours = [16, 21]}]"
    tables = tariff + without("diesel", "li-ion")
    results = run({"solar": 0}, tmp_path, tables, load_keys='timezone = "America/Chicago"')
    load = sunny_site(2)[0]
    expected = 140 * load.sum() + 310 * load.between_time("16:00", "20:00").sum()
    assert results.bill["total"].sum() == pytest.approx(expected)


def test_owned_battery_does_not_outlive_its_life(tmp_path):
    owned = "existing_capacity = 1000\nexisting_power = 250\nmax_capacity = 1000"
    tables = f"[assumptions]\nimport_price = 0.3\n[technologies.li-ion]\n{owned}"
    results = run({"solar": 0}, tmp_path, tables + without("diesel"))
    assert results.equipment.at["li-ion", "life_years"] == 15
    paid = results.cash_flow["replacement"]
    assert paid[paid > 0].to_dict() == pytest.approx(dict.fromkeys([8, 23], 400_000 + 114_750))


def test_lead_acid_does_not_outcycle_li_ion(tmp_path):
    design = {"solar": 0.8, "diesel": 0.3, "lead-acid": 1, "lead-acid charger": 0.2}
    results = run(design, tmp_path, "[technologies.lead-acid]" + without("li-ion"))
    bank = results.equipment.loc["lead-acid"]
    assert bank["cycles_per_year"] * bank["life_years"] == pytest.approx(800)


def test_a_second_array_needs_reserve_too(tmp_path):
    tables = '[technologies.carport]\nlike = "solar"\n[profiles.carport]\nfile = "sun.csv"'
    results = run({"solar": 0, "carport": 0}, tmp_path, tables + without("diesel", "li-ion"))
    ratios = results.network.c.generators.static["planning_reserve_ratio"]
    assert ratios["carport"] == ratios["solar"] == 0.25


def test_warnings_are_the_same_in_python_the_terminal_and_the_report(tmp_path):
    wind = pd.DataFrame({"wind_speed": 6.0}, sunny_site(2)[0].index.rename("time"))
    wind.to_csv(tmp_path / "weather.csv")
    tables = '[weather]\nfile = "weather.csv"\nwind_height = 2\n[assumptions]\nimport_price = 0.2'
    results = study(tmp_path, tables + "\nfuel_price = 2" + without("diesel", "li-ion"))
    shown = [html.unescape(each) for each in re.findall('"warning">(.*)</p>', render(results))]
    assert shown == list(results.warnings) == str(results).split("\n\n")[1 : 1 + len(shown)]
    assert all(any(word in each for each in shown) for word in ("poor guide", "2 days", "fuel"))


def test_export_fits_through_the_connection():
    load, sun = sunny_site(2)
    solar = dataclasses.replace(only("solar")["solar"], max_capacity=3)
    results = planning.plan(
        load, {"solar": sun}, solver=QUIET, technologies={"solar": solar}, discount_rate=0.05,
        import_price=250, import_limit=0.4, export_price=110,
    )  # fmt: skip
    assert -results.dispatch["export"].min() <= 0.4001


def test_a_size_a_thousand_times_the_load_is_refused(tmp_path):
    with pytest.raises(ValueError, match="power_unit"):
        study(tmp_path, "[technologies.diesel]\nexisting_capacity = 150", head="format = 2")


def test_unserved_cost_alone_does_something(tmp_path):
    results = study(tmp_path, "[assumptions]\nunserved_cost = 0.10" + without("li-ion"))
    assert results.summary.at["unserved_mwh", "plan"] > 1e-3


def test_weekday_prices_on_an_undated_load_are_noticed(tmp_path, caplog):
    index = pd.date_range("2023-01-01", periods=8760, freq="h")
    open_for_work = (index.day_of_week < 5) & (index.hour >= 8) & (index.hour < 18)
    np.savetxt(tmp_path / "bare.csv", np.where(open_for_work, 300, 60), fmt="%d")
    load, _ = planning.align(planning.read_series(tmp_path / "bare.csv"), {}, load_unit="kW")
    results = planning.simulate(
        pd.Series(dtype=float), load, {}, technologies={}, import_limit=math.inf,
        import_price=[{"price": 120}, {"price": 300, "hours": [8, 18], "days": "weekdays"}],
    )  # fmt: skip
    told = "week" in (caplog.text + " ".join(results.warnings)).lower()
    assert told or results.summary.at["annual_cost", "plan"] == pytest.approx(278_352, rel=0.01)


def test_a_whole_genset_has_a_minimum_load_by_default():
    load, _ = sunny_site(2)
    load.iloc[:6] = 0.005
    genset = dataclasses.replace(only("diesel")["diesel"], unit_size=0.3)
    results = planning.simulate(
        pd.Series({"diesel": 0.3}), load, {}, technologies={"diesel": genset}, fuel_price=1,
        **NO_LIMITS,
    )  # fmt: skip
    assert results.dispatch["diesel"].min() >= 0.15 * 0.3 - 1e-9


def test_grid_co2_is_taxed_outside_the_bill():
    results = planning.simulate(
        {}, sunny_site(1)[0], {}, technologies={}, import_price=100, grid_co2=0.5, co2_tax=40
    )
    assert results.summary.at["co2_tonnes", "plan"] == pytest.approx(2.4)
    assert results.bill["total"].sum() == pytest.approx(480)
    assert results.cash_flow.loc[1, ["grid", "om"]].tolist() == pytest.approx([365 * 480, 365 * 96])


def test_tariff_follows_the_zone_of_a_series():
    load = sunny_site(1)[0].tz_localize("Europe/Paris")
    peak = [{"price": 100}, {"price": 400, "hours": [16, 21]}]
    results = planning.simulate({}, load, {}, technologies={}, import_price=peak)
    assert results.bill["total"].sum() == pytest.approx(
        100 * load.sum() + 300 * load.iloc[16:21].sum()
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"critical_load_ratio": 0.5}, "no effect without a grid"),
        ({"grid_escalation": 0.02}, "no effect without import_price"),
        ({"setpoint": 0.5}, "cycle_charging"),
        ({"shortfall_ratio": 0, "annual_unserved_share": 0.01}, "shortfall_ratio above 0"),
        ({"import_price": 100, "backup_level": 0.3, "technologies": {}}, "a storage"),
        ({"finance": {"interest_rate": 0.05}}, "needs loan_share"),
        ({"import_price": 100, "import_limit": 400}, "import_limit is 400 MW"),
        ({"import_price": 100, "import_limit": 0.0004}, "power_unit"),
        ({"defaults": "papers"}, "'today' or 'paper'"),
    ],
)
def test_setting_that_cannot_be_meant_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        planning.plan(sunny_site(1)[0], {}, **keywords)


def test_setting_for_equipment_that_is_not_on_offer_is_pointed_out():
    results = planning.simulate(
        {}, sunny_site(1)[0], {}, technologies={}, import_price=99, fuel_price=2
    )
    assert "fuel_price has no effect, as no genset is on offer." in results.warnings


def test_baseline_has_the_plans_margins():
    """The owned battery shaves the peak with foresight, which load following never charges for."""
    load = pd.Series([0.1, 0.1, 0.1, 0.3], sunny_site(1)[0].index[:4])
    owned = {"existing_capacity": 0.5, "existing_power": 0.3, "max_capacity": 0.5}
    catalogue = only("diesel") | {"li-ion": dataclasses.replace(only("li-ion")["li-ion"], **owned)}
    results = planning.plan(load, {}, technologies=catalogue, solver=QUIET)
    assert results.baseline.margins["hours_beyond_limit"].tolist() == [1, 0]
    assert results.returns["net_present_value"] == pytest.approx(0, abs=1)


@pytest.mark.parametrize(
    "kind", [Assumptions, planning.Financing, planning.Storage, planning.Renewable, planning.Diesel]
)
def test_every_number_of_the_settings_has_a_unit(kind):
    numeric = [each.name for each in dataclasses.fields(kind) if "float" in str(each.type)]
    assert numeric
    assert set(numeric) <= set(units_of(kind))
