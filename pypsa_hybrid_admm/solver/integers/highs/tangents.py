"""Quadratic costs as tangents, since HiGHS takes none beside integers. They never overestimate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ....problem.program import AT_LEAST, Places, no_hessian
from ....support.arrays import Floats
from ..parameters import EVEN_TANGENTS
from .job import Job


def with_tangents(job: Job, anchors: Sequence[Floats]) -> Job:
    """Append z >= a x - a**2 / 2 for each square x**2 / 2, at the anchors and evenly between.

    The even points span the values that the anchors take over the column's whole series.
    """
    program = job.program
    curved = np.flatnonzero(program.is_quadratic)
    if not (count := len(curved)):
        return job
    known = np.array([anchor[curved] for anchor in anchors])
    series = np.unique(program.columns.series[curved], return_inverse=True)[1]
    low, high = np.zeros(count), np.zeros(count)
    np.minimum.at(low, series, known.min(axis=0))
    np.maximum.at(high, series, known.max(axis=0))
    points = np.vstack([known, np.linspace(low[series], high[series], EVEN_TANGENTS)]).ravel()
    row = np.arange(len(points))
    own = row % count
    slopes = sp.csr_array((-points, (row, curved[own])), shape=(len(row), program.n_columns))
    slopes.eliminate_zeros()
    heights = sp.csr_array((np.ones(len(row)), (row, own)))
    linear = replace(
        program,
        matrix=sp.block_array([[program.matrix, None], [slopes, heights]], format="csr"),
        sense=np.r_[program.sense, np.full(len(row), AT_LEAST, np.int8)],
        rhs=np.r_[program.rhs, -(points**2) / 2],
        cost=np.r_[program.cost, program.hessian.diagonal()[curved]],
        hessian=no_hessian(program.n_columns + count),
        lower=np.r_[program.lower, np.zeros(count)],
        upper=np.r_[program.upper, np.full(count, np.inf)],
        columns=program.columns.followed_by(program.columns[curved]),
        rows=program.rows.followed_by(Places.untimed(len(row))),
    )
    start = None if job.start is None else np.r_[job.start, job.start[curved] ** 2 / 2]
    return replace(job, program=linear, is_integer=np.pad(job.is_integer, (0, count)), start=start)
