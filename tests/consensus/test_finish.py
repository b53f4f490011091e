"""Exact plans, modest prices and local errors, on programs small enough for arithmetic."""

import numpy as np
import pytest
import scipy.sparse as sp

from pypsa_hybrid_admm.problem.checks.local_errors import local_errors
from pypsa_hybrid_admm.problem.program import Point

from ..helpers.block_programs import program_of
from ..helpers.random_programs import run


def floors_of(program, least):
    return np.full(program.n_rows, least), np.full(program.n_columns, least)


def test_a_wrong_price_in_a_small_part_is_a_large_error():
    one = sp.eye_array(1)
    program, _ = program_of([[one, None], [None, one]], [0, 0], [1e6, 1e-3], [70, 37], [0, 0],
                            [2e6, 2e-3], 1)  # fmt: skip
    x, floors = np.array([1e6, 1e-3]), floors_of(program, 1e-3)
    assert local_errors(program, Point(x, np.array([70.0, 37.0])), floors).are_within(1e-6)
    assert local_errors(program, Point(x, np.array([70.0, 26.0])), floors).slackness > 0.05


def test_huge_duals_that_cancel_do_not_hide_a_wrong_plan():
    """Two inequalities tie a plant to its status. It runs at a cost, though nothing needs it."""
    one = sp.eye_array(1)
    program, _ = program_of([[one, -one], [one, -one]], [1, -1], [0, 0], [1, 0], [0, 0], [9, 9], 1)
    duals, floors = np.array([-1e8, 1e8]), floors_of(program, 1e-3)
    assert local_errors(program, Point(np.zeros(2), duals), floors).are_within(1e-6)
    assert not local_errors(program, Point(np.full(2, 5.0), duals), floors).are_within(1e-6)


def test_a_plant_that_cannot_start_stays_off():
    """p >= 40 status, and p rises by 30 for a start and by 50 otherwise. It would save 90%."""
    steps = 48
    now, before = sp.eye_array(steps), sp.eye_array(steps, k=-1)
    blocks = [
        [now, None, now],
        [now, -40 * now, None],
        [now, -100 * now, None],
        [now - before, -30 * now - 20 * before, None],
    ]
    program, horizon = program_of(
        blocks, [0, -1, 1, 1], [80, 0, 0, 0], [10, 0, 100], [-np.inf, 0, 0], [np.inf, 1, 90], steps
    )
    prepared, outcome = run(program, horizon)
    point = prepared.restore(outcome.verdict.point)
    assert (outcome.condition, outcome.verdict.objective) == ("optimal", 80 * 100 * steps)
    assert (point.x[: 2 * steps] == 0).all()
    assert point.duals[:steps] == pytest.approx(100)
    assert local_errors(program, point, floors_of(program, 1.0)).slackness < 1e-12


def test_a_plant_that_tightened_ramps_keep_off():
    """A start needs p >= 70 status + 50 start, where start >= status. But p <= 100 status."""
    steps = 48
    now, before = sp.eye_array(steps), sp.eye_array(steps, k=-1)
    blocks = [
        [now, None, None, now],
        [now, -20 * now, None, None],
        [now, -100 * now, None, None],
        [before - now, 70 * now - 100 * before, 50 * now, None],
        [None, before - now, now, None],
    ]
    program, horizon = program_of(blocks, [0, -1, 1, 1, -1], [80, 0, 0, 0, 0], [10, 0, 5, 100],
                                  [-np.inf, 0, 0, 0], [np.inf, 1, 1, 90], steps)  # fmt: skip
    prepared, outcome = run(program, horizon)
    point = prepared.restore(outcome.verdict.point)
    assert (outcome.condition, outcome.verdict.objective) == ("optimal", 80 * 100 * steps)
    assert (point.x[: 3 * steps] == 0).all()
    assert local_errors(program, point, floors_of(program, 1.0)).slackness < 1e-12


def test_a_price_beside_a_billionth_to_spare_is_not_exact():
    one = sp.eye_array(1)
    program, _ = program_of([[one], [one]], [0, 1], [1, 1 + 1e-9], [10], [0], [2], 1)
    errors = local_errors(
        program, Point(np.ones(1), np.array([40.0, -30.0])), floors_of(program, 1e-3)
    )
    assert errors.are_within(1e-6)
    assert errors.mispricing == pytest.approx(30 / 80)


def test_small_draws_on_a_huge_stock_keep_their_digits():
    steps = 12
    now, before = sp.eye_array(steps), sp.eye_array(steps, k=-1)
    demand, stock = np.linspace(1e-3, 2e-3, steps), np.r_[1e15, np.zeros(steps - 1)]
    program, horizon = program_of(
        [[now - before, now, None], [None, now, now]],
        [0, 0], [stock, demand], [0, 25, 90], [0, -np.inf, 0], [1e15, np.inf, 1], steps,
    )  # fmt: skip
    prepared, outcome = run(program, horizon, chunk_size=5)
    assert outcome.condition == "optimal"
    drawn = prepared.restore(outcome.verdict.point).x[steps : 2 * steps]
    assert drawn == pytest.approx(demand, rel=1e-12)


def test_prices_of_a_plan_without_room_are_the_least():
    """Both plants run at full output. A store ties the steps, so no row shows that alone."""
    steps = 8
    now, ring = sp.eye_array(steps), sp.csr_array(np.roll(np.eye(steps), 1, axis=1))
    program, horizon = program_of(
        [[now, now, now - ring]], [0], [100], [20, 50, 0], [0, 0, -5], [60, 40, 5], steps
    )
    prepared, outcome = run(program, horizon, chunk_size=3)
    assert outcome.verdict.objective == pytest.approx(steps * (20 * 60 + 50 * 40), rel=1e-14)
    assert prepared.restore(outcome.verdict.point).duals == pytest.approx(50)


def test_a_plan_that_never_settles_is_not_called_optimal():
    """The plant is a hundred-millionth too small: within the checks, but no exact plan exists."""
    steps = 8
    now, ring = sp.eye_array(steps), sp.csr_array(np.roll(np.eye(steps), 1, axis=1))
    program, horizon = program_of(
        [[now, now - ring]], [0], [100], [20, 0], [0, -5], [100 - 1e-6, 5], steps
    )
    assert run(program, horizon, chunk_size=3)[1].condition in ("suboptimal", "infeasible")
