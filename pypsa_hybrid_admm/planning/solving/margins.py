"""Sizes a design, runs it without foresight in every year, and raises its margins until it passes.

A margin is a lower limit on a capacity, or a backup level. The first ones are set only where the
design fell short, and the optimiser may shrink the rest. If that fails again, nothing may shrink.
"""

import dataclasses

import pandas as pd

from ...solver.start import in_series
from ..features.outages.results import lost_outages
from ..model.case import Case, NoPlanError
from ..results.findings import CAPACITY_PREFIX
from ..results.phrases import NOT_BUILT
from ..results.results import Results
from .outage_starts import planned_backup, size_for_outages
from .repair import repair
from .simulation import simulate_case
from .sizing import SolverOptions, aged, announce, quietly, size, trying

MOST_ROUNDS = 5
# The share of storage by which the controller's backup may exceed the planned one unquestioned.
_BACKUP_MARGIN = 0.05


@in_series()
def size_to_pass(case: Case, solver: SolverOptions) -> Results:
    """The plan and, if there is a controller, its run as `operation` and the `margins` tried."""
    (results, case), rows = size_for_outages(case, solver), []
    if case.assumptions.strategy == "none":
        return aged(results, case)
    while True:
        run = simulate_case(results.capacities, case)
        rows.append(_row(results, run, case))
        short = run.summary.at["hours_beyond_limit", "plan"]
        planned = min(1.0, planned_backup(results, case) + _BACKUP_MARGIN)
        # A backup far above the planned one passes too, but may cost more than a small addition.
        costly = bool(case.outage_starts) and len(rows) == 1 and _backup_of(run) > planned
        fails = bool(short) or not lost_outages(run.outages).empty
        if not (fails or costly) or not case.assumptions.raise_margins or len(rows) == MOST_ROUNDS:
            break
        fault = f"{short:g} hours are short" if short else "some outages are too hard"
        announce(solver, f"Without foresight, {fault}. Raising margins.")
        margins = repair(
            results.network, case.changed(backup_level=_backup_of(run) if short else planned)
        )
        if margins is None:
            break
        built = margins.design[margins.design > NOT_BUILT * case.peak]
        raised = built[built > results.capacities[built.index]]
        if raised.empty and not fails:
            break
        # The backup for undated outages is found anew for each design.
        stricter = case.changed(backup_level=margins.backup_level) if short else case
        floors = (raised if len(rows) == 1 else built).to_dict()
        try:
            with trying():
                results = size(stricter, quietly(case, solver), floors)
        except NoPlanError:
            # The last design stands, and its run says that it falls short.
            break
        case = stricter
    table = pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1, name="design"))
    return dataclasses.replace(
        aged(results, case),
        assumptions=run.assumptions,
        operation=run,
        margins=table,
        survival=run.survival,
        outages=run.outages,
    )


def _backup_of(run: Results) -> float:
    return run.assumptions.backup_level if run.assumptions else 0.0


def _row(results: Results, run: Results, case: Case) -> dict[str, float]:
    operated, planned = run.summary["plan"], results.summary["plan"]
    # From the net present costs, which both have the real replacements.
    extra = (
        operated["net_present_cost"] - planned["net_present_cost"]
    ) * case.assumptions.annuity()
    return {
        **results.capacities.add_prefix(CAPACITY_PREFIX),
        "backup_level": _backup_of(run),
        "annual_cost": planned["annual_cost"],
        "operated_annual_cost": planned["annual_cost"] + extra,
        "hours_beyond_limit": operated["hours_beyond_limit"],
        "unserved_mwh": operated["unserved_mwh"],
    }
