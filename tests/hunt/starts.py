"""Starts for a case: the optimum of a network with other costs and demands, or nonsense."""

from dataclasses import replace

import numpy as np

from pypsa_hybrid_admm.consensus.second_order.state import state_of_solution
from pypsa_hybrid_admm.problem.program import EQUAL, Point
from pypsa_hybrid_admm.problem.source import Placed

from .cases import by_highs

STARTS = ("neighbour", "wrong")


def start_of(case, kind):
    if kind is None:
        return None
    rng, program = np.random.default_rng(case.seed), case.program
    costs = rng.uniform(0.8, 1.25, program.columns.n_series)[program.columns.series]
    demands = np.where(program.sense == EQUAL, 0.9, 1.0)
    point = by_highs(replace(program, cost=program.cost * costs, rhs=program.rhs * demands))[1]
    point = point or case.optimum or Point(np.ones(program.n_columns), np.ones(program.n_rows))
    if kind == "wrong":
        point = Point(10 * rng.permutation(point.x), -rng.permutation(point.duals))
    return state_of_solution(
        [Placed(program.columns, point.x)], [Placed(program.rows, point.duals)]
    )
