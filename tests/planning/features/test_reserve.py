import pytest

from pypsa_hybrid_admm import planning
from tests.helpers.microgrids import (
    STRICT,
    battery,
    by_highs,
    fixed,
    genset,
    hourly,
    paper,
    renewable,
    solve_with_highs,
)


def test_storage_gives_the_lesser_of_its_power_and_its_energy():
    """The battery must be able to give 0.5 MW for a step of 2 h, at 90% one way, above 20%."""
    store = battery(investment_cost=1e5, power_cost=1e5, round_trip_efficiency=0.81, min_level=0.2)
    catalogue = {"set": genset(**fixed(1)), "store": store}
    results = by_highs(
        hourly([1, 1], freq="2h"), {}, technologies=catalogue, reserve_load_ratio=0.5
    )
    expected = {"set": 1, "store": 0.5 * 2 / 0.9 / 0.8, "store charger": 0.5 / 0.9}
    assert results.capacities.to_dict() == pytest.approx(expected)
    assert results.reserve.to_numpy() == pytest.approx(0.5)


def test_curtailed_output_gives_reserve_less_its_own_share():
    catalogue = {"solar": renewable(investment_cost=1e6)}
    ratios = {"reserve_load_ratio": 0.1, "reserve_solar_ratio": 0.25}
    results = by_highs(
        hourly([1, 1]), {"solar": hourly([0.5, 1])}, technologies=catalogue, **ratios
    )
    curtailed = 0.5 * results.capacities["solar"] - 1
    assert 0.75 * curtailed == pytest.approx(0.1 + 0.25)


def test_only_running_units_count_and_load_shed_for_reserve_stays_shed():
    sets = {"set": genset(unit_size=1, running_cost=10, min_load=0.9, **fixed(2))}
    common = {"technologies": sets, "reserve_load_ratio": 0.25}
    results = by_highs(hourly([0.8, 0.9, 2]), {}, shortfall_ratio=0.5, unserved_cost=1e4, **common)
    assert results.network.generators_t.status["set"].tolist() == [1, 2, 2]
    assert results.dispatch["unserved"].tolist() == pytest.approx([0, 0, 0.4])
    assert results.dispatch["dump"].tolist() == pytest.approx([-0.1, -0.9, -0.2])


def test_solve_without_the_hook_is_not_taken_for_a_plan():
    sets = {"set": genset(investment_cost=1e5)}
    n = paper.build_network(hourly([1, 1]), {}, technologies=sets, reserve_load_ratio=0.1, **STRICT)
    with pytest.raises(ValueError, match="reserve is not kept"):
        planning.summarize(solve_with_highs(n, hook=None))
    n.set_scenarios({"wet": 0.5, "dry": 0.5})
    with pytest.raises(ValueError, match="neither scenarios"):
        solve_with_highs(n)
