"""Our answer to a case against HiGHS's."""

from dataclasses import replace

import highspy
import numpy as np

from pypsa_hybrid_admm.problem.program import EQUAL

from ..helpers import teams
from ..helpers.random_programs import in_highs, run
from .cases import by_highs

COST, CAPACITY, PRICE = 1e-6, 1e-4, 1e-3
# Slacks and reduced costs below these shares of their scale count as zero in HiGHS's answer.
TIGHT, FREE = 1e-7, 1e-7
ROUNDING = 1e-13


def answer(case, n_windows=1, **options):
    """Our condition and plan."""
    options = case.options | options
    if n_windows > 1:
        solved, plan, _ = teams.solve(case.program, case.horizon, n_windows, **options)
        return solved.result.condition, plan
    prepared, outcome = run(case.program, case.horizon, **options)
    return outcome.condition, outcome.verdict and prepared.plan_of(outcome.verdict)


def findings(case, **options):
    """What is amiss, by kind. Kinds that begin with "wrong" are false claims."""
    condition, ours = answer(case, **options)
    if condition in ("stalled", "iteration_limit", "infeasible_or_unbounded"):
        return {"stalled": f"HiGHS: {case.condition}"}
    if condition == "suboptimal":
        return {"stalled": "at a tie, with a plan marked suboptimal"}
    if case.condition == "unknown":
        return {"unchecked": f"ours: {condition}"}
    # HiGHS's tolerance is absolute, so it can refuse a tight plan of a terawatt.
    is_disputed = (condition, case.condition) == ("optimal", "infeasible")
    if is_disputed and _misses_by(case, ours) <= 1e-14:
        return {"unchecked": "infeasible for HiGHS, but our plan holds to rounding"}
    if condition != case.condition:
        return {"wrong status": f"{condition} for {case.condition}"}
    if case.condition != "optimal":
        return {}
    if missed := _feasibility(case, case.optimum):
        return {"unchecked": f"in HiGHS's plan, {missed}"}
    checks = {
        "wrong cost": _cost,
        "wrong plan": _feasibility,
        "wrong capacities": _capacities,
        "wrong prices": _prices,
        "not dispatchable": _dispatch,
        "dust": _dust,
        "high prices": _modesty,
    }
    found = {kind: detail for kind, check in checks.items() if (detail := check(case, ours))}
    # Prices are checked against HiGHS's plan, which must then be as exact as the check assumes.
    own, theirs = (_excess(case.program, point.x).max() for point in (ours, case.optimum))
    if "wrong prices" in found and own <= _blur(case) < theirs:
        prices = found.pop("wrong prices")
        found["unchecked"] = f"a price of {prices}, where HiGHS misses a row by {theirs:.0e}"
    return found


def _cost(case, ours):
    program = case.program
    cost, right = program.objective(ours.x), program.objective(case.optimum.x)
    rounding = 1e-12 * _price_level(case) * case.sizes.sum()
    if abs(cost - right) > COST * abs(program.cost) @ abs(case.optimum.x) + rounding:
        return f"{cost:.9g} for {right:.9g}"


def _feasibility(case, ours):
    """Each row must hold to a millionth of its largest component, and to rounding."""
    program = case.program
    over = _excess(program, ours.x)
    allowed = 1e-6 * _row_sizes(case) + ROUNDING * (abs(program.matrix) @ abs(ours.x))
    if (over > allowed).any():
        return f"a row misses by {(over / allowed).max():.1e} times what is allowed"


def _excess(program, x):
    over = program.matrix @ x - program.rhs
    return np.where(program.sense == EQUAL, abs(over), program.sense * over)


def _misses_by(case, point):
    """The worst row, as a share of its terms and its largest component."""
    terms = abs(case.program.matrix) @ abs(point.x) + _row_sizes(case)
    return (_excess(case.program, point.x) / terms).max()


def _row_sizes(case):
    is_share = (case.program.upper == 1) & (case.program.lower == 0)
    return (abs(case.program.matrix) * np.where(is_share, 1.0, case.sizes)).max(axis=1).toarray()


def _price_level(case):
    """The highest of HiGHS's prices, or of the running costs."""
    costs = np.delete(case.program.cost, case.capacities)[
        np.delete(case.program.upper, case.capacities) > 1
    ]
    return max(abs(case.optimum.duals[case.balances]).max(), abs(costs).max(), case.weight)


def _capacities(case, ours):
    """Where they differ from HiGHS's, some optimal plan of HiGHS must have ours."""
    program, chosen, right = case.for_highs, case.capacities, case.optimum
    allowed = CAPACITY * np.maximum(case.sizes[chosen], abs(right.x[chosen]))
    if (abs(ours.x - right.x)[chosen] <= allowed).all():
        return None
    reduced = program.reduced_costs(right.x, right.duals)
    is_priced, is_held = abs(right.duals) > FREE * case.weight, abs(reduced) > FREE * case.weight
    lower, upper = (np.where(is_held, right.x, bound) for bound in (program.lower, program.upper))
    lower[chosen] = np.maximum(lower[chosen], ours.x[chosen] - allowed)
    upper[chosen] = np.minimum(upper[chosen], ours.x[chosen] + allowed)
    sense = np.where(is_priced, EQUAL, program.sense)
    face = replace(program, sense=sense, lower=lower, upper=upper, cost=0 * program.cost)
    if by_highs(face)[0] != "optimal":
        worst = chosen[(abs(ours.x - right.x)[chosen] / allowed).argmax()]
        return f"{case.names[worst]}: {ours.x[worst]:.9g} for {right.x[worst]:.9g}"


def _blur(case):
    """In a plan without room, the rounding of the largest part decides which small plant runs."""
    return max(ROUNDING * case.sizes.max(), 1e-9)


def _prices(case, ours):
    """Where they differ from HiGHS's, ours must be among those that support HiGHS's plan."""
    program, chosen, right = case.for_highs, case.balances, case.optimum
    allowed = PRICE * np.maximum(abs(right.duals[chosen]), case.weight)
    if (abs(ours.duals - right.duals)[chosen] <= allowed).all():
        return None
    slack = abs(program.matrix @ right.x - program.rhs)
    # The blur is in MW, and a row of statuses in shares of its plant.
    plants = (program.matrix.astype(bool) * case.sizes).max(axis=1).toarray()
    blur = _blur(case) * np.where(_row_sizes(case) == 1, 1 / plants, 1.0)
    is_slack = (program.sense != EQUAL) & (slack > TIGHT * _row_sizes(case) + blur)
    lower = np.where(is_slack | (program.sense < 0), 0.0, -np.inf)
    upper = np.where(is_slack | (program.sense > 0), 0.0, np.inf)
    lower[chosen], upper[chosen] = ours.duals[chosen] - allowed, ours.duals[chosen] + allowed
    least = np.where(right.x - program.lower <= TIGHT, -np.inf, program.cost)
    most = np.where(program.upper - right.x <= TIGHT, np.inf, program.cost)
    matrix = program.matrix.T.tocsr()
    for presolve in ("on", "off"):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", presolve)
        highs.addVars(program.n_rows, lower, upper)
        highs.addRows(
            len(least), least, most, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return None
    worst = chosen[(abs(ours.duals - right.duals)[chosen] / allowed).argmax()]
    return f"{ours.duals[worst] / case.weight:.7g} for {right.duals[worst] / case.weight:.7g}"


def _dispatch(case, ours):
    """HiGHS, with its default options, must find a dispatch for our capacities."""

    def is_dispatched(plan):
        is_fixed = np.isin(np.arange(case.program.n_columns), case.capacities)
        fixed = case.program.with_values(is_fixed, plan)
        highs = in_highs(
            fixed.with_rows(np.diff(fixed.matrix.indptr) > 0), simplex_iteration_limit=10**4
        )
        highs.run()
        return highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible

    if len(case.capacities) and not is_dispatched(ours.x) and is_dispatched(case.optimum.x):
        return "infeasible for HiGHS"


def _dust(case, ours):
    built, sizes = ours.x[case.capacities], case.sizes[case.capacities]
    is_dust = (built != 0) & (abs(built) < 1e-7 * sizes) & (case.optimum.x[case.capacities] == 0)
    if is_dust.any():
        return f"{case.names[case.capacities][is_dust][0]}: {built[is_dust][0]:.1e}"


def _modesty(case, ours):
    highest = abs(ours.duals[case.balances]).max()
    if highest > 10 * _price_level(case):
        return f"{highest / _price_level(case):.0f} times HiGHS's"
