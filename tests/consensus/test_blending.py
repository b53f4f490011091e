import numpy as np
import pytest

from pypsa_hybrid_admm.consensus.newton.barrier import Barrier
from pypsa_hybrid_admm.consensus.newton.blending import SHARES, best_shares
from pypsa_hybrid_admm.consensus.second_order.interface import Corrector, Perturbation, Step, Target
from pypsa_hybrid_admm.problem.splitting.shards import Nodes

SIZE, LENGTH = 45, 1e-4


def corrected(seed):
    """A barrier with a step and its corrector, and which entries of its state are primal."""
    rng, index, zeros = np.random.default_rng(seed), np.arange(SIZE), np.zeros(SIZE)
    sign = rng.choice(np.int8([1, -1]), SIZE)
    lower, upper = rng.choice([0.0, -np.inf], SIZE), rng.choice([1.0, np.inf], SIZE)
    barrier = Barrier(Nodes(index, sign, zeros, zeros, lower, upper), index, sign, sign > 0, None)
    values, (is_upper, node) = rng.uniform(0.1, 0.9, SIZE), np.nonzero(np.isfinite([lower, upper]))
    barrier.load(np.r_[values, abs(values[node] - is_upper), rng.uniform(0.1, 2, len(node))])
    barrier.trial.vector[:SIZE] = rng.normal(size=SIZE)
    barrier.aim(Target(Corrector.GONDZIO, np.full(2, 0.5), 0.3, Perturbation()))[:SIZE] = (
        rng.normal(size=SIZE)
    )
    return barrier, np.r_[sign > 0, sign[node] > 0, sign[node] < 0]


def slopes(barrier, is_latest):
    before = barrier.save()
    barrier.advance(Step(np.full(2, LENGTH), is_latest))
    return (barrier.save() - before) / LENGTH


@pytest.mark.parametrize("seed", range(5))
def test_a_blend_lies_between_two_steps_and_goes_as_far_as_any(seed):
    old, new = (slopes(corrected(seed)[0], is_latest) for is_latest in (False, True))
    barrier, is_primal = corrected(seed)
    losses = np.array([-(old + share * (new - old)) / barrier.save() for share in SHARES])
    is_side = np.arange(len(old)) >= SIZE
    steepest = np.array([losses[:, is_side & half].max(axis=1) for half in (is_primal, ~is_primal)])
    assert barrier.steepest_of_blends() == pytest.approx(steepest)

    shares = best_shares([barrier.steepest_of_blends()], are_coupled=False)
    assert barrier.blend(shares)[:2] == pytest.approx(steepest.min(axis=1))
    expected = old + np.where(is_primal, *shares) * (new - old)
    assert slopes(barrier, is_latest=True) == pytest.approx(expected, abs=1e-8)
