from dataclasses import replace

import numpy as np
import pytest

from example_networks import ring
from pypsa_hybrid_admm.consensus.newton.barrier import Barrier
from pypsa_hybrid_admm.consensus.newton.bounds import direction_of
from pypsa_hybrid_admm.consensus.second_order import parameters, steps
from pypsa_hybrid_admm.consensus.second_order.interface import (
    MARKS,
    Corrector,
    Perturbation,
    Step,
    Target,
)
from pypsa_hybrid_admm.problem.splitting.shards import Nodes


@pytest.mark.parametrize("seed", range(5))
def test_what_would_cross_a_bound_is_held_back_and_the_rest_moves_in_full(seed):
    rng, size, kept, lengths = np.random.default_rng(seed), 45, 0.3, np.array([0.9, 0.6])
    sign, index, zeros = rng.choice(np.int8([1, -1]), size), np.arange(size), np.zeros(size)
    lower, upper = rng.choice([0.0, -np.inf], size), rng.choice([1.0, np.inf], size)
    barrier = Barrier(Nodes(index, sign, zeros, zeros, lower, upper), index, sign, sign > 0, None)
    values, change = rng.uniform(0.01, 0.99, size), rng.normal(size=size)
    is_upper, node = np.nonzero(np.isfinite([lower, upper]))
    slacks, multipliers = abs(values[node] - is_upper), rng.uniform(0.1, 2, len(node))
    barrier.load(np.r_[values, slacks, multipliers])
    barrier.trial.vector[:size] = change

    barrier.advance(Step(lengths, kept=kept))

    unhindered = values + np.where(sign > 0, *lengths) * change
    room = 1 - kept
    moved = np.clip(unhindered, values - room * (values - lower), values + room * (upper - values))
    assert 0 < (moved != unhindered).sum() < size
    d_multipliers = -multipliers * (1 + (1 - 2 * is_upper) * change[node] / slacks)
    pressed = multipliers + np.where(sign[node] < 0, *lengths) * d_multipliers
    expected = np.r_[moved, abs(moved[node] - is_upper), np.maximum(pressed, kept * multipliers)]
    np.testing.assert_allclose(barrier.save(), expected)


def test_steps_that_overshoot_reach_the_same_optimum_in_fewer_rounds(monkeypatch):
    fast, careful = ring.build(3, 500), ring.build(3, 500)
    assert fast.optimize_admm(include_objective_constant=False) == ("ok", "optimal")
    monkeypatch.setattr(parameters, "NEAR_OPTIMUM", np.inf)
    assert careful.optimize_admm(include_objective_constant=False) == ("ok", "optimal")
    assert fast.objective == pytest.approx(careful.objective, rel=1e-6)
    assert fast.meta["admm"]["iterations"] < careful.meta["admm"]["iterations"]


@pytest.mark.parametrize("seed", range(5))
def test_the_crossed_bounds_are_counted_and_no_hold_crosses_one(seed):
    rng, size = np.random.default_rng(seed), 500
    ones, index = np.ones(size), np.arange(size)
    sign = ones.astype(np.int8)
    nodes = Nodes(index, sign, 0 * ones, 0 * ones, 0 * ones, ones)
    barrier = Barrier(nodes, index, sign, sign > 0, None)
    values, change = rng.uniform(0.01, 0.99, size), rng.normal(size=size)
    slacks = np.r_[values, 1 - values]
    barrier.load(np.r_[values, slacks, rng.uniform(1e-3, 1, 2 * size)])
    barrier.trial.vector[:size] = change

    direction, d_slacks = direction_of([barrier.limits()]), np.r_[change, -change]
    assert direction.crossed[0].tolist() == [(slacks + mark * d_slacks < 0).sum() for mark in MARKS]
    assert direction.reach_past(direction.crossed[0, 2])[0] == pytest.approx(MARKS[2])

    barrier.advance(Step(np.ones(2), kept=0.3, least_mu=1.0))
    assert (np.r_[barrier.point(), 1 - barrier.point()] >= 0.3 * slacks - 1e-15).all()


def test_correctors_do_not_run_off_where_the_rows_force_a_value_far_across_its_bound():
    one, sign, index = np.ones(1), np.int8([1]), np.arange(1)
    nodes = Nodes(index, sign, 0 * one, 0 * one, 0 * one, np.inf * one)
    barrier = Barrier(nodes, index, sign, sign > 0, None)
    barrier.load(np.ones(3))
    barrier.trial.vector[0] = -100.0
    for _ in range(parameters.MOST_CORRECTORS):
        barrier.aim(Target(Corrector.BOUNDED_GONDZIO, np.full(2, 0.2), 1.0, Perturbation()))[
            0
        ] = -100.0
    assert barrier.trial.target.max() == pytest.approx(
        parameters.MOST_CORRECTORS * parameters.CENTRALITY**2
    )


def test_no_step_overshoots_along_a_direction_that_has_run_off(monkeypatch):
    correct, choose, moves = steps.StepRule._corrected, steps.StepRule.choose, []

    def corrected(self, *arguments):
        best, is_trial = correct(self, *arguments)
        if len(moves) == 2:
            best = replace(best, reach=np.full(2, 1e-25), cross_term=1e44, crossed=0 * best.crossed)
        return best, is_trial

    def chosen(self, *arguments):
        moves.append(choose(self, *arguments))
        return moves[-1]

    monkeypatch.setattr(steps.StepRule, "_corrected", corrected)
    monkeypatch.setattr(steps.StepRule, "choose", chosen)
    assert ring.build(3, 100).optimize_admm(include_objective_constant=False) == ("ok", "optimal")
    assert moves[2][0].lengths.max() <= 1e-25
