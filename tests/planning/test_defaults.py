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
from tests.helpers.microgrids import only, sunny_site

QUIET = {"n_workers": 1, "progress": False}
NO_LIMITS = {"diesel_capacity_ratio": math.inf, "shortfall_ratio": 0, "discount_rate": 0.05}


def study(
    folder, tables="", head='format = 2\npower_unit = "kW"', load_keys="", write=False, **when
):
    load, sun = sunny_site(**when)
    (1000 * load).rename("load (kW)").rename_axis("time").to_csv(folder / "load.csv")
    sun.rename("sun").rename_axis("time").to_csv(folder / "sun.csv")
    own = "" if "[weather]" in tables else f'[profiles.solar]\nfile = "sun.csv"\n{load_keys}\n'
    path = folder / "study.toml"
    path.write_text(
        f'{head}\n[load]\nfile = "load.csv"\n{load_keys}\n{own}{tables}\n[solver]\nn_workers = 1\n'
    )
    return planning.run_study(path, folder / "out" if write else None, progress=False)


def test_default_plan_serves_the_load():
    load, sun = sunny_site()
    results = planning.plan(load, {"solar": sun}, solver=QUIET)
    assert results.summary.at["unserved_mwh", "plan"] < 1e-3


def test_study_without_a_format_line_buys_no_pumped_hydro(tmp_path):
    results = study(tmp_path, head='power_unit = "kW"')
    assert results.capacities.get("pumped", 0) < 1e-4


def test_todays_catalogue_does_not_burn_free_fuel():
    load, sun = sunny_site()
    results = planning.plan(
        load, {"solar": sun}, solver=QUIET, technologies=only("solar", "diesel"), **NO_LIMITS
    )
    assert results.cash_flow["fuel"].sum() > 0


def test_import_price_alone_means_a_grid():
    load, sun = sunny_site()
    results = planning.plan(
        load, {"solar": sun}, solver=QUIET, import_price=120, fuel_price=1.2,
        technologies=only("solar", "li-ion", "diesel"), discount_rate=0.05,
    )  # fmt: skip
    assert results.summary.at["cost_per_mwh", "plan"] <= 120.01


def test_a_site_on_the_grid_does_not_run_diesel_as_base_load(tmp_path):
    results = study(tmp_path, "[assumptions]\nimport_price = 0.25")
    assert results.summary.at["fuel_litres", "plan"] < 1


def test_grid_power_is_not_reported_as_free_of_co2(tmp_path):
    results = study(tmp_path, "[assumptions]\nimport_price = 0.25")
    assert results.summary.at["co2_tonnes", "present bill"] != 0


def test_export_fits_through_the_connection():
    load, sun = sunny_site()
    solar = dataclasses.replace(only("solar")["solar"], max_capacity=3)
    results = planning.plan(
        load, {"solar": sun}, solver=QUIET, technologies={"solar": solar}, discount_rate=0.05,
        import_price=250, import_limit=0.4, export_price=110,
    )  # fmt: skip
    assert -results.dispatch["export"].min() <= 0.4001


def test_a_genset_that_is_off_gives_no_reserve(tmp_path):
    results = study(
        tmp_path, "[technologies.li-ion]\nenabled = false\n[assumptions]\nfuel_price = 1.2"
    )
    run = results.operation
    # With no battery, the sun alone cannot cover 110% of the load in these hours.
    solar = 0.75 * results.capacities["solar"] * sunny_site()[1].to_numpy()
    must_spin = (solar < 1.1 * run.dispatch["demand"]).mean() * 8760
    assert run.equipment.at["diesel", "running_hours_per_year"] >= must_spin - 1


def test_tariff_follows_the_clock_that_the_study_names(tmp_path):
    tariff = (
        "[assumptions]\nimport_price = [{price = 0.14}, {price = 0.45, hours = [16, 21]}]\n{}\n"
        "[technologies.diesel]\nenabled = false\n[technologies.li-ion]\nenabled = false"
    )
    zone = '"America/Chicago"'
    bills = [
        study(tmp_path, tariff.replace("{}", extra), load_keys=f"timezone = {zone}").summary.at[
            "total_cost", "plan"
        ]
        for extra in ("", f"tariff_timezone = {zone}")
    ]
    assert bills[0] == pytest.approx(bills[1], rel=1e-4)


def test_sweep_at_the_main_plans_value_gives_the_main_plan(tmp_path):
    results = study(tmp_path, '[[sweeps]]\nparameter = "fuel_price"\nvalues = [0.59]')
    assert len(results.margins) > 1
    row = results.sweeps["fuel_price"].iloc[0]
    assert row["capacity of diesel"] == pytest.approx(results.capacities["diesel"], rel=1e-3)


def test_owned_battery_does_not_outlive_its_life(tmp_path):
    results = study(
        tmp_path,
        "[assumptions]\nimport_price = 0.3\n[technologies.diesel]\nenabled = false\n"
        "[technologies.li-ion]\nexisting_capacity = 1000\nexisting_power = 250\n"
        "max_capacity = 1000",
    )
    assert results.equipment.at["li-ion", "life_years"] < 16
    assert results.cash_flow["replacement"].sum() > 0


def test_lead_acid_does_not_outcycle_li_ion(tmp_path):
    results = study(
        tmp_path,
        "[assumptions]\nfuel_price = 1.6\n[technologies.lead-acid]\n"
        "[technologies.li-ion]\nenabled = false",
    )
    bank = results.equipment.loc["lead-acid"]
    assert bank["size"] < 1e-4 or bank["cycles_per_year"] * bank["life_years"] < 3000


def test_wind_at_two_metres_is_a_warning_of_the_report(tmp_path, data_folder):
    weather = data_folder / "user_files/nsrdb_tmy_golden.csv"
    results = study(tmp_path, f'[weather]\nfile = "{weather}"', write=True)
    assert "poor guide" in (tmp_path / "out/report.html").read_text() or (
        "wind" not in results.capacities
    )


def test_a_size_a_thousand_times_the_load_is_refused(tmp_path):
    with pytest.raises(ValueError, match="power_unit"):
        study(tmp_path, "[technologies.diesel]\nexisting_capacity = 150", head="format = 2")


def test_unserved_cost_alone_does_something(tmp_path):
    results = study(tmp_path, "[assumptions]\nunserved_cost = 0.10")
    assert results.summary.at["unserved_mwh", "plan"] > 1e-3


def test_a_second_array_needs_reserve_too(tmp_path):
    results = study(
        tmp_path, '[technologies.carport]\nlike = "solar"\n[profiles.carport]\nfile = "sun.csv"'
    )
    ratios = results.network.generators["planning_reserve_ratio"]
    assert ratios["carport"] == ratios["solar"]


def test_weekday_prices_on_an_undated_load_are_noticed(tmp_path, caplog):
    index = pd.date_range("2023-01-01", periods=8760, freq="h")
    open_for_work = (index.day_of_week < 5) & (index.hour >= 8) & (index.hour < 18)
    np.savetxt(tmp_path / "bare.csv", np.where(open_for_work, 300, 60), fmt="%d")
    load, _ = planning.align(planning.read_series(tmp_path / "bare.csv"), {}, load_unit="kW")
    run = planning.simulate(
        pd.Series(dtype=float), load, {}, technologies={}, import_limit=math.inf,
        import_price=[{"price": 120}, {"price": 300, "hours": [8, 18], "days": "weekdays"}],
    )  # fmt: skip
    told = "week" in (caplog.text + " ".join(run.warnings)).lower()
    assert told or run.summary.at["annual_cost", "plan"] == pytest.approx(278_352, rel=0.01)


def test_a_whole_genset_has_a_minimum_load_by_default():
    load, _ = sunny_site()
    load.iloc[:6] = 0.005
    genset = dataclasses.replace(only("diesel")["diesel"], unit_size=0.3)
    run = planning.simulate(
        pd.Series({"diesel": 0.3}), load, {}, technologies={"diesel": genset}, fuel_price=1,
        **NO_LIMITS,
    )  # fmt: skip
    assert run.dispatch["diesel"].min() >= 0.15 * 0.3 - 1e-9


@pytest.mark.parametrize("on_grid", [False, True])
def test_study_and_python_agree_with_no_settings(tmp_path, on_grid):
    planning.write_study(tmp_path)
    load = 100 * sunny_site(days=2)[0].rename("load (kW)")
    load.to_csv(tmp_path / "load.csv")
    (tmp_path / "study.toml").write_text(
        '[load]\nfile = "load.csv"\n[weather]\nfile = "sand_point_tmy3.csv"\n'
        + "[assumptions]\nimport_price = 400" * on_grid
    )
    from_file = planning.run_study(tmp_path / "study.toml", progress=False)
    weather = planning.read_weather(tmp_path / "sand_point_tmy3.csv")
    outputs = {"solar": planning.solar_output(weather), "wind": planning.wind_output(weather)}
    series = planning.align(planning.read_series(tmp_path / "load.csv"), outputs)
    called = planning.plan(
        *series, solver={"progress": False}, **{"import_price": 400} if on_grid else {}
    )
    pd.testing.assert_series_equal(called.capacities, from_file.capacities)
    pd.testing.assert_frame_equal(called.summary, from_file.summary)
    assert called.warnings == from_file.warnings


def test_grid_co2_is_taxed_outside_the_bill():
    run = planning.simulate(
        {}, sunny_site(1)[0], {}, technologies={}, import_price=100, grid_co2=0.5, co2_tax=40
    )
    assert run.summary.at["co2_tonnes", "plan"] == pytest.approx(2.4)
    assert run.bill["total"].sum() == pytest.approx(480)
    assert run.cash_flow.loc[1, ["grid", "om"]].tolist() == pytest.approx([365 * 480, 365 * 96])


def test_tariff_follows_the_zone_of_a_series():
    load = sunny_site(1)[0].tz_localize("Europe/Paris")
    peak = [{"price": 100}, {"price": 400, "hours": [16, 21]}]
    run = planning.simulate({}, load, {}, technologies={}, import_price=peak)
    assert run.bill["total"].sum() == pytest.approx(100 * load.sum() + 300 * load.iloc[16:21].sum())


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
    run = planning.simulate(
        {}, sunny_site(1)[0], {}, technologies={}, import_price=99, fuel_price=2
    )
    assert "fuel_price has no effect, as no genset is on offer." in run.warnings


def test_baseline_has_the_plans_margins():
    """The owned battery shaves the peak with foresight, which load following never charges for."""
    load = pd.Series([0.1, 0.1, 0.1, 0.3], sunny_site(1)[0].index[:4])
    owned = {"existing_capacity": 0.5, "existing_power": 0.3, "max_capacity": 0.5}
    catalogue = only("diesel") | {"li-ion": dataclasses.replace(only("li-ion")["li-ion"], **owned)}
    results = planning.plan(load, {}, technologies=catalogue, solver=QUIET)
    assert results.baseline.margins["hours_beyond_limit"].tolist() == [1, 0]
    assert results.returns["net_present_value"] == pytest.approx(0, abs=1)


def test_warnings_are_the_same_in_python_the_terminal_and_the_report(tmp_path):
    tables = "[operation]\nraise_margins = false\n[technologies.diesel]\nom_cost = 0.2"
    results = study(tmp_path, tables, write=True, days=2)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    shown = [html.unescape(each) for each in re.findall('class="warning">(.*)</p>', page)]
    assert shown == list(results.warnings) == str(results).split("\n\n")[1 : 1 + len(shown)]
    assert all(any(word in each for each in shown) for word in ("falls short", "2 days", "fuel"))


@pytest.mark.parametrize(
    "kind", [Assumptions, planning.Financing, planning.Storage, planning.Renewable, planning.Diesel]
)
def test_every_number_of_the_settings_has_a_unit(kind):
    numeric = [each.name for each in dataclasses.fields(kind) if "float" in str(each.type)]
    assert numeric
    assert set(numeric) <= set(units_of(kind))
