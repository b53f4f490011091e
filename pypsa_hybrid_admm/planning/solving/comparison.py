"""Plans side by side: a sweep of one parameter (section V-C), or several sites (V-D)."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from ...solver.start import in_series
from ..core.horizon import check_series
from ..core.validation import check_name
from ..model.case import Case, catalogue_for, planning_case
from ..model.defaults import check_assumptions
from ..model.variation import merged, tables_for
from ..results.findings import CAPACITY_PREFIX
from ..results.phrases import plain
from ..results.warnings import falls_short, unproven
from .margins import size_to_pass
from .sizing import SolverOptions, announce, log_warnings, quietly, trying


def sweep(
    load: pd.Series,
    renewables: Mapping[str, pd.Series],
    parameter: str,
    values: Iterable[Any],
    *,
    solver: SolverOptions = None,
    **assumptions: Any,
) -> pd.DataFrame:
    """Plan once for each value, and return a row each: condition, key figures and capacities.

    `parameter` is a keyword of `plan`, or a field of a technology as in
    "technologies.li-ion.investment_cost". Each row has the margins that `plan` would give it.
    A value with no plan gets a row that says why.
    """
    checked, _ = check_series(load, renewables)
    if parameter.startswith("technologies.") and assumptions.get("technologies") is None:
        assumptions["technologies"] = catalogue_for(checked, renewables, assumptions)
    change = parameter.removeprefix("assumptions.")
    cases = [
        (value, attempted(load, renewables, merged(assumptions, tables_for(change, value))))
        for value in values
    ]
    return compare(parameter, _logged(cases), solver)


def compare_sites(
    sites: Mapping[str, tuple[pd.Series, Mapping[str, pd.Series]]],
    *,
    solver: SolverOptions = None,
    **assumptions: Any,
) -> pd.DataFrame:
    """Plan each site's (load, renewables), and return a row each, as `sweep` does (Table IV)."""
    cases = [(check_name(name), attempted(*site, assumptions)) for name, site in sites.items()]
    return compare("site", _logged(cases), solver)


def attempted(
    load: pd.Series, renewables: Mapping[str, pd.Series], keywords: Mapping[str, Any], *wording: str
) -> Case | ValueError:
    """A case, or why these series and settings do not go together. Bad ones in themselves raise."""
    check_series(load, renewables)
    check_assumptions(keywords)
    try:
        return planning_case(load, renewables, keywords, *wording)
    except ValueError as error:
        return error


@in_series()
def compare(
    heading: str, cases: Sequence[tuple[Any, Case | ValueError]], solver: SolverOptions
) -> pd.DataFrame:
    """A row for each labelled case. Progress is a line each, in place of the solver's rounds."""
    if not cases:
        raise ValueError(f"There is nothing to compare: give at least one {heading} value.")
    rows = []
    for number, (label, case) in enumerate(cases, start=1):
        rows.append(_row(case, solver))
        outcome = rows[-1]["condition"]
        if "total_cost" in rows[-1]:
            outcome += f", total cost {rows[-1]['total_cost']:,.0f}"
        announce(solver, plain(f"[{number}/{len(cases)}] {heading} = {label}: {outcome}"))
    labels = pd.Index([label for label, _ in cases], name=heading, tupleize_cols=False)
    table = pd.DataFrame(rows, index=labels)
    first = ["condition", "total_cost", "renewable_share"]
    rest = table.columns.drop([*first, "note"], errors="ignore")
    return table.reindex(columns=[*first, *rest, "note"])


def input_warnings(cases: Iterable[tuple[Any, Case | ValueError]]) -> list[str]:
    return list(
        dict.fromkeys(text for _, case in cases if isinstance(case, Case) for text in case.warnings)
    )


def _logged(cases: list[tuple[Any, Case | ValueError]]) -> list[tuple[Any, Case | ValueError]]:
    log_warnings(input_warnings(cases))
    return cases


def _row(case: Case | ValueError, solver: SolverOptions) -> dict[str, Any]:
    """The planned figures, but the hours that the controller is short."""
    try:
        if isinstance(case, ValueError):
            raise case
        with trying():
            results = size_to_pass(case, quietly(case, solver))
    except ValueError as error:
        return {"condition": getattr(error, "condition", "refused"), "note": str(error)}
    run = results.operation or results
    return {
        "condition": results.condition,
        **results.capacities.add_prefix(CAPACITY_PREFIX),
        **results.summary["plan"],
        "hours_beyond_limit": run.summary.at["hours_beyond_limit", "plan"],
        "note": " ".join(filter(None, [unproven(results), falls_short(results)])),
    }
