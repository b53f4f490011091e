"""Programs written by hand, a series at a time."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from pypsa_hybrid_admm.problem.horizon import Horizon
from pypsa_hybrid_admm.problem.program import Places, Program, no_hessian


def program_of(blocks, sense, rhs, cost, lower, upper, steps):
    """Each block of columns and of rows is a series over the steps."""
    matrix = sp.csr_array(sp.block_array(blocks))
    matrix.eliminate_zeros()
    places = [Places(*np.divmod(np.arange(size), steps)[::-1]) for size in matrix.shape]

    def series(values):
        return np.concatenate([np.broadcast_to(value, steps) for value in values]).astype(float)

    hessian, sense = no_hessian(matrix.shape[1]), series(sense).astype(np.int8)
    bounds = series(lower), series(upper)
    program = Program(matrix, sense, series(rhs), series(cost), hessian, *bounds, *places[::-1])
    return program, Horizon(pd.RangeIndex(steps))
