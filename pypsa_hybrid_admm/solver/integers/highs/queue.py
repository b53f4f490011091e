"""Hand HiGHS's jobs to whichever worker is free. A worker keeps nothing that a loss would cost."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from ....runtime.monitor import Monitor
from ....runtime.pool import Workers, surviving_losses
from ..parameters import SECONDS_PER_MESSAGE
from .job import Answer, Job
from .neighbourhoods import solve_nearby


class JobRunner:
    """A worker's engine. HiGHS runs beside it, so that it always answers soon and can be stopped.

    That thread is new, so HiGHS's number of threads is still open in it.
    """

    def __init__(self, _piece: None) -> None:
        self._thread = ThreadPoolExecutor(1, "admm-highs")
        self._running: dict[int, Future[Answer]] = {}
        self._stop = threading.Event()
        weakref.finalize(self, self._stop.set)

    def exchange(self, jobs: dict[int, Job], stop: bool) -> dict[int, Answer]:
        """Take new jobs, and return the answers that are ready."""
        (self._stop.set if stop else self._stop.clear)()
        for number, job in jobs.items():
            self._running[number] = self._thread.submit(solve_nearby, job, self._stop.is_set)
        wait(self._running.values(), SECONDS_PER_MESSAGE, FIRST_COMPLETED)
        done = [number for number, future in self._running.items() if future.done()]
        return {number: self._running.pop(number).result() for number in done}


class JobQueue:
    def __init__(self, workers: Workers, monitor: Monitor) -> None:
        self.size, self._monitor = workers.count, monitor
        self._pool = workers.open([None] * workers.count)
        self._has_runners = False

    def solve(self, jobs: Sequence[Job], *, stoppable: bool = True) -> list[Answer]:
        """At a limit, each job answers with what it has so far."""
        answers: dict[int, Answer] = {}
        surviving_losses(self._pool, lambda: self._work(jobs, answers, stoppable))
        return [answers[number] for number in range(len(jobs))]

    def close(self) -> None:
        self._pool.close()

    def _work(self, jobs: Sequence[Job], answers: dict[int, Answer], stoppable: bool) -> None:
        has_runners, self._has_runners = self._has_runners, False
        if not has_runners:
            self._pool.start(JobRunner)
        waiting = [number for number in reversed(range(len(jobs))) if number not in answers]
        held = [0] * self.size
        while waiting or any(held):
            stop = stoppable and self._monitor.limit(counting_rounds=False) is not None
            while stop and waiting:
                answers[waiting.pop()] = Answer()
            parcels: list[dict[int, Job]] = [{} for _ in held]
            # While plenty are left, a second job keeps a worker busy between two messages.
            while waiting and min(held) < (2 if len(waiting) > 2 * self.size else 1):
                worker, number = held.index(min(held)), waiting.pop()
                parcels[worker][number] = jobs[number]
                held[worker] += 1
            replies = self._pool.call_each(
                JobRunner.exchange, [(parcel, stop) for parcel in parcels]
            )
            for worker, reply in enumerate(replies):
                answers.update(reply)
                held[worker] -= len(reply)
        self._has_runners = True
