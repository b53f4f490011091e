import dataclasses
import math

import numpy as np
import pandas as pd
import pypsa
import pytest

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning import TABLE_I
from tests.helpers import paper_equations
from tests.helpers.microgrids import LINEAR, made_up_series, paper, solve_with_highs


def changed(name, **fields):
    return {**LINEAR, name: dataclasses.replace(LINEAR[name], **fields)}


def test_table_ii_investment_follows_from_its_capacities():
    table_ii = {
        "flywheel": (0.5855, 0.6851),
        "li-ion": (3.2595, 1.1082),
        "pumped": (4.3051, 0.1162),
        "solar": (2.4985, 1.3202),
        "wind": (5.5192, 1.9985),
        "diesel": (0.9025, 0.2166),
    }
    n = paper.build_network(*made_up_series(26_304, start="2008-01-01"))
    capital_cost = pd.concat([n.stores.capital_cost, n.generators.capital_cost])
    for name, (capacity, millions) in table_ii.items():
        # Both columns are printed to four decimals.
        assert capacity * capital_cost[name] / 1e6 == pytest.approx(millions, abs=1e-4)


def test_discount_rate_gives_the_annuity():
    n = paper.build_network(*made_up_series(365, "D", "2023-01-01"), discount_rate=0.07)
    assert n.generators.capital_cost["wind"] == pytest.approx(2.414e6 * 0.07 / (1 - 1.07**-20))


def test_ramps_in_mw_cost_steps_and_two_hour_steps_match_the_equations():
    load, renewables = made_up_series(84, "2h")
    steps = ((0.2, 150.0), (0.5, 400.0))
    catalogue = changed("diesel", ramp_up=0.05, ramp_down=0.08, cost_steps=steps)
    catalogue["pumped"] = dataclasses.replace(catalogue["pumped"], max_capacity=1)
    n = paper.build_network(load, renewables, 0.6, 0.02, technologies=catalogue, co2_tax=50)
    assert n.optimize_admm(progress=False, include_objective_constant=False) == ("ok", "optimal")

    tax = 50 * 270 * 2.68 / 1000
    pieces = [(111 + tax, 0), (150 + tax, -39 * 0.2), (400 + tax, -39 * 0.2 - 250 * 0.5)]
    expected = paper_equations.optimum(
        load, renewables, r_dc=0.6, r_sd=0.02, hours=2.0, pumped_cap=1,
        ramp=(0.05, 0.08), fuel=pieces,
    )  # fmt: skip
    assert n.objective == pytest.approx(expected, rel=1e-5)
    assert planning.summarize(n).summary.at["total_cost", "plan"] == pytest.approx(n.objective)
    change = n.generators_t.p["diesel"].diff()
    assert (change.max(), change.min()) == pytest.approx((0.10, -0.16), abs=1e-5)


def test_ramp_per_unit_is_per_hour():
    catalogue = changed("diesel", ramp_up_per_unit=0.4)
    n = paper.build_network(*made_up_series(8, "15min"), technologies=catalogue)
    assert n.generators.ramp_limit_up["diesel"] == pytest.approx(0.1)
    assert np.isnan(n.generators.ramp_limit_down["diesel"])


def test_quadratic_cost_scales_with_the_grid(week):
    load, renewables = week
    n = paper.build_network(100 * load, renewables)
    assert n.generators.marginal_cost_quadratic["diesel"] == pytest.approx(0.15 / load.mean())


def test_no_storage_charges_and_discharges_in_one_step(planned):
    """Theorem 1, in a plan that uses two kinds of storage and dumps energy."""
    flows = planned.network.links_t.p0
    assert planned.summary.at["dumped_mwh", "plan"] > 0.1
    for name in ("li-ion", "pumped"):
        assert flows[f"{name} discharger"].sum() > 0.1
    for name in ("flywheel", "li-ion", "pumped"):
        assert np.minimum(flows[f"{name} charger"], flows[f"{name} discharger"]).max() < 1e-7


def day_and_night():
    """Four hours of sun, then one of 0.81 MW of load."""
    index = pd.date_range("2023-01-01", periods=5, freq="h")
    return pd.Series([0, 0, 0, 0, 0.81], index), {"solar": pd.Series([1.0, 1, 1, 1, 0], index)}


@pytest.mark.parametrize(
    ("fields", "energy", "charge", "delivery", "investment"),
    [
        ({"power_cost": 200}, 0.9, 0.9, 0.81, 0.9 * 100 + 0.9 * 200),
        ({"power_cost": 200, "discharge_power_cost": 300}, 0.9, 0.25, 0.81, 90 + 50 + 243),
        ({"full_charge_hours": 0.5, "min_level": 0.25}, 1.2, 2.4, 2.16, 120),
    ],
)
def test_power_and_energy_of_storage(fields, energy, charge, delivery, investment):
    storage = planning.Storage(
        investment_cost=100, lifetime=1, om_cost=1, round_trip_efficiency=0.81, **fields
    )
    catalogue = {"tank": storage, "solar": TABLE_I["solar"]}
    n = paper.build_network(*day_and_night(), shortfall_ratio=0, technologies=catalogue)
    row = planning.summarize(solve_with_highs(n)).technologies.loc["tank"]
    sizes = [row.capacity, row.charge_mw, row.discharge_mw, row.upfront_cost]
    assert sizes == pytest.approx([energy, charge, delivery, investment])
    assert row.investment_cost == pytest.approx(investment * 5 / 8760)
    assert row.om_cost == pytest.approx(1 + 0.81)


def test_initial_energy_replaces_the_cycle():
    n = paper.build_network(*day_and_night(), technologies=changed("pumped", initial_energy=3))
    assert n.stores.e_cyclic.tolist() == [True, True, False]
    assert n.stores.loc["pumped", ["e_initial", "e_nom_min"]].tolist() == [3, 3]


@pytest.mark.xfail(pypsa.__version__.startswith("1.2."), raises=ValueError, reason="refused")
def test_capacity_ratio_caps_several_diesels_together():
    index = pd.date_range("2023-01-01", periods=2, freq="h")
    small = dataclasses.replace(LINEAR["diesel"], max_capacity=0.5, om_cost=90, fixed_om_cost=8760)
    n = paper.build_network(
        pd.Series(2.0, index), {}, 0.4, 1.0, import_price=1000,
        technologies={"small": small, "large": LINEAR["diesel"]},
    )  # fmt: skip
    results = planning.summarize(solve_with_highs(n))
    assert results.capacities.to_dict() == pytest.approx({"small": 0.5, "large": 0.3})
    assert results.technologies.om_cost["small"] == pytest.approx(2 * 0.5 * (90 + 1))
    figures = results.summary["plan"]
    assert (figures.imported_mwh, figures.unserved_mwh) == pytest.approx((2.4, 0))
    assert figures.total_cost == pytest.approx(n.objective)


def test_unserved_energy_is_capped_in_each_year():
    index = pd.date_range("2021-07-01", "2023-06-30", freq="D")
    load = pd.Series(np.where(index < "2022-07-01", 1.0, 3.0), index)
    n = paper.build_network(
        load, {}, math.inf, 0.5, annual_unserved_share=0.01,
        technologies={"diesel": LINEAR["diesel"]},
    )  # fmt: skip
    unserved = 24 * planning.summarize(solve_with_highs(n)).dispatch["unserved"]
    by_year = [unserved[:"2022-06-30"].sum(), unserved["2022-07-01":].sum()]
    assert by_year == pytest.approx([87.6, 3 * 87.6])


def test_surplus_is_paid_for_then_exported_up_to_the_limit_and_dumped():
    index = pd.date_range("2023-01-01", periods=2, freq="h")
    n = paper.build_network(
        pd.Series(1.0, index), {"wind": pd.Series([0.25, 1.0], index)}, shortfall_ratio=0,
        export_price=20, export_limit=0.5, technologies={"wind": TABLE_I["wind"]},
    )  # fmt: skip
    results = planning.summarize(solve_with_highs(n))
    assert results.technologies.om_cost[["wind", "export"]].tolist() == pytest.approx([25, -10])
    assert results.dispatch["shortage"].tolist() == pytest.approx([0, -3])
    figures = results.summary["plan"][["exported_mwh", "dumped_mwh", "renewable_share"]]
    assert figures.tolist() == pytest.approx([0.5, 2.5, 1])


def test_series_with_daylight_saving_become_standard_time():
    index = pd.date_range("2023-10-28", periods=72, freq="h", tz="Europe/Berlin")
    n = paper.build_network(pd.Series(1.0, index), {"wind": pd.Series(0.5, index)})
    assert list(n.snapshots) == list(pd.date_range("2023-10-27 23:00", periods=72, freq="h"))


LOAD, PROFILES = made_up_series(24)


@pytest.mark.parametrize(
    ("load", "renewables", "keywords", "message"),
    [
        (LOAD.reset_index(drop=True), {}, {}, "DatetimeIndex"),
        (LOAD.drop(LOAD.index[5]), {}, {}, "04:00:00 is followed by 2023-06-01 06:00"),
        (LOAD[::-1], {}, {}, "even and in order"),
        (LOAD.mask(LOAD.index.hour == 3), {}, {}, "is nan at 2023-06-01 03:00"),
        (-LOAD, {}, {}, "at least zero"),
        (0 * LOAD, {}, {}, "nothing to plan"),
        (LOAD.astype(str), {}, {}, "must hold numbers"),
        (LOAD, {"wind": PROFILES["wind"].shift(freq="h")}, {}, "planning.align"),
        (LOAD, {"wind": 100 * PROFILES["wind"]}, {}, "Divide it by the rated power"),
        (LOAD, {"Solar": PROFILES["solar"]}, {}, "Did you mean 'solar'"),
        (LOAD, {}, {"technologies": {"tidal": TABLE_I["wind"]}}, "'tidal' has no profile"),
        (LOAD, {}, {"technologies": {"pumped": TABLE_I["pumped"]}}, "Nothing can generate"),
        (LOAD, {}, {"technologies": {"dump": TABLE_I["diesel"]}}, "already has 'dump'"),
        (LOAD, {}, {"technologies": {"total": TABLE_I["diesel"]}}, "another name"),
        (LOAD, {}, {"technologies": {"a\nb": TABLE_I["diesel"]}}, "control character"),
        (LOAD, {}, {"shortfall_ratio": 5, "co2tax": 1}, "(?s)2 faults.*Did you mean 'co2_tax'"),
        (LOAD, {}, {"diesel_capacity_ratio": math.nan}, "diesel_capacity_ratio"),
        (LOAD, {}, {"export_price": 30}, "would sell its shortfall"),
        (LOAD, {}, {"export_limit": 1}, "needs export_price"),
        (LOAD, {}, {"import_price": 90, "unserved_cost": 500}, "nothing is unserved"),
        (LOAD, {}, {"technologies": changed("diesel", min_capacity=5)}, "Raise the ratio"),
    ],
)
def test_bad_input_is_named(load, renewables, keywords, message):
    with pytest.raises(ValueError, match=message):
        paper.build_network(load, renewables, **keywords)


@pytest.mark.parametrize(
    ("name", "fields", "message"),
    [
        ("li-ion", {"round_trip_efficiency": 88}, "round_trip_efficiency"),
        ("li-ion", {"om_cost": 0}, "greater than 0"),
        ("li-ion", {"power_cost": 1}, "either full_charge_hours"),
        ("wind", {"min_capacity": 2, "max_capacity": 1}, "above max_capacity"),
        ("wind", {"lifetime": True}, "lifetime"),
        ("diesel", {"cost_steps": [(0.5, 80)]}, "not convex"),
    ],
)
def test_bad_technology_is_named(name, fields, message):
    with pytest.raises(ValueError, match=message):
        changed(name, **fields)


def test_refused_technology_leaves_the_network_as_it_was():
    n = pypsa.Network(snapshots=LOAD.index)
    n.add("Bus", ["north", "south"])
    n.add("Link", "battery discharger", bus0="north", bus1="south")
    before = n.copy()
    with pytest.raises(ValueError, match="already has 'battery discharger'"):
        planning.add_storage(n, "north", "battery", TABLE_I["li-ion"])
    with pytest.raises(ValueError, match="Did you mean 'north'"):
        planning.add_diesel(n, "nort", "diesel", TABLE_I["diesel"])
    with pytest.raises(ValueError, match="reference_power"):
        planning.add_diesel(n, "north", "diesel", TABLE_I["diesel"])
    assert n.equals(before)
