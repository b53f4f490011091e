"""Clusters that are not ours alone, with real workers in this process."""

import asyncio
import threading
import time
from contextlib import closing, contextmanager

import distributed
import numpy as np
import pytest

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.runtime import crew
from pypsa_hybrid_admm.runtime.cluster import Cluster
from pypsa_hybrid_admm.runtime.progress import Progress
from pypsa_hybrid_admm.solver.records import summary

from ..helpers.models import highs_objective, island
from .test_cluster import in_round, wait_until


@contextmanager
def local_cluster(workers):
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    options |= {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield cluster, client


def workers_of_a_solve(client, **options):
    model = island()
    assert admm.solve(model, client=client, chunk_size=12, **options) == ("ok", "optimal")
    assert model.objective.value == pytest.approx(highs_objective(island()), rel=1e-6)
    return summary(model)["workers"]


def pause(cluster, worker):
    running = len(cluster.scheduler.running)
    cluster.workers[worker].memory_manager.memory_pause_fraction = 1e-9
    wait_until(lambda: len(cluster.scheduler.running) < running)


def test_paused_worker_is_passed_over_and_one_that_pauses_later_goes_on(caplog):
    with local_cluster(2) as (cluster, client):
        pause(cluster, 0)
        assert workers_of_a_solve(client, callback=in_round(3, lambda: pause(cluster, 1))) == 1
        assert "is paused, usually for its memory. Passing it over" in caplog.text
        with pytest.raises(RuntimeError, match=r"no worker for 0\.2 s.*is paused.*worker_timeout"):
            admm.solve(island(), client=client, worker_timeout=0.2)


def test_busy_worker_is_passed_over(caplog):
    with local_cluster(2) as (_, client):
        begun, done = distributed.Event(), distributed.Event()
        task = client.submit(lambda: (begun.set(), done.wait()))
        begun.wait()
        try:
            assert workers_of_a_solve(client) == 1
            assert not task.done()
        finally:
            done.set()
    assert "is busy or does not answer. Passing it over" in caplog.text


class LateSecondWorker(distributed.SchedulerPlugin):
    """The scheduler lists a worker as starting until its plugins have seen it."""

    def __init__(self, seconds):
        self._seconds = seconds

    async def add_worker(self, scheduler, worker):
        if len(scheduler.workers) > 1:
            await asyncio.sleep(self._seconds)


def test_worker_that_is_just_starting_is_waited_for():
    with local_cluster(1) as (cluster, client):
        cluster.scheduler.add_plugin(LateSecondWorker(1.0))
        cluster.scale(2)
        wait_until(lambda: len(cluster.scheduler.workers) == 2)
        assert workers_of_a_solve(client) == 2


def test_adaptive_cluster_grows_keeps_its_workers_and_shrinks_again(caplog):
    with local_cluster(0) as (cluster, client):
        cluster.scheduler.add_plugin(LateSecondWorker(crew.SECONDS_TO_TAKE_A_TASK + 1))
        cluster.adapt(minimum=0, maximum=2, interval="100ms")
        assert workers_of_a_solve(client, callback=in_round(3, lambda: time.sleep(1))) == 2
        assert "A worker was lost" not in caplog.text
        wait_until(lambda: not cluster.scheduler.workers)


class Slow:
    def __init__(self, piece):
        self._piece = piece

    def doubled(self, seconds):
        threading.Event().wait(seconds)
        self._piece *= 2
        return self._piece


def test_long_and_large_message_is_no_hang(monkeypatch, capsys):
    for name in ("SECONDS_BETWEEN_CHECKS", "SECONDS_BETWEEN_NOTES"):
        monkeypatch.setattr(crew, name, 0.3)
    monkeypatch.setattr(crew, "LEAST_PATIENCE", 3.0)
    piece = np.asfortranarray(np.arange(6e5).reshape(1000, -1))
    progress = Progress(to_console=True, log_file=None)
    with local_cluster(1) as (_, client), closing(Cluster(client, 1, 1, progress)) as cluster:
        pool = cluster.open([piece])
        pool.start(Slow)
        (first,), (second,) = pool.call(Slow.doubled, 4), pool.call(Slow.doubled, 0)
    np.testing.assert_array_equal([first, second], [2 * piece, 4 * piece])
    assert "is at work for" in capsys.readouterr().out
