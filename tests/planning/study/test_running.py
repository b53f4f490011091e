import argparse
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pypsa
import pytest

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning.study.commands import add_commands
from pypsa_hybrid_admm.planning.study.reading import read_study
from pypsa_hybrid_admm.planning.study.sources import Sources
from tests.helpers import paper_equations

EXAMPLES = Path(__file__).parents[3] / "example_networks"


def command(*words):
    parser = argparse.ArgumentParser()
    add_commands(parser.add_subparsers())
    args = parser.parse_args([str(word) for word in words])
    return args.run(args)


def test_linear_study_agrees_with_the_papers_equations(tmp_path):
    study = planning.write_study(tmp_path)
    study.write_text(
        """
        defaults = "paper"
        [load]
        file = "synthetic_load.csv"
        mean = 1
        [weather]
        file = "sand_point_tmy3.csv"
        [horizon]
        end = 2023-02-01
        [technologies.diesel]
        om_cost = 111
        quadratic_cost = 0
        """
    )
    results = planning.run_study(study, progress=False)
    load, renewables, _ = Sources().arguments(read_study(study).base)
    assert len(load) == 744
    assert results.condition == "optimal"
    expected = paper_equations.optimum(load, renewables)
    assert results.summary.at["total_cost", "plan"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.xfail(
    pypsa.__version__.startswith("1.2."), raises=KeyError, reason="the sweep's point is refused"
)
def test_commands_write_a_study_and_run_it(tmp_path, capsys):
    assert command("new-study", tmp_path / "mine") == 0
    study = tmp_path / "mine" / "study.toml"
    text = study.read_text().replace("# end = 2023-07-01", "end = 2023-01-04")
    study.write_text(
        text.replace('"fuel_price"', '"diesel_capacity_ratio"').replace("[0.8, 1.6]", "[0.8]")
    )
    assert command("plan", study, "-o", tmp_path / "out", "--quiet") == 0

    assert "Example: Sand Point" in capsys.readouterr().out
    dispatch = pd.read_csv(tmp_path / "out" / "dispatch.csv", index_col=0)
    source = pd.read_csv(tmp_path / "mine" / "synthetic_load.csv", index_col=0).squeeze()
    assert dispatch["demand (kW)"].to_dict() == pytest.approx(source[:72].to_dict())
    (point,) = pd.read_csv(tmp_path / "out" / "sweeps.csv").to_dict("records")
    assert (point["parameter"], point["value"]) == ("diesel_capacity_ratio", 0.8)
    diesel = point["capacity of diesel"] + point["capacity of diesel (owned)"]
    assert 600 - 1e-3 <= diesel <= 0.8 * dispatch["demand (kW)"].max() + 1e-3


def test_study_with_no_plan_exits_with_1_and_writes_nothing(tmp_path, capsys):
    pd.Series(1.0, pd.date_range("2023-01-01", periods=24, freq="h"), name="MW").to_csv(
        tmp_path / "load.csv"
    )
    (tmp_path / "study.toml").write_text('format = 1\n[load]\nfile = "load.csv"\nunit = "MW"')
    assert command("plan", tmp_path / "study.toml", "-o", tmp_path / "out", "-q") == 1
    assert "Raise diesel_capacity_ratio" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_importing_the_commands_leaves_out_the_slow_libraries():
    code = "import sys, pypsa_hybrid_admm.planning.study.commands; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert {b"pvlib", b"pypsa_hybrid_admm.planning.report.figures"}.isdisjoint(modules.split())


def test_papers_study_has_the_papers_inputs(data_folder):
    study = read_study(EXAMPLES / "paper_study.toml", data_folder)
    sources = Sources()
    load, renewables, _ = sources.arguments(study.base)
    assert len(load) == 26_304
    assert (load.max(), load.min()) == pytest.approx((1.809, 0.556), abs=5e-4)
    means = (renewables["solar"].mean(), renewables["wind"].mean())
    assert means == pytest.approx((0.21, 0.10), abs=5e-3)
    for _, site in study.sites:
        own_load, profiles, _ = sources.arguments(site)
        # The same load at the same hours, with the sun highest around the site's own noon.
        pd.testing.assert_series_equal(own_load, load)
        solar = profiles["solar"]
        assert 11 < (solar.index.hour + 0.5) @ solar / solar.sum() < 13.5
