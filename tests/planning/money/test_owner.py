"""The owner's money against SAM's Cashloan, and the workbook's formulas against LibreOffice."""

import dataclasses
import shutil
import subprocess

import numpy as np
import openpyxl
import pytest

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning.report.workbook import write_workbook
from pypsa_hybrid_admm.planning.results.years import with_owner
from tests.helpers.microgrids import genset, hourly

MACRS = (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576)


def refinanced(results, **terms):
    financing = dataclasses.replace(results.assumptions.finance, **terms)
    chosen = dataclasses.replace(results.assumptions, finance=financing)
    return with_owner(dataclasses.replace(results, assumptions=chosen))


@pytest.fixture(scope="module")
def flat():
    """1,000,000 $ of genset that sells 8,760 MWh a year, and costs 20 $/MWh to run."""
    sets = {"set": genset(investment_cost=1e6, lifetime=20, om_cost=20, fuel_price=0)}
    return planning.simulate(
        {"set": 1}, hourly([1, 1]), {}, technologies=sets, project_years=20, discount_rate=0.06
    )


@pytest.mark.parametrize(
    "terms",
    [
        {"loan_share": 0.7, "interest_rate": 0.07, "loan_years": 12, "tax_rate": 0.21,
         "depreciation": MACRS, "inflation": 0.025, "tariff": 35},
        {"loan_share": 0.5, "interest_rate": 0.11, "loan_years": 8, "tax_rate": 0.3,
         "depreciation": 15, "inflation": 0.06, "tariff": 45, "grant_share": 0.25,
         "project_cost": 3e5, "yearly_cost": 4e4},
    ],
)  # fmt: skip
def test_loan_and_tax_agree_with_sam(flat, terms):
    # Cashloan wants the outputs of a bill, whose value is then replaced.
    bill = pytest.importorskip("PySAM.Utilityrate5").default("PVWattsCommercial")
    sam = pytest.importorskip("PySAM.Cashloan").from_existing(bill, "PVWattsCommercial")
    for key, value in {"analysis_period": 20, "gen": (1000,) * 8760, "degradation": (0,)}.items():
        bill.value(key, value)
    bill.execute()
    results = refinanced(flat, tax_losses="credited", **terms)
    ours = results.assumptions.finance
    inputs = {
        "real_discount_rate": 6,
        "inflation_rate": 100 * ours.inflation,
        "debt_fraction": 100 * ours.loan_share,
        "loan_rate": 100 * ours.interest_rate,
        "loan_term": ours.loan_years,
        "federal_tax_rate": (100 * ours.tax_rate,),
        "state_tax_rate": (0,),
        "itc_fed_percent": (0,),
        "depr_fed_type": 1 if ours.depreciation == MACRS else 3,
        "depr_fed_custom": (100 / 15,) * 15,
        "total_installed_cost": 1e6 + ours.project_cost,
        "ibi_fed_percent": 100 * ours.grant_share,
        "ibi_fed_percent_tax_fed": 0,
        "ibi_fed_percent_deprbas_fed": 1,
        "om_capacity": (0,),
        # SAM takes the prices of year 1, and we those of today.
        "om_fixed": ((20 * 8760 + ours.yearly_cost) * (1 + ours.inflation),),
        "annual_energy_value": (
            0,
            *(8760 * ours.tariff * (1 + ours.inflation) ** np.arange(1, 21)),
        ),
    }
    for key, value in inputs.items():
        sam.value(key, value)
    sam.execute()
    flow, theirs = results.owner_cash_flow, sam.Outputs
    pairs = {
        "debt_service": theirs.cf_debt_payment_total,
        "interest": theirs.cf_debt_payment_interest,
        "depreciation": theirs.cf_fed_depreciation,
        "cash": theirs.cf_after_tax_cash_flow,
    }
    for key, expected in pairs.items():
        assert flow[key].tolist() == pytest.approx(expected, rel=1e-5, abs=0.5), key
    assert results.owner_returns["net_present_value"] == pytest.approx(theirs.npv, rel=1e-5)


def test_losses_wait_for_profits_and_the_tariff_that_breaks_even_does(flat):
    results = refinanced(flat, tariff=40, tax_rate=0.25, depreciation=2)
    # 175,200 a year repays the write-off of 1,000,000 in the sixth.
    assert results.owner_cash_flow["tax"][4:8].tolist() == pytest.approx([0, 0, 12_800, 43_800])
    even = refinanced(results, tariff=results.owner_returns["break_even_tariff_per_mwh"])
    figures = even.owner_returns[["net_present_value", "rate_of_return"]]
    assert figures.tolist() == pytest.approx([0, 0.06], abs=1e-4)


def test_debt_service_cover(flat):
    results = refinanced(flat, tariff=40, loan_share=0.8, interest_rate=0.0, loan_years=8)
    assert results.owner_returns["lowest_debt_service_cover"] == pytest.approx(1.752)


def test_libreoffice_recalculates_the_workbook(tmp_path):
    office = shutil.which("soffice")
    if office is None:
        pytest.skip("LibreOffice is not installed")
    name = "=1+1"
    terms = {"loan_share": 0.7, "interest_rate": 0.08, "tax_rate": 0.3, "inflation": 0.03}
    terms |= {"tariff": 260, "grant": 5e4, "project_cost": 2e5, "yearly_cost": 1e4}
    results = planning.simulate(
        {name: 1.5, f"{name} (year 6)": 0.5}, hourly([1, 1]), {}, finance=terms, load_growth=0.05,
        technologies={name: genset(investment_cost=2e6, om_cost=9, lifetime=8)},
        project_years=12, investment_years=[0, 6],
    )  # fmt: skip
    results = dataclasses.replace(results, title="=2+2", power_unit="kW")
    write_workbook(results, tmp_path / "written.xlsx")
    changes = {
        "same": {},
        "dearer": {"interest_rate": 0.14},
        "other": {"tax_losses": "credited", "loan_years": 4, "depreciation": 3, "grant_share": 0.1},
    }
    for copy, cells in changes.items():
        # Saving drops the stored values, so that the formulas must give them again.
        book = openpyxl.load_workbook(tmp_path / "written.xlsx")
        for key, value in cells.items():
            ((sheet, cell),) = book.defined_names[key].destinations
            book[sheet][cell] = value
        book.save(tmp_path / f"{copy}.xlsx")
    command = [office, f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    command += ["--convert-to", "xlsx", "--outdir", tmp_path / "out"]
    files = [tmp_path / f"{copy}.xlsx" for copy in changes]
    subprocess.run([*command, *files], capture_output=True, check=True, timeout=300)

    def values(path):
        return openpyxl.load_workbook(path, data_only=True)

    for copy, cells in changes.items():
        book, expected = values(tmp_path / "out" / f"{copy}.xlsx"), refinanced(results, **cells)
        figures = [cell.value for (cell,) in book["Finance"]["B5:B9"]]
        assert figures == pytest.approx(list(expected.owner_returns * [1, 1, 1, 1, 1e-3]), rel=1e-6)
    stored, recalculated = values(tmp_path / "written.xlsx"), values(tmp_path / "out/same.xlsx")
    for sheet in ("Finance", "Cash flow", "Break-even"):
        for row in stored[sheet].iter_rows():
            for cell in (each for each in row if isinstance(each.value, float | int)):
                again = recalculated[sheet][cell.coordinate].value
                assert again == pytest.approx(cell.value, rel=1e-6, abs=1e-3), cell
    assert (recalculated["Finance"]["A1"].value, recalculated["Equipment"]["A2"].value) == (
        "=2+2",
        name,
    )
