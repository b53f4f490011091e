"""Deal a model to the workers window by window, and collect its solution the same way."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...problem.horizon import Horizon
from ...problem.places import Places
from ...problem.source import Placed, Source, Window
from ...problem.splitting.shards import runs_of_chunks
from ...runtime.checkpoint import State
from ...runtime.memory import in_use
from ...runtime.monitor import Monitor
from ...runtime.pool import Pool, WorkerLostError, Workers
from ...runtime.teamwork import Teamwork
from ..forecast import RESULTS_ON_CLIENT, require_room_for_windows
from ..options import Options
from ..result import Result
from .desk import Desk
from .member import Task


@dataclass(frozen=True)
class Solved:
    """`parts` are the plan, if there is one. `crossed` are columns whose bounds are."""

    result: Result
    parts: list[tuple[Placed, Placed | None]]
    culprits: Places | None
    crossed: Places | None


def solve_in_windows(
    source: Source, options: Options, workers: Workers, monitor: Monitor, start: State | None = None
) -> Solved:
    """After a loss, the workers that are left share out the windows anew."""
    for_workers = replace(options, client=None, callback=None, start=None, solver_options=None)
    how = "build" if source.builds_on_workers else "hold"

    def attempt(pool: Pool, windows: list[range], path: str | None) -> Solved:
        require_room_for_windows(source.n_columns, pool.rooms())
        teamwork, used = Teamwork(pool), in_use()
        # Threads would build side by side, and so need the memory of all builds at once.
        teamwork.give(map(source.piece if pool.loses_workers else partial(_built, source), windows))
        desk = Desk(
            source,
            monitor,
            teamwork,
            windows,
            Path(path) if path else None,
            not options.checkpoint,
            start,
        )
        threads = max(workers.count // workers.processes, 1)
        where = f"{workers.description}; they {how} the model in {len(windows)} windows"
        ending = teamwork.run(
            Task(source.horizon, windows, for_workers, threads, where, path is not None), desk
        )
        parts = list(teamwork.take()) if ending.has_plan else []
        facts: dict[str, Any] = ending.result.facts | pool.traffic() | {"windows": len(windows)}
        on_workers = 0 if pool.loses_workers else facts.get("foretold_worker_bytes", [0])[0]
        facts["foretold_bytes"] = max(used + RESULTS_ON_CLIENT * source.n_columns, on_workers)
        return Solved(replace(ending.result, facts=facts), parts, ending.culprits, desk.crossed)

    with tempfile.TemporaryDirectory(prefix="admm-") as folder:
        while True:
            windows = windows_of(source.horizon, workers.processes, options)
            with closing(workers.open_team(len(windows))) as pool:
                try:
                    safe = folder if pool.loses_workers else None
                    return attempt(pool, windows, options.checkpoint or safe)
                except WorkerLostError:
                    pool.recover()


def windows_of(horizon: Horizon, count: int, options: Options) -> list[range]:
    """Even runs of the chunks, if their length is given, and else of the steps."""
    edges = horizon.divide(options.chunk_length or 1).edges
    ends = [run.stop for run in runs_of_chunks(len(edges) - 1, count)]
    return [range(*pair) for pair in pairwise(edges[np.r_[0, ends]].tolist())]


def _built(source: Source, steps: range) -> Callable[[], Window]:
    return [source.piece(steps)()].pop
