"""The owner's cash flow, in the money of each year: after grants, loans and tax.

Each investment has its own loan, repaid in equal yearly sums by the project's end at the latest,
and its own depreciation, of which any rest is written off then. Replacements are expenses.
`report/workbook.py` has the same as formulas.
"""

import dataclasses
import math

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from .finance import Finance
from .financing import Financing
from .returns import rate_of_return

# Below this share of the highest debt service, a loan is for the solver's rounding of a stage.
NO_DEBT = 1e-4
_SHOWN = [
    *("income", "operating", "replacement", "salvage", "investment", "grant", "loan"),
    *("debt_service", "interest", "depreciation", "tax", "cash", "present_value"),
    "debt_service_cover",
]


def project_figures(
    cash_flow: pd.DataFrame, baseline: pd.DataFrame | None, served: pd.Series, finance: Finance
) -> pd.DataFrame:
    """What the owner's cash flow takes from the plan, by year from 0 and in today's money."""
    length = np.r_[0, finance.years()[1]]
    table = cash_flow[["investment", "replacement", "om", "fuel", "grid", "salvage"]].copy()
    # The price put on unserved energy is paid to nobody.
    table["baseline"] = 0.0 if baseline is None else baseline["total"] - baseline["unserved"]
    return table.assign(served_mwh=np.r_[0, served] * length, length=length)


def owner_cash_flow(project: pd.DataFrame, terms: Financing, discount_rate: float) -> pd.DataFrame:
    """By year. Receipts and payments are both positive; "cash" is what is left to the owner."""
    return workings(project, terms, discount_rate)[_SHOWN]


def workings(project: pd.DataFrame, terms: Financing, discount_rate: float) -> pd.DataFrame:
    """The same, with every figure on the way."""
    year = project.index.to_numpy()
    prices, at_start = (1 + terms.inflation) ** year, year == 0
    earned = project["baseline"]
    if terms.tariff is not None:
        earned = terms.tariff * project["served_mwh"] * (1 + terms.tariff_escalation) ** year
    running = project[["om", "fuel", "grid"]].sum(axis="columns")
    flow = pd.DataFrame(
        {
            "income": earned,
            "operating": running + terms.yearly_cost * project["length"],
            "replacement": project["replacement"],
            "salvage": -project["salvage"] + 0.0,
            "investment": project["investment"] + terms.project_cost * at_start,
        }
    ).mul(prices, axis="index")
    granted = terms.grant_share * flow["investment"] + terms.grant * at_start
    flow["grant"] = np.minimum(granted, flow["investment"])
    own = (flow["investment"] - flow["grant"]).to_numpy()
    flow["loan"] = terms.loan_share * own
    flow = flow.assign(prices=prices, **_loans(terms.loan_share * own, terms))
    flow["write_off"] = terms.write_offs(year[-1])
    written_off = np.convolve(own, flow["write_off"])[: len(year)]
    written_off[-1] += own.sum() - written_off.sum()
    flow["depreciation"] = written_off

    earnings = flow["income"] - flow["operating"] - flow["replacement"] + flow["salvage"]
    flow["profit"] = earnings - flow["interest"] - flow["depreciation"]
    flow["taxed"] = flow["profit"].cumsum()
    if terms.tax_losses == "carried":
        flow["taxed"] = flow["taxed"].cummax().clip(lower=0)
    flow["tax"] = terms.tax_rate * np.diff(flow["taxed"], prepend=0) + 0.0
    flow["cash"] = earnings - own + flow["loan"] - flow["debt_service"] - flow["tax"]
    flow["discount"] = 1 / (1 + terms.rate_for_equity(discount_rate)) ** year
    flow["present_value"] = flow["cash"] * flow["discount"]
    service = flow["debt_service"].where(
        flow["debt_service"] > NO_DEBT * flow["debt_service"].max()
    )
    flow["debt_service_cover"] = (flow["income"] - flow["operating"]) / service
    return flow


def _loans(borrowed: np.ndarray, terms: Financing) -> dict[str, np.ndarray]:
    """By year: its own loan's term and yearly payment, and the service and balance of all loans."""
    rate, count = terms.interest_rate or 0.0, len(borrowed)
    term = np.minimum(terms.loan_years, count - 1 - np.arange(count))
    payment, service, interest, balance = np.zeros((4, count))
    for year, loan in enumerate(borrowed):
        if loan:
            payment[year] = loan * Finance(discount_rate=rate).annuity(term[year])
            service[year + 1 : year + 1 + term[year]] += payment[year]
        owed = balance[year - 1] if year else 0.0
        interest[year] = rate * owed
        balance[year] = owed + interest[year] - service[year] + loan
    return {
        "term": term,
        "payment": payment,
        "debt_service": service,
        "interest": interest,
        "balance": balance,
    }


def owner_returns_of(project: pd.DataFrame, terms: Financing, discount_rate: float) -> pd.Series:
    flow = owner_cash_flow(project, terms, discount_rate)
    figures = {
        "equity": (flow["investment"] - flow["grant"] - flow["loan"]).iloc[0],
        "net_present_value": flow["present_value"].sum(),
        "rate_of_return": rate_of_return(flow["cash"].to_numpy()),
        "lowest_debt_service_cover": flow["debt_service_cover"].min(),
        "break_even_tariff_per_mwh": _break_even_tariff(project, terms, discount_rate),
    }
    return pd.Series(figures, dtype=float).rename_axis("figure")


def _break_even_tariff(project: pd.DataFrame, terms: Financing, discount_rate: float) -> float:
    """The tariff at which the net present value is 0; 0 if the project pays without one."""

    def worth(tariff: float) -> float:
        priced = dataclasses.replace(terms, tariff=tariff)
        return workings(project, priced, discount_rate)["present_value"].sum()

    if not project["served_mwh"].any():
        return math.nan
    if worth(0.0) >= 0:
        return 0.0
    high = 1000.0
    while worth(high) < 0:
        high *= 1000
    return float(brentq(worth, 0.0, high, rtol=1e-10))
