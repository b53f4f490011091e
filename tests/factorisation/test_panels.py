import numpy as np
import pytest

from pypsa_hybrid_admm.factorisation.ordering import best_tree
from pypsa_hybrid_admm.factorisation.panels import elimination, numeric, products, symbolic
from pypsa_hybrid_admm.factorisation.panels.elimination import NOWHERE, Panels
from pypsa_hybrid_admm.factorisation.panels.runs import in_runs

from ..helpers.matrices import random_pattern


@pytest.fixture(autouse=True)
def treat_small_matrices_as_large(monkeypatch):
    monkeypatch.setattr(symbolic, "FLOPS_WORTH_RUNS", 0.0)
    monkeypatch.setattr(elimination, "FLOPS_FOR_THREADS", 1e8)


def factorised(size, density, threads):
    """The system, and its matrix in the nodes' own order."""
    rng = np.random.default_rng(size)
    signs, kept, first, second, graph = random_pattern(size, density, rng)
    dense = np.diag(signs * rng.uniform(0.5, 2, size))
    dense[first, second] = dense[second, first] = values = rng.normal(size=len(first))
    system = Panels(graph, best_tree(graph, kept).sequence, kept, signs, threads)
    diagonal = np.empty(size)
    diagonal[system.position] = dense.diagonal()
    for _ in range(2):
        system.clear()
        system.add(system.locate(first, second), values)
        system.factorise(diagonal)
    return system, dense, kept


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    ("size", "density"), [(1, 0), (9, 0.3), (70, 0.05), (150, 0.6), (1500, 0.02), (1100, 0.3)]
)
@pytest.mark.parametrize("shape", [products.SMALL, products.LARGE, products.IN_REGISTERS])
def test_schur_complement_and_solve_match_numpy(size, density, threads, shape, monkeypatch):
    monkeypatch.setattr(numeric, "fastest_shape", lambda: shape)
    system, dense, kept = factorised(size, density, threads)
    schur, values = np.zeros_like(dense), system.schur
    for block in system.schur_blocks():
        one, other = block.entries()
        own, values, real = values[: len(one)], values[len(one) :], one != NOWHERE
        schur[one[real], other[real]] = schur[other[real], one[real]] = own[real]
    expected = np.linalg.inv(np.linalg.inv(dense)[np.ix_(kept, kept)])
    np.testing.assert_allclose(schur[np.ix_(kept, kept)], expected, atol=1e-8)

    solution, vector = np.random.default_rng(0).normal(size=size), np.empty(size)
    vector[system.position] = dense @ solution
    system.forward(vector)
    np.testing.assert_allclose(vector[system.position[kept]], expected @ solution[kept], atol=1e-8)
    vector[system.position[kept]] = solution[kept]
    system.backward(vector)
    np.testing.assert_allclose(vector[system.position], solution, atol=1e-8)


def test_threads_change_no_bit():
    alone, shared = (factorised(1500, 0.02, threads)[0] for threads in (1, 3))
    assert len(shared._scratches) == 3
    np.testing.assert_array_equal(alone.schur, shared.schur)


def test_scattered_rows_of_updates_become_runs_within_their_group():
    spans = [(10, 50), (30, 60), (12, 20), (35, 45), (0, 8)]
    shuffled = len(spans) + np.random.default_rng(0).permutation(60)
    below = [np.sort(shuffled[slice(*span)]) for span in spans]
    lists = [*(np.r_[own, rows] for own, rows in enumerate(below)), np.sort(shuffled)]
    starts, widths = np.cumsum([0, *map(len, lists)]), np.array([1] * len(spans) + [60], np.int32)
    order = in_runs(widths, starts, np.concatenate(lists).astype(np.int32))
    assert list(order[: len(spans)]) == list(range(len(spans)))
    assert sorted(order) == list(range(len(spans) + 60))
    for rows in below:
        assert np.ptp(np.argsort(order)[rows]) == len(rows) - 1
