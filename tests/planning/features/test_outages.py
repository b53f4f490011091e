"""Outages from any start, and the fuel tank, against figures worked out by hand."""

import numpy as np
import pytest

from pypsa_hybrid_admm import planning
from tests.helpers.microgrids import battery, by_highs, genset, hourly, paper, renewable

GRID = {"import_price": 100, "import_limit": 10}
PLAN = GRID | {"strategy": "load_following", "solver": {"n_workers": 1, "progress": False}}
LOAD = hourly(1 + np.random.default_rng(3).uniform(0, 1, 60))
SUN = hourly(np.sin((np.arange(60) % 24 - 6) * np.pi / 12).clip(0))


def needs(net, steps):
    """For each start, the energy that an ideal storage must hold."""
    return np.array([np.cumsum(np.roll(net, -start)[:steps]).max() for start in range(len(net))])


@pytest.mark.parametrize(("share", "rank"), [(1.0, -1), (0.8, -13)])
def test_storage_is_sized_for_the_hardest_start_that_is_required(share, rank):
    technologies = {
        "solar": renewable(min_capacity=1, max_capacity=1),
        "store": battery(investment_cost=1e6, om_cost=1),
    }
    outages = [{"duration": "5h", "share_of_starts": share}]
    results = paper.plan(LOAD, {"solar": SUN}, technologies=technologies, outages=outages, **PLAN)
    assert results.capacities["store"] == pytest.approx(
        np.sort(needs(LOAD - SUN, 5))[rank], rel=3e-3
    )
    assert (results.survival >= 5).mean() >= share
    assert results.outages.at["outage", "survived_share"] == (results.survival >= 5).mean()


def test_storage_makes_up_for_a_small_tank():
    technologies = {
        "diesel": genset(investment_cost=1e3, fuel_use=250),
        "store": battery(investment_cost=1e6),
    }
    results = paper.plan(
        LOAD, {}, technologies=technologies, outages=[planning.Outage(duration="8h")],
        fuel_tank=2000, gensets_on_grid=False, **PLAN,
    )  # fmt: skip
    # Foresight would need this much, and the controller has none.
    assert 0.999 < results.capacities["store"] / (needs(LOAD, 8).max() - 8) < 1.05
    assert results.survival.min() >= 8
    assert results.outages.at["outage", "fuel_litres"] <= 2000


def test_a_given_design_gets_the_least_backup_or_a_warning():
    def run(size):
        store = {"store": battery()}
        return paper.simulate(
            {"store": size}, LOAD, {}, technologies=store, outages=[{"duration": "3h"}], **GRID
        )

    needed = needs(LOAD, 3)
    assert run(10).assumptions.backup_level == pytest.approx(needed.max() / 10, abs=0.005)
    small = run(np.median(needed))
    assert small.outages.at["outage", "survived_share"] == 0.5
    assert "gets through 'outage' from 50% of all starts" in " ".join(small.warnings)


def test_the_tank_holds_in_a_dated_outage():
    load, diesel = hourly([1] * 12), genset(investment_cost=1e3, fuel_use=250)
    given = GRID | {"outages": [{"start": "2023-01-02 04:00", "duration": "4h"}], "fuel_tank": 625}
    run = paper.simulate({"diesel": 1}, load, {}, technologies={"diesel": diesel}, **given)
    assert run.outages.iloc[0][["unserved_mwh", "fuel_litres"]].tolist() == pytest.approx(
        [1.5, 625]
    )
    technologies = {"diesel": diesel, "store": battery(investment_cost=1e6)}
    assert by_highs(load, {}, technologies=technologies, **given).capacities[
        "store"
    ] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("outage", "message"),
    [
        ({"duration": "3h"}, "Use planning.plan"),
        ({"duration": "15D"}, "at most 14 days"),
        ({"duration": "3h", "start": "2023-01-02", "share_of_starts": 0.5}, "without a start"),
    ],
)
def test_bad_outages_are_named(outage, message):
    with pytest.raises(ValueError, match=message):
        paper.build_network(LOAD, {}, technologies={}, outages=[outage], **GRID)
