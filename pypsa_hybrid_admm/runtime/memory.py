"""Tell whether a factorisation will fit, before any of it is allocated."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from dask.utils import format_bytes

from .cgroups import free_in_cgroups

# A sandbox may show its limit here, and yet list no groups under /proc.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class Room:
    """Free bytes in a place that several workers may share."""

    place: str
    free: int


def shortage(needs: list[float], rooms: list[Room]) -> str | None:
    """What is lacking where, if anything. Several needs may share one place."""
    needed: Counter[str] = Counter()
    for need, room in zip(needs, rooms, strict=True):
        needed[room.place] += int(need)
    for room in rooms:
        if needed[room.place] > room.free:
            return (
                f"The chunks need about {format_bytes(needed[room.place])} on {room.place}, where "
                f"{format_bytes(max(room.free, 0))} is free."
            )
    return None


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


def in_use() -> int:
    return int(psutil.Process().memory_info().rss)
