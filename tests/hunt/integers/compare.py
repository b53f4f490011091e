"""Our answer to a model in odd units and with big Ms, against HiGHS's to its well-scaled twin."""

import math
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import groupby
from unittest.mock import patch

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp

from pypsa_hybrid_admm.problem.horizon import Horizon
from pypsa_hybrid_admm.problem.program import Program
from pypsa_hybrid_admm.runtime.monitor import Monitor
from pypsa_hybrid_admm.runtime.progress import Progress
from pypsa_hybrid_admm.runtime.threads import Threads
from pypsa_hybrid_admm.solver.integers import linear, parameters
from pypsa_hybrid_admm.solver.integers.search import solve_integers
from pypsa_hybrid_admm.solver.options import Options

from .networks import AMPLE, FAMILY, twins

GAP, ROUNDING = 1e-4, 1e-6


@dataclass
class Case:
    """`program` has x = unit * the twin's x, and costs `money` times as much.

    A case that `acts_large` never goes to HiGHS whole, so its chunks must give plan and bound.
    """

    seed: int
    twin: Program
    program: Program
    is_integer: np.ndarray
    horizon: Horizon
    unit: np.ndarray
    money: float
    chunk_size: int | None
    acts_large: bool
    optimum: float


def cases_of(seeds):
    for _, family in groupby(seeds, lambda seed: seed // FAMILY):
        family = list(family)
        for seed, twin in zip(family, twins(family), strict=True):
            yield _disguised(seed, *twin)


def _disguised(seed, twin, whole, horizon):
    rng = np.random.default_rng(seed)
    money, power = 10 ** rng.uniform(-9, 6), 10 ** rng.choice([0, rng.uniform(-4, 6)])
    big_m = 10 ** rng.uniform(4, 10)
    unit = np.where(whole, 1.0, power)
    row_unit = np.where(abs(twin.matrix) @ ~whole > 0, power, 1.0)

    def enlarged(values):
        return np.where(abs(values) == AMPLE, np.copysign(big_m, values), values)

    matrix = twin.matrix.copy()
    matrix.data = enlarged(matrix.data)
    program = replace(
        twin,
        matrix=sp.csr_array(sp.diags_array(row_unit) @ matrix @ sp.diags_array(1 / unit)),
        rhs=enlarged(twin.rhs) * row_unit,
        cost=twin.cost * money / unit,
        lower=twin.lower * unit,
        upper=twin.upper * unit,
    )
    program.matrix.sort_indices()
    acts_large = rng.random() < 0.35
    size = max(len(horizon.snapshots) // int(rng.integers(2, 5)), 2)
    size = size if acts_large or rng.random() < 0.5 else None
    optimum = by_highs(twin, whole)
    return Case(seed, twin, program, whole, horizon, unit, money, size, acts_large, optimum)


def by_highs(program, is_integer):
    """The optimum, which is infinite for an infeasible program."""
    rows = LinearConstraint(
        program.matrix,
        np.where(program.sense > 0, -np.inf, program.rhs),
        np.where(program.sense < 0, np.inf, program.rhs),
    )
    bounds, options = Bounds(program.lower, program.upper), {"mip_rel_gap": GAP / 10}
    found = milp(
        program.cost, integrality=is_integer, bounds=bounds, constraints=rows, options=options
    )
    assert found.status in (0, 2), found.message
    return math.inf if found.status else found.fun


def ours(case):
    options = Options(chunk_size=case.chunk_size)
    monitor = Monitor(Progress(False, None), 1000, math.inf, None, time.perf_counter())
    with ExitStack() as stack:
        if case.acts_large:
            limits = dict.fromkeys(["FEW_INTEGERS", "BRANCHED_INTEGERS", "WHOLE_LARGEST"], 0)
            stack.enter_context(patch.multiple(parameters, **limits))
        if case.acts_large and case.seed % 3 == 0:
            stack.enter_context(patch.object(linear, "BRIEF", 0))
        return solve_integers(case, options, Threads(1), monitor, None), monitor.history


def outcome(case):
    """A few words. Those that begin with "wrong" are false claims."""
    result, history = ours(case)
    if result.plan is None:
        if result.condition != "infeasible":
            return "no plan" if case.optimum < math.inf else "no plan, and none exists"
        return "infeasible" if case.optimum == math.inf else "wrong status"
    x, twin = result.plan.x / case.unit, case.twin
    if not _holds(twin, x, case.is_integer):
        return "wrong plan"
    cost, size = twin.objective(x), abs(case.optimum)
    bounds = [result.figures.lower_bound, *(record["lower_bound"] for record in history)]
    if max(bounds) / case.money > case.optimum + ROUNDING * size:
        return "wrong bound"
    if history[-1]["gap"] != result.figures.gap:
        return "wrong history"
    if result.condition == "optimal" and cost - case.optimum > GAP * abs(cost) + ROUNDING * size:
        return "wrong optimum"
    if not case.acts_large and _rare_scenario_is_dear(case, x):
        return "wrong small part"
    near = "within 1%" if cost - case.optimum <= 0.01 * size else "beyond 1%"
    how = "in chunks alone" if case.acts_large else "whole"
    words = result.condition if result.condition == "optimal" else f"{result.condition}, {near}"
    return f"{how}: {words}" + ", no prices" * (not result.has_prices)


def _holds(program, x, is_integer):
    over = program.matrix @ x - program.rhs
    missed = np.where(program.sense * over < 0, 0.0, abs(over))
    return (
        (missed <= ROUNDING * np.maximum(abs(program.matrix) @ abs(x), 100)).all()
        and (np.maximum(program.lower - x, x - program.upper) <= ROUNDING).all()
        and (x == np.round(x))[is_integer].all()
    )


def _rare_scenario_is_dear(case, x):
    """With everything else as in x, and in its own units."""
    if case.horizon.n_scenarios == 1:
        return False
    own = case.twin.columns.step // len(case.horizon.snapshots) == 1
    part = case.twin.with_values(~own, x)
    part = part.with_rows(np.diff(part.matrix.indptr) > 0)
    part = replace(part, cost=part.cost * 1e3 / abs(part.cost).max(), constant=0.0)
    best = by_highs(part, case.is_integer[own])
    # A scenario of ordinary weight shares the whole model's gap.
    return part.objective(x[own]) - best > 20 * GAP * abs(best) + ROUNDING
