"""A program whose rows can be violated, at a price."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Integers
from .program import Program, no_hessian


def with_relief(program: Program, price: float, among: Integers | None = None) -> Program:
    """The linear part, with one more column for each way in which a row can be missed."""
    every = np.arange(program.n_rows) if among is None else among
    above, below = every[program.sense[every] >= 0], every[program.sense[every] <= 0]
    rows, count = np.r_[above, below], len(above) + len(below)
    places = program.rows[above].followed_by(program.rows[below])
    signs = places.owned(np.repeat([-1.0, 1.0], [len(above), len(below)]))
    relief = sp.csr_array((signs, (rows, np.arange(count))), shape=(program.n_rows, count))
    relief.eliminate_zeros()
    return replace(
        program,
        matrix=sp.hstack([program.matrix, relief], format="csr"),
        cost=np.r_[program.cost, np.full(count, price)],
        hessian=no_hessian(program.n_columns + count),
        lower=np.r_[program.lower, np.zeros(count)],
        upper=np.r_[program.upper, np.full(count, np.inf)],
        columns=program.columns.followed_by(places),
    )
