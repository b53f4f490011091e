import os
import subprocess
import sys

import pypsa
import pytest

from pypsa_hybrid_admm.cli import main

from .helpers.networks import build


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


# PyPSA's CSV export leaves its JSON files open.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize(
    ("name", "export", "source"),
    [
        ("co2_cap", "export_to_netcdf", "in.nc"),
        ("periods_share_one_stock", "export_to_csv_folder", "in"),
    ],
)
def test_solves_a_file_or_a_folder(name, export, source):
    n, keywords = build(name)
    getattr(n, export)(source)
    n.optimize(**keywords, log_to_console=False)
    assert main(["solve", source, "-o", "out.nc", "--chunk-size", "3", "--n-workers", "2"]) == 0
    solved = pypsa.Network("out.nc")
    assert solved.objective == pytest.approx(n.objective, rel=1e-6)
    assert solved.meta["admm"]["chunks"] == 5


def test_a_reader_that_has_left_does_not_cost_the_result():
    n, keywords = build("co2_cap")
    n.export_to_netcdf("in.nc")
    n.optimize(**keywords, log_to_console=False)
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "pypsa_hybrid_admm", "solve", "in.nc", "-o", "out.nc"]
    with os.fdopen(writer, "wb") as pipe:
        subprocess.run([*command, "--progress"], stdout=pipe, stderr=pipe, check=True)
    assert pypsa.Network("out.nc").objective == pytest.approx(n.objective, rel=1e-6)


def test_no_result_exits_with_1_and_keeps_the_old_output(tmp_path):
    n, _ = build("no_storage")
    n.generators["p_nom_max"] = 1.0
    n.export_to_netcdf("in.nc")
    (tmp_path / "out.nc").write_text("earlier")
    assert main(["solve", "in.nc", "-o", "out.nc"]) == 1
    assert (tmp_path / "out.nc").read_text() == "earlier"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.nc", "-o", "out.nc"], "does not exist"),
        (["notes.nc", "-o", "out.nc"], "cannot read"),
        ([".", "-o", "out.nc"], "CSV folder"),
        (["notes.nc", "-o", "out.csv"], "end 'out.csv' in .nc"),
        (["notes.nc", "-o", "no/out.nc"], "cannot be written"),
        (["notes.nc", "-o", "out.nc", "--chunk-size", "0"], "chunk_size must be"),
    ],
)
def test_bad_input_exits_with_2(arguments, message, tmp_path, capsys):
    (tmp_path / "notes.nc").write_text("not a network")
    assert main(["solve", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert [file.name for file in tmp_path.iterdir()] == ["notes.nc"]


def test_misread_folder_exits_with_2_and_names_the_file(tmp_path, capsys):
    (tmp_path / "buses.csv").write_text("name;v_nom\ntown;380 kV\n")
    assert main(["solve", ".", "-o", "out.nc", "--mip-gap", "0.05"]) == 2
    assert "buses.csv, line 2: '380 kV' under 'v_nom'" in capsys.readouterr().err


def saved_network(tmp_path):
    build("no_storage")[0].export_to_netcdf(path := tmp_path / "in.nc")
    return path


def test_solving_in_place_keeps_a_private_file_private(tmp_path):
    (path := saved_network(tmp_path)).chmod(0o640)
    abandoned = tmp_path / ".in.nc.draft-999999999-abcdef01.nc"
    abandoned.touch()
    assert main(["solve", "in.nc", "-o", "in.nc"]) == 0
    assert path.stat().st_mode & 0o777 == 0o640
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "clash",
    [
        ["--log-fn", "in.nc"],
        ["--log-fn", "link.nc"],
        ["--log-fn", "./out.nc"],
        ["--checkpoint", "out.nc"],
        ["--checkpoint", "run", "--log-fn", "run"],
    ],
)
def test_paths_that_clash_are_refused(clash, tmp_path, capsys):
    before = (path := saved_network(tmp_path)).read_bytes()
    (tmp_path / "link.nc").hardlink_to(path)
    assert main(["solve", "in.nc", "-o", "out.nc", *clash]) == 2
    assert "the same file" in capsys.readouterr().err
    assert path.read_bytes() == before
    assert len(list(tmp_path.iterdir())) == 2


def test_a_full_disk_is_a_plain_message(tmp_path):
    resource = pytest.importorskip("resource")
    saved_network(tmp_path)
    (tmp_path / "out.nc").write_text("earlier")
    run = subprocess.run(
        [sys.executable, "-m", "pypsa_hybrid_admm", "solve", "in.nc", "-o", "out.nc"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 2
    assert "'out.nc' could not be written" in run.stderr and "Traceback" not in run.stderr
    assert (tmp_path / "out.nc").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2
