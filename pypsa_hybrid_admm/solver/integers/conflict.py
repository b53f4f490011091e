"""Prove that no whole values satisfy some rows, and narrow those rows down for the user."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from ...problem.program import UNTIMED, no_hessian
from ...support.arrays import Integers
from .highs.job import Job
from .highs.queue import JobQueue
from .mixed import Mixed, step_range
from .parameters import CONFLICT_NODES, CONFLICT_TRIALS


class NoWholePlanError(Exception):
    """The model is proven infeasible by these rows of its original program."""

    def __init__(self, rows: Integers) -> None:
        self.rows = rows


def require_whole_values(mixed: Mixed, queue: JobQueue, start: int, stop: int) -> None:
    """Raise if the rows among these steps and the design contradict each other by themselves."""
    first, last = step_range(mixed.original)
    rows = np.flatnonzero((last == UNTIMED) | ((first >= start) & (last < stop)))
    if _contradict(mixed, queue, rows):
        raise NoWholePlanError(rows)


def narrowed(mixed: Mixed, queue: JobQueue, rows: Integers) -> Integers:
    """Leave out stretches of time, and then kinds of rows, while the rest still conflict."""
    places = mixed.original.rows
    for key in (places.step, places.series):
        suspects = deque(np.array_split(np.unique(key[rows]), 2))
        for _ in range(CONFLICT_TRIALS):
            if not suspects:
                break
            group = suspects.popleft()
            rest = rows[~np.isin(key[rows], group)]
            if len(rest) and _contradict(mixed, queue, rest):
                rows = rest
            elif len(group) > 1:
                suspects += np.array_split(group, 2)
    return rows


def _contradict(mixed: Mixed, queue: JobQueue, rows: Integers) -> bool:
    program = mixed.scaling.forward(mixed.original.with_rows(rows))
    used = np.unique(program.matrix.indices)
    program = replace(
        program.with_columns(used), cost=np.zeros(len(used)), hessian=no_hessian(len(used))
    )
    job = Job(program, mixed.is_integer[used], most_nodes=CONFLICT_NODES)
    return queue.solve([job])[0].is_infeasible
