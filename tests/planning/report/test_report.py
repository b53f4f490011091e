import dataclasses
import html.parser
import os
import shutil
import subprocess

import matplotlib.image
import numpy as np
import pandas as pd
import pypsa
import pytest

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning.report.page import hardest_week
from tests.helpers.microgrids import LINEAR, made_up_series, paper, solve_with_highs

MARKUP = "<script>alert(1)</script> $\\x{ & 電池"
FORMULA = "=1+1"


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text.strip())


@pytest.fixture(scope="module")
def awkward():
    """Three weeks with a lull in the second, with awkward names and every optional section."""
    load, renewables = made_up_series(168, "3h")
    wind = renewables["wind"].mask((load.index >= "2023-06-10") & (load.index < "2023-06-17"), 0)
    catalogue = {MARKUP: LINEAR["pumped"], FORMULA: LINEAR["wind"], "_old": LINEAR["diesel"]}
    n = paper.build_network(0 * load + 1, {FORMULA: wind}, technologies=catalogue)
    results = planning.summarize(solve_with_highs(n))
    rows = {
        "condition": ["optimal", "infeasible"],
        "total_cost": [5.0, np.nan],
        "renewable_share": [0.5, np.nan],
        "note": ["", MARKUP],
    }
    shortage = {"windows": [100], "short": [2], "probability": [0.02], "low": [0], "high": [0.07]}
    chance = planning.ChancePlan(
        results.capacities, 1e6, pd.DataFrame(shortage, ["fresh draws"]), 1082, 6, "optimal",
        planning.Chance(), n,
    )  # fmt: skip
    return dataclasses.replace(
        results,
        title=MARKUP,
        currency="<b>",
        condition="time_limit",
        sweeps={FORMULA: pd.DataFrame(rows, pd.Index([0.5, 0.0], name=FORMULA))},
        sites=pd.DataFrame(rows, pd.Index(["@home", MARKUP], name="site")),
        chance=chance,
    )


@pytest.fixture(scope="module")
def folder(awkward, tmp_path_factory):
    return awkward.write(tmp_path_factory.mktemp("results")).parent


def test_report_is_self_contained_and_names_stay_text(folder):
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    assert {"script", "b", "link", "a"}.isdisjoint(tag for tag, _ in page.tags)
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 9
    assert all(source.startswith("data:image/svg+xml") for source in sources)
    assert {MARKUP, FORMULA, "@home", "0.00% to 7.00%"} <= set(page.texts)


def test_plan_that_is_not_proven_optimal_says_so(awkward, folder):
    assert "Not proven optimal" in (folder / "report.html").read_text(encoding="utf-8")
    assert "Not proven optimal" in str(awkward)


def test_report_says_that_shedding_is_free(folder):
    assert "Unserved energy is free" in (folder / "report.html").read_text(encoding="utf-8")


def test_csv_has_the_numbers_and_no_formula(awkward, folder):
    table = pd.read_csv(folder / "technologies.csv", index_col=0)
    assert table.total_cost["'=1+1"] == pytest.approx(awkward.technologies.total_cost[FORMULA])
    assert MARKUP in table.index
    for path in folder.glob("*.csv"):
        cells = pd.read_csv(path, header=None, dtype=str).stack().dropna()
        assert not cells.str.startswith(("=", "@", "+")).any(), path.name
    assert pypsa.Network(folder / "network.nc").objective == awkward.network.objective


def test_hardest_week_is_the_lull(awkward):
    week = hardest_week(awkward)
    assert len(week) == 56
    assert week[FORMULA].max() == pytest.approx(0)


def test_second_run_replaces_the_first_and_nothing_else(planned, folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    (tmp_path / "notes.txt").write_text("mine")
    report = planned.write(tmp_path)
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == [
        "cash_flow.csv", "convergence.csv", "dispatch.csv", "equipment.csv", "network.nc",
        "notes.txt", "owner_cash_flow.csv", "owner_returns.csv", "report.html", "returns.csv",
        "storage_levels.csv", "summary.csv", "technologies.csv", "workbook.xlsx", "years.csv",
    ]  # fmt: skip
    assert {"Diesel only", "Convergence"} <= set(Page(report.read_text(encoding="utf-8")).texts)


def test_somebody_elses_file_is_not_replaced(awkward, tmp_path):
    (tmp_path / "sites.csv").write_text("mine")
    with pytest.raises(ValueError, match="Choose another folder"):
        awkward.write(tmp_path)
    with pytest.raises(ValueError, match="not a writable folder"):
        awkward.write(tmp_path / "sites.csv" / "results")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_failed_write_leaves_the_earlier_results(awkward, folder):
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    undated = dataclasses.replace(awkward, dispatch=awkward.dispatch.reset_index(drop=True))
    with pytest.raises(ValueError, match="snapshots that are dates"):
        undated.write(folder)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


def test_browser_draws_the_report(folder, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--window-size=1100,9000", "--dump-dom"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    flags += [f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={tmp_path / 'page.png'}"]
    url = (folder / "report.html").as_uri()
    shown = subprocess.run([browser, *flags, url], capture_output=True, check=True, timeout=120)

    page = Page(shown.stdout.decode())
    assert MARKUP in page.texts
    assert "script" not in [tag for tag, _ in page.tags]
    pixels = (255 * matplotlib.image.imread(tmp_path / "page.png")[..., :3]).round()
    # Only figures have these colours: the bars' blue, and the top of the heat maps' scale.
    for colour in [(0x2A, 0x6F, 0x97), (0xFD, 0xE7, 0x24)]:
        assert (np.abs(pixels - colour).max(axis=-1) <= 2).sum() > 100


def test_format_2_report_opens_with_the_purchase_and_lists_its_inputs(format_2_results, tmp_path):
    results = format_2_results
    page = results.write(tmp_path).read_text(encoding="utf-8")
    texts = [text for text in Page(page).texts if text]
    price = results.equipment["investment"].sum()
    assert price == pytest.approx(results.summary.at["upfront_cost", "plan"])
    assert texts[texts.index("investment") - 1] == f"{price:,.0f} $"
    assert texts.index("investment") < texts.index("What to buy") < texts.index("Key figures")
    listed = {"series.csv", "study.toml", "0.45 $/kWh, 16 to 22 h", "1,200 kW", "1.5 $/litre"}
    listed |= {"880 $/kW", "REopt.jl 0.56.4, defaults of 2025", "this study", "storm"}
    assert listed | {"Load following", "Present bill", "Cash flow"} <= set(texts)
    assert not any("MW" in text for text in texts)

    summary = pd.read_csv(tmp_path / "summary.csv", index_col=0)
    assert list(summary) == ["plan", "present bill", "load following"]
    expected = results.summary["plan"][["demand_mwh", "cost_per_mwh"]] * [1000, 0.001]
    assert summary["plan"][["demand_kwh", "cost_per_kwh"]].tolist() == pytest.approx(list(expected))
    owned = pd.read_csv(tmp_path / "equipment.csv", index_col=0).loc["diesel (owned)"]
    assert owned[["size", "unit", "investment"]].tolist() == [pytest.approx(300), "kW", 0]
