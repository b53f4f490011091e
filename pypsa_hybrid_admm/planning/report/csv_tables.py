"""The tables that go into CSV files, in the reader's unit of power."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..features.reserve.model import reserve_ratios
from ..model.assumptions import Assumptions
from ..results import verdicts
from ..results.findings import CAPACITY_PREFIX, Findings
from ..results.phrases import Units

_ALWAYS = (
    *("technologies", "summary", "dispatch", "storage_levels", "convergence", "equipment"),
    *("years", "cash_flow", "returns", "owner_cash_flow", "owner_returns"),
)
_IF_ANY = {
    "sweeps": ("sweeps",),
    "sites": ("sites",),
    "chance": ("chance_capacities", "chance_shortage"),
    "reserve": ("reserve",),
    "prices": ("bill",),
    "controller": ("margins", "operation_dispatch", "operation_storage_levels"),
    "survival": ("survival",),
    "outages": ("outages",),
}
NAMES = (*_ALWAYS, *(name for names in _IF_ANY.values() for name in names))


def names_for(chosen: Assumptions, extras: Sequence[str]) -> list[str]:
    """The tables that a plan with these assumptions can have."""
    operated = chosen.strategy != "none"
    has = dict.fromkeys(extras, True) | {
        "reserve": chosen.reserve_load_ratio
        or any(reserve_ratios(chosen, chosen.technologies).values()),
        "prices": chosen.on_grid
        or chosen.import_price is not None
        or chosen.export_price is not None,
        "controller": operated,
        "survival": operated and chosen.on_grid,
        "outages": operated and chosen.outages,
    }
    return [*_ALWAYS, *(name for key, names in _IF_ANY.items() if has.get(key) for name in names)]


def tables_of(results: Findings) -> dict[str, pd.DataFrame]:
    """By file name, each table that the results have."""
    units, summary = Units.of(results), results.summary.copy()
    if results.operation is not None:
        summary[verdicts.strategy_of(results.operation)] = results.operation.summary["plan"]
    tables = {
        "technologies": converted(results.technologies, units),
        "summary": converted(summary.T, units).T.rename_axis(summary.index.name),
        "dispatch": _series(results.dispatch, units, "MW"),
        "storage_levels": _series(results.storage_levels, units, "MWh"),
        "convergence": results.convergence,
        "sites": converted(results.sites, units),
    }
    if results.sweeps:
        # As objects, so that one sweep's true does not become another's 1.0.
        sweeps = {
            key: rows.set_axis(rows.index.astype(object)) for key, rows in results.sweeps.items()
        }
        tables["sweeps"] = converted(pd.concat(sweeps, names=["parameter", "value"]), units)
    if results.chance is not None:
        tables["chance_capacities"] = converted(results.chance.capacities.to_frame(), units)
        tables["chance_shortage"] = results.chance.shortage
    tables |= _further_tables(results, units)
    return {
        name: _as_text(table)
        for name, table in tables.items()
        if table is not None and not table.empty
    }


def _further_tables(results: Findings, units: Units) -> dict[str, Any]:
    tables = {
        key: converted(getattr(results, key), units)
        for key in (
            "equipment",
            "years",
            "cash_flow",
            "owner_cash_flow",
            "bill",
            "margins",
            "outages",
        )
    }
    tables["reserve"] = None if results.reserve is None else _series(results.reserve, units, "MW")
    tables["returns"] = None if results.returns is None else results.returns.to_frame("plan")
    if results.owner_returns is not None:
        tables["owner_returns"] = converted(results.owner_returns.to_frame("plan").T, units).T
    tables["survival"] = None if results.survival is None else results.survival.to_frame()
    if (run := results.operation) is not None:
        tables["operation_dispatch"] = _series(run.dispatch, units, "MW")
        tables["operation_storage_levels"] = _series(run.storage_levels, units, "MWh")
    return tables


def _series(table: pd.DataFrame, units: Units, unit: str) -> pd.DataFrame:
    """Headings name the unit where it is not the model's own."""
    if units.factor == 1:
        return table
    return (table * units.factor).add_suffix(f" ({units.label(unit)})")


def converted(table: Any, units: Units) -> Any:
    if table is None or units.factor == 1:
        return table
    columns = {}
    for key, values in table.items():
        if key in ("capacity", "size") or key.startswith(CAPACITY_PREFIX):
            columns[key] = values * units.factor
        elif key == "unit":
            columns[key] = values.map(units.label, na_action="ignore")
        else:
            factor = units.factor_of(key)
            columns[units.key(key)] = values if factor == 1 else values * factor
    return pd.DataFrame(columns)


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """The table with an apostrophe before any text that a spreadsheet would run as a formula."""

    def quoted(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if formula else cell

    table = table.rename(columns=quoted).rename_axis(
        index=[quoted(name) for name in table.index.names], columns=None
    )
    if not isinstance(table.index.get_level_values(-1), pd.DatetimeIndex):
        table = table.rename(index=quoted)
    for column in table.select_dtypes(exclude="number"):
        table[column] = table[column].map(quoted)
    return table
