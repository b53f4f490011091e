"""A split program as the saddle-point system of its Lagrangian, dealt out to workers.

With w = (x, -duals), the Lagrangian's gradient is K w + linear, where K = [[Q, A'], [A, 0]] and
linear = (c, -b). A row's sense is a bound on its multiplier, so columns and rows are nodes of
one kind, told apart by a sign: +1 minimises, -1 maximises.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...support.arrays import Flags, Floats, Integers
from ...support.parts import elementwise, positions, select
from ...support.together import each, together
from ..program import UNTIMED, Program, entry_rows
from .split import NO_CHUNK, Split, shared_nodes


@dataclass(frozen=True)
class Nodes:
    index: Integers
    sign: Integers
    linear: Floats
    curvature: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, program: Program, members: Integers | None = None) -> Nodes:
        """All nodes, or these in ascending order."""
        index = np.arange(program.n_columns + program.n_rows) if members is None else members
        diagonal = program.hessian.diagonal() if program.hessian.nnz else None

        def numbers(index: Integers) -> tuple[Any, ...]:
            columns, rows = np.split(index, [np.searchsorted(index, program.n_columns)])
            rows = rows - program.n_columns
            low, high = multiplier_bounds(program.sense[rows])
            return (
                index.astype(np.int32),
                np.repeat(np.array([1, -1], np.int8), [len(columns), len(rows)]),
                np.r_[program.cost[columns], -program.rhs[rows]],
                np.r_[program.lower[columns], low],
                np.r_[program.upper[columns], high],
            )

        index, sign, linear, lower, upper = elementwise(numbers, index)
        curvature = np.zeros(len(index))
        if diagonal is not None:
            curvature[sign > 0] = diagonal[index[sign > 0]]
        return cls(index, sign, linear, curvature, lower, upper)

    def __len__(self) -> int:
        return len(self.index)

    @property
    def sense(self) -> Integers:
        """For the nodes that are rows: their sense, read back from their multiplier's bounds."""
        return np.isfinite(self.lower).astype(np.int8) - np.isfinite(self.upper)

    def __getitem__(self, selection: Flags | Integers) -> Nodes:
        return Nodes(*select(selection, *vars(self).values()))


def multiplier_bounds(sense: Integers) -> tuple[Floats, Floats]:
    return np.where(sense > 0, 0.0, -np.inf), np.where(sense < 0, 0.0, np.inf)


def state_mask(program: Program) -> Flags:
    """Which of value, lower and upper slack, lower and upper multiplier each node has."""
    lower = np.r_[np.isfinite(program.lower), program.sense > 0]
    upper = np.r_[np.isfinite(program.upper), program.sense < 0]
    return np.array([np.ones_like(lower), lower, upper, lower, upper])


@dataclass(frozen=True)
class Edges:
    """The entries of K on one side of its diagonal, each with the chunk that holds it."""

    first: Integers
    second: Integers
    value: Floats
    chunk: Integers

    @classmethod
    def held_by(cls, split: Split, row: Integers, run: range) -> Edges:
        """Those of a run of chunks. `row` is each entry's node."""
        matrix, cross = split.program.matrix, split.cross_terms

        def held(*arrays: Any) -> Sequence[Any]:
            return select((arrays[-1] >= run.start) & (arrays[-1] < run.stop), *arrays)

        parts = held(matrix.indices, row, matrix.data, split.entry_chunk)
        if cross.nnz:
            terms = held(cross.row, cross.col, cross.data, split.cross_term_chunk)
            parts = [np.r_[both] for both in zip(parts, terms, strict=True)]
        first, second, value, chunk = parts
        return cls(first, second, value, chunk.astype(np.int32, copy=False))

    def among(self, is_member: Flags) -> Edges:
        """Renumbered to the member nodes."""
        local = positions(is_member)
        first, second = (elementwise(local.take, end) for end in (self.first, self.second))
        return replace(self, first=first, second=second)


@dataclass(frozen=True)
class ShardData:
    """A contiguous run of chunks: all that one worker is sent.

    `chunk` is the one chunk that touches a node, or NO_CHUNK. The coordinator owns the `ghost`
    nodes; the worker owns the rest, the boundaries between its own chunks included. `unit` takes
    a node's value back to the model's units. `rank` is the order in which to eliminate the shared
    nodes, or all nodes if the shard `is_ordered`. `n_steps` is the length of the whole horizon.
    """

    nodes: Nodes
    edges: Edges
    chunk: Integers
    ghost: Flags
    step: Integers
    series: Integers
    unit: Floats
    chunk_edges: Integers
    n_steps: int
    rank: Integers
    is_ordered: bool


@dataclass
class Tally:
    """What the factorisations have taken so far: the flops of their panels, and wall time."""

    flops: float = 0.0
    seconds: float = 0.0


@dataclass(frozen=True)
class CoordinatorData:
    """What no one shard owns. A member further up the team's tree owns the `ghost` nodes.

    `branches` has, for each child in that tree, the nodes that are its ghosts.
    """

    nodes: Nodes
    edges: Edges
    rank: Integers
    is_ordered: bool
    ghost: Flags
    branches: list[Integers]
    tally: Tally = field(default_factory=Tally)


def runs_of_chunks(n_chunks: int, n_workers: int) -> list[range]:
    """The last chunk may be short, so the last run is among the longer ones."""
    count = min(n_chunks, n_workers)
    ends = [number * n_chunks // max(count, 1) for number in range(count + 1)]
    return [range(start, stop) for start, stop in pairwise(ends)]


def deal(split: Split, runs: list[range], unit: Floats) -> tuple[CoordinatorData, list[ShardData]]:
    program = split.program
    size, is_ordered = len(split.first), split.order is not None
    n_steps = int(program.team.max(split.chunks.edges[-1]))
    (row, places), (chunk, rank) = together(
        lambda: (
            entry_rows(program.matrix, program.n_columns),
            program.columns.followed_by(program.rows),
        ),
        lambda: (np.where(split.is_shared, np.int32(UNTIMED), split.first), split.ranks()),
    )
    is_unowned = np.ones(size, bool)

    def shard_of(run: range) -> ShardData:
        edges, touched = Edges.held_by(split, row, run), np.zeros(size, bool)
        touched[edges.first] = touched[edges.second] = True
        is_ghost = (split.first < run.start) | (split.last >= run.stop)
        is_unowned[touched & ~is_ghost] = False
        own_chunk, ghost, step, series, own_unit, own_rank = select(
            touched, chunk, is_ghost, places.step, places.series, unit, rank
        )
        np.subtract(edges.chunk, run.start, out=edges.chunk)
        return ShardData(
            nodes=Nodes.of(program, np.flatnonzero(touched)),
            edges=edges.among(touched),
            chunk=np.maximum(own_chunk - run.start, NO_CHUNK, out=own_chunk),
            ghost=ghost,
            step=step,
            series=series,
            unit=own_unit,
            chunk_edges=split.edges_of(run),
            n_steps=n_steps,
            rank=own_rank,
            is_ordered=is_ordered,
        )

    shards = each(shard_of, runs)
    is_ghost, branches = np.zeros(size, bool), []
    if program.team.size > 1:
        shared = shared_nodes(program)
        is_unowned[shared], is_ghost[shared], turn, theirs = _in_the_tree(program)
        rank[shared], branches = rank.max(initial=0) + 1 + turn, [shared[own] for own in theirs]
    unowned = np.flatnonzero(is_unowned)
    unheld = Edges.held_by(split, row, range(NO_CHUNK, NO_CHUNK + 1)).among(is_unowned)
    branches = [unowned.searchsorted(branch) for branch in branches]
    nodes = Nodes.of(program, unowned)
    data = CoordinatorData(nodes, unheld, rank[unowned], is_ordered, is_ghost[unowned], branches)
    return data, shards


def _in_the_tree(program: Program) -> tuple[Flags, Flags, Integers, list[Flags]]:
    """A node that windows share is eliminated by the lowest member that has them all below it.

    For each such node: whether this member holds it, whether as a ghost, its turn, and whether
    each child has it as a ghost.
    """
    team, matrix = program.team, program.matrix
    uses = np.r_[np.bincount(matrix.indices, minlength=program.n_columns), np.diff(matrix.indptr)]
    is_held = uses[shared_nodes(program)] > 0
    first = team.min(np.where(is_held, team.rank, team.size)) % team.size
    last = team.max(np.where(is_held, team.rank, 0))
    branches = [team.receive(child) for child in team.children]
    is_held = np.any([is_held, first == team.rank, *branches], axis=0)
    below = team.subtree(team.rank)
    is_ghost = is_held & ((first < below.start) | (last >= below.stop))
    if team.parent is not None:
        team.send(team.parent, is_ghost)
    return is_held, is_ghost, np.argsort(np.lexsort((-first, last, is_ghost))), branches
