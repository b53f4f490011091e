"""`start=`: any earlier solution leads to the cold solve's optimum, and a near one sooner."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.solver import start

from ..helpers.models import highs_objective, island
from ..helpers.networks import add_store, base, build

OPTIMAL = ("ok", "optimal")
QUIET = {"include_objective_constant": False, "log_to_console": False}


def town(steps=240, hours=1):
    n = base(steps)
    add_store(n, e_cyclic=True)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", constant=steps, sense="<=")
    if hours > 1:
        n.set_snapshots(n.snapshots[::hours])
        n.snapshot_weightings[:] = hours
    return n


@pytest.fixture(scope="module")
def cold():
    n = town()
    assert n.optimize_admm(**QUIET) == OPTIMAL
    return n


def rounds(n):
    return n.meta["admm"]["iterations"]


def require_same(n, cold):
    assert n.objective == pytest.approx(cold.objective, rel=1e-9)
    pd.testing.assert_frame_equal(n.buses_t.marginal_price, cold.buses_t.marginal_price, atol=1e-4)


@pytest.mark.parametrize("changes", [{}, {"hours": 4}], ids=["same", "coarser"])
def test_from_a_file_that_highs_solved(cold, changes, tmp_path):
    earlier = town(**changes)
    earlier.add("Generator", "gone", bus="town", p_nom=3, marginal_cost=5)
    earlier.optimize(**QUIET)
    earlier.export_to_netcdf(tmp_path / "earlier.nc")
    n = town()
    assert n.optimize_admm(**QUIET, start=pypsa.Network(tmp_path / "earlier.nc")) == OPTIMAL
    require_same(n, cold)
    assert rounds(n) < rounds(cold) + bool(changes)


def test_values_that_are_not_finite_count_as_missing(cold):
    earlier, n = town(), town()
    earlier.optimize(**QUIET)
    earlier._model = None
    earlier.stores["e_nom_opt"], earlier.buses_t.marginal_price.iloc[0] = np.inf, -np.inf
    assert n.optimize_admm(**QUIET, start=earlier) == OPTIMAL
    assert np.isfinite(admm.history(n)["objective"]).all()
    require_same(n, cold)


@pytest.mark.parametrize("factor", [-1e3, 1e3, 1e6])
def test_a_misleading_start_costs_at_most_a_quarter_more(cold, factor):
    earlier, n = town(), town()
    earlier.optimize(**QUIET)
    earlier._model = None
    earlier.buses_t.marginal_price *= factor
    assert n.optimize_admm(**QUIET, start=earlier) == OPTIMAL
    assert rounds(n) <= 1.25 * rounds(cold)
    require_same(n, cold)


def test_a_solved_network_starts_from_itself_unless_told_not_to(cold, monkeypatch):
    monkeypatch.setattr(start, "FEWEST_COLUMNS", 0)
    n = town()
    n.optimize_admm(**QUIET)
    assert n.optimize(**QUIET, solver_name="admm") == OPTIMAL
    assert rounds(n) < rounds(cold)
    require_same(n, cold)
    admm.solve_model(n, start=False, progress=False)
    assert rounds(n) == rounds(cold)


def test_networks_in_a_series_start_from_the_last_that_has_a_plan(cold, monkeypatch):
    monkeypatch.setattr(start, "FEWEST_COLUMNS", 0)
    first, failing, n = town(), town(), town()
    with start.in_series():
        first.optimize_admm(**QUIET)
        assert failing.optimize_admm(**QUIET, max_iterations=1)[0] == "warning"
        assert n.optimize_admm(**QUIET) == OPTIMAL
    assert rounds(n) < rounds(first) == rounds(cold)
    require_same(n, cold)


@pytest.mark.parametrize("name", ["periods_share_one_stock", "cvar"])
def test_with_periods_and_scenarios_from_the_tables(name):
    earlier, keywords = build(name)
    earlier.optimize(**keywords, log_to_console=False)
    earlier._model = None
    n, _ = build(name)
    assert n.optimize_admm(**keywords, start=earlier, progress=False) == OPTIMAL
    assert n.objective == pytest.approx(earlier.objective, rel=1e-8)


@pytest.mark.parametrize("options", [{}, {"build": "workers"}])
def test_from_a_linopy_model_of_another_length_and_weather(options):
    earlier, model = island(30, seed=1), island()
    highs_objective(earlier)
    assert admm.solve(model, start=earlier, progress=False, **options) == OPTIMAL
    assert model.objective.value == pytest.approx(highs_objective(island()), rel=1e-8)


@pytest.mark.parametrize(
    ("given", "message"), [("earlier.nc", "pypsa.Network"), (base(), "no results")]
)
def test_an_unusable_start_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        base().optimize_admm(start=given)
