"""One member's part: it runs the whole solve on its window, in step with the others."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...problem.checks.culprits import culprits_of
from ...problem.horizon import Horizon
from ...problem.joining import joined
from ...problem.places import Places
from ...problem.prepared import Prepared
from ...problem.source import Placed
from ...runtime.checkpoint import State, fingerprint
from ...runtime.memory import Room
from ...runtime.monitor import Monitor
from ...runtime.post import TeamPost
from ...runtime.progress import Progress
from ...runtime.teamwork import Line
from ...runtime.threads import Threads
from ...support.arrays import Floats
from ...support.together import client_threads
from ..aside import lean
from ..options import Options
from ..result import Result, result_of
from ..run import Run
from .desk import Desk


@dataclass(frozen=True)
class Ending:
    """The result has no arrays. If it `has_plan`, each member has left its part as a parcel.

    `culprits` are the rows of a conflict, or the columns that improve without end.
    """

    result: Result
    has_plan: bool = False
    culprits: Places | None = None


@dataclass(frozen=True)
class Task:
    horizon: Horizon
    windows: list[range]
    options: Options
    threads: int
    description: str
    saves: bool

    def __call__(self, line: Line) -> Ending:
        with client_threads(self.threads):
            return self._solve(line)

    def _solve(self, line: Line) -> Ending:
        team, steps = line.team, self.windows[line.team.rank]
        window = line.parcels.pop()()
        if not line.ask(partial(Desk.admit, reports=team.gathered([window.report]))):
            return Ending(Result("infeasible"))
        program = joined(window.program, steps, team)
        del window
        if self.saves:
            line.ask(partial(Desk.open_checkpoint, fingerprint=fingerprint(program)))
        prepared = Prepared.of(program)
        del program
        program = (prepared := lean(prepared)).original
        workers, horizon = _Threads(self, line), replace(self.horizon, window=steps)
        run = Run(prepared, horizon, self.options, workers, _Remote(line, self.saves))
        run.start = line.parcels.pop() if line.ask(Desk.deal_start) else None
        result = result_of(run)
        assert isinstance(team.post, TeamPost)
        facts = result.facts | {"bytes_between_workers": team.gathered([team.post.bytes_sent])}
        if (plan := result.plan) is not None:
            duals = _placed(program.rows, plan.duals) if result.has_prices else None
            line.parcels.append((_placed(program.columns, plan.x), duals))
        bare = replace(result, plan=None, ray=None, facts=facts)
        culprits = culprits_of(program, result.ray, result.condition) if result.ray else None
        return Ending(bare, plan is not None, culprits)


class _Threads(Threads):
    def __init__(self, task: Task, line: Line) -> None:
        super().__init__(task.threads)
        self.description, self._line = task.description, line

    def room(self) -> Room:
        return self._line.room()


def _placed(places: Places, values: Floats) -> Placed:
    is_owned = places.owned(np.ones(len(values), bool))
    return Placed(Places(places.step[is_owned], places.series[is_owned]), values[is_owned])


class _RemoteProgress(Progress):
    def __init__(self, line: Line) -> None:
        super().__init__(to_console=False, log_file=None)
        self._line = line

    def say(self, text: str) -> None:
        self._line.ask(partial(Desk.say, text=text))

    def warn(self, text: str) -> None:
        self._line.ask(partial(Desk.warn, text=text))


class _Remote(Monitor):
    """The client's monitor decides, so that all members stop and save in the same round."""

    def __init__(self, line: Line, saves: bool) -> None:
        super().__init__(_RemoteProgress(line), 0, math.inf, None, time.perf_counter())
        self._line, self._saves = line, saves

    def resume(self) -> State | None:
        if (resumed_at := self._line.ask(Desk.deal_state)) is None:
            return None
        self.resumed_at = resumed_at
        return dict(self._line.parcels.pop())

    def record(self, *figures: float) -> None:
        self._line.ask(partial(Desk.record, figures=figures))

    def limit(self, *, counting_rounds: bool = True) -> str | None:
        return self._line.ask(partial(Desk.limit, counting_rounds=counting_rounds))

    def save(self, state: Callable[[], State], *, stopping: bool) -> None:
        if self._saves and self._line.ask(partial(Desk.wants_state, stopping=stopping)):
            self._line.parcels.append(state())
            self._line.ask(Desk.save)
            self._line.parcels.clear()
