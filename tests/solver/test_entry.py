import numpy as np
import pytest

import pypsa_hybrid_admm as admm

from ..helpers.models import highs_objective, island, random_model


def test_random_models_agree_with_highs():
    conditions = set()
    for seed in range(25):
        whole, model = random_model(seed), random_model(seed)
        expected = whole.solve("highs", io_api="direct", output_flag=False, presolve="off")
        options = {"chunk_size": 1 + seed % 7, "n_workers": 1 + seed % 3, "progress": False}
        assert admm.solve(model, dim="time", **options) == expected, seed
        conditions.add(expected[1])
        if expected[0] == "ok":
            assert model.objective.value == pytest.approx(whole.objective.value, rel=1e-6), seed
    assert conditions == {"optimal", "infeasible", "unbounded"}


def test_maximised_model_has_highs_duals():
    whole, model = island(), island()
    for each in (whole, model):
        each.add_objective(-each.objective.expression, sense="max", overwrite=True)
    highs_objective(whole)
    assert admm.solve(model, chunk_size=7) == ("ok", "optimal")
    for name in ("balance", "fuel"):
        np.testing.assert_allclose(model.dual[name], whole.dual[name], atol=1e-3)


def test_missing_dimension_is_named():
    with pytest.raises(ValueError, match=r"dim= one of \['time', 'unit'\]"):
        admm.solve(random_model(0), dim="snapshot")


def test_duration_needs_times():
    with pytest.raises(ValueError, match="snapshots are not times"):
        admm.solve(island(), chunk_size="1D")


def test_limit_on_a_feasible_point_is_never_called_optimal():
    optimum, seen = highs_objective(island()), set()
    for rounds in range(1, 16):
        model = island()
        result = admm.solve(model, max_iterations=rounds, progress=False)
        seen.add(result)
        if result[1] == "optimal":
            assert model.objective.value == pytest.approx(optimum, rel=1e-6)
        if result[0] == "ok":
            assert model.objective.value >= optimum * (1 - 1e-6)
    assert {("warning", "iteration_limit"), ("ok", "iteration_limit")} <= seen


def test_chunks_are_linopy_models_that_relax_the_whole():
    chunks = admm.chunk_models(island(), chunk_size=40)
    assert len(chunks) == 3
    shared = [set(chunk.parameters["shared"].values) - {-1} for chunk in chunks]
    assert len(set.intersection(*shared)) == 4  # three capacities and the fuel budget
    assert sum(map(highs_objective, chunks)) <= highs_objective(island())


def test_tiny_terms_and_rows_without_a_limit_are_dropped_as_linopy_does():
    whole, model = island(), island()
    for each in (whole, model):
        huge = each.add_variables(1e11, 1e11, name="huge")
        paid = each.add_variables(0, 5, name="paid")
        each.add_constraints(paid + 1e-11 * huge <= 3, name="tiny term")
        each.add_constraints(paid + huge <= np.inf, name="no limit")
        each.add_objective(each.objective.expression - paid, overwrite=True)
    assert admm.solve(model) == ("ok", "optimal")
    assert model.objective.value == pytest.approx(highs_objective(whole), rel=1e-6)
    assert model.solution["paid"].item() == pytest.approx(3)
