"""The paper's round and the second-order round differ in the penalty alone.

Chunk j minimises u'Hu/2 + c'u over u = (its own variables, its copy of the shared ones).
"""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from pypsa_hybrid_admm.consensus.first_order.master import Master
from pypsa_hybrid_admm.consensus.newton.coordinator import Coordinator
from pypsa_hybrid_admm.consensus.second_order.interface import Regularisation, Step
from pypsa_hybrid_admm.problem.horizon import Horizon
from pypsa_hybrid_admm.problem.program import Places, Program
from pypsa_hybrid_admm.problem.splitting.shards import deal, runs_of_chunks
from pypsa_hybrid_admm.problem.splitting.split import split
from pypsa_hybrid_admm.runtime.pool import Pool

CHUNKS, OWN, SHARED = 3, 4, 2
rng = np.random.default_rng(0)
CURVATURE = rng.uniform(1, 3, (CHUNKS, OWN))
COST = rng.normal(size=(CHUNKS, OWN))
# own = LINK @ shared + TARGET in each chunk's first rows; its last variable is free of them.
LINK, TARGET = rng.normal(size=(CHUNKS, OWN - 1, SHARED)), rng.normal(size=(CHUNKS, OWN - 1))
# So chunk j costs x'S[j]x/2 + G[j]'x plus a constant, in its copy x.
S = np.einsum("jia,ji,jib->jab", LINK, CURVATURE[:, :-1], LINK)
G = np.einsum("jia,ji->ja", LINK, COST[:, :-1] + CURVATURE[:, :-1] * TARGET)


def consensus_round(penalty, z, v, relaxation):
    x = np.linalg.solve(S + penalty, (penalty @ z - v - G)[..., None])[..., 0]
    relaxed = z + relaxation * (x - z)
    pull = np.einsum("jab,jb->ja", penalty, relaxed) + v
    return x, np.linalg.solve(penalty.sum(axis=0), pull.sum(axis=0))


def divided():
    own = sp.block_diag([np.eye(OWN)[:-1]] * CHUNKS)
    size, rows = CHUNKS * OWN + SHARED, CHUNKS * (OWN - 1)
    step = np.r_[np.repeat(np.arange(CHUNKS), OWN), [-1] * SHARED]
    series = np.r_[np.tile(np.arange(OWN), CHUNKS), OWN + np.arange(SHARED)]
    hessian = sp.csr_array(np.diag(np.r_[CURVATURE.ravel(), np.zeros(SHARED)]))
    program = Program(
        matrix=sp.hstack([sp.csr_array(own), -sp.csr_array(np.vstack(LINK))], format="csr"),
        sense=np.zeros(rows, np.int8),
        rhs=TARGET.ravel(),
        cost=np.r_[COST.ravel(), np.zeros(SHARED)],
        hessian=hessian,
        lower=np.full(size, -np.inf),
        upper=np.full(size, np.inf),
        columns=Places(step, series),
        rows=Places(*np.divmod(np.arange(rows), OWN - 1)),
    )
    keep = series != OWN - 1
    return split(program.with_columns(keep), Horizon(pd.RangeIndex(CHUNKS)).divide(1))


def test_with_rho_it_is_the_papers_round_and_the_first_order_methods():
    rho, z, v = 1.7, np.array([0.3, -1.0]), np.random.default_rng(1).normal(size=(CHUNKS, SHARED))
    x, agreed = consensus_round(np.array([rho * np.eye(SHARED)] * CHUNKS), z, v, relaxation=1)
    np.testing.assert_allclose(np.einsum("jab,jb->ja", S, x) + G + v + rho * (x - z), 0, atol=1e-12)
    np.testing.assert_allclose(agreed, (x + v / rho).mean(axis=0))

    whole = divided()
    master = Master(whole, [np.flatnonzero(whole.is_shared)] * CHUNKS)
    np.testing.assert_allclose(master.agree(x.ravel(), v.ravel(), np.full(x.size, rho)).x, agreed)


def test_with_the_curvature_it_is_exact_and_the_second_order_methods():
    v = np.random.default_rng(1).normal(size=(CHUNKS, SHARED))
    _, agreed = consensus_round(S, np.array([0.3, -1.0]), v - v.mean(axis=0), relaxation=2)
    np.testing.assert_allclose(agreed, np.linalg.solve(S.sum(axis=0), -G.sum(axis=0)))

    whole = divided()
    data, shards = deal(whole, runs_of_chunks(CHUNKS, CHUNKS), np.ones(len(whole.first)))
    system = Coordinator(whole.program, data, Pool(shards))
    system.factorise(Regularisation(1e-10))
    system.predict()
    system.advance(Step(np.ones(2)))
    assert system.point().x[-SHARED:] == pytest.approx(agreed, rel=1e-4)
