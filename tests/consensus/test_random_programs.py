"""Seeded programs with every coupling, dependent rows and bad scaling, against other solvers."""

import pytest

from ..helpers.random_programs import clarabel_answer, highs_answer, random_program, run


def compare(seed, **kind):
    program, horizon = random_program(seed, **kind)
    # HiGHS's QP solver calls some bounded programs unbounded.
    answer = clarabel_answer if kind.get("quadratic") else highs_answer
    condition, optimum = answer(random_program(seed, **{**kind, "decades": 0})[0])
    options = {"chunk_size": [1, 2, 3, 5, 7, 30][seed % 6], "n_workers": 1 + seed % 3}
    _, outcome = run(program, horizon, **options)
    assert outcome.condition == condition, seed
    if condition == "optimal":
        verdict = outcome.verdict
        assert verdict.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6), seed
        assert verdict.lower_bound <= optimum + 1e-6 * max(abs(optimum), 1), seed
    return condition


@pytest.mark.parametrize("kind", [{}, {"quadratic": True}, {"decades": 6}], ids=str)
def test_solvable(kind):
    assert {compare(seed, **kind) for seed in range(24)} == {"optimal"}


def test_perhaps_not_solvable():
    conditions = {compare(seed, solvable=False) for seed in range(40)}
    assert conditions == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("quadratic", [False, True])
def test_first_order_brackets_the_optimum_wherever_it_stops(quadratic):
    """These programs are nearly all coupling, so some need thousands of first-order rounds."""
    conditions = set()
    for seed in range(3):
        program, horizon = random_program(seed, quadratic=quadratic)
        optimum = clarabel_answer(program)[1]
        options = {"method": "first-order", "chunk_size": 2 + 2 * seed, "max_iterations": 50}
        _, outcome = run(program, horizon, **options)
        conditions.add(outcome.condition)
        if outcome.verdict is not None:
            rounding = 1e-6 * abs(optimum)
            assert outcome.verdict.lower_bound - rounding <= optimum, seed
            assert outcome.verdict.objective + rounding >= optimum, seed
        if outcome.condition == "optimal":
            assert outcome.verdict.objective == pytest.approx(optimum, rel=1e-3), seed
    assert {"optimal"} <= conditions <= {"optimal", "iteration_limit"}
