"""`build="workers"` from the network to its results."""

import pandas as pd
import pypsa
import pytest

import pypsa_hybrid_admm  # noqa: F401

from ...helpers.networks import build

pytestmark = pytest.mark.skipif(not pypsa.__version__.startswith("1.4."), reason="needs PyPSA 1.4")


@pytest.mark.parametrize("by_name", [False, True])
def test_same_plan_and_prices_as_pypsa(by_name):
    (whole, keywords), (n, _) = build("budget_on_part"), build("budget_on_part")
    whole.optimize(**keywords, log_to_console=False)
    options = {"build": "workers", "n_workers": 2, "chunk_size": 4}
    if by_name:
        outcome = n.optimize(**keywords, solver_name="admm", solver_options=options)
    else:
        outcome = n.optimize_admm(**keywords, **options)
    assert outcome == ("ok", "optimal")
    assert n.model.constraints["Bus-nodal_balance"].nterm == 0
    assert n.objective == pytest.approx(whole.objective, rel=1e-6)
    prices = (own.c.buses.dynamic["marginal_price"] for own in (n, whole))
    pd.testing.assert_frame_equal(*prices, rtol=1e-4)
    pd.testing.assert_frame_equal(n.statistics(), whole.statistics(), rtol=1e-4, atol=1e-3)


def test_a_hook_may_replace_the_objective():
    def least_gas(n, snapshots):
        cost, gas = n.model.objective.expression, n.model["Generator-p"].sel(name="gas").sum()
        n.model.add_constraints(cost <= 1e7, name="cost")
        n.model.objective = 100 * gas + 1e-3 * cost

    (whole, keywords), (n, _) = build("co2_cap"), build("co2_cap")
    keywords |= {"extra_functionality": least_gas}
    whole.optimize(**keywords, log_to_console=False)
    assert n.optimize_admm(**keywords, build="workers", n_workers=1) == ("ok", "optimal")
    assert n.objective == pytest.approx(whole.objective, rel=1e-6)
