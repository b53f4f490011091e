"""The coordinator's side of the first-order method: the consensus variables and their rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ...problem.horizon import Chunks
from ...problem.program import AT_MOST, Places, Point, Program, with_diagonal
from ...problem.splitting.split import NO_CHUNK, Split
from ...support.arrays import Floats, Integers
from .quadratic import LocalSolver
from .simplex import Simplex


class Master:
    """z holds the shared columns, then each chunk's share of each budget. Copy i follows z[of[i]].

    The cost of a shared column is booked here and not in the chunks. That only shifts the paper's
    multipliers by each chunk's part of that cost.
    """

    def __init__(self, split: Split, copies: list[Integers]) -> None:
        whole, node = split.program, np.concatenate([np.zeros(0, int), *copies])
        self.columns, self.rows = map(np.flatnonzero, np.split(split.is_shared, [whole.n_columns]))
        self.chunk = np.repeat(np.arange(len(copies)), [len(own) for own in copies])
        self.node, self.n_chunks = node, len(copies)
        is_share = node >= whole.n_columns
        count = int(is_share.sum())
        self.of = np.searchsorted(self.columns, node)
        self.of[is_share] = len(self.columns) + np.arange(count)

        own = whole.matrix.copy()
        own.data[split.entry_chunk != NO_CHUNK] = 0.0
        own.eliminate_zeros()
        core = replace(whole, matrix=own).with_rows(self.rows).with_columns(self.columns)
        budget = np.searchsorted(self.rows, node[is_share] - whole.n_columns)
        shares = sp.csr_array((np.ones(count), (budget, np.arange(count))), (core.n_rows, count))
        self.program = with_diagonal(
            replace(
                core,
                matrix=sp.hstack([core.matrix, shares], format="csr"),
                lower=np.r_[core.lower, np.full(count, -np.inf)],
                upper=np.r_[core.upper, np.full(count, np.inf)],
                columns=Places.untimed(core.n_columns + count),
                rows=Places.untimed(core.n_rows),
            ),
            np.r_[core.cost, np.zeros(count)],
            np.r_[core.hessian.diagonal(), np.zeros(count)],
        )
        self._solver = _solver_for(self.program) if self.program.n_rows else None

    def total(self, per_copy: Floats) -> Floats:
        return np.bincount(self.of, per_copy, self.program.n_columns).astype(float)

    def agree(self, copies: Floats, multipliers: Floats, rho: Floats) -> Point | None:
        """z = (sum rho)^-1 sum(rho x + v), moved onto the coordinator's own bounds and rows."""
        program = self.program
        cost = program.cost - self.total(rho * copies + multipliers)
        curvature = program.hessian.diagonal() + self.total(rho)
        if self._solver is not None:
            return self._solver.solve(with_diagonal(program, cost, curvature))
        if (curvature == 0).any():
            return None
        return Point(np.clip(-cost / curvature, program.lower, program.upper), np.zeros(0))

    def nearest(self, z: Floats, rho: Floats, cuts: sp.csr_array, rhs: Floats) -> Floats | None:
        """The point nearest to z, in the penalty's metric, that also has cuts @ z <= rhs."""
        program, weights = self.program, self.total(rho)
        # In terms of the move from z, so that the solver's relative accuracy applies to the move.
        moves = replace(
            program,
            matrix=sp.vstack([program.matrix, cuts], format="csr"),
            sense=np.r_[program.sense, np.full(len(rhs), AT_MOST, np.int8)],
            rhs=np.r_[program.rhs - program.matrix @ z, rhs - cuts @ z],
            lower=program.lower - z,
            upper=program.upper - z,
            rows=Places.untimed(program.n_rows + len(rhs)),
        )
        moves = with_diagonal(moves, np.where(weights > 0, 0.0, program.cost), weights)
        point = _solver_for(moves).solve(moves)
        return None if point is None else np.clip(z + point.x, program.lower, program.upper)

    def per_chunk(self, per_copy: Floats) -> sp.csr_array:
        """A row for each chunk, with these coefficients on the variables that it copies."""
        shape = self.n_chunks, self.program.n_columns
        return sp.csr_array((per_copy, (self.chunk, self.of)), shape=shape)


class CuttingPlanes:
    """A lower bound from the multipliers of all rounds so far.

    The x-update makes -(v + rho (x - z)) a subgradient of the chunk's cost in its copies, so each
    round puts a plane under each chunk's cost. Their joint minimum cannot exceed the optimum.
    """

    def __init__(self, master: Master) -> None:
        self._master, program = master, master.program
        self._curved = np.flatnonzero(program.is_quadratic)
        count = master.n_chunks + len(self._curved)
        self._cost = np.r_[program.cost, np.ones(count)]
        self._simplex = Simplex(
            replace(
                program,
                matrix=_widened(program.matrix, count),
                cost=self._cost,
                lower=np.r_[program.lower, np.full(count, -np.inf)],
                upper=np.r_[program.upper, np.full(count, np.inf)],
            )
        )
        self._count = count

    def add(self, slopes: Floats, offsets: Floats, z: Floats) -> None:
        """cost of chunk j >= offsets[j] + slopes'copies, and a tangent to each own square."""
        curvature = self._master.program.hessian[self._curved]
        tangents = curvature.multiply(z)
        planes = sp.vstack([self._master.per_chunk(slopes), tangents])
        offsets = np.r_[offsets, -(curvature @ z) * z[self._curved] / 2]
        rows = sp.hstack([planes, -sp.eye_array(self._count)], format="csr")
        valid = np.isfinite(offsets)
        self._simplex.add_rows(rows[valid], np.full(valid.sum(), AT_MOST), -offsets[valid])

    def exclude(self, cuts: sp.csr_array, rhs: Floats) -> None:
        self._simplex.add_rows(_widened(cuts, self._count), np.full(len(rhs), AT_MOST), rhs)

    def bound(self) -> float:
        """Infinite if the cuts leave no point at all."""
        point = self._simplex.solve()
        if point is None:
            return np.inf if self._simplex.found_infeasible else -np.inf
        return float(self._cost @ point.x) + self._master.program.constant


def _widened(matrix: sp.csr_array, extra: int) -> sp.csr_array:
    return sp.hstack([matrix, sp.csr_array((matrix.shape[0], extra))], format="csr")


def _solver_for(program: Program) -> LocalSolver:
    return LocalSolver(program, Chunks(np.arange(2)))
