"""HiGHS solves the presolved program. What is restored must prove itself on the original."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from pypsa_hybrid_admm.problem.presolve import passes
from pypsa_hybrid_admm.problem.presolve.passes import presolve
from pypsa_hybrid_admm.problem.program import Places, Point, Program, no_hessian

from ..helpers.random_programs import highs_answer, in_highs, row_bounds

INF = np.inf


def program_of(rows, cost, lower, upper, steps, series=None):
    """Rows are (coefficients by column, sense, rhs, step, series)."""
    matrix = np.zeros((len(rows), len(cost)))
    for row, (terms, *_) in zip(matrix, rows, strict=True):
        row[list(terms)] = list(terms.values())
    _, sense, rhs, row_steps, row_series = zip(*rows, strict=True)
    series = range(len(cost)) if series is None else series
    return Program(
        sp.csr_array(matrix),
        np.array(sense, np.int8),
        *(np.array(values, float) for values in (rhs, cost)),
        no_hessian(len(cost)),
        *(np.array(values, float) for values in (lower, upper)),
        Places(np.array(steps, np.int32), np.array(series, np.int32)),
        Places(np.array(row_steps, np.int32), np.array(row_series, np.int32)),
    )


def tied_program(seed):
    """Ties, multiples of rows and a store, around a drawn x. Some have no optimum."""
    rng = np.random.default_rng(seed)
    steps, series, design = rng.integers(1, 5), rng.integers(3, 8), rng.integers(2, 7)
    timed = steps * series
    size = timed + design
    x = rng.integers(0, 5, size) * 0.3
    rows = []

    def add(columns, coefficients, sense, step, kind):
        terms = dict(zip(columns, coefficients, strict=True))
        rhs = sum(value * x[column] for column, value in terms.items())
        rows.append((terms, sense, rhs + sense * rng.choice([0, 0, 1]), step, kind))

    def draw(count):
        return rng.choice([-2, -1, -0.9, 0.5, 1, 3], count)

    # Series 0 is a level, which series 1 empties and series 2 may fill.
    is_fed, kept, weights = rng.integers(2), rng.choice([1, 0.9]), rng.choice([1, 3], steps)
    x[: (2 + is_fed) * steps] = 0
    for step in range(steps * (steps > 1)):
        columns = [step, (step - 1) % steps, steps + step, 2 * steps + step][: 3 + is_fed]
        terms = [-1 / weights[step], kept / weights[step], -1, 0.9][: 3 + is_fed]
        add(columns, terms, 0, step, 0)
    for kind in range(1, 3 * rng.integers(2, 7), 3):
        count, sense = rng.choice([2, 2, 3]), rng.choice([-1, 0, 0, 1])
        which, coefficients = rng.permutation(series + design)[:count], draw(count)
        multiples = draw(rng.choice([0, 0, 1, 2]))
        for step in range(steps):
            columns = np.where(which < series, which * steps + step, timed + which - series)
            add(columns, coefficients, sense, step, kind)
            for number, factor in enumerate(multiples):
                add(columns, factor * coefficients, rng.integers(-1, 2), step, kind + 1 + number)
    for kind in range(rng.integers(4)):
        add(timed + rng.permutation(design)[:2], draw(2), 0, -1, 30 + kind)

    lower = np.where(rng.random(size) < 0.85, 0, -INF)
    upper = np.where(rng.random(size) < 0.6, x + rng.integers(1, 4, size), INF)
    cost = rng.choice([-1, 0, 1, 2, 5], size)
    steps_of = np.r_[np.tile(np.arange(steps), series), np.full(design, -1)]
    series_of = np.r_[np.repeat(np.arange(series), steps), series + np.arange(design)]
    program = program_of(rows, cost, lower, upper, steps_of, series_of)
    if seed % 4 == 0:
        program.rhs[rng.integers(len(rows))] += rng.choice([-7, 7])
    return program


def dual_value(program, duals, cost):
    """The Lagrangian's least value over the bounds."""
    assert (program.sense * duals <= 1e-9).all()
    reduced = cost - program.matrix.T @ duals
    priced = abs(reduced) > 1e-9
    bound = np.where(reduced > 0, program.lower, program.upper)
    return duals @ program.rhs + reduced[priced] @ bound[priced]


def assert_feasible(program, x):
    low, high = row_bounds(program)
    for least, value, most in ((low, program.matrix @ x, high), (program.lower, x, program.upper)):
        assert (least - 1e-9 <= value).all() and (value <= most + 1e-9).all()


def solved(program):
    """HiGHS's x and duals, if there is an optimum."""
    if not program.n_columns:
        return Point(np.zeros(0), np.zeros(program.n_rows))
    highs = in_highs(program, presolve="off")
    highs.run()
    solution = highs.getSolution()
    return Point(np.array(solution.col_value), np.array(solution.row_dual))


def farkas_duals(program):
    """The duals of the least total violation."""
    rows, misses = program.n_rows, sp.eye_array(program.n_rows)
    elastic = replace(
        program,
        matrix=sp.hstack([program.matrix, misses, -misses], format="csr"),
        cost=np.r_[0 * program.cost, np.ones(2 * rows)],
        lower=np.r_[program.lower, np.zeros(2 * rows)],
        upper=np.r_[program.upper, np.full(2 * rows, INF)],
    )
    return solved(elastic).duals


def directions(program, size):
    lower, upper = (np.where(np.isinf(b), size, 0.0) for b in (program.lower, program.upper))
    return replace(program, rhs=0 * program.rhs, lower=-lower, upper=upper)


def check(program, thorough=passes.THOROUGH):
    condition, optimum = highs_answer(program)
    presolved = presolve(program, thorough=thorough)
    smaller = presolved.program
    assert (smaller.lower < smaller.upper).all()
    if condition == "optimal":
        point = presolved.restore(solved(smaller))
        assert_feasible(program, point.x)
        assert program.objective(point.x) == pytest.approx(optimum, abs=1e-8)
        assert dual_value(program, point.duals, program.cost) == pytest.approx(optimum, abs=1e-7)
    elif condition == "infeasible":
        ray = Point(np.zeros(smaller.n_columns), farkas_duals(smaller))
        assert dual_value(program, presolved.restore(ray, is_ray=True).duals, 0.0) > 1e-6
    else:
        ray = Point(solved(directions(smaller, 1.0)).x, np.zeros(smaller.n_rows))
        x = presolved.restore(ray, is_ray=True).x
        assert_feasible(directions(program, INF), x)
        assert program.cost @ x < -1e-6
    return condition


def test_optima_duals_and_rays_are_restored():
    found, conditions = Counter(), Counter()

    def counted(reduction):
        def apply(program):
            found[reduction] += (reduced := reduction(program)) is not None
            return reduced

        return apply

    reductions = passes.merge_parallel_rows, passes.merge_doubletons, passes.close_unfed_stores
    thorough = tuple(map(counted, passes.THOROUGH))
    for seed in range(300):
        print("seed", seed)  # Shown on a failure.
        conditions[check(tied_program(seed), thorough)] += 1
    assert min(conditions[name] for name in ("optimal", "infeasible", "unbounded")) >= 20
    assert min(found[reduction] for reduction in reductions) >= 20


def plants(count, ties, cost, p_min_pu=0.0):
    """Two snapshots of `count` plants, whose capacities are the first columns."""
    rows = [(terms, 0, 0, -1, 100 + kind) for kind, terms in enumerate(ties)]
    for step in range(2):
        output = count * (1 + step) + np.arange(count)
        rows.append((dict.fromkeys(output, 1), -1, 5 + step, step, 99))
        for plant, column in enumerate(output):
            rows.append(({column: 1, plant: -1}, 1, 0, step, 2 * plant))
            if p_min_pu:
                rows.append(({column: 1, plant: -p_min_pu}, -1, 0, step, 2 * plant + 1))
    costs, series = np.r_[cost, np.tile(1 + np.arange(count), 2)], np.arange(count)
    bounds = np.zeros(3 * count), np.full(3 * count, INF)
    places = np.repeat([-1, 0, 1], count), np.r_[series, count + series, count + series]
    return program_of(rows, costs, *bounds, *places)


def design_variables(program):
    assert check(program) == "optimal"
    return (presolve(program).program.columns.step < 0).sum()


def test_chain_of_tied_capacities_leaves_one():
    chain = [{plant: 1, plant + 1: -0.98} for plant in range(29)]
    assert design_variables(plants(30, chain, np.ones(30))) == 1


def test_costless_capacities_go_although_they_are_tied():
    assert design_variables(plants(3, [{0: 1, 1: -60}], [0, 0, 1])) == 1


def test_output_that_must_equal_its_capacity_goes():
    program = plants(3, [], [1, 2, 3], p_min_pu=1.0)
    assert check(program) == "optimal"
    assert (presolve(program).program.columns.step < 0).all()


def test_first_stage_alone_keeps_the_ties():
    program = plants(3, [{0: 1, 1: -0.98}], [1, 0, 1])
    assert presolve(program, thorough=()).program.n_columns == program.n_columns


def test_small_flow_is_not_written_as_the_difference_of_large_ones():
    """Columns: the country's plant, a cable to the village, and the village's two plants."""
    rows = [({0: 1, 1: -1}, 0, 2e4, 0, 0), ({1: 1, 2: 1, 3: 1}, 0, 0.05, 0, 1)]
    program = program_of(rows, [1, 0.1, 5, 6], [0] * 4, [3e4, 1, 1, 1], [0] * 4)
    assert check(program) == "optimal"
    assert presolve(program).program.rhs.tolist() == [0.05]


def test_ray_leaves_a_costless_column_with_a_finite_limit_alone():
    program = program_of([({0: 1, 1: 1}, -1, 0, 0, 0)], [0, -1], [-5, 0], [-2, INF], [0, 0])
    assert check(program) == "unbounded"
