"""A whole plan: the optimum, its test under a controller, the baseline, and the owner's money."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..model.case import Case, planning_case
from ..results.results import Results
from ..results.years import with_owner
from .baseline import with_baseline
from .margins import size_to_pass
from .sizing import SolverOptions, log_warnings


def plan(
    load: pd.Series,
    renewables: Mapping[str, pd.Series],
    *,
    solver: SolverOptions = None,
    **assumptions: Any,
) -> Results:
    """Size a microgrid at least cost, prove it under a controller, and compare it with a baseline.

    Raises `NoPlanError` if no plan is found.

    Parameters
    ----------
    load : MW, on a regular DatetimeIndex of any step length.
    renewables : Output per unit of capacity, on the load's index, by name of technology.
        Solar or wind without a profile is not built.
    solver : Keywords of `optimize_admm`.
    assumptions : Those of a real site today unless given; docs/planning-model.md lists them all.
        The ones to look at first are `fuel_price` per litre, `import_price` per MWh for a site on
        the grid, `technologies`, `discount_rate`, `load_growth`, `investment_years` and `finance`.
        `strategy=None` leaves out the controller, and `defaults="paper"` gives the paper's model.
    """
    case = planning_case(load, renewables, assumptions)
    log_warnings(case.warnings)
    return plan_case(case, solver)


def plan_case(case: Case, solver: SolverOptions) -> Results:
    return with_owner(with_baseline(size_to_pass(case, solver), case, solver))
