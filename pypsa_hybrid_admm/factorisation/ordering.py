"""Try fill-reducing orders for as long as they can pay, and keep the cheapest."""

from __future__ import annotations

import hashlib
import itertools
from collections import OrderedDict
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from threading import Lock

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..support.arrays import Flags, Integers
from .graph import Graph
from .minimum_fill import minimum_fill
from .tree import Tree

# Nodes with more neighbours go last: they would be late anyway, and slow every step until then.
DENSE = 1000
# Nested dissection gets the graph without the nodes up to this degree: it is faster and no worse.
LOW_DEGREE = 5
# Starting afresh at one of these degrees often leads the greedy order to a better end.
FRESH_STARTS = (8, 3, 20, 40, 5, 12)
# Another order is tried while a factorisation has this many flops for each node and try so far.
# Later tries gain less, so from the third on each one asks for more.
FLOPS_WORTH_A_TRY, MOST_TRIES = 4000, 16
MOST_REMEMBERED_NODES = 10_000_000

_remembered: OrderedDict[bytes, Tree] = OrderedDict()
_lock = Lock()


@cache
def has_dissection() -> bool:
    return find_spec("pymetis") is not None


def best_tree(graph: Graph, kept: Flags, copies: int = 1, most_tries: int = MOST_TRIES) -> Tree:
    """The cheapest order found, with the kept nodes last. It will serve `copies` matrices.

    A series of solves with one pattern finds the answer remembered.
    """
    digest = hashlib.blake2b(np.array([copies, most_tries, has_dissection()]).tobytes())
    for array in (*graph, kept):
        digest.update(np.ascontiguousarray(array).data)
    with _lock:
        best = _remembered.pop(key := digest.digest(), None)
    best = best or _search(graph, kept, copies, most_tries)
    with _lock:
        _remembered[key] = best
        while sum(len(tree.sequence) for tree in _remembered.values()) > MOST_REMEMBERED_NODES:
            _remembered.popitem(last=False)
    return best


def best_tree_by_roles(graph: Graph, kept: Flags, role: Integers, copies: int) -> Tree:
    """For a graph of parts that are much alike, in which corresponding nodes have one role.

    The parts are laid over each other and ordered once, which leaves time for a longer search.
    """
    n_roles = int(role.max(initial=-1)) + 1
    if n_roles == graph.size:
        return best_tree(graph, kept, copies)
    is_kept = np.zeros(n_roles, bool)
    is_kept[role] = kept
    common = best_tree(graph.merged(role), is_kept, copies * graph.size // n_roles)
    return Tree.of(graph, np.lexsort((common.position[role], kept)))


def _search(graph: Graph, kept: Flags, copies: int, most_tries: int) -> Tree:
    degrees = graph.degrees
    sparse = np.flatnonzero(degrees <= DENSE)
    core = graph if len(sparse) == graph.size else graph.among(sparse)
    dense = np.flatnonzero((degrees > DENSE) & ~kept)
    last = np.r_[dense[np.argsort(degrees[dense], kind="stable")], np.flatnonzero(kept)]
    least = np.inf
    for tries, sequence in enumerate(_sequences(core, kept[sparse]), 1):
        tree = Tree.of(graph, np.r_[sparse[sequence], last])
        if (flops := tree.flops(~kept[tree.sequence])) < least:
            least, best = flops, tree
        effort = graph.size * tries * max(tries / 2, 1)
        if tries == most_tries or least * copies <= FLOPS_WORTH_A_TRY * effort:
            break
    return best


def _sequences(graph: Graph, kept: Flags) -> Iterator[Integers]:
    """Orders of the nodes that are not kept. Each of these wins on some networks."""
    yield minimum_fill(graph, kept)
    dissections = _dissections(graph, kept) if has_dissection() else iter(())
    yield from next(dissections, ())
    yield minimum_fill(graph, kept, favours_groups=False)
    for degree in FRESH_STARTS:
        yield from next(dissections, ())
        start, nodes, rest = _up_to_degree(graph, kept, degree)
        yield np.r_[start, nodes[minimum_fill(rest, kept[nodes])]]


def _dissections(graph: Graph, kept: Flags) -> Iterator[Iterator[Integers]]:
    start, nodes, rest = _up_to_degree(graph, kept, LOW_DEGREE)
    free = np.flatnonzero(~kept[nodes])

    def with_seed(seed: int) -> Iterator[Integers]:
        whole = nodes[_dissection(rest, seed)]
        yield np.r_[start, whole[~kept[whole]]]
        if len(free) < len(nodes):
            yield np.r_[start, nodes[free[_dissection(rest.among(free), seed)]]]

    yield from map(with_seed, itertools.count(1))


def _up_to_degree(graph: Graph, kept: Flags, degree: int) -> tuple[Integers, Integers, Graph]:
    """The greedy order as far as this degree, the other nodes, and the graph that is left of them.

    In that graph, each connected group that has gone joins its neighbours.
    """
    gone = minimum_fill(graph, kept, highest_score=degree)
    matrix, stays = graph.matrix, np.ones(graph.size, bool)
    stays[gone] = False
    nodes, leaving = np.flatnonzero(stays), matrix[~stays]
    count, group = connected_components(leaving[:, ~stays], directed=False)
    touched = sp.coo_array(leaving[:, nodes])
    cliques = sp.csr_array((touched.data, (group[touched.row], touched.col)), (count, len(nodes)))
    joined = sp.triu(matrix[nodes][:, nodes] + sp.csr_array(cliques.T) @ cliques, 1, "coo")
    return gone, nodes, Graph.of(joined.row, joined.col, len(nodes))


def _dissection(graph: Graph, seed: int) -> Integers:
    import pymetis

    if not len(graph.neighbours):
        return np.arange(graph.size)
    kind = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.starts.astype(kind), graph.neighbours.astype(kind))
    return np.asarray(pymetis.nested_dissection(adjacency, options=pymetis.Options(seed=seed))[0])
