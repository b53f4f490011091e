"""The generated networks as programs, each with HiGHS's answer."""

import pickle
from dataclasses import dataclass, replace

import numpy as np

from pypsa_hybrid_admm.problem.horizon import Horizon
from pypsa_hybrid_admm.problem.program import Point, Program, reduce_rows
from pypsa_hybrid_admm.problem.reading.extraction import extract

from ..helpers.random_programs import in_highs
from .networks import FAMILY, Draft, network_of

# HiGHS's default of 1e-7 is a ten-thousandth of the smallest part. A tight plan may need it.
STRICT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


@dataclass
class Case:
    """`names` and `sizes` are those of each column's component, `balances` the rows with prices."""

    seed: int
    program: Program
    horizon: Horizon
    options: dict
    names: np.ndarray
    sizes: np.ndarray
    capacities: np.ndarray
    balances: np.ndarray
    weight: float
    condition: str = ""
    optimum: Point | None = None

    @property
    def for_highs(self):
        """The program with the plants that can never start held at zero.

        HiGHS misses a row by 1e-7 to start them, which lowers the cost by up to 1%.
        """
        program, draft = self.program, Draft(self.seed)
        # No ramp limits the first snapshot of a later period.
        is_off = np.isin(self.names, draft.never_started) & (
            program.columns.step < draft.calendar.hours
        )
        lower, upper = (np.where(is_off, 0.0, bound) for bound in (program.lower, program.upper))
        return replace(program, lower=lower, upper=upper)


def by_highs(program):
    """The condition, and the optimal vertex if there is one."""
    conditions = []
    for options in (STRICT, {}, {"presolve": "off"}, {"solver": "ipx"}):
        highs = in_highs(program, simplex_iteration_limit=5 * program.n_rows, **options)
        highs.run()
        condition = highs.modelStatusToString(highs.getModelStatus()).lower()
        conditions.append(condition)
        if condition == "optimal":
            solution = highs.getSolution()
            return condition, Point(np.array(solution.col_value), np.array(solution.row_dual))
    return next((c for c in conditions if c in ("infeasible", "unbounded")), "unknown"), None


def _cut_apart(drafts):
    n = network_of(drafts)
    model = n.optimize.create_model(**drafts[0].calendar.keywords, include_objective_constant=False)
    extracted = extract(model, "snapshot", in_name_order=True)
    whole, names = extracted.program, np.empty(extracted.column_labels.max() + 1, object)
    is_capacity = np.zeros(len(names), bool)
    for key, variable in model.variables.items():
        labels = variable.labels.transpose(..., "name").values
        names[labels[labels >= 0]] = np.broadcast_to(variable.indexes["name"], labels.shape)[
            labels >= 0
        ]
        is_capacity[labels[labels >= 0]] = key.endswith("_nom")
    names, is_capacity = names[extracted.column_labels], is_capacity[extracted.column_labels]
    seeds = np.array([int(name.split()[0]) for name in names])
    is_balance = np.zeros(whole.n_rows, bool)
    for key, block in model.constraints.items():
        if key.endswith("nodal_balance"):
            is_balance |= np.isin(extracted.row_labels, block.labels.values)
    row_seeds = reduce_rows(np.maximum, whole.matrix, seeds[whole.matrix.indices], -1)
    for draft in drafts:
        columns, rows = seeds == draft.seed, row_seeds == draft.seed
        case = Case(
            seed=draft.seed,
            program=whole.with_rows(rows).with_columns(columns),
            horizon=extracted.horizon,
            options={"chunk_size": draft.chunk_size, "n_workers": draft.n_workers},
            names=names[columns],
            sizes=np.array([draft.sizes[name] for name in names[columns]]),
            capacities=np.flatnonzero(is_capacity[columns]),
            balances=np.flatnonzero(is_balance[rows]),
            weight=draft.calendar.weight,
        )
        case.condition, case.optimum = by_highs(case.for_highs)
        yield case


def build(seeds):
    """The drafts and the cases of these seeds, which are of one family."""
    drafts = [Draft(seed) for seed in seeds]
    cases = {case.seed: case for case in _cut_apart(drafts)}
    fixed = [d for d in drafts if d.is_dispatch and cases[d.seed].condition == "optimal"]
    for draft in fixed:
        case = cases[draft.seed]
        plan = zip(case.names[case.capacities], case.optimum.x[case.capacities], strict=True)
        draft.fix(dict(plan))
    if fixed:
        cases |= {case.seed: case for case in _cut_apart(fixed)}
    return drafts, list(cases.values())


def cases_of(seeds, cache=None):
    """`cache` is a folder of your own in which built families are kept, as pickles."""
    for family in sorted({seed // FAMILY for seed in seeds}):
        path = cache and cache / f"family-{family}.pickle"
        if path and path.exists():
            cases = pickle.loads(path.read_bytes())
        else:
            _, cases = build(range(family * FAMILY, (family + 1) * FAMILY))
            if path:
                cache.mkdir(parents=True, exist_ok=True)
                path.write_bytes(pickle.dumps(cases))
        yield from (case for case in cases if case.seed in seeds)
