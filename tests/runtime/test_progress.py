import shutil

import pytest

from ..helpers.networks import build


def test_a_log_file_that_fails_on_the_way_costs_one_warning_and_not_the_solve(tmp_path, caplog):
    (n, keywords), (native, _), folder = build("co2_cap"), build("co2_cap"), tmp_path / "logs"
    folder.mkdir()

    def remove_folder(_):
        shutil.rmtree(folder, ignore_errors=True)

    result = n.optimize_admm(**keywords, log_fn=folder / "solver.log", callback=remove_folder)
    assert result == ("ok", "optimal")
    assert caplog.text.count("goes on without its log file") == 1
    native.optimize(**keywords, log_to_console=False)
    assert n.objective == pytest.approx(native.objective, rel=1e-6)
