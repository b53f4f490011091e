import dataclasses

import numpy as np
import pandas as pd
import pytest

from pypsa_hybrid_admm import planning
from tests.helpers.microgrids import (
    LINEAR,
    battery,
    genset,
    hourly,
    made_up_series,
    paper,
    renewable,
)


def flows(results, *names):
    return [results.dispatch[name].round(9).tolist() for name in names]


def test_load_following_takes_renewables_then_storage_then_diesel():
    store = battery(round_trip_efficiency=0.64, initial_energy=0)
    results = paper.simulate(
        {"solar": 4, "store": 1, "set": 1}, hourly([1, 0.5, 1, 2]), {"solar": hourly([1, 0, 0, 0])},
        technologies={"solar": renewable(), "store": store, "set": genset()}, shortfall_ratio=0.1,
    )  # fmt: skip
    assert flows(results, "store", "set", "dump", "unserved", "unserved beyond the limit") == [
        [-1, 0.5, 0.14, 0], [0, 0, 0.86, 1], [-2, 0, 0, 0], [0, 0, 0, 0.2], [0, 0, 0, 0.8],
    ]  # fmt: skip
    assert results.summary.at["hours_beyond_limit", "plan"] == 1
    pd.testing.assert_frame_equal(planning.summarize(results.network).summary, results.summary)


def test_cycle_charging_runs_at_full_output_until_the_setpoint():
    catalogue = {"store": battery(initial_energy=0), "set": genset(unit_size=1, min_load=0.5)}
    case = {"store": 2, "set": 1}, hourly([0.4] * 9), {}
    cycled = paper.simulate(*case, "cycle_charging", technologies=catalogue)
    assert flows(cycled, "set") == [[1, 1, 1, 0, 0, 0, 0, 1, 1]]
    followed = paper.simulate(*case, technologies=catalogue)
    assert flows(followed, "set") == [[0.5, 0.5, 0.5, 0.5, 0, 0.5, 0.5, 0.5, 0.5]]


def test_controller_runs_the_smallest_line_up_that_keeps_the_reserve():
    sets = {f"{size}": genset(unit_size=size, running_cost=30) for size in (0.3, 1)}
    results = paper.simulate(
        {"0.3": 0.6, "1": 1}, hourly([0.2, 0.29, 0.8, 1.1, 1.55]), {}, technologies=sets,
        reserve_load_ratio=0.1,
    )  # fmt: skip
    status = results.network.generators_t.status
    assert status.T.to_numpy().tolist() == [[1, 2, 0, 1, 2], [0, 0, 1, 1, 1]]
    assert results.reserve["given"].tolist() == pytest.approx([0.1, 0.31, 0.2, 0.2, 0.05])


@pytest.mark.parametrize("strategy", ["load_following", "cycle_charging"])
@pytest.mark.parametrize("on_grid", [False, True])
def test_run_obeys_the_physics_and_knows_no_future(strategy, on_grid):
    load, renewables = made_up_series(96)
    catalogue = {
        **{
            name: dataclasses.replace(LINEAR[name], initial_energy=0)
            for name in ("li-ion", "pumped")
        },
        "solar": LINEAR["solar"],
        "wind": LINEAR["wind"],
        "set": genset(unit_size=0.2, min_load=0.4, start_cost=1),
        "slow": genset(om_cost=80, ramp_up=0.05, ramp_down=0.05, cost_steps=[(0.1, 90)]),
    }
    design = {"li-ion": 1, "pumped": 3, "solar": 2, "wind": 1, "set": 0.4, "slow": 0.2}
    grid = {"import_price": [40] * 17 + [300] * 7, "import_limit": 0.5, "demand_charge": 1e4}
    grid |= {"export_price": 20, "export_limit": 0.1, "backup_level": 0.3}
    grid |= {
        "outages": [{"start": "2023-06-02 18:00", "duration": "8h"}],
        "critical_load_ratio": 0.7,
    }
    keywords = {"technologies": catalogue, "annual_unserved_share": 1} | (grid if on_grid else {})
    results = paper.simulate(design, load, renewables, strategy, **keywords)

    dispatch = results.dispatch
    supply = dispatch.drop(columns=["demand", "shortage"]).sum(axis="columns")
    assert supply.to_numpy() == pytest.approx(load.to_numpy())
    assert dispatch["slow"].diff().abs().max() <= 0.05 + 1e-9
    for name in ("li-ion", "pumped"):
        store, level, flow = catalogue[name], results.storage_levels[name], dispatch[name]
        eta = store.round_trip_efficiency**0.5
        gain = level - (1 - store.standing_loss) * level.shift(fill_value=0)
        assert gain.to_numpy() == pytest.approx(
            np.where(flow > 0, -flow / eta, -flow * eta), abs=1e-9
        )
        assert level.between(-1e-9, design[name] + 1e-9).all()
        assert flow.abs().max() <= design[name] / store.full_charge_hours + 1e-9
    by_pypsa = results.network.statistics.opex(round=9).sum()
    charge = results.bill["demand_charge"].sum() if on_grid else 0
    assert results.technologies.at["total", "om_cost"] == pytest.approx(by_pypsa + charge)

    later = paper.simulate(
        design, load.mask(load.index >= load.index[60], 3), renewables, strategy, **keywords
    )
    pd.testing.assert_frame_equal(later.storage_levels[:60], results.storage_levels[:60])


def test_cyclic_storage_gets_no_free_energy():
    catalogue = {"store": battery(), "solar": renewable()}
    results = paper.simulate(
        {"store": 10, "solar": 2}, hourly([1, 1, 1]), {"solar": hourly([0, 0, 1])},
        technologies=catalogue,
    )  # fmt: skip
    assert flows(results, "store") == [[1, 0, -1]]


def test_survival_is_the_backup_over_the_critical_load():
    results = paper.simulate(
        {"store": 3, "set": 0.5}, hourly([1, 1, 1, 1, 5, 5]), {}, import_price=10, import_limit=9,
        technologies={"store": battery(initial_energy=3), "set": genset()}, backup_level=1,
        critical_load_ratio=0.5,
    )  # fmt: skip
    assert results.survival.tolist() == [5, 4, 3, 2, 1, 5]


def test_bad_strategy_or_part_of_a_unit_is_named():
    sets = {"set": genset(unit_size=1)}
    with pytest.raises(ValueError, match="'load_following', 'cycle_charging'"):
        paper.simulate({"set": 1}, hourly([1, 1]), {}, "follow", technologies=sets)
    with pytest.raises(ValueError, match="units of 1"):
        paper.simulate({"set": 1.5}, hourly([1, 1]), {}, technologies=sets)
