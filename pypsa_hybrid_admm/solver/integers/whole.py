"""The whole model as one job for HiGHS."""

from __future__ import annotations

import math

import numpy as np

from ...support.arrays import Floats
from .conflict import NoWholePlanError
from .highs.job import Job
from .highs.tangents import with_tangents
from .incumbent import Incumbent
from .mixed import Mixed, without_idle_switches
from .parameters import HIGHS_GAP, TANGENT_ROUNDS, WHOLE_ENOUGH_NODES, WHOLE_MOST_NODES


def solve_whole(mixed: Mixed, incumbent: Incumbent, relaxed: Floats, patience: float) -> None:
    """Quadratic costs get tangents at each plan in turn, until bound and plan meet."""
    program, target = mixed.program, incumbent.target
    aim = min(HIGHS_GAP, target) if mixed.is_small else target
    is_quadratic = bool(program.hessian.nnz)
    anchors = [relaxed]
    for _ in range(TANGENT_ROUNDS if is_quadratic else 1):
        job = Job(
            program,
            mixed.is_integer,
            start=incumbent.best.x if incumbent.best else None,
            # The rest of the gap is left to the tangents, and to the tolerance of the last LP.
            relative_gap=aim * (0.5 if is_quadratic else 0.95),
            enough_nodes=WHOLE_ENOUGH_NODES,
            enough_gap=0.95 * target,
            most_nodes=WHOLE_MOST_NODES if incumbent.monitor.time_limit == math.inf else math.inf,
            patience=patience,
        )
        (answer,) = incumbent.queue.solve([with_tangents(job, anchors)])
        if answer.is_infeasible and incumbent.best is None:
            raise NoWholePlanError(np.arange(mixed.original.n_rows))
        if answer.bound < math.inf:
            incumbent.prove(answer.bound)
        if answer.x is None:
            incumbent.record()
            return
        x = answer.x[: program.n_columns]
        plan = incumbent.offer(
            without_idle_switches(program, mixed.is_integer, x, mixed.is_integer)
        )
        if incumbent.gap <= aim or incumbent.monitor.limit() or answer.is_cut_short:
            return
        anchors += [x] if plan is None else [x, plan.x]
