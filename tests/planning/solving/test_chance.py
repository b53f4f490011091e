import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning.model import windows as layout
from pypsa_hybrid_admm.planning.model.case import case_of
from pypsa_hybrid_admm.planning.solving.chance import short_windows
from tests.helpers import paper_equations
from tests.helpers.microgrids import (
    LINEAR,
    QUIET,
    STRICT,
    battery,
    genset,
    hourly,
    made_up_series,
    paper,
)


def test_required_scenarios():
    assert planning.required_scenarios(6, 0.05, 0.01) == 1082
    # 20 ln 20 + 20 ln 10 + 2 = 107.97
    assert planning.required_scenarios(1, 0.1, 0.1) == 108
    for arguments in [(0, 0.05, 0.01), (1.5, 0.05, 0.01), (6, 5, 0.01), (6, 0.05, 0)]:
        with pytest.raises(ValueError, match=r"whole number|probability"):
            planning.required_scenarios(*arguments)


def test_windows_never_cross_a_year_left_out():
    usable = np.array([1, 1, 1, 0, 1, 1, 0, 1], dtype=bool)
    assert layout.possible_starts(usable, 2).tolist() == [0, 1, 4]
    assert layout.possible_starts(usable, 9).tolist() == []


@pytest.mark.parametrize("refill", [True, False])
def test_sizing_matches_independent_windows_in_the_equations(refill):
    load, renewables = made_up_series(500)
    catalogue = {**LINEAR, "diesel": dataclasses.replace(LINEAR["diesel"], ramp_up=0.1)}
    chance = planning.Chance(alpha=0.9, epsilon=0.9, window="12h", refill=refill, replays=5, seed=3)
    plan = paper.plan_for_chance(load, renewables, chance, technologies=catalogue, solver=QUIET)
    assert (plan.design_parameters, plan.scenarios) == (6, 23)

    # The draws are read back from the network, and must be windows of the history.
    n = plan.network
    drawn_load = n.loads_t.p_set["demand"].to_numpy().reshape(23, 13)[:, 1:]
    starts = [np.flatnonzero(load == first).item() for first in drawn_load[:, 0]]
    assert drawn_load == pytest.approx(load.to_numpy()[np.add.outer(starts, np.arange(12))])
    charge = n.stores_t.e_max_pu.iloc[::13]
    assert charge.stack().between(0.2, 0.8).all()
    assert charge.stack().nunique() == 23 * 3
    expected = paper_equations.scenario_optimum(
        load, renewables, starts, 12, charge, refill, ramp=(0.1, 9)
    )
    assert plan.annual_cost == pytest.approx(expected, rel=1e-5)


def test_full_scenario_count_and_measured_shortage():
    """With diesel alone the answer is known: 95% of the highest load drawn."""
    index = pd.date_range("2021-01-01", "2022-12-31", freq="D")
    load = pd.Series(np.random.default_rng(1).uniform(1, 2, len(index)), index)
    load["2022-07-01":] = 3.0
    chance = planning.Chance(window="1D", held_out_years=[2022], replays=400)
    plan = paper.plan_for_chance(
        load, {}, chance, technologies={"diesel": LINEAR["diesel"]}, diesel_capacity_ratio=2,
        solver=QUIET,
    )  # fmt: skip
    drawn = plan.network.loads_t.p_set["demand"]
    assert len(drawn) == 2 * plan.scenarios == 2 * planning.required_scenarios(1, 0.05, 0.01)
    assert drawn.max() < 2
    assert plan.capacities["diesel"] == pytest.approx(0.95 * drawn.max(), rel=1e-5)

    for sample, year in [("fresh draws", "2021"), ("years left out", "2022")]:
        row = plan.shortage.loc[sample]
        assert row.low <= (load[year] > drawn.max()).mean() <= row.high
        assert row.high == pytest.approx(beta.ppf(0.975, row.short + 1, 400 - row.short))
    assert plan.shortage.high["fresh draws"] < 0.05 < plan.shortage.low["years left out"]


def test_window_is_short_exactly_when_its_initial_charge_runs_out():
    """Two hours need 0.95 MW, of which diesel gives 0.5 and storage, at 90%, the other 0.45."""
    load = pd.Series(1.0, pd.date_range("2023-01-01", periods=4, freq="h"))
    tank = planning.Storage(
        investment_cost=1, lifetime=1, om_cost=1, round_trip_efficiency=0.81, full_charge_hours=1
    )
    catalogue = {"tank": tank, "diesel": LINEAR["diesel"]}
    case = case_of(load, {}, {"technologies": catalogue, "defaults": "paper"})
    charge = pd.DataFrame({"tank": [1.0, 0.499, 0.501, 0.0, 0.5]})
    windows = layout.Windows(np.zeros(5, dtype=int), 2, charge)
    n = layout.network_of_windows(case, windows, load)
    short = short_windows(n, windows, pd.Series({"tank": 2.0, "diesel": 0.5}), None)
    assert short.tolist() == [False, True, False, True, False]


def test_same_seed_draws_the_same_windows():
    def draw(seed):
        generator = np.random.default_rng(seed)
        return layout.draw_windows(generator, 50, np.arange(1000), 24, ["tank"], (0.2, 0.8))

    assert draw(1).starts.tolist() == draw(1).starts.tolist() != draw(2).starts.tolist()
    assert draw(1).charge.equals(draw(1).charge)


@pytest.mark.parametrize(
    ("settings", "keywords", "message"),
    [
        ({"window": "90min"}, {}, "whole number"),
        ({"window": "72"}, {}, "should be a duration"),
        ({"window": "8D"}, {}, "too short"),
        ({"held_out_years": [2019]}, {}, "covers 2023 to 2023"),
        ({"held_out_years": [2023]}, {}, "history for sizing is too short"),
        ({"alpha": 1e-5}, {}, "exceed the limit"),
        ({"initial_charge": (0.9, 0.1)}, {}, "lowest, highest"),
        ({}, {"annual_unserved_share": 0.01}, "cap on whole years"),
    ],
)
def test_bad_chance_constraint_is_refused(week, settings, keywords, message):
    with pytest.raises(ValueError, match=message):
        paper.plan_for_chance(*week, planning.Chance(**settings), **keywords)


def test_chance_constraint_keeps_the_reserve_and_refuses_what_needs_dates():
    catalogue = {
        "set": genset(investment_cost=1e5, existing_capacity=0.5),
        "store": battery(investment_cost=1e9, cycle_life=3000, min_level=0.2),
    }
    chance = planning.Chance(alpha=0.9, epsilon=0.9, window="2h", replays=5)
    common = {"technologies": catalogue, "solver": QUIET, **STRICT}
    plan = paper.plan_for_chance(hourly([1] * 9), {}, chance, reserve_load_ratio=0.2, **common)
    assert plan.capacities["set"] == pytest.approx(0.7, rel=1e-4)
    with pytest.raises(ValueError, match="demand_charge needs dates"):
        paper.plan_for_chance(
            hourly([1] * 9), {}, import_price=1, import_limit=1, demand_charge=1, **common
        )
