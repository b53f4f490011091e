"""Workers on a dask cluster.

Each dask worker gets one actor, which holds its pieces. An actor's call needs no scheduling,
whereas a task's round trip would cost as much as the work that it does. An actor
also dies with its future, so nothing outlives a client, even one that is killed.
"""

from __future__ import annotations

import pickle
import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import distributed
import psutil

from .pool import (
    Arguments,
    NoWorkersError,
    Pool,
    Room,
    WorkerLostError,
    Workers,
    Workspace,
    local_room,
)
from .progress import Progress

PACKAGE = "pypsa_hybrid_admm"
PACKAGES = [PACKAGE, "numba", "scipy", "qdldl", "linopy"]
SECONDS_BETWEEN_CHECKS, SECONDS_TO_ANSWER = 2.0, 5.0
# Workers that keep dying are being killed by the work itself, usually for its memory.
MOST_LOSSES_IN_A_ROW, CALLS_TO_TRUST_AGAIN = 5, 50


class Host:
    """The actor. Messages and replies are pickled whole, which dask then has no need to inspect."""

    def __init__(self) -> None:
        self._workspaces: dict[int, Workspace] = {}
        self._threads = ThreadPoolExecutor(distributed.get_worker().state.nthreads, "admm")
        self._memory_limit = distributed.get_worker().memory_manager.memory_limit

    def receive(self, parcel: bytes) -> None:
        for number, piece in pickle.loads(parcel).items():
            self._workspaces[number] = Workspace(piece)

    def handle(self, request: bytes) -> bytes:
        message, arguments = pickle.loads(request)

        def answer(number: int) -> Any:
            return self._workspaces[number].handle(message, arguments[number])

        apply = map if len(arguments) == 1 else self._threads.map
        try:
            reply: Any = dict(zip(arguments, apply(answer, arguments), strict=True))
        except Exception as error:
            # Sent as a reply, so that the client can tell it from a broken connection.
            reply = error
        return pickle.dumps(reply)

    def room(self) -> int:
        free = local_room().free
        if self._memory_limit:
            free = min(free, self._memory_limit - psutil.Process().memory_info().rss)
        return free


class Cluster(Workers):
    def __init__(self, client: Any, count: int | None, timeout: float, progress: Progress) -> None:
        """Connects anew, so that the user's client keeps its settings and holds nothing of ours."""
        address = client if isinstance(client, str) else client.scheduler.address
        try:
            self.client = distributed.Client(
                address,
                security=getattr(client, "security", None),
                set_as_default=False,
                direct_to_workers=True,
            )
        except OSError as error:
            raise OSError(
                f"No dask scheduler answers at {address!r}. Start one, or correct the address."
            ) from error
        self.timeout, self.progress = timeout, progress
        try:
            threads = self.wait_for_threads()
            super().__init__(count or sum(threads.values()))
            self._compare_versions()
            self._choose_route(next(iter(threads)))
        except BaseException:
            self.close()
            raise
        self.description = f"the dask cluster at {self.client.scheduler.address}"

    def open(self, pieces: Sequence[Any]) -> Pool:
        return ClusterPool(pieces, self)

    def close(self) -> None:
        self.client.close()

    def threads(self) -> dict[str, int]:
        return dict(self.client.nthreads())

    def wait_for_threads(self) -> dict[str, int]:
        deadline = time.monotonic() + self.timeout
        if not (threads := self.threads()):
            self.progress.say(f"The cluster has no worker. Waiting up to {self.timeout:g} s.")
        while not threads:
            if time.monotonic() > deadline:
                raise NoWorkersError(
                    f"The dask cluster has had no worker for {self.timeout:g} s. Start workers or "
                    "raise worker_timeout. With checkpoint=, the same call continues the run."
                )
            time.sleep(0.1)
            threads = self.threads()
        return threads

    def _choose_route(self, worker: str) -> None:
        try:
            self.client.sync(self.client.rpc(worker).identity, callback_timeout=SECONDS_TO_ANSWER)
        except OSError:
            self.client.direct_to_workers = False
            self.progress.say("The workers cannot be reached from here. The scheduler will relay.")

    def _compare_versions(self) -> None:
        versions: Any = self.client.get_versions(packages=PACKAGES)
        ours = versions["client"]["packages"]
        for address, found in versions["workers"].items():
            differing = {
                name: f"{name} {found['packages'].get(name) or 'missing'} (client: {version})"
                for name, version in ours.items()
                if found["packages"].get(name) != version
            }
            text = f"Worker {address} has other versions: {', '.join(sorted(differing.values()))}."
            if PACKAGE in differing:
                raise ValueError(f"{text} Install the client's {PACKAGE} on every worker.")
            if differing:
                self.progress.warn(text)


class ClusterPool(Pool):
    loses_workers = True

    def __init__(self, pieces: Sequence[Any], cluster: Cluster) -> None:
        self.pieces, self._cluster = pieces, cluster
        self._hosts: dict[str, tuple[Any, Any]] = {}
        self._address_of: dict[int, str] = {}
        self._bytes = {"chunks": 0, "rounds": 0, "states": 0}
        self._losses = self._calls_since_loss = 0

    def rooms(self) -> list[Room]:
        free = self._ask("room", dict.fromkeys(self._hosts, ()))
        return [Room(f"worker {a}", free[a]) for _, a in sorted(self._address_of.items())]

    def traffic(self) -> dict[str, Any]:
        return {"bytes_sent": dict(self._bytes)}

    def recover(self) -> None:
        self._losses = 1 if self._calls_since_loss > CALLS_TO_TRUST_AGAIN else self._losses + 1
        self._calls_since_loss = 0
        if self._losses > MOST_LOSSES_IN_A_ROW:
            raise NoWorkersError(
                f"Workers were lost {self._losses} times in a row. See their logs: "
                "the usual cause is too little memory."
            )
        self._cluster.progress.warn("A worker was lost. Moving its chunks and going back a little.")

    def close(self) -> None:
        for address in list(self._hosts):
            self._drop(address)

    def _send(self, message: str | Callable[..., Any], arguments: Sequence[Arguments]) -> list[Any]:
        self._place()
        requests = {
            address: pickle.dumps(
                (
                    message,
                    {n: own for n, own in enumerate(arguments) if self._address_of[n] == address},
                )
            )
            for address in self._hosts
        }
        replies = self._ask("handle", {address: (own,) for address, own in requests.items()})
        self._bytes[self.purpose] += sum(map(len, [*requests.values(), *replies.values()]))
        self._calls_since_loss += 1
        answers: dict[int, Any] = {}
        for reply in map(pickle.loads, replies.values()):
            if isinstance(reply, Exception):
                raise reply
            answers |= reply
        return [answers[number] for number in range(len(self.pieces))]

    def _place(self) -> None:
        """Send each piece that has no worker to the one with the most threads to spare."""
        homeless = [number for number in range(len(self.pieces)) if number not in self._address_of]
        if not homeless:
            return
        threads = self._cluster.wait_for_threads()
        held = Counter(self._address_of.values())
        arriving: dict[str, list[int]] = defaultdict(list)
        for number in homeless:
            address = min(threads, key=lambda a: (held[a] / threads[a], a))
            held[address] += 1
            arriving[address].append(number)
        self._start_hosts([address for address in arriving if address not in self._hosts])
        parcels = {
            a: (pickle.dumps({n: self.pieces[n] for n in own}),) for a, own in arriving.items()
        }
        self._bytes["chunks"] += sum(len(parcel) for (parcel,) in parcels.values())
        # Noted first: a worker that is lost on the way is struck out again.
        self._address_of |= {n: address for address, own in arriving.items() for n in own}
        self._ask("receive", parcels)

    def _start_hosts(self, addresses: list[str]) -> None:
        """All at once, since each worker takes seconds to import the package."""
        client = self._cluster.client
        for address in addresses:
            key = f"admm-{uuid.uuid4().hex}"
            future = client.submit(Host, key=key, actor=True, workers=[address])
            # The future's own handle talks through dask's default client, which may be another.
            with client.as_current():
                self._hosts[address] = future, distributed.Actor(Host, address, key)
        self._gather({address: self._hosts[address][0] for address in addresses})

    def _ask(self, method: str, arguments: dict[str, Arguments]) -> dict[str, Any]:
        pending: dict[str, Any] = {}
        for address, own in arguments.items():
            try:
                pending[address] = getattr(self._hosts[address][1], method)(*own)
            except RuntimeError as error:
                # The client already knows that the actor is gone.
                pending[address] = Future()
                pending[address].set_exception(error)
        return self._gather(pending)

    def _gather(self, pending: dict[str, Any]) -> dict[str, Any]:
        """Wait for every worker, so that none is still busy when a loss is reported."""
        results = {}
        for address, future in pending.items():
            with suppress(WorkerLostError):
                results[address] = self._wait(address, future)
        lost = [address for address in pending if address not in results]
        for address in lost:
            self._drop(address)
        if lost:
            raise WorkerLostError(", ".join(lost))
        return results

    def _wait(self, address: str, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=SECONDS_BETWEEN_CHECKS)
            except TimeoutError:
                # A node that lost power closes no connection; the scheduler notices its silence.
                if address not in self._cluster.threads():
                    raise WorkerLostError(address) from None
            except Exception as error:
                self._await_departure(address, error)
                raise WorkerLostError(address) from error

    def _await_departure(self, address: str, error: Exception) -> None:
        """Give the scheduler time to notice too, or the pieces would go back to the dead worker."""
        deadline = time.monotonic() + SECONDS_BETWEEN_CHECKS
        while address in self._cluster.threads():
            if time.monotonic() > deadline:
                self._cluster.progress.warn(f"Worker {address} failed: {error!r}")
                return
            time.sleep(0.05)

    def _drop(self, address: str) -> None:
        future, _ = self._hosts.pop(address)
        self._address_of = {n: a for n, a in self._address_of.items() if a != address}
        future.cancel()
