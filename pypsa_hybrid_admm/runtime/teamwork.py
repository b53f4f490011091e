"""Run one function on every worker of a pool, as a team that can also ask the client.

Each member has a thread of its own, so its worker stays free to answer. The members' messages to
each other do not pass through the client.
"""

from __future__ import annotations

import copy
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from threading import Event, Thread
from typing import Any, TypeVar

from ..support.team import Team
from .memory import Room
from .pool import Pool, WorkerLostError
from .post import DisbandedError, Mailbox, Route, TeamPost

Answer = TypeVar("Answer")
# A member that is still at work says so this often, so that a lost one is noticed.
SECONDS_BETWEEN_LOOKS = 1.0


@dataclass(frozen=True)
class _Asking:
    request: Callable[[Any], Any] | None


@dataclass(frozen=True)
class _Done:
    result: Any


class Line:
    """A member's line to the client. Parcels are what is too large to go to all at once."""

    def __init__(self, team: Team, room: Callable[[], Room]) -> None:
        self.team, self.room = team, room
        self.parcels: list[Any] = []
        self.status: _Asking | _Done | BaseException | None = None
        self.has_status, self.answers = Event(), SimpleQueue[Any]()

    def ask(self, request: Callable[[Any], Answer]) -> Answer:
        """All members ask. The client calls the first one's request with its desk."""
        self._report(_Asking(None if self.team.rank else request))
        if isinstance(answer := self.answers.get(), DisbandedError):
            raise answer
        return answer

    def run(self, task: Callable[[Line], Any]) -> None:
        try:
            self._report(_Done(task(self)))
        except BaseException as error:
            self._report(error)

    def _report(self, status: _Asking | _Done | BaseException) -> None:
        self.status = status
        self.has_status.set()


class Teammate:
    """The engine on each worker. When it is dropped, its thread ends at its next wait."""

    def __init__(self, rank: int, size: int, name: str, route: Route) -> None:
        mailbox = Mailbox(name, rank, size)
        self._line = Line(Team(rank, size, TeamPost(mailbox, route)), partial(route.room, rank))
        weakref.finalize(self, mailbox.close)
        weakref.finalize(self, self._line.answers.put, DisbandedError())

    def begin(self, task: Callable[[Line], Any]) -> None:
        Thread(target=self._line.run, args=(task,), name="admm-member", daemon=True).start()

    def status(self) -> _Asking | _Done | BaseException | None:
        return self._line.status if self._line.has_status.wait(SECONDS_BETWEEN_LOOKS) else None

    def answer(self, answer: Any) -> None:
        self._line.has_status.clear()
        self._line.answers.put(copy.deepcopy(answer))

    def give(self, parcel: Any) -> None:
        self._line.parcels.append(parcel)

    def take(self) -> Any:
        return self._line.parcels.pop()


class Teamwork:
    """The client's side. The pool's pieces are the ranks."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._ranks = pool, range(len(pool.pieces))
        pool.start(Teammate, len(self._ranks), uuid.uuid4().hex, pool.route())

    def give(self, parcels: Iterable[Any]) -> None:
        """One for each member, while they wait. None is made before the last has gone."""
        each = iter(parcels)
        for rank in self._ranks:
            self._pool.call_one(rank, Teammate.give, next(each))

    def take(self) -> Iterator[Any]:
        return (self._pool.call_one(rank, Teammate.take) for rank in self._ranks)

    def run(self, task: Callable[[Line], Answer], desk: Any) -> Answer:
        """Serve the members until they are done. Returns the first one's result."""
        self._pool.call(Teammate.begin, task)
        while True:
            first, *_ = statuses = self._pool.call(Teammate.status)
            for status in statuses:
                if isinstance(status, DisbandedError):
                    raise WorkerLostError(str(status))
                if isinstance(status, BaseException):
                    raise status
            if any(status is None for status in statuses):
                continue
            if isinstance(first, _Done):
                return first.result
            assert isinstance(first, _Asking) and first.request is not None
            self._pool.call(Teammate.answer, first.request(desk))
