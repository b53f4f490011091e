"""PyPSA's own integer models, against HiGHS."""

import numpy as np
import pypsa
import pytest

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.problem.checks import local_errors
from pypsa_hybrid_admm.solver.integers import linear

from ..helpers.integer_networks import is_whole_and_feasible

BUILD = {"include_objective_constant": False}


def textbook():
    n = pypsa.Network(snapshots=range(4))
    n.add("Bus", "town")
    n.add("Load", "demand", bus="town", p_set=[4000, 6000, 5000, 800])
    n.add("Generator", ["coal", "gas"], bus="town", committable=True, p_min_pu=[0.3, 0.1],
          marginal_cost=[20, 70], p_nom=[10000, 1000])  # fmt: skip
    return n


def test_small_model_is_one_chunk_with_the_prices_of_its_commitment(capsys):
    n = textbook()
    assert n.optimize_admm(**BUILD) == ("ok", "optimal")
    assert n.objective == pytest.approx(15000 * 20 + 800 * 70)
    assert n.generators_t.status["coal"].tolist() == [1, 1, 1, 0]
    np.testing.assert_allclose(n.buses_t.marginal_price["town"], [20, 20, 20, 70])
    record = n.meta["admm"]
    assert (record["chunks"], record["mip_gap"]) == (1, 1e-4)
    assert record["relaxation"] <= record["lower_bound"] <= record["objective"]
    assert record["gap"] <= 1e-4
    log = capsys.readouterr().out
    assert "one chunk" in log
    assert "mip_gap  0.0001" in log
    assert admm.history(n)["objective"][-1] == record["objective"]


@pytest.mark.parametrize("linearised", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_prices_that_never_settle_make_the_plan_suboptimal(linearised, monkeypatch, caplog, capsys):
    monkeypatch.setattr(local_errors, "SETTLED_PRICES", -1.0)
    monkeypatch.setattr(linear, "BRIEF", 0)
    n, reference = textbook(), textbook()
    for each in (n, reference):
        each.add("Generator", ["oil", "peat"], bus="town", p_nom=300, marginal_cost=[10, 15])
    arguments = BUILD | {"linearized_unit_commitment": linearised}
    assert n.optimize_admm(**arguments) == ("ok", "suboptimal")
    assert "close to a tie" in caplog.text + capsys.readouterr().out
    assert n.buses_t.marginal_price.isna().all(axis=None)
    reference.optimize(**arguments)
    assert n.objective == pytest.approx(reference.objective)


@pytest.mark.skipif(not hasattr(pypsa.Network().c.generators, "piecewise"), reason="PyPSA 1.4")
def test_non_convex_piecewise_cost():
    n = textbook()
    n.add("Generator", "oil", bus="town", p_nom=3000, marginal_cost={0: 0, 0.2: 30, 1: 5})
    assert n.optimize_admm(**BUILD, chunk_size=2) == ("ok", "optimal")
    assert is_whole_and_feasible(n.model)
    n.model.solve("highs", output_flag=False)
    assert n.objective == pytest.approx(n.model.objective.value)
