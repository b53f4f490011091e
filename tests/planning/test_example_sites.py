"""The example studies on a few days, against PyPSA's own solve of the same network."""

import pytest

from example_networks import grid_tied_site, growing_village, off_grid_village
from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning.model.case import planning_case
from pypsa_hybrid_admm.planning.study.reading import read_study
from pypsa_hybrid_admm.planning.study.sources import Sources
from tests.helpers.microgrids import solve_with_highs


@pytest.mark.parametrize(
    "example", [pytest.param(off_grid_village, marks=pytest.mark.slow), grid_tied_site]
)
def test_example_passes_under_the_controller_and_has_the_optimum_of_highs(example, tmp_path):
    example.write_data(tmp_path)
    days = "\n[horizon]\nstart = 2023-01-17\nend = 2023-01-19\n"
    (tmp_path / "study.toml").write_text(example.STUDY.read_text() + days)
    results = planning.run_study(tmp_path / "study.toml", progress=False)
    assert [each for each in results.warnings if "less than a year" not in each] == []
    assert results.operation.summary.at["hours_short", "plan"] == 0
    n = results.network
    n.model.solver_model = None
    cost = results.summary.at["total_cost", "plan"]
    assert solve_with_highs(n.copy()).objective == pytest.approx(cost, rel=2e-4)


def test_growing_village_has_its_stages_and_its_loan(tmp_path):
    growing_village.write_data(tmp_path)
    case = planning_case(*Sources().arguments(read_study(growing_village.STUDY, tmp_path).base))
    assert (case.calendar.periods, case.warnings) == (20, ())
    assert case.assumptions.technologies["li-ion (year 14)"].build_year == 14
    assert case.assumptions.finance.tariff == 480
