"""Move each chunk's dispatch to a vertex, with all that it shares held at the consensus."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from ..problem.checks import FEASIBILITY, max_violation
from ..problem.prepared import Prepared, Verdict
from ..problem.program import Floats, Point
from ..problem.shards import ShardData
from ..problem.subproblems import Subproblem, subproblems
from ..runtime.monitor import Monitor
from ..runtime.pool import Pool, surviving_losses
from .simplex import Simplex

# Small enough that moving a few values by it leaves every row within the tolerance.
DUST = FEASIBILITY / 5
SECONDS_PER_MESSAGE = 1.0


class Polisher:
    """A worker's engine. It works in slices, so that a limit or Ctrl-C can end it soon."""

    def __init__(self, data: ShardData, cost_unit: float) -> None:
        self._data, self._cost_unit = data, cost_unit
        self._waiting = subproblems(data)
        self._unpolished = len(np.unique(data.edges.chunk))

    def take(self, values: Floats) -> None:
        self._values = values.copy()

    def work(self, seconds_left: float) -> bool:
        """Returns whether all chunks are done."""
        started = time.perf_counter()
        for subproblem in self._waiting:
            self._unpolished -= self._polish(subproblem, started + seconds_left)
            if time.perf_counter() - started > SECONDS_PER_MESSAGE:
                return False
        return True

    def result(self) -> tuple[Floats, int]:
        return self._values, self._unpolished

    def _polish(self, subproblem: Subproblem, deadline: float) -> bool:
        data, nodes = self._data, subproblem.column_nodes
        # HiGHS's tolerances are absolute, and so is the floor of ours: both need the model's units.
        program, unit = subproblem.in_model_units(data, self._cost_unit)
        x = subproblem.with_shares(self._values[nodes]) * unit
        held = subproblem.is_copy | program.is_quadratic
        budget_sense = np.where(subproblem.is_share, data.nodes[nodes].sense, 0)
        program = replace(
            program,
            lower=np.where(held & (budget_sense <= 0), x, program.lower),
            upper=np.where(held & (budget_sense >= 0), x, program.upper),
        )
        vertex = Simplex(program).solve(deadline - time.perf_counter())
        if vertex is None:
            # HiGHS's presolve calls some chunks infeasible that have next to no room left.
            vertex = Simplex(program, presolve="off").solve(deadline - time.perf_counter())
        if vertex is None or max_violation(program, vertex.x) > DUST:
            return False
        self._values[nodes[~held]] = (vertex.x / unit)[~held]
        return True


def polish(
    prepared: Prepared, pool: Pool, monitor: Monitor, verdict: Verdict, tolerance: float
) -> tuple[Verdict, int | None]:
    """The polished plan and the number of chunks left as they were, or the given plan and None."""
    duals, n_columns = verdict.point.duals, prepared.program.n_columns
    values = np.r_[verdict.point.x, duals]

    def attempt() -> int:
        pool.start(Polisher, prepared.scaled.cost_unit)
        pool.call_each("take", [(values[shard.nodes.index],) for shard in pool.pieces])
        while not all(pool.call("work", monitor.seconds_left)):
            if monitor.limit(counting_rounds=False):
                break
        results = pool.call("result")
        for shard, (polished, _) in zip(pool.pieces, results, strict=True):
            values[shard.nodes.index] = polished
        return sum(failed for _, failed in results)

    failed = surviving_losses(pool, attempt)
    x = values[:n_columns]
    for candidate in (_without_dust(prepared, x), x):
        polished = prepared.judge(Point(candidate, duals), verdict.lower_bound)
        if polished.is_feasible and polished.gap <= max(tolerance, verdict.gap):
            return polished, failed
    return verdict, None


def _without_dust(prepared: Prepared, x: Floats) -> Floats:
    """Shared variables stop just short of their bounds, and the dispatch inherits that."""
    program, dust = prepared.program, DUST / prepared.scaled.column_unit
    x = np.where(program.upper - x <= dust, program.upper, x)
    return np.where(x - program.lower <= dust, program.lower, x)
