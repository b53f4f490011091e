import io
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pypsa
import pytest

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.solver.records import summary

from ..helpers.models import highs_objective, island
from ..helpers.networks import build

OPTIMAL = ("ok", "optimal")
STORED = Path(__file__).parent / "stored"
KILLED_CLIENT = """
import os, signal, sys
import pypsa_hybrid_admm
from tests.helpers.networks import build

n, keywords = build("co2_cap")
kill = lambda record: record["round"] == 9 and os.kill(os.getpid(), signal.SIGKILL)
n.optimize_admm(**keywords, checkpoint=sys.argv[1], n_workers=2, callback=kill)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


def test_killed_client_resumes_in_another_process(path):
    command = [sys.executable, "-c", KILLED_CLIENT, str(path)]
    root = Path(__file__).parents[2]
    killed = subprocess.run(command, cwd=root, env=os.environ | {"PYTHONHASHSEED": "7"})
    assert killed.returncode == -signal.SIGKILL
    (n, keywords), (calm, _) = build("co2_cap"), build("co2_cap")
    calm.optimize_admm(**keywords)
    assert n.optimize_admm(**keywords, checkpoint=path, n_workers=3) == OPTIMAL
    assert n.objective == pytest.approx(calm.objective, rel=1e-6)
    # Round 9 was recorded and not yet saved, so it is the only one made twice.
    assert n.meta["admm"]["resumed_at"] == 8
    assert n.meta["admm"]["iterations"] <= calm.meta["admm"]["iterations"] + 1
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize(("method", "gap"), [("second-order", 1e-6), ("first-order", 1e-3)])
def test_the_same_call_continues_until_optimal(path, method, gap):
    rounds = []
    for call in range(40):
        model, options = island(18), {"max_iterations": 6, "n_workers": 1 + call % 2}
        result = admm.solve(
            model, method=method, checkpoint=path, callback=rounds.append, **options
        )
        if result == OPTIMAL:
            break
    assert (result, summary(model)["resumed_at"]) == (OPTIMAL, 6 * call)
    assert call > 0
    assert [record["round"] for record in rounds] == list(range(1, len(rounds) + 1))
    assert model.objective.value == pytest.approx(highs_objective(island(18)), rel=gap)


def test_finished_run_is_not_repeated(path):
    first, second = island(), island()
    admm.solve(first, checkpoint=path)
    assert admm.solve(second, checkpoint=path) == OPTIMAL
    assert summary(second)["iterations"] <= summary(first)["iterations"] + 1


def test_one_folder_serves_several_models(tmp_path):
    folder = f"{tmp_path}/not/there/yet/"
    for seed, resumed_at in ((0, 0), (1, 0), (0, 3), (1, 3)):
        model = island(18, seed=seed)
        admm.solve(model, checkpoint=folder, max_iterations=3)
        assert summary(model)["resumed_at"] == resumed_at
    assert len(list(Path(folder).iterdir())) == 2


def test_one_folder_serves_models_that_differ_in_their_integers(tmp_path):
    for name, is_resumed in (("a", False), ("b", False), ("a", True)):
        model = island(12)
        a, b = (model.add_variables(0, 9, name=own, integer=own == name) for own in "ab")
        model.add_constraints(a + b >= 1.5)
        model.add_objective(model.objective.expression + a + 2 * b, overwrite=True)
        assert admm.solve(model, checkpoint=tmp_path) == OPTIMAL
        assert bool(summary(model)["resumed_at"]) == is_resumed


def test_ctrl_c_saves_within_the_round(path):
    def interrupt(record):
        if record["round"] == 4:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        admm.solve(island(), checkpoint=path, callback=interrupt)
    model = island()
    assert admm.solve(model, checkpoint=path) == OPTIMAL
    assert summary(model)["resumed_at"] == 4


def with_header(data, **changes):
    with np.load(io.BytesIO(data)) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes()) | changes
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    ("spoil", "options", "reason"),
    [
        (lambda data: data[: len(data) // 2], {}, "damaged"),
        (lambda data: b"", {}, "damaged"),
        (lambda data: data[:3000] + bytes(8) + data[3008:], {}, "damaged"),
        (lambda data: b"my notes", {}, "not a checkpoint"),
        (lambda data: with_header(data, version=99), {}, "format 99.*newer"),
        (lambda data: data, {"method": "first-order"}, "method='second-order'"),
        (lambda data: data, {"seed": 1}, "another model"),
    ],
)
def test_unusable_checkpoint_is_refused_and_kept(path, spoil, options, reason):
    admm.solve(island(), checkpoint=path, max_iterations=3)
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    model, method = island(seed=options.get("seed", 0)), options.get("method", "second-order")
    with pytest.raises(ValueError, match=f"{reason}.*untouched"):
        admm.solve(model, checkpoint=path, method=method)
    assert path.read_bytes() == spoilt


@pytest.mark.parametrize("method", ["second-order", "first-order"])
def test_stored_format_1_continues(path, method):
    """Never write these files anew: a change that breaks them needs a migration."""
    shutil.copy(STORED / f"{method}-1.npz", path)
    model = island(18)
    assert admm.solve(model, method=method, checkpoint=path) == OPTIMAL
    assert summary(model)["resumed_at"] == 5
    assert model.objective.value == pytest.approx(highs_objective(island(18)), rel=1e-3)


def test_stored_record_1_opens():
    n = pypsa.Network()
    n.meta = json.loads((STORED / "meta-1.json").read_text())
    assert admm.history(n).sizes["round"] == n.meta["admm"]["iterations"]
    assert list(admm.chunk_layout(n)["start"].values) == [0, 9]


def tied_island():
    """Presolve removes a capacity that it kept in format 1."""
    model = island(18)
    inverter = model.add_variables(0, name="inverter")
    model.add_constraints(model["draw"] - inverter <= 0, name="inverter")
    model.add_constraints(4 * inverter - model["tank"] == 0, name="hours")
    return model


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("method", ["second-order", "first-order"])
def test_stored_run_continues_under_another_presolve(path, method, version):
    shutil.copy(STORED / f"{method}-tied-{version}.npz", path)
    admm.solve(tied_island(), method=method, checkpoint=path, max_iterations=1)
    model = tied_island()
    assert admm.solve(model, method=method, checkpoint=path) == OPTIMAL
    assert summary(model)["resumed_at"] == 6
    assert model.objective.value == pytest.approx(highs_objective(tied_island()), rel=1e-3)
    with np.load(path) as archive:
        header = json.loads(archive["header"].tobytes())
    assert header["version"] == 3


@pytest.mark.parametrize("version", [1, 2, 3])
def test_stored_run_keeps_its_progress(path, version):
    cold, resumed = tied_island(), tied_island()
    admm.solve(cold)
    shutil.copy(STORED / f"second-order-tied-{version}.npz", path)
    assert admm.solve(resumed, checkpoint=path) == OPTIMAL
    assert summary(resumed)["iterations"] <= summary(cold)["iterations"] + 2
