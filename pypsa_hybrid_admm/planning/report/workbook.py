"""The lender's workbook: the plan as figures, and the owner's cash flow as live formulas."""

from pathlib import Path

import pandas as pd
import xlsxwriter

from ..core.units import fields_of, rescaled
from ..money.finance import Finance
from ..money.financing import Financing
from ..money.owner import owner_returns_of, workings
from ..results.findings import Findings
from ..results.phrases import NOT_BUILT, Units
from ..results.years import owners_project
from .csv_tables import converted
from .formulas import write_break_even, write_cash_flow
from .listing import catalogue_tables, file_table, setting_table
from .sheets import HEADING, INPUT, MONEY, PERCENT, PRICE, RATIO, TITLE, Book, Grid

_TERMS = {
    "tariff": "Tariff ($/MWh); if empty, the income is the baseline's cost",
    "tariff_escalation": "Its rise each year, beyond inflation",
    "project_cost": "Project costs in year 0 ($)",
    "yearly_cost": "Fixed costs each year ($)",
    "grant_share": "Grant, as a share of each investment",
    "grant": "Further grant in year 0 ($)",
    "loan_share": "Loan, as a share of each investment less grants",
    "interest_rate": "Interest rate",
    "loan_years": "Term of a loan (years)",
    "tax_rate": "Tax rate",
    "depreciation": "Straight-line depreciation (years)",
    "tax_losses": 'Tax losses: "carried" or "credited"',
    "inflation": "Inflation",
    "equity_rate": "Owner's discount rate; if empty, the project's with inflation",
    "discount_rate": "The project's discount rate, beyond inflation",
}
_RESULTS = {
    "equity": ("Equity in year 0 ($)", "{investment.first}-{grant.first}-{loan.first}", MONEY),
    "net_present_value": ("Net present value ($)", "SUM({present_value.all})", MONEY),
    "rate_of_return": (
        "Rate of return",
        'IF({cash.first}<0,IFERROR(IRR({cash.all},{guess}),"none"),"none")',
        PERCENT,
    ),
    "lowest_debt_service_cover": (
        "Lowest debt service cover",
        'IF(COUNT({debt_service_cover.all})>0,MIN({debt_service_cover.all}),"none")',
        RATIO,
    ),
    "break_even_tariff_per_mwh": ("Tariff that breaks even ($/MWh)", "{break_even}", PRICE),
}
_PLAN = {
    "investment": "Investment",
    "replacement": "Replacement",
    "om": "O&M",
    "fuel": "Fuel",
    "grid": "Grid",
    "salvage": "Salvage",
    "baseline": "Baseline's cost",
    "served_mwh": "Energy served (MWh)",
    "length": "Share of the year",
}


def write_workbook(results: Findings, path: Path) -> None:
    """Each formula comes with its value, for a viewer that does not calculate."""
    units, project = Units.of(results), owners_project(results)
    with xlsxwriter.Workbook(path, {"in_memory": True}) as file:
        book = Book(file)
        if project is not None:
            _write_money(book, results, project, units)
        equipment = converted(results.equipment, units).sort_values("year", kind="stable")
        bought = equipment[equipment["size"] > NOT_BUILT * units.peak * units.factor]
        book.tables("Equipment", [bought[["year", *bought.columns.drop("year")]]])
        if results.years is not None:
            book.tables("Years", [converted(results.years, units)])
        inputs = [file_table(results), setting_table(results), *catalogue_tables(results)]
        book.tables("Inputs", [each for each in inputs if each is not None])


def _write_money(book: Book, results: Findings, project: pd.DataFrame, units: Units) -> None:
    terms = Financing() if results.assumptions is None else results.assumptions.finance
    rate = Finance.of(results.network).discount_rate
    # From here on, energy and its price are in the reader's unit.
    project = project.assign(served_mwh=project["served_mwh"] * units.factor)
    terms = Financing(**rescaled(terms, units.factor))
    front = book.sheet("Finance", [62, 16])
    flow = Grid(book, "Cash flow", project.index, "In the money of each year")
    plan = Grid(book, "Plan", project.index, "From the plan, in today's money")
    for key, label in _PLAN.items():
        plan.add(key, units.label(label), project[key], style=RATIO if key == "length" else MONEY)
    write_cash_flow(flow, plan, workings(project, terms, rate), terms)
    search = Grid(book, "Break-even", project.index, "Secant steps to the tariff that breaks even")
    break_even = write_break_even(search, flow, plan, project, terms, rate)

    book.put(front, 0, 0, results.title, TITLE)
    book.put(
        front, 1, 0, "Change a shaded cell, and the results follow. The design stays as planned."
    )
    book.put(front, 3, 0, "For the owner", HEADING)
    figures = owner_returns_of(project, terms, rate)
    guess = round(figures["rate_of_return"], 2) if pd.notna(figures["rate_of_return"]) else 0.1
    for row, (key, (label, formula, style)) in enumerate(_RESULTS.items(), start=4):
        book.put(front, row, 0, units.label(label))
        text = formula.format(**flow.cells(0, elsewhere=True), guess=guess, break_even=break_even)
        book.put(front, row, 1, "none" if pd.isna(figures[key]) else figures[key], style, text)

    first = len(_RESULTS) + 6
    book.put(front, first - 1, 0, "Terms", HEADING)
    values = fields_of(terms) | {"discount_rate": rate, "interest_rate": terms.interest_rate or 0.0}
    if isinstance(terms.depreciation, tuple):
        values["depreciation"] = "by schedule"
    for row, (key, label) in enumerate(_TERMS.items(), start=first):
        is_share = key.endswith(("_rate", "_share", "escalation", "inflation"))
        style = PERCENT if is_share else PRICE if key == "tariff" else MONEY
        book.put(front, row, 0, units.label(label))
        book.put(front, row, 1, values[key], style | INPUT)
        book.file.define_name(key, f"=Finance!$B${row + 1}")
