"""A bound above the relaxation's, from the chunks' own integer bounds.

Rows that span chunks move into the objective at the relaxation's duals, and each chunk gets a copy
of the design at its share of the cost. What is left falls apart, and is a relaxation of the model
whatever the duals are. A quadratic cost is replaced by its tangent, which lies below it.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.constants import golden_ratio

from ....problem.checks.certificates import FEASIBILITY, with_valid_signs
from ....problem.horizon import Chunks
from ....problem.program import UNTIMED, Point, Program, no_hessian
from ....support.arrays import Floats
from ..highs.job import Job
from ..highs.queue import JobQueue
from ..parameters import CHUNK_ENOUGH_NODES, FAR, SAMPLE
from .windows import WindowCutter


def bound_by_chunks(
    cutter: WindowCutter,
    program: Program,
    relaxed: Point,
    chunks: Chunks,
    queue: JobQueue,
    slack: float,
    worthwhile: float,
) -> float:
    """`program` is the cutter's, within bounds on the design. The chunks may stop `slack` short.

    Once those so far promise less than a `worthwhile` gain, the other chunks are left out.
    """
    x, duals = relaxed.x, with_valid_signs(program, relaxed.duals)
    reduced = program.reduced_costs(x, duals)
    cheapest = np.where(reduced > 0, program.lower, program.upper)
    # As in the relaxation's own bound, rounding that points to a far bound is charged in place.
    reach = np.maximum(abs(x), 1.0)
    size = abs(program.cost) + abs(program.matrix).T @ abs(duals)
    is_rounding = abs(reduced) <= FEASIBILITY * np.maximum(size, size.mean())
    excused = is_rounding & (abs(cheapest - x) > FAR * reach)
    cheapest[excused] = (x - np.sign(reduced) * reach)[excused]
    if not np.isfinite(cheapest).all():
        return -np.inf
    bound = program.objective(x) - duals @ (program.matrix @ x - program.rhs)
    bound += reduced @ (cheapest - x)
    reduced[excused] = 0.0
    reduced[cutter.design] /= len(chunks)

    jobs = [
        _chunk(cutter, program, Point(cheapest, duals), reduced, start, stop, slack / len(chunks))
        for start, stop in pairwise(chunks.edges)
    ]
    jobs = [job for job in jobs if job.is_integer.any()]
    # In this order, the chunks so far are always spread over the horizon.
    jobs = [jobs[k] for k in np.argsort((np.arange(len(jobs)) * golden_ratio + 0.5) % 1)]
    gain, done = 0.0, 0
    while done < len(jobs) and gain * len(jobs) >= worthwhile * done:
        sample = jobs[done : done + max(done, SAMPLE // 2)]
        gain += sum(max(answer.bound, 0.0) for answer in queue.solve(sample))
        done += len(sample)
    return float(bound + gain)


def _chunk(
    cutter: WindowCutter,
    whole: Program,
    priced: Point,
    reduced: Floats,
    start: int,
    stop: int,
    slack: float,
) -> Job:
    """min reduced'(x - cheapest) + duals'(A x - b) on the chunk's own rows: zero for fractions."""
    program, columns, rows = cutter.cut(cutter.columns_in(start, stop))
    is_design = cutter.last[rows] == UNTIMED
    keep = is_design | ((cutter.first[rows] >= start) & (cutter.last[rows] < stop))
    program = replace(program.with_rows(keep), rhs=cutter.free_rhs[rows[keep]])
    duals = np.where(is_design, 0.0, priced.duals[rows])[keep]
    program = replace(
        program,
        cost=reduced[columns] + program.matrix.T @ duals,
        constant=float(-reduced[columns] @ priced.x[columns] - duals @ program.rhs),
        hessian=no_hessian(len(columns)),
        lower=whole.lower[columns],
        upper=whole.upper[columns],
    )
    is_integer = cutter.mixed.is_integer[columns]
    return Job(
        program,
        is_integer,
        None,
        0.0,
        max(slack, 1e-6),
        most_nodes=CHUNK_ENOUGH_NODES,
        has_subsearches=False,
    )
