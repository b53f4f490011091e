import pytest

from pypsa_hybrid_admm.planning.model.case import planning_case
from pypsa_hybrid_admm.planning.solving.sizing import size
from tests.helpers.microgrids import (
    QUIET,
    STRICT,
    battery,
    fixed,
    genset,
    hourly,
    paper,
    renewable,
)


@pytest.mark.parametrize(("owned_mw", "annual_cost"), [(0.4, 928_000), (2.0, 896_000)])
def test_free_genset_of_a_fixed_size_keeps_it_in_the_baseline(owned_mw, annual_cost):
    """A flat 1 MW burns 876,000 a year. The owned set costs 10,000 per MW, and a new one 80,000."""
    sets = {
        "owned": genset(fixed_om_cost=10_000, **fixed(owned_mw)),
        "new": genset(investment_cost=400_000, lifetime=5),
    }
    results = paper.plan(hourly([1] * 4), {}, technologies=sets, solver=QUIET, **STRICT)
    assert results.summary.loc["annual_cost"].tolist() == pytest.approx([annual_cost] * 2, rel=1e-4)


def test_existing_capacity_costs_no_investment_and_is_in_the_baseline():
    catalogue = {
        "diesel": genset(investment_cost=4e5, existing_capacity=0.6),
        "solar": renewable(investment_cost=1e6, existing_capacity=0.5, max_capacity=1),
        "store": battery(
            investment_cost=1e9, power_cost=1e9, existing_capacity=1, existing_power=0.1,
            max_capacity=1,
        ),
    }  # fmt: skip
    series = hourly([1, 1]), {"solar": hourly([1, 0])}
    results = paper.plan(*series, technologies=catalogue, solver=QUIET, **STRICT)
    owned = {"diesel (owned)": 0.6, "solar (owned)": 0.5, "store": 1, "diesel": 0.3}
    assert results.capacities.to_dict() == pytest.approx(owned | {"solar": 0.5}, abs=1e-4)
    assert results.baseline.capacities.to_dict() == pytest.approx(owned, abs=1e-4)
    assert results.summary.loc["upfront_cost"].tolist() == pytest.approx([6.2e5, 1.2e5], rel=1e-4)
    run = paper.simulate({"diesel": 0.4, "solar": 0}, *series, technologies=catalogue, **STRICT)
    assert run.dispatch["diesel (owned)"].tolist() == pytest.approx([0.5, 0.6])


@pytest.mark.parametrize(("smallest", "built"), [(1.2, 1.2), (3, 0)])
def test_plan_buys_none_or_at_least_the_smallest_size(smallest, built):
    """A MW of wind costs 50 an hour and saves 100, up to the load of 1 MW."""
    wind = renewable(investment_cost=50 * 8760, lifetime=1, smallest_capacity=smallest)
    table = paper.sweep(
        hourly([1, 1]), {"wind": hourly([1, 1])}, "co2_tax", [0], solver=QUIET, **STRICT,
        technologies={"wind": wind, "set": genset(**fixed(1))},
    )  # fmt: skip
    assert table.at[0, "capacity of wind"] == pytest.approx(built, abs=1e-4)


def test_smallest_size_holds_beside_a_lower_limit():
    sets = {"set": genset(investment_cost=1e5, min_capacity=0.5, smallest_capacity=2)}
    case = planning_case(hourly([1, 1]), {}, {"technologies": sets})
    assert size(case, QUIET).capacities["set"] == pytest.approx(2)
