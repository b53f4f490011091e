import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pandas as pd
import pypsa
import pytest
import xarray as xr

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.solver.records import summary

from ..helpers.local_cluster import LocalProcesses
from ..helpers.models import highs_objective, island
from ..helpers.networks import build

OPTIMAL = ("ok", "optimal")


@pytest.fixture(scope="module")
def processes(tmp_path_factory):
    with closing(LocalProcesses(tmp_path_factory.mktemp("cluster"))) as started:
        yield started


@pytest.fixture
def cluster(processes):
    """Two workers, on which the test must leave nothing."""
    processes.fill_to(2)
    yield processes

    def held(dask_worker):
        return len(dask_worker.state.actors) + len(dask_worker.data)

    wait_until(lambda: not any(processes.client.run(held).values()))


@pytest.fixture(scope="module")
def optimum():
    return pytest.approx(highs_objective(island()), rel=1e-6)


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def in_round(number, action):
    return lambda record: record["round"] == number and action()


def test_solves_and_polishes_by_address(cluster, optimum):
    model = island()
    assert admm.solve(model, client=cluster.client.scheduler.address, chunk_size=7) == OPTIMAL
    assert model.objective.value == optimum
    assert (summary(model)["workers"], summary(model)["polished_chunks"]) == (2, 14)


def test_bytes_per_round_do_not_grow_with_the_horizon(cluster):
    per_round = []
    for steps in (96, 9600):
        model = island(steps)
        admm.solve(model, client=cluster.client, chunk_size=12)
        per_round.append(summary(model)["bytes_sent"]["rounds"] / summary(model)["iterations"])
    # The number of correctors in a round varies.
    assert per_round[1] < 1.5 * per_round[0]


def test_two_runs_share_the_cluster(cluster):
    models = [island(seed=seed) for seed in (1, 2)]
    with ThreadPoolExecutor(2) as threads:
        results = threads.map(lambda model: admm.solve(model, client=cluster.client), models)
        assert list(results) == [OPTIMAL] * 2
    for seed, model in zip((1, 2), models, strict=True):
        assert model.objective.value == pytest.approx(highs_objective(island(seed=seed)), rel=1e-6)


def test_infeasible_model(cluster):
    assert admm.solve(island(cap=-0.1), client=cluster.client) == ("warning", "infeasible")


def test_error_leaves_nothing(cluster):
    with pytest.raises(ZeroDivisionError):
        admm.solve(island(), client=cluster.client, callback=in_round(3, lambda: 1 / 0))


def test_ctrl_c_leaves_nothing(cluster):
    interrupt = in_round(3, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        admm.solve(island(), client=cluster.client, callback=interrupt)


def test_killed_worker_costs_a_few_rounds(cluster, optimum, caplog):
    calm, model = island(), island()
    admm.solve(calm, client=cluster.client)
    kill = in_round(8, cluster.kill_worker)
    assert admm.solve(model, client=cluster.client, callback=kill) == OPTIMAL
    assert model.objective.value == optimum
    assert "A worker was lost" in caplog.text
    assert summary(model)["iterations"] <= summary(calm)["iterations"] + 6


def test_frozen_worker_is_given_up(cluster, optimum, caplog, monkeypatch):
    """It closes no connection, like a node that lost power."""

    def freeze():
        cluster.workers[-1].send_signal(signal.SIGSTOP)

    model = island()
    admm.solve(island(), client=cluster.client)
    monkeypatch.setattr("pypsa_hybrid_admm.runtime.crew.LEAST_PATIENCE", 3.0)
    try:
        options = {"callback": in_round(7, freeze), "worker_timeout": 1}
        assert admm.solve(model, client=cluster.client, **options) == OPTIMAL
    finally:
        cluster.kill_worker()
        wait_until(lambda: len(cluster.client.nthreads()) == 1)
    assert model.objective.value == optimum
    assert "has not answered for" in caplog.text


def test_first_order_survives_a_killed_worker(cluster, caplog):
    model, kill = island(18), in_round(4, cluster.kill_worker)
    options = {"method": "first-order", "chunk_size": 9, "callback": kill}
    assert admm.solve(model, client=cluster.client, **options) == OPTIMAL
    assert model.objective.value == pytest.approx(highs_objective(island(18)), rel=1e-3)
    assert "A worker was lost" in caplog.text


def test_waits_for_a_restarted_worker(cluster, optimum):
    def restart():
        cluster.kill_worker()
        cluster.kill_worker()
        cluster.start_worker()

    model = island()
    assert admm.solve(model, client=cluster.client, callback=in_round(7, restart)) == OPTIMAL
    assert model.objective.value == optimum


def test_fails_clearly_with_no_worker_left(cluster):
    kill_all = in_round(3, lambda: [cluster.kill_worker() for _ in range(2)])
    with pytest.raises(RuntimeError, match=r"no worker for 0\.5 s.*worker_timeout"):
        admm.solve(island(), client=cluster.client, callback=kill_all, worker_timeout=0.5)


def test_scheduler_relays_when_workers_do_not_answer_in_time(cluster, optimum, monkeypatch, capsys):
    monkeypatch.setattr("pypsa_hybrid_admm.runtime.cluster.SECONDS_TO_ANSWER", 1e-9)
    model = island()
    assert admm.solve(model, client=cluster.client) == OPTIMAL
    assert model.objective.value == optimum
    assert "The scheduler will relay" in capsys.readouterr().out


def test_differing_versions_are_named(cluster, tmp_path):
    for name in ("scipy", "pypsa_hybrid_admm"):
        (tmp_path / f"{name}-0.0.1.dist-info").mkdir()
        (tmp_path / f"{name}-0.0.1.dist-info" / "METADATA").write_text("Version: 0.0.1\n")
    cluster.start_worker(PYTHONPATH=str(tmp_path))
    cluster.fill_to(3)
    try:
        with pytest.raises(ValueError, match=r"admm 0\.0\.1.*scipy 0\.0\.1 .*Install the client's"):
            admm.solve(island(), client=cluster.client)
    finally:
        cluster.kill_worker()
        wait_until(lambda: len(cluster.client.nthreads()) == 2)


def test_workers_with_windows_talk_to_each_other_and_outlive_a_loss(cluster, caplog):
    calm, model = island(), island()
    assert admm.solve(calm, client=cluster.client, build="workers") == OPTIMAL
    assert calm.objective.value == pytest.approx(highs_objective(island()), rel=1e-8)
    assert min(summary(calm)["bytes_between_workers"]) > summary(calm)["bytes_sent"]["rounds"]
    kill = in_round(8, cluster.kill_worker)
    assert admm.solve(model, client=cluster.client, build="workers", callback=kill) == OPTIMAL
    assert "A worker was lost" in caplog.text
    assert summary(model)["iterations"] <= summary(calm)["iterations"] + 6
    xr.testing.assert_allclose(model.solution, calm.solution, atol=1e-6)
    xr.testing.assert_allclose(model.dual, calm.dual, atol=1e-4)


@pytest.mark.skipif(not pypsa.__version__.startswith("1.4."), reason="needs PyPSA 1.4")
def test_worker_that_is_killed_while_it_builds(cluster, caplog):
    (whole, keywords), (n, _) = build("co2_cap"), build("co2_cap")
    whole.optimize(**keywords, log_to_console=False)

    def is_building():
        return any(thread.name == "admm-member" for thread in threading.enumerate())

    def kill():
        wait_until(lambda: any(cluster.client.run(is_building).values()))
        cluster.kill_worker()

    with ThreadPoolExecutor(1) as threads:
        killed = threads.submit(kill)
        assert n.optimize_admm(**keywords, client=cluster.client, build="workers") == OPTIMAL
    killed.result()
    assert "A worker was lost" in caplog.text
    pd.testing.assert_frame_equal(n.statistics(), whole.statistics(), rtol=1e-6, atol=1e-4)
    pd.testing.assert_frame_equal(n.buses_t.marginal_price, whole.buses_t.marginal_price)
