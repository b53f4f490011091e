"""The second-order method as a plain solver in this thread, for the first-order subproblems."""

from __future__ import annotations

import numpy as np

from ...problem.checks.certificates import FEASIBILITY, max_violation
from ...problem.horizon import Chunks
from ...problem.program import Point, Program
from ...problem.splitting.shards import deal
from ...problem.splitting.split import split
from ...runtime.pool import Pool
from ..newton.coordinator import Coordinator
from ..second_order.parameters import MOST_INNER_ROUNDS
from ..second_order.path import CentralPath
from .parameters import SUBPROBLEM_GAP


class LocalSolver:
    """Analyses a scaled program once, and solves it for any costs and diagonal curvature."""

    def __init__(self, program: Program, chunks: Chunks) -> None:
        unit = np.ones(program.n_columns + program.n_rows)
        data, shards = deal(split(program, chunks), [range(len(chunks))], unit)
        self._system = Coordinator(program, data, Pool(shards))

    def solve(self, program: Program) -> Point | None:
        self._system.set_objective(program)
        path, usable = CentralPath(self._system, is_noisy=True), None
        for _ in range(MOST_INNER_ROUNDS):
            measure = path.measure
            gap = measure.uncertainty / max(abs(measure.cost), 1e-3 * measure.turnover, 1.0)
            if (
                gap <= FEASIBILITY
                and max_violation(program, (point := self._system.point()).x) <= FEASIBILITY
            ):
                usable = point
                if gap <= SUBPROBLEM_GAP and measure.dual_residual <= FEASIBILITY / 10:
                    break
            if path.has_stalled:
                break
            path.step()
        return usable
