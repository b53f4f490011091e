"""Where many duals are optimal, choose modest ones.

An interior point ends in the middle of the optimal duals, and their range may have no end: think
of the price at a bus that nothing feeds. With the plan known, that range is a set of linear
conditions, and HiGHS finds the least duals that meet them.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..problem.program import AT_LEAST, AT_MOST, EQUAL, Places, Point, Program, no_hessian
from ..problem.relief import with_relief
from ..support.arrays import Flags, Floats, Integers
from .simplex import Simplex

# Duals above this multiple of the mean price are looked at, and replaced if that halves them.
HIGH, WORTHWHILE = 3.0, 0.5
PRICE_OF_RELIEF = 1e9
PEELING_PASSES, ITERATIONS_PER_ROW, MOST_ITERATIONS = 4, 3, 50_000


def with_modest_prices(program: Program, point: Point) -> Point | None:
    """The optimal point with smaller duals, or None if they are as small as they need be."""
    x, duals = point.x, point.duals
    demand = abs(program.rhs[program.sense == EQUAL]).sum()
    mean_price = abs(program.cost) @ abs(x) / demand if demand else 1.0
    rows = np.flatnonzero(abs(duals) > HIGH * mean_price)
    is_inside = (program.lower < x) & (x < program.upper)
    rows = _undetermined(program.matrix, rows, is_inside)
    if not len(rows):
        return None
    entries = program.matrix[rows]
    columns = np.unique(entries.indices)
    entries = sp.csr_array(entries[:, columns].T)
    others = duals.copy()
    others[rows] = 0.0
    # The reduced costs are left - entries @ duals[rows].
    left = program.reduced_costs(x, others)[columns]
    sense = np.where(
        is_inside[columns], EQUAL, np.where(x[columns] <= program.lower[columns], AT_MOST, AT_LEAST)
    )
    least = _least(entries, sense, left, duals[rows])
    if least is None:
        return None
    _, group = connected_components(
        sp.block_array([[None, entries.T], [entries, None]]), directed=False
    )
    group = group[: len(rows)]
    gains = np.bincount(group, abs(least)) < WORTHWHILE * np.bincount(group, abs(duals[rows]))
    if not gains.any():
        return None
    others[rows] = np.where(gains[group], least, duals[rows])
    return Point(x, others)


def _undetermined(matrix: sp.csr_array, rows: Integers, is_inside: Flags) -> Integers:
    """Leave out each row that is the only one of these in a column between its bounds."""
    pattern = sp.csr_array(matrix[rows][:, is_inside] != 0, dtype=np.float32)
    is_open = np.ones(len(rows), bool)
    for _ in range(PEELING_PASSES):
        is_open &= pattern @ (pattern.T @ is_open == 1) == 0
    return rows[is_open]


def _least(entries: sp.csr_array, sense: Integers, rhs: Floats, duals: Floats) -> Floats | None:
    """The duals of least total size that keep their signs, if HiGHS finds them soon."""
    conditions = Program(
        matrix=entries,
        sense=sense.astype(np.int8),
        rhs=rhs,
        cost=np.sign(duals),
        hessian=no_hessian(len(duals)),
        lower=np.where(duals > 0, 0.0, -np.inf),
        upper=np.where(duals > 0, np.inf, 0.0),
        columns=Places.untimed(len(duals)),
        rows=Places.untimed(len(rhs)),
    )
    simplex = _bounded_simplex(conditions)
    if (found := simplex.solve()) is None and simplex.found_infeasible:
        # The equations outnumber their rank, so the rounding in other duals makes them contradict.
        found = _bounded_simplex(with_relief(conditions, PRICE_OF_RELIEF)).solve()
    return None if found is None else found.x[: len(duals)]


def _bounded_simplex(program: Program) -> Simplex:
    limit = min(ITERATIONS_PER_ROW * program.n_rows + 100, MOST_ITERATIONS)
    return Simplex(program, simplex_iteration_limit=limit, primal_feasibility_tolerance=1e-9)
