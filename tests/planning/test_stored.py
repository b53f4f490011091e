"""What earlier versions wrote, and the results that they gave."""

from pathlib import Path

import pandas as pd
import pypsa
import pytest

from pypsa_hybrid_admm import planning
from tests.helpers.microgrids import QUIET, solve_with_highs

STORED = Path(__file__).parent / "stored"


def check_tables(results, version, rel):
    summary = pd.read_csv(STORED / f"summary-{version}.csv", index_col=0)
    for column in results.summary:
        figures = results.summary.loc[summary.index, column].to_dict()
        expected = summary[column].to_dict()
        assert figures == pytest.approx(expected, rel=rel, abs=1e-3, nan_ok=True)
    table = pd.read_csv(STORED / f"technologies-{version}.csv", index_col=0)
    numbers = table.select_dtypes("number")
    pd.testing.assert_frame_equal(results.technologies[numbers.columns], numbers, rtol=rel, atol=1)


def test_format_1_study_gives_the_results_that_it_gave():
    results = planning.run_study(STORED / "study-1" / "study.toml", progress=False)
    assert list(results.summary) == ["plan", "diesel only"]
    check_tables(results, 1, rel=1e-3)


# PyPSA leaves the JSON files of a CSV folder open.
@pytest.mark.filterwarnings("ignore:unclosed file.*json:ResourceWarning")
def test_stored_network_is_read_whole_and_solves_to_the_same_cost():
    n = pypsa.Network(STORED / "network-1")
    assert n.meta["planning"] == {"discount_rate": 0.06, "project_years": 20}
    check_tables(planning.summarize(n), 1, rel=1e-9)
    cost = n.objective
    n.optimize_admm(include_objective_constant=False, **QUIET)
    assert n.objective == pytest.approx(cost, rel=1e-5)


def test_format_2_study_differs_from_what_it_gave_only_by_the_corrected_defaults(tmp_path):
    former = "gensets_on_grid = true\nowned_life_ratio = inf\nexport_limit = inf"
    text = (STORED / "study-2/study.toml").read_text()
    text = text.replace("[assumptions]", f"[assumptions]\n{former}")
    text += "[technologies.solar]\ndegradation = 0\n[technologies.li-ion]\ndegradation = 0"
    (tmp_path / "study.toml").write_text(text)
    results = planning.run_study(
        tmp_path / "study.toml", data_folder=STORED / "study-2", progress=False
    )
    costs = pd.read_csv(STORED / "summary-2.csv", index_col=0).loc["total_cost"].to_dict()
    assert results.summary.loc["total_cost"].to_dict() == pytest.approx(costs, rel=1e-3)


@pytest.mark.filterwarnings("ignore:unclosed file.*json:ResourceWarning")
def test_network_of_version_2_is_read_whole_and_pypsa_solves_it_to_the_same_cost():
    n = pypsa.Network(STORED / "network-2")
    check_tables(planning.summarize(n), 2, rel=1e-9)
    cost = n.objective
    assert solve_with_highs(n).objective == pytest.approx(cost, rel=2e-4)
