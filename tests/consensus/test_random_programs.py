"""Seeded programs with every coupling, dependent rows and bad scaling, against other solvers."""

import pytest

from ..random_programs import clarabel_answer, highs_answer, random_program, run


def compare(seed, tolerance=1e-6, method="second-order", **kind):
    program, horizon = random_program(seed, **kind)
    # HiGHS's QP solver calls some bounded programs unbounded.
    answer = clarabel_answer if kind.get("quadratic") else highs_answer
    condition, optimum = answer(random_program(seed, **{**kind, "decades": 0})[0])
    options = {"chunk_size": [1, 2, 3, 5, 7, 30][seed % 6], "n_workers": 1 + seed % 3}
    _, outcome = run(program, horizon, method=method, **options)
    assert outcome.condition == condition, seed
    if condition == "optimal":
        verdict = outcome.verdict
        assert verdict.objective == pytest.approx(optimum, rel=tolerance, abs=tolerance), seed
        assert verdict.lower_bound <= optimum + 1e-6 * max(abs(optimum), 1), seed
    return condition


@pytest.mark.parametrize("kind", [{}, {"quadratic": True}, {"decades": 6}], ids=str)
def test_solvable(kind):
    assert {compare(seed, **kind) for seed in range(40)} == {"optimal"}


def test_perhaps_not_solvable():
    conditions = {compare(seed, solvable=False) for seed in range(60)}
    assert conditions == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("kind", [{}, {"quadratic": True}], ids=str)
def test_first_order(kind):
    assert {compare(seed, 1e-3, "first-order", **kind) for seed in range(8)} == {"optimal"}
