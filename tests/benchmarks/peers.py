"""Other open solvers on the whole program. Each returns (condition, x, iterations).

HiGHS presolves for itself and skips the crossover, as we do. PIQP and Clarabel have
no such presolve, so they get ours; without it they would carry every bound as a row.
"""

import tempfile
from functools import partial
from pathlib import Path

import clarabel
import numpy as np
import piqp
import scipy.sparse as sp

from pypsa_hybrid_admm.problem.presolve.passes import presolve
from pypsa_hybrid_admm.problem.program import Point
from pypsa_hybrid_admm.runtime.threads import usable_cores

from ..helpers.random_programs import conic_form, in_highs, row_bounds

MOST_ITERATIONS = 1000


def with_highs(solver, program):
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "highs.log"
        options = {"solver": solver, "run_crossover": "off", "threads": usable_cores()}
        highs = in_highs(program, **options, output_flag=True, log_file=str(log))
        highs.run()
        # Without highspy-extras, HiGHS runs simplex instead.
        if solver == "hipo" and "Running HiPO" not in log.read_text():
            raise RuntimeError("HiPO did not run. Install the benchmark extra.")
    condition = highs.modelStatusToString(highs.getModelStatus()).lower()
    return condition, np.array(highs.getSolution().col_value), highs.getInfo().ipm_iteration_count


def with_piqp(program):
    solver, equal = piqp.SparseSolver(), program.sense == 0
    solver.settings.max_iter = MOST_ITERATIONS
    lower, upper = row_bounds(program)
    solver.setup(
        sp.csc_matrix(program.hessian),
        program.cost,
        sp.csc_matrix(program.matrix[equal]),
        program.rhs[equal],
        sp.csc_matrix(program.matrix[~equal]),
        lower[~equal],
        upper[~equal],
        program.lower,
        program.upper,
    )
    condition = solver.solve().name.lower().removeprefix("piqp_")
    return condition, np.array(solver.result.x), solver.result.info.iter


def with_clarabel(program):
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter = False, MOST_ITERATIONS
    result = clarabel.DefaultSolver(*conic_form(program), settings).solve()
    return str(result.status).lower(), np.array(result.x), result.iterations


def after_presolve(solver, program):
    presolved = presolve(program)
    condition, x, iterations = solver(presolved.program)
    return condition, presolved.restore(Point(x, np.zeros(presolved.program.n_rows))).x, iterations


SOLVERS = {
    "ipx": partial(with_highs, "ipx"),
    "hipo": partial(with_highs, "hipo"),
    "piqp": partial(after_presolve, with_piqp),
    "clarabel": partial(after_presolve, with_clarabel),
}
