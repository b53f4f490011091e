"""PyPSA's global options. CI also runs this file beside pandas 2."""

import numpy as np
import pandas as pd
import pypsa
import pytest

from pypsa_hybrid_admm import planning

OPTIMAL = ("ok", "optimal")
QUIET = {"progress": False, "n_workers": 1}
BUILD = {"include_objective_constant": False}
HOUR = np.arange(24)
LOAD = pd.Series(5 + np.sin(HOUR / 4), pd.date_range("2030", periods=24, freq="h"))


def town():
    n = pypsa.Network(snapshots=LOAD.index)
    new = {"bus": "a", "p_nom_extendable": True}
    n.add("Bus", "a")
    n.add("Load", "l", bus="a", p_set=LOAD)
    n.add("Generator", "wind", capital_cost=300, p_max_pu=0.5 + 0.4 * np.sin(HOUR / 2), **new)
    n.add("Generator", "gas", capital_cost=100, marginal_cost=60, **new)
    return n


def test_the_new_components_api():
    reference = town()
    reference.optimize(**BUILD, log_to_console=False)
    with pypsa.option_context("api.new_components_api", True):
        n = town()
        assert n.optimize_admm(**BUILD, **QUIET) == OPTIMAL
        results = planning.plan(LOAD, {"wind": LOAD / 10}, solver=QUIET, defaults="paper")
        assert results.condition == "optimal"
    assert n.objective == pytest.approx(reference.objective, rel=1e-6)


def test_the_default_solver_options_apply_if_they_are_ours():
    for name, count in (("highs", 0), ("admm", 1)):
        rounds, key = [], "params.optimize.solver_"
        with pypsa.option_context(f"{key}name", name, f"{key}options", {"callback": rounds.append}):
            n = town()
            assert n.optimize_admm(**BUILD, **QUIET) == OPTIMAL
        assert len(rounds[:1]) == count
    assert n.copy().objective == n.objective
