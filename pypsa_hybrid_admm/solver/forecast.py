"""Say what a split will need, and refuse one that does not fit."""

from __future__ import annotations

from dask.utils import format_bytes

from ..consensus.splitting.choice import Choice, Chooser
from ..consensus.splitting.costs import Cost
from ..factorisation.ordering import has_dissection
from ..runtime.memory import in_use, shortage
from ..runtime.pool import Room, Workers, local_room
from .options import Options

# Below this many flops a round, a better order would not be noticed.
WORTH_DISSECTING = 1e9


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
        raise MemoryError(f"{problem} chunk_size={other.length} would fit, in {_size(total)}.")
    cost = choice.cost
    raise MemoryError(
        f"{problem} It would fit with client= and {len(rooms)} workers that have "
        f"{_size(cost.on_worker)} free each, if {_size(cost.on_coordinator)} is free here; more "
        "workers need less each. No other chunk_size that was tried fits."
    )


def _size(count: float) -> str:
    return str(format_bytes(int(count)))


def fits_whole(n_columns: int, options: Options) -> bool:
    return True


def require_room_for_windows(n_columns: int, workers: Workers) -> None:
    pass
