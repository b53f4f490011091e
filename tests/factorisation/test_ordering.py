import numpy as np
import pytest
import qdldl
import scipy.sparse as sp

from pypsa_hybrid_admm.factorisation import ordering
from pypsa_hybrid_admm.factorisation.graph import Graph
from pypsa_hybrid_admm.factorisation.minimum_fill import minimum_fill
from pypsa_hybrid_admm.factorisation.tree import Tree

from ..helpers.matrices import filled, random_pattern


def cube(side):
    node = np.arange(side**3).reshape(side, side, side)
    ends = [np.concatenate([node.take(k, axis).ravel() for axis in range(3)]) for k in
            (range(side - 1), range(1, side))]  # fmt: skip
    return Graph.of(*ends, node.size), np.zeros(node.size, bool)


@pytest.mark.parametrize("seed", range(30))
def test_order_is_complete_and_its_counts_are_those_of_dense_elimination(seed):
    rng = np.random.default_rng(seed)
    _, kept, _, _, graph = random_pattern(rng.integers(1, 200), 0.3 ** rng.uniform(1, 4), rng)
    sequence = minimum_fill(graph, kept, favours_groups=bool(seed % 2))
    assert sorted(sequence) == list(np.flatnonzero(~kept))
    sequence = np.r_[sequence, np.flatnonzero(kept)]
    tree = Tree.of(graph, sequence)
    assert list(tree.counts) == list(filled(graph, tree.sequence).sum(axis=0))
    assert tree.counts.sum() == filled(graph, sequence).sum()


def test_minimum_fill_is_no_worse_than_amd():
    graph, kept = cube(14)
    dominant = sp.csc_matrix(graph.matrix + 7 * sp.eye_array(graph.size))
    amd = np.asarray(qdldl.Solver(dominant).factors()[2])
    assert Tree.of(graph, minimum_fill(graph, kept)).flops() <= Tree.of(graph, amd).flops()


@pytest.mark.skipif(not ordering.has_dissection(), reason="pymetis is not installed")
def test_dissection_is_taken_where_it_wins():
    graph, kept = cube(28)
    greedy = Tree.of(graph, minimum_fill(graph, kept))
    assert ordering.best_tree(graph, kept).flops() < 0.9 * greedy.flops()


def test_unchanged_pattern_is_not_ordered_again():
    assert ordering.best_tree(*cube(5)) is ordering.best_tree(*cube(5))
    graph, kept = cube(5)
    kept[0] = True
    assert ordering.best_tree(graph, kept).sequence[-1] == 0


@pytest.mark.parametrize("has_dissection", {False, ordering.has_dissection()})
def test_a_longer_search_finds_a_complete_and_cheaper_order(has_dissection, monkeypatch):
    monkeypatch.setattr(ordering, "has_dissection", lambda: has_dissection)
    graph, kept = cube(12)
    kept[::50] = True
    short, long = (ordering.best_tree(graph, kept, copies) for copies in (1, 10**6))
    assert sorted(long.sequence) == list(range(graph.size))
    assert long.flops(~kept[long.sequence]) < short.flops(~kept[short.sequence])


def test_parts_that_lack_some_nodes_cost_no_more_than_whole_ones():
    part, kept = cube(7)
    kept[:20] = True
    present = np.random.default_rng(0).random(3 * part.size) < 0.95
    edges = sp.coo_array(sp.block_diag([part.matrix] * 3))
    graph = Graph.of(edges.row, edges.col, 3 * part.size).among(present)
    role = np.tile(np.arange(part.size), 3)[present]
    tree, one = (
        ordering.best_tree_by_roles(graph, kept[role], role, 1),
        ordering.best_tree(part, kept),
    )
    assert list(tree.counts) == list(filled(graph, tree.sequence).sum(axis=0))
    is_kept = kept[role][tree.sequence]
    assert is_kept[tree.parent[is_kept & (tree.parent >= 0)]].all()
    assert tree.flops(~is_kept) <= 3 * one.flops(~kept[one.sequence])
