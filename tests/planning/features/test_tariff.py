"""A utility's whole tariff: its bill against SAM's, and the optimiser and controller under it."""

import math

import numpy as np
import pandas as pd
import pypsa
import pytest

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.network.microgrid.tariff.bill import bill_for, usage_of
from pypsa_hybrid_admm.network.microgrid.tariff.rates import Schedule
from pypsa_hybrid_admm.planning.features.tariff.search import search
from tests.helpers.microgrids import (
    battery,
    hourly,
    only,
    paper,
    renewable,
    solve_with_highs,
    sunny_site,
)
from tests.helpers.tariffs import LOAD, RECORDS, SUN, TIME_OF_USE, tariff_of

# PySAM 7.1.1's Utilityrate5 with no solar and with 500 kW. With a ratchet it is the second year.
SAMS_BILLS = {
    "demand by period": (122670.94, 33567.15),
    "rising tiers": (141711.98, 27228.44),
    "falling tiers": (120491.0, 30245.73),
    "hours of use": (106224.07, 29491.4),
    "ratchet": (111125.01, 28814.92),
    "minimum": (109630.78, 54000.0),
    "net billing": (128210.88, 18674.19),
}
SPRING = slice("2018-04-25", "2018-07-05")


def bill(tariff, net_import, hours=1.0):
    schedule = Schedule.of(tariff, net_import.index, hours, "standard")
    return bill_for(schedule, usage_of(schedule, net_import.to_numpy()))


@pytest.mark.parametrize("name", RECORDS)
def test_the_bill_is_sams(tmp_path, name):
    tariff = tariff_of(tmp_path, RECORDS[name])
    totals = [bill(tariff, LOAD - solar * SUN).total.sum() for solar in (0, 0.5)]
    assert totals == pytest.approx(SAMS_BILLS[name], abs=0.01)


@pytest.mark.parametrize(
    ("name", "solar", "parts"),
    [
        ("sce_gs2_tou_b", 0, [67_727.02, 22_880.82, 15_347.63, 3110.40]),
        ("sce_gs2_tou_b", 0.2, [31_961.89, 20_561.11, 11_688.50, 3110.40]),
        ("sce_gs2_tou_b", 0.6, [713.82, 20_561.11, 5512.18, 3110.40]),
        ("tiers_that_fall", 0, [55_810.25, 18_442.43, 42_538.31, 423.36]),
    ],
)
def test_public_records(data_folder, name, solar, parts):
    tariff = planning.read_tariff(data_folder / f"tariffs/{name}.json")
    run = planning.simulate(
        {"solar": solar}, LOAD, {"solar": SUN}, tariff=tariff, technologies={"solar": renewable()}
    )
    sums = run.bill.sum()
    names = ["energy_charge", "flat_demand_charge", "tou_demand_charge", "fixed_charge"]
    assert [*sums[names], sums["total"]] == pytest.approx([*parts, sum(parts)], abs=0.02)


def test_credits_and_ratchets_go_round_a_year_that_starts_in_july(tmp_path):
    net = LOAD - 0.45 * SUN
    from_july = pd.concat([net["2018-07":], net[:"2018-06"]])
    flat = TIME_OF_USE | {"energyweekendschedule": TIME_OF_USE["energyweekdayschedule"]}
    tariff = tariff_of(tmp_path, flat | {"lookbackpercent": 0.9, "lookbackrange": 6})
    shifted = from_july.set_axis(pd.date_range("2018-07", periods=8760, freq="h"))
    assert np.roll(bill(tariff, shifted).total, 6) == pytest.approx(bill(tariff, net).total)


def searched(n):
    def solve(network, _):
        network._model = None
        return solve_with_highs(network) and "optimal"

    return planning.summarize(search(n, solve, lambda each: each.objective)[0])


@pytest.mark.parametrize("name", ["demand by period", "rising tiers", "minimum"])
def test_the_optimiser_sees_the_bill_and_no_other_size_is_cheaper(tmp_path, name):
    tariff = tariff_of(tmp_path, RECORDS[name])
    load, sun = (each[SPRING].resample("3h").mean() for each in (LOAD, SUN))
    solar = renewable(investment_cost=2.6e6, max_capacity=0.8)
    results = searched(
        paper.build_network(load, {"solar": sun}, tariff=tariff, technologies={"solar": solar})
    )
    cost = results.summary.at["total_cost", "plan"]
    assert results.network.objective == pytest.approx(cost, rel=1e-4)
    price = results.network.generators.at["solar", "capital_cost"]
    own, *others = (
        size * price + bill(tariff, load - size * sun, 3.0).total.sum()
        for size in (results.capacities["solar"], *np.linspace(0, 0.8, 81))
    )
    assert cost == pytest.approx(own)
    assert cost < min(others) * (1 + 2e-4)


def test_export_that_earns_more_than_import_costs():
    """Of a MWh, the first half saves 100 and the rest earns 300. Resale would earn without end."""
    costly = {"solar": renewable(investment_cost=150 * 25 * 8760 / 2, max_capacity=4)}
    site = hourly([1, 1, 1, 1]), {"solar": hourly([0, 1, 1, 0])}
    prices = {"import_price": 100, "import_limit": math.inf, "export_price": 300}
    results = searched(paper.build_network(*site, technologies=costly, **prices))
    assert results.capacities["solar"] == pytest.approx(4)
    assert results.bill["total"].sum() == pytest.approx(2 * 100 - 6 * 300)
    assert results.network.objective == pytest.approx(4 * 2 * 150 + 2 * 100 - 6 * 300)


def test_a_study_with_a_tariff_growth_and_its_own_export_price(tmp_path):
    tariff_of(tmp_path, RECORDS["ratchet"] | {"demandwindow": 15})
    days = slice("2018-05-31", "2018-06-01")
    (1000 * LOAD[days]).rename("kW").to_csv(tmp_path / "load.csv", index_label="time")
    SUN[days].rename("sun").to_csv(tmp_path / "sun.csv", index_label="time")
    (tmp_path / "study.toml").write_text(
        'format = 2\npower_unit = "kW"\n[load]\nfile = "load.csv"\n'
        '[profiles.solar]\nfile = "sun.csv"\n[solver]\nn_workers = 1\n'
        '[assumptions]\ntariff = "tariff.json"\nexport_price = 0.03\nload_growth = 0.1\n'
        "project_years = 2\ngrid_escalation = 0.05\n[technologies.diesel]\nenabled = false\n"
        "[technologies.li-ion]\nenabled = false\n[technologies.solar]\nmax_capacity = 400\n"
    )
    results = planning.run_study(tmp_path / "study.toml", tmp_path / "out", progress=False)
    assert results.network.objective == pytest.approx(
        results.summary.at["total_cost", "plan"], rel=1e-4
    )
    assert results.bill["export_credit"].tolist() == pytest.approx(
        30 * results.bill["exported_mwh"]
    )
    assert results.bill["fixed_charge"].tolist() == [8] * 4
    assert "peaks of 15 minutes" in " ".join(results.warnings)
    assert "tariff.json" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    stored = planning.summarize(pypsa.Network(tmp_path / "out/network.nc"))
    pd.testing.assert_frame_equal(stored.bill, results.bill)


def test_the_controller_leaves_room_for_the_sun():
    load, sun = sunny_site()
    run = planning.simulate(
        {"solar": 0.55, "li-ion": 1.3, "li-ion charger": 0.25}, load, {"solar": sun},
        technologies=only("solar", "li-ion"),
        import_price=[{"price": 140}, {"price": 450, "hours": [16, 21]}],
    )  # fmt: skip
    assert run.summary.at["dumped_mwh", "plan"] < 0.25 * (0.55 * sun - load).clip(lower=0).sum()


def test_the_controller_gets_most_of_what_foresight_saves(tmp_path):
    tariff = tariff_of(tmp_path, RECORDS["demand by period"], metering="net_billing")
    site = LOAD["2018-07-24":"2018-08-14"], {"solar": SUN["2018-07-24":"2018-08-14"]}

    def august(run):
        return run.bill["total"].iloc[-1]

    def technologies(size):
        store = battery(
            round_trip_efficiency=0.9, full_charge_hours=4, min_capacity=size, max_capacity=size
        )
        return {"solar": renewable(min_capacity=0.25, max_capacity=0.25), "store": store}

    without, operated = (
        august(
            paper.simulate(
                {"solar": 0.25, "store": size},
                *site,
                tariff=tariff,
                technologies=technologies(size),
            )
        )
        for size in (0, 0.2)
    )
    best = august(
        searched(paper.build_network(*site, tariff=tariff, technologies=technologies(0.2)))
    )
    assert without - operated > 0.5 * (without - best) > 0


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"import_price": 100}, "has its own prices"),
        ({"tariff": "tariff.json"}, "planning.read_tariff"),
        ({}, "demandwindow is 120 minutes"),
    ],
)
def test_a_tariff_that_does_not_fit_is_refused(tmp_path, keywords, message):
    tariff = tariff_of(tmp_path, TIME_OF_USE | {"demandwindow": 120})
    with pytest.raises(ValueError, match=message):
        paper.build_network(LOAD[:4], {}, technologies={}, **{"tariff": tariff} | keywords)
