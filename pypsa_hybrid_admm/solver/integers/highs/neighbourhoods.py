"""Search near a job's own relaxation first. That finds nearly as good a plan many times sooner."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....problem.program import UNTIMED, Program
from ....support.arrays import Floats
from ..mixed import nearly_rounded
from .job import Answer, Freedom, Job, solve_job


def solve_nearby(job: Job, must_stop: Callable[[], bool]) -> Answer:
    """With less than all freedom, the answer's bound is that of the relaxation."""
    if job.freedom == Freedom.ALL:
        return solve_job(job, must_stop)
    relaxed = solve_job(replace(job, is_integer=job.is_integer & False, start=None), must_stop)
    if relaxed.x is None:
        return relaxed if relaxed.is_infeasible else solve_job(job, must_stop)
    best = None
    for freedom in map(Freedom, range(job.freedom, len(Freedom))):
        if freedom != Freedom.ALL:
            near = replace(job, program=_restricted(job, relaxed.x, freedom), has_subsearches=False)
        elif best is None:
            near = job
        else:
            break
        if (x := solve_job(near, must_stop).x) is not None:
            best, job = x, replace(job, start=x)
            if job.program.objective(x) - relaxed.bound <= job.tolerable_loss:
                break
    return Answer(best, relaxed.bound)


def _restricted(job: Job, relaxed: Floats, freedom: Freedom) -> Program:
    program = job.program
    relaxed = nearly_rounded(program, relaxed)
    lower, upper = np.floor(relaxed), np.ceil(relaxed)
    if job.start is not None:
        lower, upper = np.minimum(lower, job.start), np.maximum(upper, job.start)
    is_held = job.is_integer
    if freedom == Freedom.SERIES:
        pattern, series = abs(program.matrix), program.columns.series
        rows = (pattern @ (is_held & (lower < upper)) > 0) & (program.rows.step != UNTIMED)
        is_held = is_held & ~np.isin(series, series[pattern.T @ rows > 0])
    return replace(
        program,
        lower=np.where(is_held, np.maximum(lower, program.lower), program.lower),
        upper=np.where(is_held, np.minimum(upper, program.upper), program.upper),
    )
