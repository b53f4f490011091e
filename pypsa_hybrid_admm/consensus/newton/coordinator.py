"""The consensus step: sum the workers' Schur complements, and solve for what they share."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from itertools import chain
from typing import TypeVar

import numpy as np
import scipy.sparse as sp

from ...factorisation.columns.entries import Entries
from ...factorisation.graph import Graph
from ...factorisation.ordering import best_tree
from ...factorisation.panels.elimination import Block, Panels
from ...problem.program import Point, Program
from ...problem.splitting.shards import CoordinatorData, Nodes, state_mask
from ...problem.splitting.split import shared_nodes
from ...runtime.pool import Pool
from ...runtime.threads import usable_cores
from ...support.arrays import Floats, Integers
from ...support.together import each
from ..second_order.interface import (
    COLUMNS,
    ROWS,
    Direction,
    Forecast,
    Measure,
    Perturbation,
    Regularisation,
    Step,
    Target,
)
from .barrier import Barrier
from .blending import best_shares
from .bounds import direction_of
from .shard import Shard

Result = TypeVar("Result")
Operation = Callable[[Barrier], Floats]


class Coordinator:
    """A `NewtonSystem` on the workers of a pool. Only vectors over shared nodes pass through.

    In a team, each member has one. It takes the Schur complements of its children in the team's
    tree as it takes its workers', and hands its own to its parent.
    """

    def __init__(self, program: Program, data: CoordinatorData, pool: Pool) -> None:
        self.program, self._pool, self._team = program, pool, program.team
        nodes, team = data.nodes[~data.ghost], program.team
        self._owned = [nodes.index, *(s.nodes.index[~s.ghost] for s in pool.pieces)]
        ghosts = [np.searchsorted(data.nodes.index, s.nodes.index[s.ghost]) for s in pool.pieces]
        ghosts += data.branches
        pool.start(Shard)
        pool.drop_pieces()
        patterns = [
            [Block(own[block.nodes].astype(np.int32), block.width) for block in blocks]
            for own, blocks in zip(
                ghosts, self._with_children(pool.call(Shard.schur_pattern)), strict=True
            )
        ]
        edges, size = data.edges, len(data.nodes)
        threads = min(len(pool.pieces), usable_cores())
        self._system = system = _analyse(data, [b for own in patterns for b in own], threads)
        if team.parent is not None:
            ghost = np.cumsum(data.ghost, dtype=np.int32) - 1
            team.send(team.parent, [Block(ghost[b.nodes], b.width) for b in system.schur_blocks()])
        self._ghosts, self._our_ghosts = (
            [system.position[g] for g in ghosts],
            system.position[data.ghost],
        )
        self._tally = data.tally
        self.flops = float(team.sum(system.flops + sum(pool.call(Shard.flops))))
        self._own_targets = system.locate(edges.first, edges.second)
        self._targets = [
            np.concatenate([self._own_targets[:0], *(system.locate(*b.entries()) for b in own)])
            for own in patterns
        ]
        self._own_entries = edges.value
        places = system.position[edges.first], system.position[edges.second]
        one_side = sp.csr_array((edges.value, places), shape=(size, size))
        starts, rows = one_side.indptr.astype(np.int64), one_side.indices.astype(np.int32)
        entries, place = Entries(starts, rows, one_side.data), system.position[~data.ghost]
        self._barrier = Barrier(nodes, place, system.signs, ~system.kept, entries)
        self._step: Step | None = None
        self._predictor_sides: list[Floats] | None = None

    def estimate(self, regularisation: Regularisation) -> Floats:
        self._step = None
        self._everywhere(Barrier.rest_at_bounds)
        self.factorise(regularisation)
        for half in (ROWS, COLUMNS):
            self._solve(partial(Barrier.aim_at_residuals_of, sign=half))
        return self._team.sum(np.sum(self._everywhere(Barrier.take_estimates), axis=0))

    def move_inside(self, slack: float, multiplier: float, perturbation: Perturbation) -> None:
        self._everywhere(
            partial(Barrier.move_inside, primal=slack, dual=multiplier, perturbation=perturbation)
        )

    def move_to(self, table: Floats) -> None:
        self.load(self.divide(table))

    def move_towards(self, table: Floats, share: float) -> None:
        pairs = zip(self.save(), self.divide(table), strict=True)
        self.load([own + share * (other - own) for own, other in pairs])

    def factorise(self, regularisation: Regularisation) -> Measure:
        barrier, system = self._barrier, self._system
        step, self._step, started = self._step, None, time.perf_counter()
        parent, ours = self._team.parent, self._our_ghosts
        self._take_from_parent(barrier.values)
        agreed = self._hand_down(barrier.values)
        proposals = self._pool.call_each(Shard.propose, [(a, regularisation, step) for a in agreed])
        system.clear()
        system.add(self._own_targets, self._own_entries)
        incoming = np.zeros_like(barrier.values)
        # One at a time, since each is a dense block.
        parts = chain(
            ((p.gradient, p.schur_complement) for p in proposals),
            map(self._team.receive, self._team.children),
        )
        for ghosts, targets, (gradient, schur) in zip(
            self._ghosts, self._targets, parts, strict=True
        ):
            incoming[ghosts] += gradient
            system.add(targets, schur)
        measure = barrier.linearise(regularisation, ours, incoming)
        system.factorise(barrier.diagonal)
        if parent is not None:
            self._team.send(parent, (barrier.gradient[ours] + incoming[ours], system.schur))
        measures = self._team.gathered([measure, *(p.measure for p in proposals)])
        self._tally.flops += self.flops
        self._tally.seconds += time.perf_counter() - started
        self._predictor_sides = [p.right_side for p in proposals]
        return Measure.total(measures)

    def predict(self) -> Direction:
        """The workers began this solve when they factorised, which saves a message."""
        if self._predictor_sides is None:
            return direction_of(self._solve(Barrier.aim_at_optimum))
        own = self._barrier.aim_at_optimum()
        limits = self._agree(own, self._predictor_sides, Barrier.limits)
        return direction_of(self._team.gathered(limits))

    def correct(self, target: Target, *, is_weighted: bool = False) -> Direction:
        right_side = partial(Barrier.aim, target=target)
        if not is_weighted:
            return direction_of(self._solve(right_side))
        steepest = self._solve(right_side, Barrier.steepest_of_blends)
        shares = best_shares(steepest, target.are_coupled)
        limits = self._everywhere(partial(Barrier.blend, shares=shares))
        return direction_of(self._team.gathered(limits))

    def refine(self, is_latest: bool) -> Direction:
        return direction_of(self._solve(partial(Barrier.aim_at_error, is_latest=is_latest)))

    def advance(self, step: Step) -> None:
        """The workers hear of it with the next `factorise`, to save a message."""
        self._barrier.advance(step)
        self._step = step

    def set_objective(self, program: Program) -> None:
        """Change to a program that differs in its costs and its Hessian's diagonal alone."""
        self.program, nodes = program, Nodes.of(program)
        self._deal(
            partial(Barrier.set_objective, linear=nodes.linear[own], curvature=nodes.curvature[own])
            for own in self._owned
        )

    def point(self) -> Point:
        program = self.program
        x, multipliers = np.split(self._gather(Barrier.point), [program.n_columns])
        return Point(np.clip(x, program.lower, program.upper), -multipliers)

    def forecast(self) -> Forecast:
        self.predict()
        return Forecast(*self._gather(Barrier.forecast))

    def response(self, half: int, right_side: Floats) -> Floats:
        wanted, given = self._owned_by_sign[half], self._owned_by_sign[-half]
        own, *others = (
            partial(Barrier.aim_as_told, sign=-half, right_side=told)
            for told in each(right_side.take, given)
        )
        with self._pool.moving_states():
            reduced = self._pool.call_each(Shard.reduce, [(other,) for other in others])
            parts = self._agree(own(self._barrier), reduced, partial(Barrier.solution, sign=half))
        places = self.program.columns if half == COLUMNS else self.program.rows
        return places.summed(_merged(wanted, parts, len(places.step)))

    @cached_property
    def _owned_by_sign(self) -> dict[int, list[Integers]]:
        """Each barrier's columns (+1) and rows (-1)."""
        size = np.int32(self.program.n_columns)
        halves = [np.split(index, [index.searchsorted(size)]) for index in self._owned]
        return {1: [own for own, _ in halves], -1: [own - size for _, own in halves]}

    def save(self) -> list[Floats]:
        with self._pool.moving_states():
            return self._everywhere(Barrier.save)

    def load(self, parts: list[Floats]) -> None:
        self._step = None
        self._deal(partial(Barrier.load, state=part) for part in parts)

    def join(self, parts: list[Floats]) -> Floats:
        """A saved iterate as a table that does not depend on chunks or workers."""
        mask = state_mask(self.program)
        table = np.zeros(mask.shape)
        for index, part in zip(self._owned, parts, strict=True):
            own = np.zeros((len(mask), len(index)))
            own[mask[:, index]] = part
            table[:, index] = own
        return self._completed(table)

    def divide(self, table: Floats) -> list[Floats]:
        mask = state_mask(self.program)
        return [table[:, index][mask[:, index]] for index in self._owned]

    def _everywhere(self, operation: Callable[[Barrier], Result]) -> list[Result]:
        return [operation(self._barrier), *self._pool.call(Shard.local, operation)]

    def _deal(self, operations: Iterable[Callable[[Barrier], None]]) -> None:
        own, *others = operations
        own(self._barrier)
        with self._pool.moving_states():
            self._pool.call_each(Shard.local, [(other,) for other in others])

    def _gather(self, operation: Operation) -> Floats:
        """What it returns for each barrier's nodes, along the last axis."""
        with self._pool.moving_states():
            parts = self._everywhere(operation)
        size = self.program.n_columns + self.program.n_rows
        return self._completed(_merged(self._owned, parts, size))

    def _completed(self, values: Floats) -> Floats:
        """With the nodes that another member owns."""
        if len(shared := shared_nodes(self.program)):
            values[..., shared] = self._team.sum(values[..., shared])
        return values

    def _solve(self, right_side: Operation, report: Operation = Barrier.limits) -> list[Floats]:
        """A new trial step. Returns each barrier's report on it."""
        own = right_side(self._barrier)
        reports = self._agree(own, self._pool.call(Shard.reduce, right_side), report)
        return self._team.gathered(reports)

    def _with_children(self, replies: list[Result]) -> list[Result]:
        return [*replies, *map(self._team.receive, self._team.children)]

    def _take_from_parent(self, vector: Floats) -> None:
        if self._team.parent is not None:
            vector[self._our_ghosts] = self._team.receive(self._team.parent)

    def _hand_down(self, vector: Floats) -> list[Floats]:
        """Send each child the values of its ghosts. Returns those of each worker's."""
        n_workers = len(self._pool.pieces)
        for child, own in zip(self._team.children, self._ghosts[n_workers:], strict=True):
            self._team.send(child, vector[own])
        return [vector[own] for own in self._ghosts[:n_workers]]

    def _agree(self, step: Floats, right_sides: list[Floats], report: Operation) -> list[Floats]:
        """step = (sum of Schur complements)^-1 (sum of right sides), which the workers complete."""
        self._predictor_sides = None
        for ghosts, part in zip(self._ghosts, self._with_children(right_sides), strict=True):
            step[ghosts] += part
        self._system.forward(step)
        if self._team.parent is not None:
            self._team.send(self._team.parent, step[self._our_ghosts])
        self._take_from_parent(step)
        self._system.backward(step)
        replies = self._pool.call_each(Shard.expand, [(a, report) for a in self._hand_down(step)])
        return [report(self._barrier), *replies]


def _merged(indices: list[Integers], parts: list[Floats], size: int) -> Floats:
    whole = np.zeros((*parts[0].shape[:-1], size))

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
        is_held = data.ghost.copy()
        for block in blocks:
            is_held[block.nodes] = True
        own = best_tree(Graph.of(edges.first, edges.second, size), is_held)
        rank = np.where(is_held, size + rank, own.position)
    # A block is dense, so tying its nodes to the one that goes first gives the same factor.
    hubs = [np.full(len(b.nodes), b.nodes[rank[b.nodes].argmin()]) for b in blocks]
    first = np.concatenate([edges.first, *hubs])
    graph = Graph.of(first, np.concatenate([edges.second, *(b.nodes for b in blocks)]), size)
    return Panels(graph, np.argsort(rank), data.ghost, data.nodes.sign, threads)
