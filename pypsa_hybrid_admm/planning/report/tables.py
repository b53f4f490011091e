"""The report's own tables: its headline, the cash flow, the bill and the outages."""

import math

import numpy as np
import pandas as pd

from ..features.outages.settings import LONGEST_HOURS
from ..results import verdicts
from ..results.findings import Findings
from ..results.phrases import Units, number, percent

_CASH = {
    "investment": "Investment",
    "replacement": "Replacement",
    "om": "O&M",
    "fuel": "Fuel",
    "grid": "Grid",
    "unserved": "Unserved",
    "salvage": "Salvage",
    "total": "Total",
    "baseline": "Baseline",
    "saving": "Saving",
}
_OWNER = {
    "income": "Income",
    "operating": "Operating",
    "replacement": "Replacement",
    "salvage": "Salvage",
    "investment": "Investment",
    "grant": "Grant",
    "loan": "Loan",
    "debt_service": "Debt service",
    "tax": "Tax",
    "cash": "Cash",
}
_CHARGES = {
    "energy_charge": "Energy ($)",
    "demand_charge": "Demand ($)",
    "fixed_charge": "Fixed ($)",
    "minimum_charge": "To the minimum ($)",
    "export_credit": "Export credit ($)",
    "total": "Bill ($)",
}


def tiles(results: Findings) -> list[tuple[str, str]]:
    """The figures at the head of the report, each with its caption."""
    units, figures, returns = Units.of(results), results.summary["plan"], results.returns
    per_energy = number(figures["cost_per_mwh"] / units.factor)
    later = results.equipment["investment"].sum() - figures["upfront_cost"]
    shown = [
        (
            units.money(figures["upfront_cost"]),
            f"investment, and {units.money(later)} in later stages"
            if later >= 0.5
            else "investment",
        ),
        (f"{per_energy} {units.currency}", units.label("per MWh served")),
    ]
    if returns is None:
        shown.append((units.money(figures["net_present_cost"]), "net present cost"))
    else:
        against = f"saved in the first year against {verdicts.baseline_name(results)}"
        shown.append((units.money(returns["first_year_saving"]), against))
        payback, rate = number(returns["payback_years"], 1), percent(returns["rate_of_return"])
        caption = f"payback; rate of return {rate}" if rate else "payback"
        shown.append((f"{payback} years" if payback else "No", caption))
    shown.append((percent(figures["renewable_share"]), "of consumption is renewable"))
    if figures["hours_short"]:
        shown.append(
            (percent(figures["unserved_mwh"] / figures["demand_mwh"]), "of demand is unserved")
        )
    return shown


def cash_flow_table(results: Findings) -> pd.DataFrame | None:
    if results.cash_flow is None:
        return None
    flow = results.cash_flow.filter(_CASH).rename(columns=_CASH).rename(index=str)
    flow = flow.loc[:, flow.abs().max() >= 0.5]
    flow.loc["sum"] = flow.sum()
    return flow.map(lambda amount: number(amount, 0) if abs(amount) >= 0.5 else "").rename_axis(
        "Year"
    )


def owner_flow_table(results: Findings) -> pd.DataFrame | None:
    if results.owner_cash_flow is None:
        return None
    flow = results.owner_cash_flow
    amounts = flow.filter(_OWNER).rename(columns=_OWNER)
    table = amounts.loc[:, amounts.abs().max() >= 0.5].map(
        lambda amount: number(amount, 0) if abs(amount) >= 0.5 else ""
    )
    if flow["debt_service_cover"].notna().any():
        table["Cover"] = [number(each, 2) for each in flow["debt_service_cover"]]
    return table.rename_axis("Year")


def bill_table(results: Findings) -> pd.DataFrame | None:
    """The bill by month under the plan, with the totals of the controller and of today."""
    if results.bill is None:
        return None
    units, bill = Units.of(results), results.bill.copy()
    charges = {
        key: label
        for key, label in _CHARGES.items()
        if key in bill and bill[key].abs().max() >= 0.5
    }
    if results.operation is not None and results.operation.bill is not None:
        bill["operated"] = results.operation.bill["total"]
        charges["operated"] = "Without foresight ($)"
    if results.baseline is not None and results.baseline.bill is not None:
        bill["baseline"] = results.baseline.bill["total"]
        charges["baseline"] = f"{results.baseline.title.capitalize()} ($)"
    heading = "Year" if bill.index.nlevels > 1 else "Month"
    if heading == "Year":
        bill = bill.groupby(lambda key: key[0] + 1).agg(
            dict.fromkeys(bill, "sum") | {"peak_mw": "max"}
        )
    bill = bill.rename(index=str)
    bill.loc["sum"] = bill.sum().drop("peak_mw")
    columns = {
        "Import (MWh)": bill["imported_mwh"].map(units.energy),
        "Peak (MW)": bill["peak_mw"].map(units.size),
        **{
            label: bill[key].map(lambda amount: number(amount, 0)) for key, label in charges.items()
        },
    }
    return pd.DataFrame(columns).rename(columns=units.label).rename_axis(heading)


def outage_table(results: Findings) -> pd.DataFrame | None:
    if results.outages is None:
        return None
    units, table = Units.of(results), results.outages
    columns = {
        "Start": table["start"].dt.strftime("%Y-%m-%d %H:%M"),
        "Hours": table["hours"].map(number),
        "Critical load (MWh)": table["critical_mwh"].map(units.energy),
        "Unserved (MWh)": table["unserved_mwh"].map(units.energy),
        "Fuel (litres)": table["fuel_litres"].map(number),
    }
    if "survived_share" in table:
        shares = table["survived_share"].map(
            lambda share: f"{math.floor(1e4 * share) / 100:g}%", "ignore"
        )
        columns["Starts survived"] = shares.fillna("")
        columns["Start"] += np.where(shares.isna(), "", ", the hardest")
    return pd.DataFrame(columns).rename(columns=units.label).rename_axis("Outage")


def survival_sentence(survival: pd.Series, fuel_tank: float) -> str:
    def hours(value: float) -> str:
        return f"{'at least ' * bool(value >= LONGEST_HOURS)}{number(value)} hours"

    fuel = "Fuel is taken to be at hand."
    if fuel_tank < math.inf:
        fuel = f"The tank holds {number(fuel_tank)} litres."
    median, rare = survival.quantile([0.5, 0.05], interpolation="lower")
    return (
        f"If the grid fails unannounced, the critical load is served for {hours(median)} from half "
        f"of all starts, for {hours(rare)} from 95% of them, and for {hours(survival.min())} from "
        f"the worst. {fuel}"
    )
