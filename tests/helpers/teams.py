"""A program in memory as a source of windows, and its solve by a team of threads."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pypsa_hybrid_admm.problem.horizon import Horizon
from pypsa_hybrid_admm.problem.program import Places, Point, Program, entry_rows
from pypsa_hybrid_admm.problem.source import Window
from pypsa_hybrid_admm.runtime.monitor import Monitor
from pypsa_hybrid_admm.runtime.progress import Progress
from pypsa_hybrid_admm.runtime.threads import Threads
from pypsa_hybrid_admm.solver.options import Options
from pypsa_hybrid_admm.solver.windows.client import solve_in_windows


def window_of(program, steps):
    def is_ours(places):
        return (places.step < 0) | ((places.step >= steps.start) & (places.step < steps.stop))

    part = program.with_rows(is_ours(program.rows))
    matrix, ours = part.matrix.copy(), is_ours(program.columns)
    matrix.data *= ours[matrix.indices] | (part.rows.step >= 0)[entry_rows(matrix)]
    matrix.eliminate_zeros()
    ours[matrix.indices] = True
    return replace(part, matrix=matrix).with_columns(ours)


@dataclass
class InMemory:
    program: Program
    horizon: Horizon
    builds_on_workers, n_columns = False, 0

    def piece(self, steps):
        return partial(Window, window_of(self.program, steps))

    def admit(self, reports):
        return Places.untimed(0)


def solve(program, horizon, n_windows, start=None, **options):
    """What the client gets, and the plan in the program's order."""
    options = Options.parse(options)
    progress = Progress(to_console=bool(options.progress), log_file=None)
    monitor = Monitor(progress, options.most_rounds, math.inf, None, time.perf_counter())
    solved = solve_in_windows(
        InMemory(program, horizon), options, Threads(n_windows), monitor, start
    )
    if not solved.parts:
        return solved, None, monitor
    plan = Point(np.full(program.n_columns, np.nan), np.full(program.n_rows, np.nan))
    for x, duals in solved.parts:
        plan.x[program.columns.positions_of(x.places)] = x.values
        if duals is not None:
            plan.duals[program.rows.positions_of(duals.places)] = duals.values
    return solved, plan, monitor
