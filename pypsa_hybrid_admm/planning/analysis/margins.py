"""Sizes a design, runs it without foresight, and raises its margins until it passes.

A margin is a lower limit on a capacity, or a backup level. The first ones are set only where the
design fell short, and the optimiser may shrink the rest. If that fails again, nothing may shrink.
"""

import dataclasses
import sys

import pandas as pd

from ...support.console import show
from ..model.network import Case, NoPlanError
from .controller.settings import Operation
from .controller.simulation import simulate_case
from .findings import CAPACITY_PREFIX
from .repair import repair
from .results import Results
from .solving import NOT_BUILT, SolverOptions, size

MOST_ROUNDS = 5


def size_to_pass(case: Case, solver: SolverOptions, operation: Operation) -> Results:
    """The plan, with its run as `operation` and a row of `margins` for each design tried."""
    results, rows = size(case, solver), []
    quiet = {**(solver or {}), "progress": False}
    while True:
        run = simulate_case(results.capacities, case, operation)
        rows.append(_row(results, run, case))
        short = run.summary.at["hours_beyond_limit", "plan"]
        if not short or not operation.raise_margins or len(rows) == MOST_ROUNDS:
            break
        if (solver or {}).get("progress", True):
            show(f"Without foresight, {short:g} hours are short. Raising margins.", sys.stderr)
        margins = repair(results.network, case, operation)
        if margins is None:
            break
        built = margins.design[margins.design > NOT_BUILT * case.load.max()]
        raised = built[built > results.capacities[built.index]]
        assumptions = dataclasses.replace(case.assumptions, backup_level=margins.backup_level)
        stricter = case._replace(assumptions=assumptions)
        try:
            results = size(stricter, quiet, (raised if len(rows) == 1 else built).to_dict())
        except NoPlanError:
            # The last design stands, and its run says that it falls short.
            break
        case = stricter
    table = pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="design"))
    return dataclasses.replace(
        results, operation=run, margins=table, survival=run.survival, outages=run.outages
    )


def _row(results: Results, run: Results, case: Case) -> dict[str, float]:
    operated = run.summary["plan"]
    return {
        **results.capacities.add_prefix(CAPACITY_PREFIX),
        "backup_level": case.assumptions.backup_level,
        "annual_cost": results.summary.at["annual_cost", "plan"],
        "operated_annual_cost": operated["annual_cost"],
        "hours_beyond_limit": operated["hours_beyond_limit"],
        "unserved_mwh": operated["unserved_mwh"],
    }
