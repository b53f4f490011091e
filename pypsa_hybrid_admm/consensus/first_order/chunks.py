"""The first-order engine of one worker: the x-updates of its chunks, and trials of a plan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...problem.checks.certificates import FEASIBILITY, lower_bound
from ...problem.horizon import Chunks
from ...problem.program import Places, Point, Program, with_diagonal
from ...problem.splitting.shards import ShardData
from ...problem.splitting.subproblems import subproblems
from ...support.arrays import Floats, Integers
from .quadratic import LocalSolver
from .trial import ChunkTrial, Trial

QuadraticSolver = Callable[[Program], Point | None]


class Update(NamedTuple):
    """For each copy its value; for each chunk its cost, and how inexact its optimum may be."""

    copies: Floats
    costs: Floats
    inexactness: Floats


@dataclass(frozen=True)
class _Stack:
    """Independent programs as one, so that their chunks can share SIMD lanes."""

    program: Program
    column_ends: Integers
    row_ends: Integers

    @classmethod
    def of(cls, programs: list[Program]) -> _Stack:
        def joined(name: str) -> Floats:
            return np.concatenate([getattr(program, name) for program in programs])

        program = Program(
            matrix=sp.block_diag([program.matrix for program in programs], format="csr"),
            hessian=sp.block_diag([program.hessian for program in programs], format="csr"),
            columns=_side_by_side([program.columns for program in programs]),
            rows=_side_by_side([program.rows for program in programs]),
            **{name: joined(name) for name in ("sense", "rhs", "cost", "lower", "upper")},  # type: ignore[arg-type]
        )
        sizes = np.array([(program.n_columns, program.n_rows) for program in programs])
        return cls(program, *np.cumsum(sizes, axis=0)[:-1].T)

    def points(self, point: Point) -> list[Point]:
        parts = np.split(point.x, self.column_ends), np.split(point.duals, self.row_ends)
        return [Point(x, duals) for x, duals in zip(*parts, strict=True)]


def _side_by_side(chunks: list[Places]) -> Places:
    """One step for each chunk, and one series for each (series, offset) in a chunk."""
    keys = []
    for places in chunks:
        timed = places.step[places.step >= 0]
        # Not the minimum: a cyclic copy or a short last chunk would shift that.
        steps, counts = np.unique(timed, return_counts=True)
        origin = steps[np.argmax(2 * counts > counts.max())] if len(steps) else 0
        offset = np.where(places.step < 0, 0, places.step - origin)
        keys.append((places.series.astype(np.int64) << 32) + offset)
    series = np.unique(np.concatenate(keys), return_inverse=True)[1]
    return Places(np.repeat(np.arange(len(chunks)), [len(key) for key in keys]), series)


class ChunkGroup:
    def __init__(self, data: ShardData, cost_unit: float, solver: QuadraticSolver | None) -> None:
        self._data, self._solver = data, solver
        self._chunks = list(subproblems(data))
        self._trials = [ChunkTrial(chunk, data, cost_unit) for chunk in self._chunks]
        self._copy_ends = np.cumsum([chunk.is_copy.sum() for chunk in self._chunks])[:-1].astype(
            int
        )
        self._points: list[Point] = []
        if solver is None and self._chunks:
            self._stack = _Stack.of([chunk.program for chunk in self._chunks])
            self._local = LocalSolver(self._stack.program, Chunks(np.arange(len(self._chunks) + 1)))

    def copies(self) -> list[Integers]:
        """For each chunk, the nodes that it holds copies of."""
        return [self._data.nodes.index[chunk.column_nodes[chunk.is_copy]] for chunk in self._chunks]

    def update(self, linear: Floats, rho: Floats) -> Update | None:
        """x_j = argmin f_j(x) + linear'copies + copies' diag(rho) copies / 2, for each chunk."""
        programs = []
        for chunk, own_linear, own_rho in zip(
            self._chunks, self._per_chunk(linear), self._per_chunk(rho), strict=False
        ):
            cost, curvature = chunk.program.cost.copy(), chunk.program.hessian.diagonal()
            cost[chunk.is_copy], curvature[chunk.is_copy] = own_linear, own_rho
            programs.append(with_diagonal(chunk.program, cost, curvature))
        points = self._solve(programs)
        if points is None:
            return None
        self._points = points
        copies, costs, inexactness = [np.zeros(0)], [], []
        for chunk, program, point in zip(self._chunks, programs, points, strict=True):
            bound = lower_bound(program, point)
            valid = bound.dual_infeasibility <= FEASIBILITY
            copies.append(point.x[chunk.is_copy])
            costs.append(chunk.program.objective(point.x))
            inexactness.append(program.objective(point.x) - bound.value if valid else np.inf)
        return Update(np.concatenate(copies), np.array(costs), np.array(inexactness))

    def try_plan(self, copies: Floats) -> list[Trial | None]:
        parts = zip(self._trials, self._per_chunk(copies), self._points, strict=False)
        return [trial.run(values, point.x) for trial, values, point in parts]

    def plan(self) -> tuple[Integers, Floats]:
        """The chunks' own nodes, with the last trial's dispatch and the last update's duals."""
        nodes, values = [np.zeros(0, int)], [np.zeros(0)]
        for chunk, trial, point in zip(self._chunks, self._trials, self._points, strict=True):
            own_rows = self._data.chunk[chunk.row_nodes] >= 0
            nodes += [chunk.column_nodes[~chunk.is_copy], chunk.row_nodes[own_rows]]
            values += [trial.dispatch[~chunk.is_copy], point.duals[own_rows]]
        return self._data.nodes.index[np.concatenate(nodes)], np.concatenate(values)

    def _per_chunk(self, values: Floats) -> list[Floats]:
        return np.split(values, self._copy_ends)

    def _solve(self, programs: list[Program]) -> list[Point] | None:
        if self._solver is not None:
            points = [point for program in programs if (point := self._solver(program))]
            return points if len(points) == len(programs) else None
        if not programs:
            return []
        cost = np.concatenate([program.cost for program in programs])
        curvature = np.concatenate([program.hessian.diagonal() for program in programs])
        point = self._local.solve(with_diagonal(self._stack.program, cost, curvature))
        return None if point is None else self._stack.points(point)
