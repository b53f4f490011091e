"""Decide whether a model on which the rounds stalled is infeasible, unbounded or neither.

Two auxiliary programs settle it, each with a finite optimum and the model's own chunks.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ..problem.checks.certificates import highest, proves_descent, recession_bounds
from ..problem.checks.local_errors import SETTLED_ROWS
from ..problem.horizon import Chunks
from ..problem.prepared import Prepared
from ..problem.program import EQUAL, Point, Program, no_hessian
from ..problem.relief import with_relief
from ..problem.splitting.shards import deal, runs_of_chunks
from ..problem.splitting.split import split
from ..runtime.monitor import Monitor
from ..runtime.pool import Workers, surviving_losses
from .finish.projection import Projection
from .newton.coordinator import Coordinator
from .outcome import STALLED, Outcome
from .second_order.parameters import FAR_OUT, MOST_INNER_ROUNDS
from .second_order.path import CentralPath, Scales

FEASIBLE = "feasible"


@dataclass(frozen=True)
class Diagnosis:
    prepared: Prepared
    chunks: Chunks
    workers: Workers
    monitor: Monitor

    def settle(self, outcome: Outcome) -> Outcome:
        """Turn a stall, or a descent ray with no feasible point yet, into what can be proved."""
        self.monitor.progress.say("No optimum in sight: checking whether the model has one.")
        feasibility = self._feasibility()
        if feasibility.condition != FEASIBLE:
            return outcome if feasibility.condition == STALLED else feasibility
        if outcome.ray is not None:
            return replace(outcome, condition="unbounded")
        descent = self._descent()
        return outcome if descent.condition == STALLED else descent

    def _feasibility(self) -> Outcome:
        prepared, program = self.prepared, self.prepared.program
        size = Scales.of(program).size

        def conclude(point: Point) -> Outcome | None:
            point = Point(point.x[: program.n_columns], point.duals)
            if prepared.is_refuted_by(point):
                return Outcome("infeasible", ray=point)
            # Far out, any row holds relative to its own terms.
            is_near = highest(program, abs(point.x)) < FAR_OUT * size
            holds = is_near and prepared.local_errors(point).violation <= SETTLED_ROWS
            if holds and prepared.judge(point).is_feasible:
                return Outcome(FEASIBLE)
            return None

        return self._search(least_violation(program), conclude)

    def _descent(self) -> Outcome:
        program = self.prepared.program
        lower, upper = recession_bounds(program, 1.0)
        movable = lower < upper

        def conclude(point: Point) -> Outcome | None:
            ray = np.zeros(program.n_columns)
            ray[movable] = point.x
            if proves_descent(program, ray):
                return Outcome("unbounded", ray=Point(ray, np.zeros(program.n_rows)))
            return None

        if not program.team.any(movable.any()):
            return Outcome(STALLED)
        directions = replace(steepest_ray(program), lower=lower, upper=upper)
        return self._search(directions.with_columns(movable), conclude)

    def _search(self, program: Program, conclude: Callable[[Point], Outcome | None]) -> Outcome:
        runs = runs_of_chunks(len(self.chunks), self.workers.count)
        unit = np.ones(program.n_columns + program.n_rows)
        data, shards = deal(split(program, self.chunks), runs, unit)

        def attempt() -> Outcome:
            system = Coordinator(program, data, pool)
            path = CentralPath(system)
            for _ in range(MOST_INNER_ROUNDS):
                if limit := self.monitor.limit(counting_rounds=False):
                    return Outcome(limit)
                close = path.measure.uncertainty <= 1e-3 * max(
                    abs(path.measure.cost), path.scales.size
                )
                if close and (outcome := conclude(system.point())):
                    return outcome
                if path.has_stalled:
                    break
                if close:
                    row_floor = np.full(program.n_rows, 1e-3 * path.scales.smallest)
                    finish = Projection(system, (row_floor, np.full(program.n_columns, 1e-3)))
                    if outcome := conclude(finish.with_prices()):
                        return outcome
                path.step()
            return Outcome(STALLED)

        with closing(self.workers.open(shards)) as pool:
            return surviving_losses(pool, attempt)


def least_violation(program: Program) -> Program:
    """min sum of the rows' violations. If that is positive, its duals are a Farkas certificate."""
    free = replace(program, cost=np.zeros(program.n_columns), constant=0.0)
    return with_relief(free, 1.0)


def steepest_ray(program: Program) -> Program:
    """min c'd, for directions d that keep every row and have Q d = 0."""
    quadratic = program.is_quadratic
    count, places = int(quadratic.sum()), program.columns[quadratic]
    flat = sp.diags_array(places.owned(np.ones(count))) @ program.hessian[quadratic]
    return replace(
        program,
        matrix=sp.vstack([program.matrix, flat], format="csr"),
        sense=np.r_[program.sense, np.full(count, EQUAL, np.int8)],
        rhs=np.zeros(program.n_rows + count),
        hessian=no_hessian(program.n_columns),
        rows=program.rows.followed_by(places),
        constant=0.0,
    )
