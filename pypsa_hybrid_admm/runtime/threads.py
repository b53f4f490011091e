"""Workers on dask's threaded scheduler: no server, and no re-import of the user's script."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

import dask.system
import dask.threaded
import numba
import numpy as np

from ..support.arrays import Integers
from ..support.kernels import kernel
from ..support.together import helped_by
from .pool import Arguments, Message, Pool, Start, Workers

# Some milliseconds. On a virtual machine, waking a core can take longer than the work for it.
POLLS_BEFORE_SLEEP = 10_000
# After threads have lost time, taking turns earns this share of its own time for another try.
RETRY_SHARE, FIRST_CREDIT, LARGEST_DEBT = 0.05, 0.005, 0.05
BRIEF_SECONDS = 0.02
_give_way = numba.types.ExternalFunction("sched_yield", numba.types.int32())


class Threads(Workers):
    description = "dask's threaded scheduler"

    def open(self, pieces: Sequence[Any]) -> Pool:
        return ThreadPool(pieces)


class ThreadPool(Pool):
    """Each worker is one task, which answers messages until the pool closes.

    A graph for every message would take longer to schedule than a small model's round to compute.
    On a busy machine even waiting for a thread can. So the pool keeps account of the seconds that
    its threads save on brief messages. While that is negative, the workers answer those by turns
    in the calling thread.

    Cores seldom run equally fast. So a worker that has answered takes over parts of its
    neighbour's work.
    """

    def __init__(self, pieces: Sequence[Any]) -> None:
        super().__init__(pieces)
        stays_awake = os.name == "posix" and len(pieces) <= usable_cores()
        self._inboxes = [_Inbox(stays_awake) for _ in pieces]
        self._replies: SimpleQueue[tuple[int, Any, float] | BaseException] = SimpleQueue()
        self._saved, self._may_take_turns = FIRST_CREDIT, False
        self._brief: set[Any] = set()
        self._scheduler = Thread(target=self._schedule, name="admm-scheduler")
        self._scheduler.start()

    def close(self) -> None:
        for inbox in self._inboxes:
            inbox.put(None)
        self._scheduler.join()
        super().close()

    def _schedule(self) -> None:
        numbers = range(len(self.pieces))
        graph: dict[Any, Any] = {("admm", k): (partial(self._serve, k),) for k in numbers}
        with ThreadPoolExecutor(len(graph), "admm") as threads:
            try:
                dask.threaded.get(graph, list(graph), pool=threads, chunksize=1, callbacks=())
            except BaseException as error:
                self._replies.put(error)

    def _serve(self, number: int) -> None:
        inboxes = self._inboxes
        with helped_by(inboxes[number - 1], min(len(inboxes) - 1, 1)):
            for message in iter(inboxes[number].get, None):
                started = time.thread_time()
                result = self._workspaces[number].handle(*message)
                self._replies.put((number, result, time.thread_time() - started))

    def _send(self, message: Message, arguments: Sequence[Arguments]) -> list[Any]:
        if isinstance(message, Start):
            # Not those that call HiGHS, which fixes its number of threads for its thread.
            self._may_take_turns = getattr(message.engine, "runs_in_any_thread", False)
        started = time.perf_counter()
        if self._may_take_turns and self._saved < 0 and message in self._brief:
            results = super()._send(message, arguments)
            worked = time.perf_counter() - started
            self._saved += RETRY_SHARE * worked
        else:
            results, worked = self._in_threads(message, arguments)
            if message in self._brief:
                waited = time.perf_counter() - started
                self._saved = max(self._saved + worked - waited, -LARGEST_DEBT)
        (self._brief.add if worked < BRIEF_SECONDS else self._brief.discard)(message)
        return results

    def _in_threads(self, message: Any, arguments: Sequence[Arguments]) -> tuple[list[Any], float]:
        """The replies, and the processor time that they took together."""
        for inbox, own in zip(self._inboxes, arguments, strict=True):
            inbox.put((message, own))
        results, worked = [None] * len(arguments), 0.0
        for _ in arguments:
            if isinstance(reply := self._replies.get(), BaseException):
                raise reply
            number, results[number], seconds = reply
            worked += seconds
        return results, worked


class _Inbox(Executor):
    """A queue whose one reader polls for a while before it sleeps, as OpenMP's threads do.

    While it waits for a message, the reader makes the calls that others submit.
    """

    def __init__(self, stays_awake: bool) -> None:
        self._queue: SimpleQueue[Any] = SimpleQueue()
        self._stays_awake, self._counting = stays_awake, Lock()
        self._sent, self._taken = np.zeros(1, np.int64), 0

    def put(self, item: Any) -> None:
        self._queue.put(item)
        with self._counting:
            self._sent[0] += 1

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> _Favour:
        self.put(favour := _Favour(partial(function, *arguments, **keywords)))
        return favour

    def get(self) -> Any:
        while True:
            if self._stays_awake and self._queue.empty():
                _poll(self._sent, self._taken)
            self._taken += 1
            if not isinstance(item := self._queue.get(), _Favour):
                return item
            item.do()


class _Favour(Future[Any]):
    def __init__(self, call: Callable[[], Any]) -> None:
        super().__init__()
        self._call: Callable[[], Any] | None = call

    def cancel(self) -> bool:
        """A busy worker may leave it queued for long, so it lets go of what the call holds."""
        if is_cancelled := super().cancel():
            self._call = None
        return is_cancelled

    def do(self) -> None:
        call, self._call = self._call, None
        if call is not None and self.set_running_or_notify_cancel():
            try:
                self.set_result(call())
            except BaseException as error:
                self.set_exception(error)


@kernel
def _poll(sent: Integers, taken: int) -> None:
    for _ in range(POLLS_BEFORE_SLEEP):
        if sent[0] > taken:
            return
        _give_way()


def usable_cores() -> int:
    return int(dask.system.cpu_count())
