"""Try shared values on one chunk: dispatch it with them, or show why that cannot be done."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...problem.checks.certificates import FEASIBILITY, max_violation
from ...problem.horizon import Chunks
from ...problem.prepared import Prepared
from ...problem.program import Places, Program, no_hessian
from ...problem.splitting.shards import ShardData
from ...problem.splitting.subproblems import Subproblem
from ...support.arrays import Floats
from .quadratic import LocalSolver
from .simplex import Simplex


class Trial(NamedTuple):
    """If `shortfall` is positive, all feasible copies s have shortfall + slope'(s - tried) <= 0."""

    shortfall: float
    slope: Floats


class ChunkTrial:
    def __init__(self, chunk: Subproblem, data: ShardData, cost_unit: float) -> None:
        self._chunk, self._copies = chunk, np.flatnonzero(chunk.is_copy)
        self._program, self._unit = chunk.in_model_units(data, cost_unit)
        self.dispatch = np.zeros(chunk.program.n_columns)

    def run(self, copies: Floats, recent: Floats) -> Trial | None:
        """`recent` is the chunk's last x-update, at which a quadratic cost is linearised."""
        program, held = self._program, copies * self._unit[self._copies]
        self._fixed.set_bounds(self._copies, held, held)
        self._fixed.set_costs(program.cost + program.hessian @ (recent * self._unit))
        vertex = self._fixed.solve()
        if vertex is not None:
            self.dispatch = self._best_dispatch(vertex.x) / self._unit
            return Trial(0.0, np.zeros(len(copies)))

        first_target = program.n_columns
        self._elastic.set_bounds(first_target + np.arange(len(copies)), copies, copies)
        nearest = self._elastic.solve()
        if nearest is None:
            return None
        shortfall = nearest.x[first_target + len(copies) :].sum()
        return Trial(
            max(shortfall, 1e-300), nearest.duals[program.n_rows :] * self._unit[self._copies]
        )

    def _best_dispatch(self, feasible: Floats) -> Floats:
        if not self._program.hessian.nnz:
            return feasible
        prepared = Prepared.of(self._program.with_values(self._chunk.is_copy, feasible))
        whole = _in_one_chunk(prepared.program)
        point = LocalSolver(whole, Chunks(np.arange(2))).solve(whole)
        if point is None:
            return feasible
        best = feasible.copy()
        best[~self._chunk.is_copy] = prepared.restore(point).x
        return best if max_violation(self._program, best) <= FEASIBILITY / 2 else feasible

    @cached_property
    def _fixed(self) -> Simplex:
        return Simplex(self._program)

    @cached_property
    def _elastic(self) -> Simplex:
        """min sum(up + down), with copy - up + down = target in scaled units."""
        program, count = self._program, len(self._copies)
        # Rows in the model's units, so that HiGHS's tolerance means the same in both programs.
        unit = sp.diags_array(self._unit[self._copies])
        pick = sp.eye_array(program.n_columns, format="csr")[self._copies]
        blocks = [[program.matrix, None, None, None], [pick, -unit, -unit, unit]]
        size = program.n_columns + 3 * count
        return Simplex(
            Program(
                matrix=sp.block_array(blocks, format="csr"),
                sense=np.r_[program.sense, np.zeros(count, np.int8)],
                rhs=np.r_[program.rhs, np.zeros(count)],
                cost=np.r_[np.zeros(size - 2 * count), np.ones(2 * count)],
                hessian=no_hessian(size),
                lower=np.r_[program.lower, np.zeros(3 * count)],
                upper=np.r_[program.upper, np.full(3 * count, np.inf)],
                columns=Places.untimed(size),
                rows=Places.untimed(program.n_rows + count),
            )
        )


def _in_one_chunk(program: Program) -> Program:
    def places(count: int) -> Places:
        return Places(np.zeros(count, np.int32), np.arange(count))

    return replace(program, columns=places(program.n_columns), rows=places(program.n_rows))
