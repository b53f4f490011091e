"""Workers on a dask cluster: where each piece lives, and the messages to it."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

import distributed

from .crew import Crew, Member
from .host import Host, Parcel, WorkerRoute
from .memory import Room
from .pool import (
    Arguments,
    Engine,
    Message,
    NoWorkersError,
    Own,
    Pool,
    Result,
    WorkerLostError,
    Workers,
)
from .post import Route
from .progress import Progress

SECONDS_TO_ANSWER, SECONDS_TO_CLOSE = 5.0, 5.0
# Workers that keep dying are being killed by the work itself, usually for its memory.
MOST_LOSSES_IN_A_ROW, CALLS_TO_TRUST_AGAIN = 5, 50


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
        self.description = f"the dask cluster at {self.client.scheduler.address}"
        self.crew, self.progress = Crew(self.client, timeout, progress), progress
        self.open_pools: set[int] = set()
        self._pool_numbers = itertools.count()
        self.losses = self.calls_since_loss = 0
        try:
            self.crew.enlist()
            if (wanted := self._wanted_threads(client, count)) > self.crew.threads:
                self.crew.grow(wanted)
            super().__init__(count or self.crew.threads)
            self._choose_route(self.crew.members[0].address)
        except BaseException:
            self.close()
            raise

    def open(self, pieces: Sequence[Any]) -> Pool:
        self.open_pools.add(number := next(self._pool_numbers))
        return ClusterPool(pieces, self, number)

    @property
    def processes(self) -> int:
        return min(len(self.crew.members), self.count)

    def open_team(self, size: int) -> Pool:
        return self.open(range(size))

    def close(self) -> None:
        with suppress(TimeoutError):
            self.client.close(timeout=SECONDS_TO_CLOSE)

    def _wanted_threads(self, client: Any, count: int | None) -> int:
        """What an adaptive cluster should grow to. The scheduler does not know if it is one."""
        adaptive = getattr(getattr(client, "cluster", None), "_adaptive", None)
        if getattr(adaptive, "periodic_callback", None) is None:
            return 0
        most = getattr(adaptive, "maximum", math.inf) * self.crew.members[0].threads
        wanted = min(most, count or math.inf)
        return int(wanted) if math.isfinite(wanted) else 0

    def _choose_route(self, worker: str) -> None:
        try:
            self.client.sync(self.client.rpc(worker).identity, callback_timeout=SECONDS_TO_ANSWER)
        except OSError:
            self.client.direct_to_workers = False
            self.progress.say("The workers cannot be reached from here. The scheduler will relay.")


class ClusterPool(Pool):
    loses_workers = True

    def __init__(self, pieces: Sequence[Any], cluster: Cluster, number: int) -> None:
        self.pieces, self._cluster, self._crew, self._number = pieces, cluster, cluster.crew, number
        self._holder_of: dict[int, Member] = {}
        self._bytes = {"chunks": 0, "rounds": 0, "states": 0}

    def call_one(
        self, number: int, method: Callable[[Engine, *Own], Result], *arguments: *Own
    ) -> Result:
        member = self._holder_of[number]
        reply = self._ask(Host.handle, {member: (method, {number: arguments})}, "states")
        return reply[member][number]

    def drop_pieces(self) -> None:
        """They are sent again after a loss."""

    def route(self) -> Route:
        self._place()
        return WorkerRoute([member.address for _, member in sorted(self._holder_of.items())])

    def rooms(self) -> list[Room]:
        self._place()
        free = self._ask(Host.room, dict.fromkeys(self._holder_of.values(), ()), self.purpose)
        return [free[member] for _, member in sorted(self._holder_of.items())]

    def traffic(self) -> dict[str, Any]:
        return {"bytes_sent": dict(self._bytes)}

    def recover(self) -> None:
        cluster = self._cluster
        cluster.losses = 1 + cluster.losses * (cluster.calls_since_loss <= CALLS_TO_TRUST_AGAIN)
        cluster.calls_since_loss = 0
        if cluster.losses > MOST_LOSSES_IN_A_ROW:
            raise NoWorkersError(
                f"Workers were lost {cluster.losses} times in a row. See their logs: "
                "the usual cause is too little memory."
            )
        self._cluster.progress.warn("A worker was lost. Moving its chunks and going back a little.")
        self._crew.enlist()

    def close(self) -> None:
        """The workers free its pieces with the next message, or when the cluster is closed."""
        self._cluster.open_pools.discard(self._number)

    def _send(self, message: Message, arguments: Sequence[Arguments]) -> list[Any]:
        self._place()
        requests = {
            member: (message, {number: arguments[number] for number in numbers})
            for member, numbers in _by_member(self._holder_of).items()
        }
        answers: dict[int, Any] = {}
        for reply in self._ask(Host.handle, requests, self.purpose).values():
            answers |= reply
        self._cluster.calls_since_loss += any(answer is not None for answer in answers.values())
        return [answers[number] for number in range(len(self.pieces))]

    def _place(self) -> None:
        """Send each piece that has no worker to the one with the most threads to spare."""
        homeless = [number for number in range(len(self.pieces)) if number not in self._holder_of]
        if not homeless:
            return
        if not self._crew.members:
            self._crew.enlist()
        held, arriving = Counter(self._holder_of.values()), {}
        for number in homeless:
            arriving[number] = min(
                self._crew.members, key=lambda m: (held[m] / m.threads, m.address)
            )
            held[arriving[number]] += 1
        # Noted first: a worker that is lost on the way is struck out again.
        self._holder_of |= arriving
        parcels = {
            member: ({number: self.pieces[number] for number in numbers},)
            for member, numbers in _by_member(arriving).items()
        }
        self._ask(Host.receive, parcels, "chunks")

    def _ask(
        self, method: Callable[..., Any], arguments: dict[Member, Any], purpose: str
    ) -> dict[Member, Any]:
        """Waits for every worker, so that none is still busy when a loss is reported."""
        pending, replies = {}, {}
        for member, own in arguments.items():
            request = Parcel((self._cluster.open_pools, self._number, method, own))
            self._bytes[purpose] += request.nbytes
            pending[member] = _call(member, request)
        for member in arguments:
            try:
                reply = self._crew.wait(member, pending.pop(member))
            except WorkerLostError as reason:
                self._cluster.progress.warn(f"Worker {member.address} {reason}.")
                self._crew.dismiss(member)
                continue
            self._bytes[purpose] += reply.nbytes
            replies[member] = reply.open()
        if lost := [member.address for member in arguments if member.is_lost]:
            self._holder_of = {n: m for n, m in self._holder_of.items() if not m.is_lost}
            raise WorkerLostError(", ".join(lost))
        for reply in replies.values():
            if isinstance(reply, Exception):
                raise reply
        return replies


def _call(member: Member, request: Parcel) -> Any:
    # dask raises this where the client already knows that the actor is gone.
    with suppress(RuntimeError):
        if not member.is_lost:
            return member.actor.serve(request)
    failed: Future[Any] = Future()
    failed.set_exception(ConnectionError("Its chunks are gone."))
    return failed


def _by_member(holder_of: dict[int, Member]) -> dict[Member, list[int]]:
    numbers = defaultdict(list)
    for number, member in holder_of.items():
        numbers[member].append(number)
    return numbers
