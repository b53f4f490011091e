"""Seeded random programs with every kind of coupling, and other solvers' answers to them."""

import math
import time

import clarabel
import highspy
import numpy as np
import pandas as pd
import scipy.sparse as sp

from pypsa_hybrid_admm.problem.horizon import Horizon
from pypsa_hybrid_admm.problem.prepared import Prepared
from pypsa_hybrid_admm.problem.program import Places, Program
from pypsa_hybrid_admm.problem.quadratic import with_diagonal_hessian
from pypsa_hybrid_admm.runtime.monitor import Monitor
from pypsa_hybrid_admm.runtime.progress import Progress
from pypsa_hybrid_admm.runtime.threads import Threads
from pypsa_hybrid_admm.solver.options import Options
from pypsa_hybrid_admm.solver.run import Run


def random_program(seed, *, quadratic=False, solvable=True, decades=0):
    """Solvable by construction: rows hold at a drawn x, and costs are priced by drawn duals."""
    rng = np.random.default_rng(seed)
    steps, series, design = rng.integers(1, 25), rng.integers(1, 6), rng.integers(0, 4)
    size = steps * series + design
    rows, row_steps, row_series = [], [], []

    def add(columns, step, kind):
        row = np.zeros(size)
        row[columns] = rng.choice([-2, -1, -0.9, 0.5, 1, 1, 3], len(columns))
        rows.append(row)
        row_steps.append(step)
        row_series.append(kind)

    kinds = rng.integers(1, 2 * series + 2)
    for kind in range(kinds):
        terms = rng.integers(1, 4)
        which, lags = rng.integers(0, series, terms), rng.choice([0, 0, 0, 1, 1, 4], terms)
        capacity = rng.permutation(design)[: rng.integers(0, 2)] + steps * series
        for step in range(steps):
            if rng.random() < 0.9:
                add([*(which * steps + (step - lags) % steps), *capacity], step, kind)
    for budget in range(rng.integers(1, 4)):
        window = np.arange(*np.sort(rng.integers(0, steps + 1, 2)))
        capacity = rng.permutation(design)[: rng.integers(0, 3)] + steps * series
        add([*(rng.integers(series) * steps + window), *capacity], -1, kinds + budget)
    if rng.random() < 0.3:
        rows.append(2 * rows[0] + rows[-1] * rng.integers(2))
        row_steps.append(-1)
        row_series.append(row_series[-1] + 1)
    matrix = np.array(rows)

    def sometimes(count, chance):
        return rng.random(count) * (rng.random(count) < chance)

    def by_series(choices):
        drawn = rng.choice(choices, series + design)
        return np.r_[np.repeat(drawn[:series], steps), drawn[series:]]

    x = 10 * sometimes(size, 0.7)
    lower = np.where(by_series([1, 1, 1, 0]), x * (rng.random(size) < 0.1), -np.inf)
    upper = np.where(by_series([1, 0]), x + 5 * sometimes(size, 0.8), np.inf)
    sense = rng.choice([-1, 0, 1], row_series[-1] + 1)[row_series].astype(np.int8)
    rhs = matrix @ x + sense * sometimes(len(rows), 0.6)
    duals = np.where(sense == 0, rng.normal(size=len(rows)), -sense * sometimes(len(rows), 0.6))
    cost = matrix.T @ duals
    cost += np.isfinite(lower) * sometimes(size, 0.7) - np.isfinite(upper) * sometimes(size, 0.5)
    cost[abs(cost) < 1e-12] = 0.0
    if not solvable:
        target = rng.choice(["rows", "costs"])
        vector = rhs if target == "rows" else cost
        vector[rng.integers(len(vector), size=3)] += 10 * rng.normal(size=3)

    root = np.diag(sometimes(size, 0.5) * quadratic)
    if quadratic and rng.random() < 0.5:
        root += np.roll(root, 1, axis=1) * rng.choice([-1, 0.5])
    unit = by_series(10.0 ** rng.uniform(-decades / 2, decades / 2, 9))
    factor = (10.0 ** rng.uniform(-decades / 2, decades / 2, row_series[-1] + 1))[row_series]
    program = Program(
        matrix=sp.csr_array(factor[:, None] * matrix * unit),
        sense=sense,
        rhs=factor * rhs,
        cost=cost * unit,
        hessian=sp.csr_array((root * unit).T @ (root * unit)),
        lower=lower / unit,
        upper=upper / unit,
        columns=Places(
            np.r_[np.tile(np.arange(steps), series), np.full(design, -1)],
            np.r_[np.repeat(np.arange(series), steps), series + np.arange(design)],
        ),
        rows=Places(np.array(row_steps), np.array(row_series)),
    )
    return program, Horizon(pd.RangeIndex(steps))


def row_bounds(program):
    sense, rhs = program.sense, program.rhs
    return np.where(sense > 0, -np.inf, rhs), np.where(sense < 0, np.inf, rhs)


def in_highs(program, **options):
    """The linear part of the whole program."""
    highs, matrix = highspy.Highs(), program.matrix
    highs.silent()
    for name, value in options.items():
        assert highs.setOptionValue(name, value) == highspy.HighsStatus.kOk, name
    highs.addVars(program.n_columns, program.lower, program.upper)
    highs.changeColsCost(program.n_columns, np.arange(program.n_columns), program.cost)
    entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
    highs.addRows(program.n_rows, *row_bounds(program), *entries)
    return highs


def highs_answer(program):
    """(condition, objective) for a linear program."""
    highs = in_highs(program, presolve="off")
    highs.run()
    condition = highs.modelStatusToString(highs.getModelStatus()).lower()
    return condition, highs.getObjectiveValue() + program.constant


def conic_form(program):
    identity, equal = sp.eye_array(program.n_columns, format="csr"), program.sense == 0
    low, high = np.isfinite(program.lower), np.isfinite(program.upper)
    at_most = sp.diags_array(1.0 * program.sense[~equal]) @ program.matrix[~equal]
    matrix = sp.vstack([program.matrix[equal], at_most, -identity[low], identity[high]])
    rhs = np.r_[program.rhs[equal], (program.rhs * program.sense)[~equal]]
    rhs = np.r_[rhs, -program.lower[low], program.upper[high]]
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(rhs) - equal.sum())]
    return sp.csc_matrix(sp.triu(program.hessian)), program.cost, sp.csc_matrix(matrix), rhs, cones


def clarabel_answer(program):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    result = clarabel.DefaultSolver(*conic_form(program), settings).solve()
    return str(result.status).replace("Solved", "optimal"), result.obj_val + program.constant


def run(program, horizon, start=None, **options):
    """The prepared program and the outcome of one solve."""
    options = Options.parse(options)
    if options.method == "first-order":
        program = with_diagonal_hessian(program)
    prepared = Prepared.of(program)
    progress = Progress(to_console=bool(options.progress), log_file=None)
    monitor = Monitor(progress, options.most_rounds, math.inf, None, time.perf_counter())
    workers = Threads(options.n_workers or 2)
    return prepared, Run(prepared, horizon, options, workers, monitor, start=start).solve()
