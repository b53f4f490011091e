"""Say what a split will need, and refuse one that does not fit."""

from __future__ import annotations

import math
import os
import socket

from dask.utils import format_bytes

from ..consensus.splitting.choice import Choice, Chooser
from ..consensus.splitting.costs import BYTES_PER_PLACE, Cost, block_bytes
from ..factorisation.ordering import has_dissection
from ..problem.program import Program
from ..runtime.memory import Room, in_use, local_room, shortage
from ..support.team import Team
from .options import Options

# Below this many flops a round, a better order would not be noticed.
WORTH_DISSECTING = 1e9
# Bytes a variable, from sector-coupled networks. The client's are those of a whole model with its
# build, and those of the results of one in windows.
WHOLE_ON_CLIENT, RESULTS_ON_CLIENT = 1050, 150
# The rounds usually take the first on the workers. No network has come below the second in windows.
USUAL_ON_WORKERS, LEAST_IN_WINDOWS = 1200, 900
# A guess can be this far too low, and a model that only just fits would fill the machine.
MARGIN = 1.3


class NoRoomError(MemoryError):
    """Raised before the memory is taken, and by all members of a team alike."""


def peak_here(cost: Cost, local_workers: int) -> int:
    """The bytes that this process will hold during the rounds."""
    return int(in_use() + cost.on_coordinator + local_workers * cost.on_worker)


def describe(cost: Cost, peak: int, on_cluster: bool) -> list[str]:
    """Lines for the banner."""
    elsewhere = f" here, and {_size(cost.on_worker)} more for each worker" * on_cluster
    lines = [f"  needs    about {_size(peak)}{elsewhere}; {cost.flops / 1e9:,.2f} Gflop a round"]
    if not has_dissection() and cost.flops > WORTH_DISSECTING:
        lines.append(
            "  missing  pymetis, so there is no nested dissection. With it, a wide network "
            "needs up to half the work and memory."
        )
    return lines


def require_room(choice: Choice, chooser: Chooser, rooms: list[Room]) -> None:
    """`rooms` has one entry for each worker."""
    here = local_room()

    def lacking(cost: Cost) -> str | None:
        return shortage([cost.on_coordinator, *[cost.on_worker] * len(rooms)], [here, *rooms])

    if (problem := lacking(choice.cost)) is None:
        return
    if (
        other := next((c for c in chooser.alternatives() if not lacking(c.cost)), None)
    ) is not None:
        total = other.cost.on_coordinator + len(rooms) * other.cost.on_worker
        raise NoRoomError(f"{problem} chunk_size={other.length} would fit, in {_size(total)}.")
    cost = choice.cost
    raise NoRoomError(
        f"{problem} It would fit with client= and {len(rooms)} workers that have "
        f"{_size(cost.on_worker)} free each, if {_size(cost.on_coordinator)} is free here; more "
        "workers need less each. No other chunk_size that was tried fits."
    )


def fits_whole(n_columns: int, options: Options) -> bool:
    """A guess before the model is built."""
    need = WHOLE_ON_CLIENT + USUAL_ON_WORKERS * (options.client is None)
    return MARGIN * need * n_columns <= local_room().free


def require_room_for_windows(n_columns: int, rooms: list[Room]) -> None:
    """Before anything is built. `rooms` has one entry for each window."""
    _require_shares([LEAST_IN_WINDOWS * n_columns / len(rooms)] * len(rooms), rooms, "at least")


def needed_by_member(cost: Cost, n_workers: int, program: Program) -> float:
    """Besides its own chunks, it has a dense block for its parent, and one from each child."""
    team, design = program.team, cost.shared
    blocks = 2 + len(team.children) * (1 + BYTES_PER_PLACE / 8) if team.size > 1 else 0
    return cost.on_coordinator + n_workers * cost.on_worker + blocks * block_bytes(design)


def peaks_in_team(team: Team, need: float) -> list[int]:
    """Of each process. Several members may be threads of one."""
    peaks: dict[tuple[str, int], float] = {}
    for process, used, own in team.gathered(
        [((socket.gethostname(), os.getpid()), in_use(), need)]
    ):
        peaks[process] = peaks.get(process, used) + own
    return [int(peak) for peak in peaks.values()]


def describe_team(peaks: list[int], flops: float) -> str:
    where = " on each worker" * (len(peaks) > 1)
    return f"  needs    about {_size(max(peaks))}{where}; {flops / 1e9:,.2f} Gflop a round"


def require_room_in_team(team: Team, need: float, room: Room) -> None:
    _require_shares(team.gathered([need]), team.gathered([room]), "about")


def _require_shares(needs: list[float], rooms: list[Room], how: str) -> None:
    if (problem := shortage(needs, rooms)) is not None:
        total, free = sum(needs), max(min(room.free for room in rooms), 1)
        raise NoRoomError(
            f"{problem} The workers need {how} {_size(total)} together, so it takes client= and "
            f"{math.ceil(total / free) + 1} or more places with as much free, or fewer snapshots."
        )


def _size(count: float) -> str:
    return str(format_bytes(int(count)))
