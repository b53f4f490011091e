"""The owner's cash flow of `money/owner.py` as a workbook's formulas.

Bare names are the terms on the sheet "Finance". In braces are the cells of the same year.
"""

import dataclasses
import functools
import math
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from ..money.financing import Financing
from ..money.owner import NO_DEBT, workings
from .sheets import INPUT, MONEY, PERCENT, PRICE, RATIO, Cell, Grid, Style

_SOLD = "{plan.served_mwh}*(1+tariff_escalation)^{year}"
# By column: its heading, its formula and its style.
_COLUMNS = {
    "income": (
        "Income",
        f"IF(ISNUMBER(tariff),tariff*{_SOLD},{{plan.baseline}})*{{prices}}",
        MONEY,
    ),
    "operating": (
        "Operating costs",
        "({plan.om}+{plan.fuel}+{plan.grid}+yearly_cost*{plan.length})*{prices}",
        MONEY,
    ),
    "replacement": ("Replacement", "{plan.replacement}*{prices}", MONEY),
    "salvage": ("Salvage", "-{plan.salvage}*{prices}", MONEY),
    "investment": ("Investment", "({plan.investment}+IF({year}=0,project_cost,0))*{prices}", MONEY),
    "grant": ("Grant", "MIN({investment},grant_share*{investment}+IF({year}=0,grant,0))", MONEY),
    "loan": ("Loan", "loan_share*({investment}-{grant})", MONEY),
    "debt_service": (
        "Debt service",
        "SUMPRODUCT(({year.all}<{year})*({year.all}+{term.all}>={year})*{payment.all})",
        MONEY,
    ),
    "tax": ("Tax", "tax_rate*({taxed}-{taxed.before})", MONEY),
    "cash": (
        "Cash to the owner",
        "{income}-{operating}-{replacement}+{salvage}-{investment}+{grant}+{loan}"
        "-{debt_service}-{tax}",
        MONEY,
    ),
    "present_value": ("Present value", "{cash}*{discount}", MONEY),
    "debt_service_cover": (
        "Debt service cover",
        f"IF({{debt_service}}>{NO_DEBT}*MAX({{debt_service.all}}),"
        '({income}-{operating})/{debt_service},"none")',
        RATIO,
    ),
    "term": ("Term of this year's loan", "MIN(loan_years,{year.last}-{year})", MONEY),
    "payment": ("Its yearly payment", "IF({loan}>0,-PMT(interest_rate,{term},{loan}),0)", MONEY),
    "interest": ("Interest", "interest_rate*{balance.before}", MONEY),
    "balance": ("Debt at the end", "{balance.before}+{interest}-{debt_service}+{loan}", MONEY),
    "write_off": (
        "Share written off at this age",
        "IF(AND({year}>0,{year}<=depreciation),1/depreciation,0)",
        PERCENT,
    ),
    "depreciation": ("Depreciation", "{written_off}", MONEY),
    "profit": (
        "Profit before tax",
        "{income}-{operating}-{replacement}+{salvage}-{interest}-{depreciation}",
        MONEY,
    ),
    "taxed": (
        "Profit taxed so far",
        'IF(tax_losses="carried",MAX({taxed.before},SUM({profit.first}:{profit})),'
        "SUM({profit.first}:{profit}))",
        MONEY,
    ),
    "prices": ("Price level", "(1+inflation)^{year}", PRICE),
    "discount": (
        "Discount factor",
        "1/IF(ISNUMBER(equity_rate),1+equity_rate,(1+discount_rate)*(1+inflation))^{year}",
        PRICE,
    ),
}
# The net present value is concave in the tariff and piecewise straight, so few steps are needed.
_SECANT_STEPS = 10


def write_cash_flow(flow: Grid, plan: Grid, values: pd.DataFrame, terms: Financing) -> None:
    flow.reserve(_COLUMNS)
    stages = sorted({0, *np.flatnonzero(values["investment"])})

    def written_off(row: int) -> str:
        cells = flow.cells(row)
        if row == flow.count - 1:
            earlier = f"SUM({cells['depreciation'].first}:{cells['depreciation'].before})"
            return f"SUM({cells['investment'].all})-SUM({cells['grant'].all})-{earlier}"
        return "+".join(
            f"({cells['investment'].at(stage)}-{cells['grant'].at(stage)})"
            f"*{cells['write_off'].at(row - stage)}"
            for stage in stages
            if stage <= row
        )

    def filled(template: str, row: int) -> str:
        given = SimpleNamespace(**plan.cells(row, elsewhere=True))
        return template.format(**flow.cells(row), plan=given, written_off=written_off(row))

    for key, (heading, template, style) in _COLUMNS.items():
        if key == "write_off" and isinstance(terms.depreciation, tuple):
            template, style = "", style | INPUT
        flow.add(key, heading, values[key], functools.partial(filled, template), style)


def write_break_even(
    search: Grid, flow: Grid, plan: Grid, project: pd.DataFrame, terms: Financing, rate: float
) -> str:
    """Find the tariff with no goal seek, so that it follows the terms; return its formula."""

    def at_tariff(tariff: float) -> pd.DataFrame:
        return workings(project, dataclasses.replace(terms, tariff=tariff), rate)

    def add(key: str, heading: str, values: Any, template: str, style: Style = MONEY) -> None:
        def filled(row: int) -> str:
            given, own = (SimpleNamespace(**each.cells(row, True)) for each in (plan, flow))
            return template.format(**search.cells(row), plan=given, flow=own)

        search.add(key, heading, values, filled, style)

    unpaid, sold = at_tariff(0.0), at_tariff(1.0)["income"]
    add("sold", "Income at a tariff of 1", sold, f"{_SOLD}*{{flow.prices}}")
    add("sales", "The same so far", sold.cumsum(), "{sales.before}+{sold}")
    add(
        "loss", "Profit so far with no income", unpaid["profit"].cumsum(),
        "{loss.before}+{flow.profit}-{flow.income}",
    )  # fmt: skip
    add(
        "cash", "Cash before income and tax", unpaid["cash"] + unpaid["tax"],
        "{flow.cash}-{flow.income}+{flow.tax}",
    )  # fmt: skip
    falls = -np.diff(unpaid["discount"], append=0)
    add(
        "fall", "Fall of the discount factor", falls, "{flow.discount}-{flow.discount.after}", PRICE
    )

    own, discount = search.cells(0), flow.cells(0, elsewhere=True)["discount"].all
    sales_worth = f"SUMPRODUCT({own['sold'].all},{discount})"
    tariffs: list[float] = []
    worths: list[float] = []
    steps: list[Cell] = []
    for step in range(_SECANT_STEPS):
        tariff, formula = 0.0, "0"
        if step == 1:
            tariff = max(0.0, -worths[0] / ((sold @ unpaid["discount"]) or math.inf))
            formula = f"IFERROR(MAX(0,-{steps[0].above(2)}/{sales_worth}),0)"
        elif step:
            (t0, f0), (t1, f1) = ((each.above(1), each.above(2)) for each in steps[-2:])
            formula = f"IF(ABS({f1}-{f0})<0.000001,{t1},MAX(0,{t1}-{f1}*({t1}-{t0})/({f1}-{f0})))"
            tariff, rise = tariffs[-1], worths[-1] - worths[-2]
            if abs(rise) >= 1e-6:
                tariff = max(0.0, tariff - worths[-1] * (tariff - tariffs[-2]) / rise)
        key, values = f"step{step}", at_tariff(float(tariff))
        search.reserve([key])
        cell, column = search.cells(0)[key], search.keys.index(key)
        profit = f"{{loss}}+{cell.above(1)}*{{sales}}"
        taxed = f'IF(tax_losses="carried",MAX({{{key}.before}},{profit}),{profit})'
        add(key, "Profit taxed so far", values["taxed"], taxed)
        worth = (
            f"SUMPRODUCT({own['cash'].all},{discount})+{cell.above(1)}*{sales_worth}"
            f"-tax_rate*SUMPRODUCT({cell.all},{own['fall'].all})"
        )
        tariffs.append(tariff)
        worths.append(values["present_value"].sum())
        steps.append(cell)
        search.book.put(search.sheet, 1, column, tariff, PRICE, formula)
        search.book.put(search.sheet, 2, column, worths[-1], MONEY, worth)
    for line, label in ((1, "Tariff"), (2, "Its worth")):
        search.book.put(search.sheet, line, search.keys.index("step0") - 1, label, MONEY)
    return f"'{search.name}'!{steps[-1].above(1)}"
