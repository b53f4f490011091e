"""Messages between the members of a team."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any
from weakref import WeakValueDictionary

from .memory import Room, local_room

_open: WeakValueDictionary[tuple[str, int], Mailbox] = WeakValueDictionary()


class DisbandedError(RuntimeError):
    """The team is at an end, or a member cannot be reached."""


class Mailbox:
    """That of one member, with a queue for each sender."""

    def __init__(self, team: str, rank: int, size: int) -> None:
        self.team, self.rank, self.is_closed = team, rank, False
        self.queues = [SimpleQueue[Any]() for _ in range(size)]
        _open[team, rank] = self

    @staticmethod
    def deliver(team: str, sender: int, rank: int, message: Any) -> None:
        if (mailbox := _open.get((team, rank))) is not None:
            mailbox.queues[sender].put(message)

    def close(self) -> None:
        self.is_closed = True
        for queue in self.queues:
            queue.put(None)


class Route:
    """Between threads of one process."""

    def send(self, sender: Mailbox, rank: int, message: Any) -> int:
        """Returns the bytes that went over the network."""
        Mailbox.deliver(sender.team, sender.rank, rank, copy.deepcopy(message))
        return 0

    def room(self, rank: int) -> Room:
        return local_room()

    def unpack(self, delivered: Any) -> Any:
        return delivered


@dataclass
class TeamPost:
    mailbox: Mailbox
    route: Route
    bytes_sent: int = 0

    def send(self, rank: int, message: Any) -> None:
        self.bytes_sent += self.route.send(self.mailbox, rank, message)

    def receive(self, rank: int) -> Any:
        delivered = None if self.mailbox.is_closed else self.mailbox.queues[rank].get()
        if self.mailbox.is_closed:
            raise DisbandedError
        return self.route.unpack(delivered)
