"""A run loses nothing: what it does to files, and what it says after a solve."""

import dataclasses
import io
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.cli import main
from pypsa_hybrid_admm.planning.report.drafts import drafting, exchange
from pypsa_hybrid_admm.planning.report.folder import MANIFEST, check_folder


def site(hours=48):
    index = pd.date_range("2023-06-01", periods=hours, freq="h", name="time")
    hour = np.arange(hours)
    load = pd.Series(1 + 0.35 * np.cos(2 * np.pi * (hour - 19) / 24), index, name="load")
    sun = pd.Series(np.cos(2 * np.pi * (hour - 12) / 24).clip(0), index, name="sun")
    return load, sun


def study(folder, more="", load='file = "load.csv"', version=1):
    for series in site():
        series.to_csv(folder / f"{series.name}.csv")
    path = folder / "study.toml"
    path.write_text(
        f'format = {version}\n[load]\n{load}\nunit = "MW"\n[profiles.solar]\nfile = "sun.csv"\n'
        f"[solver]\nn_workers = 1\n{more}\n"
    )
    return str(path)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    sweep = '[[sweeps]]\nparameter = "co2_tax"\nvalues = [5]'
    return planning.run_study(study(tmp_path_factory.mktemp("swept"), sweep), progress=False)


def without_sweeps(results):
    return dataclasses.replace(results, sweeps={})


def test_a_plan_does_not_overwrite_a_file_that_its_study_reads(written, tmp_path):
    shutil.copytree(written, tmp_path / "results")
    load = tmp_path / "results" / "dispatch.csv"
    before = load.read_bytes()
    source = 'file = "results/dispatch.csv"\ncolumn = "demand"'
    path = study(tmp_path, '[horizon]\nend = "2023-06-02"', source)
    assert main(["plan", path, "-o", str(tmp_path / "results"), "-q"]) == 2
    assert load.read_bytes() == before


def test_a_second_plan_does_not_delete_what_the_user_saved_under_an_old_name(
    swept, written, tmp_path
):
    shutil.copytree(written, tmp_path, dirs_exist_ok=True)
    (tmp_path / "sweeps.csv").write_text("my own figures\n")
    without_sweeps(swept).write(tmp_path)
    assert (tmp_path / "sweeps.csv").exists()


def test_a_folder_can_be_written_again_after_one_file_was_locked(
    swept, written, tmp_path, monkeypatch
):
    shutil.copytree(written, tmp_path, dirs_exist_ok=True)
    replace = Path.replace

    def locked(self, target):
        if Path(target).name == "dispatch.csv":
            raise PermissionError(13, "open in a spreadsheet", str(target))
        return replace(self, target)

    with monkeypatch.context() as patch, pytest.raises(PermissionError):
        patch.setattr(Path, "replace", locked)
        without_sweeps(swept).write(tmp_path)
    without_sweeps(swept).write(tmp_path)


def test_an_endless_project_in_a_currency_that_the_console_lacks_is_planned(tmp_path, monkeypatch):
    path = Path(study(tmp_path, "[assumptions]\nproject_years = 99999\ndiscount_rate = 0.05"))
    path.write_text('currency = "\u20a6"\n' + path.read_text(), encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    assert main(["plan", str(path), "-o", str(tmp_path / "results"), "-q"]) == 0


def test_a_plan_that_succeeds_does_not_warn_that_no_result_was_written(caplog):
    genset = planning.Diesel(investment_cost=1e5, lifetime=10, om_cost=200, smallest_capacity=3)
    results = planning.plan(
        site(24)[0],
        {},
        solver={"n_workers": 1, "progress": False},
        technologies={"diesel": genset},
        diesel_capacity_ratio=np.inf,
        shortfall_ratio=0,
    )
    assert results.condition == "optimal"
    assert "No result was written" not in caplog.text


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name[0] != "."}


@pytest.fixture(scope="module")
def written(swept, tmp_path_factory):
    return swept.write(tmp_path_factory.mktemp("written")).parent


def test_a_changed_file_is_a_clash_that_is_found_before_the_solve(written, tmp_path, capsys):
    folder = shutil.copytree(written, tmp_path / "results")
    with (folder / "summary.csv").open("a") as file:
        file.write("my own row\n")
    before = contents(folder)
    assert main(["plan", study(tmp_path), "-o", str(folder)]) == 2
    said = capsys.readouterr().err
    assert "summary.csv has changed" in said
    assert "Planning" not in said
    assert contents(folder) == before


def test_folder_of_an_earlier_release_is_known_by_its_times(written, tmp_path):
    folder = shutil.copytree(written, tmp_path / "results")
    (folder / MANIFEST).write_text("\n".join(contents(folder)) + "\n")
    check_folder(folder, list(contents(folder)), [])
    later = (folder / MANIFEST).stat().st_mtime + 5
    os.utime(folder / "dispatch.csv", (later, later))
    with pytest.raises(ValueError, match=r"dispatch\.csv has changed"):
        check_folder(folder, list(contents(folder)), [])


def test_failed_exchange_is_undone(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("old")
    with pytest.raises(FileNotFoundError), drafting(tmp_path) as draft:
        (draft / "a").write_text("new")
        exchange(tmp_path, draft, out=["a", "b"], into=["a", "b"])
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def test_draft_of_a_killed_run_is_cleared_by_the_next(tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as gone:
        gone.wait()
    for name in (f".draft-{time.time_ns()}-{gone.pid}", ".draft-k3x_09ab", ".draft-of my letter"):
        (tmp_path / name).mkdir()
    with drafting(tmp_path):
        pass
    assert [path.name for path in tmp_path.iterdir()] == [".draft-of my letter"]


def test_results_from_python_do_not_replace_the_file_of_their_load(written, tmp_path):
    folder = shutil.copytree(written, tmp_path / "results")
    load, _ = planning.align(
        planning.read_series(folder / "dispatch.csv", "demand"), {}, load_unit="MW"
    )
    run = planning.simulate({}, load, {}, technologies={}, import_price=100)
    with pytest.raises(ValueError, match=r"dispatch\.csv is an input"):
        run.write(folder)
