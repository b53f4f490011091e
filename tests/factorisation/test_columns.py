import numpy as np
import pytest

from pypsa_hybrid_admm.factorisation.columns.elimination import Columns
from pypsa_hybrid_admm.factorisation.graph import Graph
from pypsa_hybrid_admm.factorisation.lanes import LANES
from pypsa_hybrid_admm.factorisation.ordering import best_tree
from pypsa_hybrid_admm.support import parts
from pypsa_hybrid_admm.support.together import client_threads

from ..helpers.matrices import random_pattern


@pytest.mark.parametrize("lanes", [1, LANES])
@pytest.mark.parametrize(("size", "density"), [(1, 0), (9, 0.3), (70, 0.05), (150, 0.6)])
def test_schur_complement_and_solve_match_numpy(lanes, size, density):
    rng = np.random.default_rng(size)
    compare_with_numpy(*random_pattern(size, density, rng), lanes, rng)


@pytest.mark.parametrize("lanes", [1, LANES])
def test_trees_of_a_forest_are_factorised_side_by_side(lanes, monkeypatch):
    size, count, rng = 40, 9, np.random.default_rng(lanes)
    trees = [random_pattern(size, (0.1, 0.8)[k % 2], rng) for k in range(count)]
    signs, kept = (np.concatenate([tree[item] for tree in trees]) for item in (0, 1))
    first, second = (
        np.concatenate([tree[item] + k * size for k, tree in enumerate(trees)]) for item in (2, 3)
    )
    monkeypatch.setattr(parts, "LONGEST_PART", 10)
    with client_threads(3):
        graph = Graph.of(first, second, size * count)
        compare_with_numpy(signs, kept, first, second, graph, lanes, rng)


def compare_with_numpy(signs, kept, first, second, graph, lanes, rng):
    size, tree = graph.size, best_tree(graph, kept)
    system = Columns(graph, tree, kept[tree.sequence], signs, lanes)
    values = rng.normal(size=(len(first), lanes))
    lane = np.tile(np.arange(lanes), len(first))
    system.set_entries(first.repeat(lanes), second.repeat(lanes), lane, values.ravel())
    diagonal = system.signs[:, None] * rng.uniform(0.5, 2, (size, lanes))
    system.factorise(diagonal.ravel())

    dense = np.zeros((lanes, size, size))
    one, other = system.position[first], system.position[second]
    dense[:, one, other] = dense[:, other, one] = values.T
    dense[:, np.arange(size), np.arange(size)] = diagonal.T
    solution = rng.normal(size=(size, lanes))
    vector = np.ascontiguousarray(np.einsum("lij,jl->il", dense, solution))
    system.forward(vector.reshape(-1))
    schur = np.zeros_like(dense)
    one, other, sources = system.schur_pattern()
    schur[:, one, other] = schur[:, other, one] = system.values[sources].T
    kept = system.kept
    expected = np.linalg.inv(np.linalg.inv(dense)[:, kept][:, :, kept])
    np.testing.assert_allclose(schur[:, kept][:, :, kept], expected, atol=1e-8)
    np.testing.assert_allclose(vector[kept], np.einsum("lij,jl->il", expected, solution[kept]))
    vector[kept] = solution[kept]
    system.backward(vector.reshape(-1))
    np.testing.assert_allclose(vector, solution, atol=1e-8)


@pytest.mark.parametrize("lanes", [1, LANES])
def test_products_with_the_entries_match_numpy(lanes):
    size, rng = 40, np.random.default_rng(lanes)
    signs, kept, first, second, graph = random_pattern(size, 0.1, rng)
    tree = best_tree(graph, kept)
    system = Columns(graph, tree, kept[tree.sequence], signs, lanes)
    values, lane = rng.normal(size=(len(first), lanes)), np.tile(np.arange(lanes), len(first))
    system.set_entries(first.repeat(lanes), second.repeat(lanes), lane, values.ravel())
    dense, one, other = np.zeros((size, size, lanes)), *system.position[[first, second]]
    dense[one, other] = dense[other, one] = values

    vector, start = rng.normal(size=(size, lanes)), rng.uniform(size=(size, lanes))
    entries, sizes = system.entries, abs(vector)
    for operation, given, expected in (
        (entries.add_product, vector, start + (dense * vector).sum(axis=1)),
        (entries.add_sizes, vector, start + abs(dense * vector).sum(axis=1)),
        (entries.raise_to_shares, sizes, np.maximum(start, (abs(dense) / sizes).max(axis=1))),
    ):
        operation(given.ravel(), result := start.flatten())
        np.testing.assert_allclose(result, expected.ravel())
