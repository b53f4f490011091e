"""Workers behind a message interface. Each holds one piece of data and an engine built on it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, TypeVarTuple

import psutil

from .cgroups import free_in_cgroups
from .post import Route

Arguments = tuple[Any, ...]
Engine = TypeVar("Engine")
Result = TypeVar("Result")
Own = TypeVarTuple("Own")

# Where workers can be lost, a copy of their state costs about as much as a round.
ROUNDS_PER_SAFETY_COPY = 5
# A sandbox may show its limit here, and yet list no groups under /proc.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class WorkerLostError(RuntimeError):
    """A worker's engine is gone. After `Pool.recover`, engines must be given their state anew."""


class NoWorkersError(RuntimeError):
    """The run cannot go on, for lack of workers."""


@dataclass(frozen=True)
class Room:
    """Free bytes in a place that several workers may share."""

    place: str
    free: int


@dataclass(frozen=True)
class Start:
    """The message that replaces a worker's engine by engine(piece, ...)."""

    engine: Callable[..., Any]


Message = Start | Callable[..., Any]


class Workspace:
    """What one worker keeps between messages."""

    def __init__(self, data: Any) -> None:
        self._data = data
        self._engine: Any = None

    def handle(self, message: Message, arguments: Arguments) -> Any:
        if not isinstance(message, Start):
            return message(self._engine, *arguments)
        self._engine = None  # Frees its memory before the next one takes any.
        self._engine = message.engine(self._data, *arguments)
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
        return self._workspaces[number].handle(method, arguments)  # type: ignore[no-any-return]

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


def local_room() -> Room:
    """What this process can still allocate, also within a cgroup's limit or `ulimit -v`."""
    process = psutil.Process()
    used, free = process.memory_info(), [psutil.virtual_memory().available]
    free += free_in_cgroups(used.rss)
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free.append(int(Path(file).read_text()) - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        free.append(limit - used.vms)
    return Room("this machine", int(min(free)))
