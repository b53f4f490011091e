"""The consensus step: sum the workers' penalties, and solve for the nodes that they share."""

from __future__ import annotations

import time
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...factorisation.columns.entries import Entries
from ...factorisation.graph import Graph
from ...factorisation.ordering import best_tree
from ...factorisation.panels.elimination import Block, Panels
from ...problem.program import Program
from ...problem.splitting.shards import CoordinatorData, Nodes, state_mask
from ...runtime.pool import Pool
from ...runtime.threads import usable_cores
from ...support.arrays import Floats, Integers
from ...support.together import each
from .advancing import Hold
from .barrier import Barrier, Measure, Proximal
from .direction import Direction
from .shard import Proposal, Shard

NO_GHOSTS = np.zeros(0, np.int32)


class Coordinator:
    """The whole system, as the method sees it. Only vectors over shared nodes pass through."""

    def __init__(self, program: Program, data: CoordinatorData, pool: Pool) -> None:
        self.program, self._pool = program, pool
        self._owned = [data.nodes.index, *(s.nodes.index[~s.ghost] for s in pool.pieces)]
        ghosts = [np.searchsorted(data.nodes.index, s.nodes.index[s.ghost]) for s in pool.pieces]
        pool.start(Shard)
        patterns = [
            [Block(own[block.nodes].astype(np.int32), block.width) for block in blocks]
            for own, blocks in zip(ghosts, pool.call(Shard.penalty_pattern), strict=True)
        ]
        edges, size = data.edges, len(data.nodes)
        threads = min(len(pool.pieces), usable_cores())
        self._system = system = _analyse(data, [b for own in patterns for b in own], threads)
        self._ghosts = [system.position[g] for g in ghosts]
        self._effort, self.flops = data.effort, system.flops + sum(pool.call(Shard.flops))
        self._own_targets = system.locate(edges.first, edges.second)
        self._targets = [
            np.concatenate([self._own_targets[:0], *(system.locate(*b.entries()) for b in own)])
            for own in patterns
        ]
        self._own_entries = edges.value
        places = system.position[edges.first], system.position[edges.second]
        one_side = sp.csr_array((edges.value, places), shape=(size, size))
        starts, rows = one_side.indptr.astype(np.int64), one_side.indices.astype(np.int32)
        entries, everything = Entries(starts, rows, one_side.data), np.ones(size, bool)
        self._barrier = Barrier(data.nodes, system.position, system.signs, everything, entries)
        self._move: tuple[Floats, Hold, bool] | None = None

    def everywhere(self, method: str, *arguments: Any) -> list[Any]:
        """A barrier's method, here and on every worker."""
        return [self._local(method, *arguments), *self._pool.call(Shard.local, method, *arguments)]

    def linearise(self, proximal: Proximal) -> Measure:
        """Factorise at the iterate and measure it. `predict` can follow."""
        barrier, system = self._barrier, self._system
        move, self._move, started = self._move, None, time.perf_counter()
        proposals: list[Proposal] = self._pool.call_each(
            Shard.propose, [(barrier.values[ghosts], proximal, move) for ghosts in self._ghosts]
        )
        incoming = self._add(np.zeros_like(barrier.values), [p.gradient for p in proposals])
        measure = barrier.linearise(proximal, NO_GHOSTS, incoming)
        system.clear()
        system.add(self._own_targets, self._own_entries)
        for targets, proposal in zip(self._targets, proposals, strict=True):
            system.add(targets, proposal.penalty)
        system.factorise(barrier.diagonal)
        self._effort.flops += self.flops
        self._effort.seconds += time.perf_counter() - started
        self._predictor_sides = [p.right_side for p in proposals]
        return Measure.total([measure, *(p.measure for p in proposals)])

    def predict(self) -> Direction:
        own = self._barrier.aim_at_optimum()
        return Direction.of(self._agree(own, self._predictor_sides, "limits"))

    def solve(self, aim: str, *arguments: Any) -> Direction:
        """A new trial step, for the right side that the barriers' method `aim` gives."""
        return Direction.of(self.solve_for("limits", aim, *arguments))

    def solve_for(self, report: str, aim: str, *arguments: Any) -> list[Floats]:
        """As `solve`. Returns what each barrier's method `report` says of the step."""
        own = self._local(aim, *arguments)
        return self._agree(own, self._pool.call(Shard.reduce, aim, *arguments), report)

    def move(self, lengths: Floats, hold: Hold, take_trial: bool) -> None:
        """Take the step. The workers hear of it with the next `linearise`, to save a message."""
        self._barrier.advance(lengths, hold, take_trial)
        self._move = lengths, hold, take_trial

    def set_objective(self, program: Program) -> None:
        """Change to a program that differs in its costs and its Hessian's diagonal alone."""
        self.program, nodes = program, Nodes.of(program)
        self._deal("set_objective", [(nodes.linear[i], nodes.curvature[i]) for i in self._owned])

    def values(self) -> Floats:
        return self.gather("point")

    def gather(self, method: str) -> Floats:
        """What the barriers' method returns for their nodes, along the last axis."""
        with self._pool.moving_states():
            return _merged(self._owned, self.everywhere(method))

    def response(self, sign: int, right_side: Floats) -> Floats:
        """The solution for the columns (+1) or the rows (-1), given the others' right side."""
        wanted, given = self._owned_by_sign[sign], self._owned_by_sign[-sign]
        own, *others = (("aim_as_told", -sign, told) for told in each(right_side.take, given))
        with self._pool.moving_states():
            reduced = self._pool.call_each(Shard.reduce, others)
            parts = self._agree(self._local(*own), reduced, "solution", sign)
        return _merged(wanted, parts)

    @cached_property
    def _owned_by_sign(self) -> dict[int, list[Integers]]:
        """Each barrier's columns (+1) and rows (-1)."""
        size = np.int32(self.program.n_columns)
        halves = [np.split(index, [index.searchsorted(size)]) for index in self._owned]
        return {1: [own for own, _ in halves], -1: [own - size for _, own in halves]}

    def save(self) -> list[Floats]:
        with self._pool.moving_states():
            return self.everywhere("save")

    def load(self, parts: list[Floats]) -> None:
        self._move = None
        self._deal("load", [(part,) for part in parts])

    def join(self, parts: list[Floats]) -> Floats:
        """A saved iterate as a table that does not depend on chunks or workers."""
        mask = state_mask(self.program)
        table = np.zeros(mask.shape)
        for index, part in zip(self._owned, parts, strict=True):
            own = np.zeros((len(mask), len(index)))
            own[mask[:, index]] = part
            table[:, index] = own
        return table

    def divide(self, table: Floats) -> list[Floats]:
        mask = state_mask(self.program)
        return [table[:, index][mask[:, index]] for index in self._owned]

    def _local(self, method: str, *arguments: Any) -> Any:
        return getattr(self._barrier, method)(*arguments)

    def _deal(self, method: str, arguments: list[tuple[Floats, ...]]) -> None:
        self._local(method, *arguments[0])
        with self._pool.moving_states():
            messages: list[Any] = [(method, *own) for own in arguments[1:]]
            self._pool.call_each(Shard.local, messages)

    def _add(self, total: Floats, parts: list[Floats]) -> Floats:
        for ghosts, part in zip(self._ghosts, parts, strict=True):
            total[ghosts] += part
        return total

    def _agree(self, step: Floats, right_sides: list[Floats], *report: Any) -> list[Floats]:
        """step = (sum of penalties)^-1 (sum of right sides), which each worker then completes."""
        self._system.forward(self._add(step, right_sides))
        self._system.backward(step)
        replies = self._pool.call_each(
            Shard.expand, [(step[ghosts], *report) for ghosts in self._ghosts]
        )
        return [self._local(*report), *replies]


def _merged(indices: list[Integers], parts: list[Floats]) -> Floats:
    whole = np.empty((*parts[0].shape[:-1], sum(map(len, indices))))

    def fill(number: int) -> None:
        index = indices[number].astype(np.intp)
        # NumPy indexes along one axis three times as fast.
        for row, own in zip(np.atleast_2d(whole), np.atleast_2d(parts[number]), strict=True):
            row[index] = own

    each(fill, range(len(parts)))
    return whole


def _analyse(data: CoordinatorData, blocks: list[Block], threads: int) -> Panels:
    edges, size, rank = data.edges, len(data.nodes), data.rank
    if not data.is_ordered:
        is_held = np.zeros(size, bool)
        for block in blocks:
            is_held[block.nodes] = True
        own = best_tree(Graph.of(edges.first, edges.second, size), is_held)
        rank = np.where(is_held, size + rank, own.position)
    # A block is dense, so tying its nodes to the one that goes first gives the same factor.
    hubs = [np.full(len(b.nodes), b.nodes[rank[b.nodes].argmin()]) for b in blocks]
    first = np.concatenate([edges.first, *hubs])
    graph = Graph.of(first, np.concatenate([edges.second, *(b.nodes for b in blocks)]), size)
    return Panels(graph, np.argsort(rank), np.zeros(size, bool), data.nodes.sign, threads)
