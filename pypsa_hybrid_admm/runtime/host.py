"""What runs on a dask worker: one actor for each run, which holds that worker's pieces.

An actor's call needs no scheduling, whereas a task's round trip would cost as much as the work
that it does. An actor also dies with its future, so nothing outlives a client, even a killed one.
"""

from __future__ import annotations

import asyncio
import pickle
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

import distributed
import numpy as np
import psutil
from distributed.comm import get_address_host
from distributed.protocol import to_serialize
from threadpoolctl import ThreadpoolController

from .memory import Room, local_room
from .pool import Arguments, Message, Workspace
from .post import DisbandedError, Mailbox, Route

# Larger arrays travel beside the pickle, straight from their own memory.
LARGE_BYTES = 2**20
SECONDS_BETWEEN_LOOKS = 0.1


class Parcel:
    """A message, pickled whole so that dask has no need to inspect it."""

    def __init__(self, content: Any) -> None:
        self.arrays: list[np.ndarray] = []
        self.pickled = pickle.dumps(content, protocol=5, buffer_callback=self._is_small)

    def _is_small(self, buffer: pickle.PickleBuffer) -> bool:
        if buffer.raw().nbytes < LARGE_BYTES:
            return True
        self.arrays.append(np.frombuffer(buffer.raw(), np.uint8))
        return False

    @property
    def nbytes(self) -> int:
        return len(self.pickled) + sum(array.nbytes for array in self.arrays)

    def open(self) -> Any:
        """The one copy aligns the arrays, and parts them from a sender in the same process."""
        return pickle.loads(self.pickled, buffers=[array.copy().data for array in self.arrays])


@dataclass(frozen=True)
class WorkerRoute(Route):
    """From worker to worker, over dask's own connections. `addresses` are by rank."""

    addresses: list[str]

    def send(self, sender: Mailbox, rank: int, message: Any) -> int:
        worker, parcel = _workers[self.addresses[sender.rank]], Parcel(message)
        letter = {"team": sender.team, "sender": sender.rank, "rank": rank}

        async def deliver() -> None:
            await worker.rpc(self.addresses[rank]).admm_post(**letter, message=to_serialize(parcel))

        sent = asyncio.run_coroutine_threadsafe(deliver(), worker.loop.asyncio_loop)
        while not (sender.is_closed or wait([sent], SECONDS_BETWEEN_LOOKS).done):
            pass
        if sender.is_closed or sent.cancelled() or sent.exception():
            raise DisbandedError(f"{self.addresses[rank]} cannot be reached from another worker.")
        return parcel.nbytes

    def room(self, rank: int) -> Room:
        return worker_room(self.addresses[rank])

    def unpack(self, delivered: Parcel) -> Any:
        return delivered.open()


_workers: WeakValueDictionary[str, Any] = WeakValueDictionary()


class Host:
    """`serve` is a coroutine, since dask runs all actors' other methods in a single thread."""

    def __init__(self) -> None:
        worker = distributed.get_worker()
        _workers[worker.address], worker.handlers["admm_post"] = worker, Mailbox.deliver
        self._pools: dict[int, dict[int, Workspace]] = {}
        self._mailroom = ThreadPoolExecutor(1, "admm-mail")
        self._threads = ThreadPoolExecutor(worker.state.nthreads, "admm")
        self._address = worker.address

    async def serve(self, request: Parcel) -> Parcel:
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._mailroom, self._reply, request)

    def _reply(self, request: Parcel) -> Parcel:
        try:
            open_pools, pool, method, arguments = request.open()
            self._pools = {key: self._pools.get(key, {}) for key in open_pools}
            return Parcel(method(self, self._pools[pool], *arguments))
        except Exception as error:
            # Sent as a reply, so that the client can tell it from a broken connection.
            return Parcel(error)

    def receive(self, workspaces: dict[int, Workspace], pieces: dict[int, Any]) -> None:
        workspaces |= {number: Workspace(piece) for number, piece in pieces.items()}

    def handle(
        self,
        workspaces: dict[int, Workspace],
        message: Message,
        arguments: dict[int, Arguments],
    ) -> dict[int, Any]:
        def answer(number: int) -> Any:
            return workspaces[number].handle(message, arguments[number])

        apply = map if len(arguments) == 1 else self._threads.map
        return dict(zip(arguments, apply(answer, arguments), strict=True))

    def room(self, _: dict[int, Workspace]) -> Room:
        return worker_room(self._address)


def worker_room(address: str) -> Room:
    """Workers without a limit of their own share their machine's memory."""
    free, limit = local_room().free, _workers[address].memory_manager.memory_limit
    if not limit:
        return Room(f"the machine {get_address_host(address)}", free)
    return Room(f"worker {address}", min(free, limit - psutil.Process().memory_info().rss))


def keep_busy(actor_key: str) -> None:
    """A task that lasts as long as the actor, and takes none of the worker's threads.

    The scheduler does not see an actor's work, so an adaptive cluster would retire the worker.
    """
    worker = distributed.get_worker()
    distributed.secede()
    with _one_blas_thread():
        while actor_key in worker.state.actors and worker.status.name not in ("closing", "closed"):
            time.sleep(SECONDS_BETWEEN_LOOKS)


_blas_lock, _blas_limit = threading.Lock(), ExitStack()
_blas_users: set[int] = set()


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """BLAS's threads would fight the worker's. The last run to leave gives them back."""
    with _blas_lock:
        blas = ThreadpoolController().select(user_api="blas")
        if any(library["num_threads"] > 1 for library in blas.info()):
            _blas_limit.enter_context(blas.limit(limits=1))
        _blas_users.add(threading.get_ident())
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users.remove(threading.get_ident())
            if not _blas_users:
                _blas_limit.close()
