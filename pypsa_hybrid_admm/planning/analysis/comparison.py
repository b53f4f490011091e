"""Plans side by side: a sweep of one parameter (section V-C), or several sites (V-D)."""

import dataclasses
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from ...support.console import show
from ..model.assumptions import KEYS, Assumptions, check_assumptions
from ..model.horizon import check_series
from ..model.network import Case, NoPlanError, checked_case, network_of
from ..model.technologies import changed_fields
from ..model.units import fields_of
from ..model.validation import check_name, parse, refusal, suggestion
from .findings import CAPACITY_PREFIX
from .solving import SolverOptions, size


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

    `parameter` is a keyword of `build_network`, or a field of a technology as in
    "technologies.li-ion.investment_cost". A value with no plan gets a row that says why.
    """
    load, renewables = check_series(load, renewables)
    base = check_assumptions(assumptions)
    cases = [(value, Case(load, renewables, _vary(base, parameter, value))) for value in values]
    return compare(parameter, cases, solver)


def compare_sites(
    sites: Mapping[str, tuple[pd.Series, Mapping[str, pd.Series]]],
    *,
    solver: SolverOptions = None,
    **assumptions: Any,
) -> pd.DataFrame:
    """Plan each site's (load, renewables), and return a row each, as `sweep` does (Table IV)."""
    checked = check_assumptions(assumptions)
    cases = [
        (check_name(name), Case(*check_series(*site), checked)) for name, site in sites.items()
    ]
    return compare("site", cases, solver)


def compare(heading: str, cases: Sequence[tuple[Any, Case]], solver: SolverOptions) -> pd.DataFrame:
    """A row for each labelled case. Progress is a line each, in place of the solver's rounds."""
    if not cases:
        raise ValueError(f"There is nothing to compare: give at least one {heading} value.")
    options = dict(solver or {})
    progress = options.pop("progress", True)
    rows = []
    for number, (label, case) in enumerate(cases, start=1):
        rows.append(_row(case, options | {"progress": False}))
        if progress:
            outcome = rows[-1]["condition"]
            if "total_cost" in rows[-1]:
                outcome += f", total cost {rows[-1]['total_cost']:,.0f}"
            show(f"[{number}/{len(cases)}] {heading} = {label}: {outcome}", sys.stderr)
    labels = pd.Index([label for label, _ in cases], name=heading, tupleize_cols=False)
    table = pd.DataFrame(rows, index=labels)
    first = ["condition", "total_cost", "renewable_share"]
    rest = table.columns.drop([*first, "note"], errors="ignore")
    return table.reindex(columns=[*first, *rest, "note"])


def _row(case: Case, solver: SolverOptions) -> dict[str, Any]:
    try:
        case = checked_case(*case)
        n = network_of(*case)
    except ValueError as error:
        return {"condition": getattr(error, "condition", "refused"), "note": str(error)}
    try:
        results = size(case, solver, built=n)
    except NoPlanError as error:
        return {"condition": error.condition, "note": str(error)}
    capacities = results.capacities.add_prefix(CAPACITY_PREFIX)
    return {"condition": results.condition, **capacities, **results.summary["plan"], "note": ""}


def _vary(assumptions: Assumptions, parameter: str, value: Any) -> Assumptions:
    keywords = {key: getattr(assumptions, key) for key in KEYS}
    table, _, rest = parameter.partition(".")
    if table != "technologies" or not rest:
        return check_assumptions(keywords | {parameter.removeprefix("assumptions."): value})
    name, _, field = rest.rpartition(".")
    if name not in assumptions.technologies:
        raise ValueError(
            f"Cannot sweep {parameter!r}: write technologies.NAME.FIELD, with a NAME from the "
            f"catalogue. {suggestion(name or rest, assumptions.technologies)}"
        )
    technology = assumptions.technologies[name]
    faults: list[str] = []
    fields = changed_fields(fields_of(technology), {field: value})
    changed = parse(type(technology), fields, faults, [table, name])
    if changed is None:
        raise refusal("The sweep", faults)
    return dataclasses.replace(
        assumptions, technologies={**assumptions.technologies, name: changed}
    )
