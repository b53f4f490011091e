import itertools

import numpy as np
import pytest

from pypsa_hybrid_admm import planning
from tests.helpers.microgrids import (
    STRICT,
    by_highs,
    fixed,
    genset,
    hourly,
    made_up_series,
    paper,
    renewable,
    solve_with_highs,
)


def test_minimum_load_idle_burn_starts_and_hours_follow_from_arithmetic():
    sets = genset(
        investment_cost=876_000, lifetime=1, om_cost=0, unit_size=0.5, min_load=0.4, fuel_use=250,
        idle_fuel_use=80, running_cost=20, start_cost=3,
    )  # fmt: skip
    load = hourly([0.1, 0.7, 0.4, 0, 0.6])
    results = by_highs(load, {}, technologies={"set": sets}, fuel_price=2, co2_tax=100)
    assert results.network.generators_t.status["set"].tolist() == [1, 2, 1, 0, 2]
    assert results.dispatch["set"].tolist() == pytest.approx([0.2, 0.7, 0.4, 0, 0.6])
    litres = 250 * 1.9 + 80 * 0.5 * 6
    figures = results.summary["plan"]
    assert (figures.fuel_litres, figures.co2_tonnes) == pytest.approx((litres, 2.68e-3 * litres))
    assert figures.total_cost == pytest.approx(500 + 2.268 * litres + 20 * 0.5 * 6 + 3 * 4)
    per_unit = results.equipment.loc["set", ["units", "running_hours_per_year", "starts_per_year"]]
    assert per_unit.tolist() == pytest.approx([2, 3 * 8760 / 5, 2 * 8760 / 5])


def test_relaxation_of_one_size_of_genset_is_exact():
    sets = {"set": genset(unit_size=0.4, running_cost=50, **fixed(1.6))}
    load = made_up_series(12)[0]
    n = paper.build_network(load, {}, technologies=sets, reserve_load_ratio=0.1, **STRICT)
    model = n.optimize.create_model(include_objective_constant=False)
    planning.add_power_ratio_constraints(n)
    model.variables.relax()
    model.solve("highs", output_flag=False)
    exact = 100 * load.sum() + 50 * 0.4 * np.ceil(1.1 * load / 0.4).sum()
    assert model.objective.value == pytest.approx(exact)


def test_cuts_keep_the_optimum_of_mixed_sizes():
    """Each step is checked against a search through all line-ups."""
    rng = np.random.default_rng(0)
    load, sun = hourly(rng.uniform(0.05, 1.5, 40)), hourly(rng.uniform(0, 0.6, 40))
    kinds = [(0.25, 2, 90), (0.4, 1, 60), (0.9, 1, 45)]
    catalogue = {
        f"set {size}": genset(
            unit_size=size, min_load=0.3, running_cost=cost, **fixed(size * units)
        )
        for size, units, cost in kinds
    } | {"solar": renewable(**fixed(1))}
    ratios = {"reserve_load_ratio": 0.1, "reserve_solar_ratio": 0.25}
    results = by_highs(load, {"solar": sun}, technologies=catalogue, **ratios)

    def cheapest(demand, solar):
        for counts in itertools.product(*(range(units + 1) for _, units, _ in kinds)):
            running = np.array(counts) * [size for size, _, _ in kinds]
            if running.sum() + 0.75 * solar >= 1.1 * demand:
                output = max(demand - solar, 0.3 * running.sum())
                yield 100 * output + running @ [cost for _, _, cost in kinds]

    expected = sum(min(cheapest(*step)) for step in zip(load, sun, strict=True))
    assert results.network.objective == pytest.approx(expected, rel=1e-4)


def test_no_cut_ignores_a_source_that_the_planner_did_not_add():
    sets = {"set": genset(unit_size=1, running_cost=50, **fixed(1))}
    n = paper.build_network(hourly([0.3, 0.3]), {}, technologies=sets, **STRICT)
    n.add("Store", "mine", bus="microgrid", carrier="AC", e_nom=1, e_initial=1)
    assert solve_with_highs(n).objective == pytest.approx(0)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"min_load": 0.3}, "give their unit_size"),
        ({"unit_size": 1, "start_cost": 5, "ramp_up": 1}, "no ramp limit"),
        ({"unit_size": 1, "min_capacity": 1.2, "max_capacity": 1.8}, "no whole number"),
        ({"unit_size": 1, "existing_capacity": 1.5}, "whole number of unit_size"),
        ({"existing_capacity": 2, "max_capacity": 1}, "above max_capacity"),
    ],
)
def test_bad_genset_is_named(fields, message):
    with pytest.raises(ValueError, match=message):
        genset(**fields)
