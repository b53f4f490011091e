"""Workers behind a message interface. Each holds one piece of data and an engine built on it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, TypeVarTuple

from .memory import Room, local_room
from .post import Route

Arguments = tuple[Any, ...]
Engine = TypeVar("Engine")
Result = TypeVar("Result")
Own = TypeVarTuple("Own")

# Where workers can be lost, a copy of their state costs about as much as a round.
ROUNDS_PER_SAFETY_COPY = 5


class WorkerLostError(RuntimeError):
    """A worker's engine is gone. After `Pool.recover`, engines must be given their state anew."""


class NoWorkersError(RuntimeError):
    """The run cannot go on, for lack of workers."""


@dataclass(frozen=True)
class Start:
    """The message that replaces a worker's engine by engine(piece, ...)."""

    engine: Callable[..., Any]


Message = Start | Callable[..., Any]


class Workspace:
    """What one worker keeps between messages."""

    def __init__(self, data: Any) -> None:
        self.data = data
        self._engine: Any = None

    def handle(self, message: Message, arguments: Arguments) -> Any:
        if not isinstance(message, Start):
            return message(self._engine, *arguments)
        self._engine = None  # Frees its memory before the next one takes any.
        self._engine = message.engine(self.data, *arguments)
        return None


class Pool:
    """Workers that take turns in the calling thread."""

    loses_workers = False
    purpose = "rounds"

    def __init__(self, pieces: Sequence[Any]) -> None:
        self.pieces = pieces
        self._workspaces = [Workspace(piece) for piece in pieces]

    def start(self, engine: Callable[[Any, *Own], object], *arguments: *Own) -> None:
        """Give every worker a new engine, made from its piece and these arguments."""
        self._send(Start(engine), [arguments] * len(self.pieces))

    def call(self, method: Callable[[Engine, *Own], Result], *arguments: *Own) -> list[Result]:
        """A method of the engines, such as `Shard.flops`, with the same arguments for each."""
        return self._send(method, [arguments] * len(self.pieces))

    def call_each(
        self, method: Callable[[Engine, *Own], Result], arguments: Sequence[tuple[*Own]]
    ) -> list[Result]:
        return self._send(method, arguments)

    def call_one(
        self, number: int, method: Callable[[Engine, *Own], Result], *arguments: *Own
    ) -> Result:
        """For what is too large to hold for all workers at once."""
        return self._workspaces[number].handle(method, arguments)

    def drop_pieces(self) -> None:
        """No engine will be started again, unless a worker is lost."""
        self.pieces = range(len(self.pieces))
        for workspace in self._workspaces:
            workspace.data = None

    def route(self) -> Route:
        """How its workers reach each other."""
        return Route()

    def rooms(self) -> list[Room]:
        return [local_room()] * len(self.pieces)

    @contextmanager
    def moving_states(self) -> Iterator[None]:
        """Count the messages apart from the rounds': they grow with the horizon."""
        self.purpose = "states"
        try:
            yield
        finally:
            self.purpose = "rounds"

    def traffic(self) -> dict[str, Any]:
        """What went over the network, for the record of the run."""
        return {}

    def recover(self) -> None:
        """Replace lost workers. Workers in this process are never lost."""

    def close(self) -> None:
        self._workspaces = []

    def _send(self, message: Message, arguments: Sequence[Arguments]) -> list[Any]:
        pairs = zip(self._workspaces, arguments, strict=True)
        return [workspace.handle(message, own) for workspace, own in pairs]


class Workers(ABC):
    """Where pools come from."""

    description: str

    def __init__(self, count: int) -> None:
        self.count = int(count)

    @abstractmethod
    def open(self, pieces: Sequence[Any]) -> Pool: ...

    def room(self) -> Room:
        """Of the process that coordinates them."""
        return local_room()

    @property
    def processes(self) -> int:
        """How many members a team has. In one process, each thread is one."""
        return self.count

    def open_team(self, size: int) -> Pool:
        return Pool(range(size))


def surviving_losses(pool: Pool, attempt: Callable[[], Result]) -> Result:
    """Call `attempt` again whenever it loses a worker, with that worker replaced."""
    while True:
        try:
            return attempt()
        except WorkerLostError:
            pool.recover()


def rooms_of(pool: Pool) -> list[Room]:
    """Where each of the pool's workers is, and what is free there once it has its piece."""

    def attempt() -> list[Room]:
        pool.start(_no_engine)
        return pool.rooms()

    return surviving_losses(pool, attempt)


def _no_engine(piece: object) -> None:
    pass
