"""Go over the horizon in waves of chunks, and make each whole or better."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ....problem.horizon import Chunks
from ....problem.program import UNTIMED, Point
from ....support.arrays import Floats
from ..conflict import require_whole_values
from ..highs.job import Freedom, Job
from ..highs.tangents import with_tangents
from ..incumbent import Incumbent, Plan
from ..mixed import nearly_rounded, without_idle_switches
from ..parameters import (
    CHUNK_ENOUGH_NODES,
    CHUNK_MOST_NODES,
    FEWEST_LANES,
    FEWEST_WIDENINGS,
    IMPROVEMENTS,
    LONGEST_LANE,
    REPAIRS,
    SAMPLE,
    SHARE_OF_GAP,
    SHORTEST_LANE,
    UNUSUAL,
    WIDEST_INTEGERS,
)
from .windows import Draft, TimeWindow, WindowCutter, WindowProgram


@dataclass(frozen=True)
class Sweeps:
    """The search for a plan near one relaxed point, whose duals price the budgets.

    The chunks are solved as exactly as a gap of `precision` needs.
    """

    incumbent: Incumbent
    cutter: WindowCutter
    chunks: Chunks
    relaxed: Point
    precision: float
    losses: list[float] = field(default_factory=list)
    numbers: Iterator[int] = field(default_factory=lambda: itertools.count(1))

    def first_plan(self) -> Plan | None:
        mixed, x = self.cutter.mixed, self.relaxed.x
        x = without_idle_switches(mixed.program, mixed.is_integer, x, np.zeros(len(x), bool))
        x = np.where(mixed.is_integer, nearly_rounded(mixed.program, x), x)
        draft = Draft(self.cutter, x, self.relaxed, is_whole=False)
        for repairs in range(REPAIRS + 1):
            # Repairs follow if the chunks took more of a budget than the rest can make up for.
            windows = [replace(each, is_stiff=repairs > 0) for each in self._windows(repairs)]
            for _ in self._sweep(draft, self._waves(windows), Freedom(min(repairs, Freedom.ALL))):
                pass
            if not draft.is_decided.all():
                return None
            if (plan := self.incumbent.offer(draft.x)) is not None:
                return plan
        return None

    def improve(self, plan: Plan, freedoms: Sequence[Freedom]) -> None:
        """Solve chunks across the seams of the last ones, with more freedom as less is gained."""
        incumbent, is_integer = self.incumbent, self.cutter.mixed.is_integer
        left = list(freedoms)
        for _ in range(IMPROVEMENTS):
            if not left or incumbent.is_over:
                return
            before = plan.cost
            worthwhile = SHARE_OF_GAP / 2 * max(incumbent.aim, incumbent.gap / 2) * abs(before)
            x = self._improved(plan.x, next(self.numbers), left[0], worthwhile)
            if (
                (x != plan.x)[is_integer].any()
                and (new := incumbent.offer(x))
                and new.cost < before
            ):
                plan = new
            if before - plan.cost <= worthwhile:
                left.pop(0)

    def _improved(self, x: Floats, number: int, freedom: Freedom, worthwhile: float) -> Floats:
        """One sweep over the chunks that cost more than they may."""
        incumbent, loss = self.incumbent, self._loss(x)
        windows = [w for w in self._windows(number) if loss[w.steps].sum() > self._allowance(w)]
        draft = Draft(self.cutter, x, self.relaxed, is_whole=True)
        cost = self.cutter.mixed.program.objective(x)
        needed = cost - incumbent.bound - incumbent.aim * min(abs(cost), abs(incumbent.bound))
        waves = sorted(
            self._waves(windows), key=lambda wave: -sum(loss[w.steps].sum() for w in wave)
        )
        for done in self._sweep(draft, waves, freedom):
            gain = (loss - self._loss(draft.x)).sum()
            is_futile = done >= SAMPLE and gain * len(windows) < worthwhile * done
            if gain > needed or is_futile or incumbent.is_over:
                break
        return draft.x

    def _windows(self, number: int) -> list[TimeWindow]:
        """Odd sweeps lie across the seams of even ones."""
        edges = self.chunks.edges
        margin = math.ceil(np.diff(edges).max() / 2)
        if number % 2:
            edges = np.unique(np.r_[0, (edges[:-1] + edges[1:]) // 2, edges[-1]])
        return [
            TimeWindow(int(start), int(stop), margin) for start, stop in itertools.pairwise(edges)
        ]

    def _waves(self, windows: list[TimeWindow]) -> list[list[TimeWindow]]:
        lane = math.ceil(len(windows) / max(FEWEST_LANES, self.incumbent.queue.size))
        lane = min(max(lane, SHORTEST_LANE), LONGEST_LANE)
        return [windows[position::lane] for position in range(min(lane, len(windows)))]

    def _sweep(
        self, draft: Draft, waves: list[list[TimeWindow]], freedom: Freedom
    ) -> Iterator[int]:
        """Yields how many windows are done after each wave. Ends early if one has no plan."""
        incumbent, queue, done = self.incumbent, self.incumbent.queue, 0
        for position, wave in enumerate(waves):
            waiting = wave
            while waiting:
                if incumbent.monitor.limit():
                    return
                # Half of the time that is left goes to this sweep.
                turns = math.ceil(len(wave) / queue.size) * (len(waves) - position)
                waiting = self._wave(
                    draft, waiting, freedom, incumbent.monitor.seconds_left / 2 / turns
                )
            incumbent.record()
            if not all(draft.is_decided[window.steps].all() for window in wave):
                return
            yield (done := done + len(wave))

    def _wave(
        self, draft: Draft, windows: list[TimeWindow], freedom: Freedom, seconds: float
    ) -> list[TimeWindow]:
        """Returns the windows that must be solved again."""
        queue, mixed = self.incumbent.queue, self.cutter.mixed
        pieces = [draft.piece(window, len(windows)) for window in windows]
        jobs = [
            replace(self._job(draft, window, piece), freedom=freedom, enough_seconds=seconds)
            for window, piece in zip(windows, pieces, strict=True)
        ]
        again, is_first = [], True
        for window, piece, job, answer in zip(
            windows, pieces, jobs, queue.solve(jobs), strict=True
        ):
            if answer.x is not None:
                loss = job.program.objective(answer.x) - answer.bound
                self.losses.append(loss / (window.stop - window.start))
                x, count = answer.x[: piece.program.n_columns], len(piece.columns)
                is_switch = np.pad(mixed.is_integer[piece.columns], (0, len(x) - count))
                x = without_idle_switches(piece.program, is_switch, x, piece.is_integer)
                if not draft.take(window, piece, x[:count], regardless=is_first):
                    again.append(window)
                is_first = False
            elif not draft.is_decided[window.steps].all():
                again += self._widened(window, piece)
        return again

    def _widened(self, window: TimeWindow, piece: WindowProgram) -> list[TimeWindow]:
        mixed, queue = self.cutter.mixed, self.incumbent.queue
        if window.is_stiff:
            require_whole_values(mixed, queue, window.start, window.stop)
        length = window.stop - window.start
        is_long = length > 2 ** (FEWEST_WIDENINGS - 1) * np.diff(self.chunks.edges).max()
        if length == mixed.n_steps or (is_long and 2 * piece.is_integer.sum() > WIDEST_INTEGERS):
            return []
        return [window.widened(mixed.n_steps)]

    def _job(self, draft: Draft, window: TimeWindow, piece: WindowProgram) -> Job:
        program, count = piece.program, len(piece.columns)
        base = np.pad(piece.base, (0, program.n_columns - count))
        start = None
        if draft.is_decided[window.steps].all():
            over = (program.matrix @ base - program.rhs)[piece.may_give]
            start = np.r_[piece.base, np.maximum(over, 0.0), np.maximum(-over, 0.0)]
        job = Job(
            program,
            piece.is_integer,
            start,
            relative_gap=0.0,
            absolute_gap=self._allowance(window),
            enough_nodes=CHUNK_ENOUGH_NODES,
            most_nodes=CHUNK_MOST_NODES,
            tolerable_loss=self._tolerable_loss(window),
        )
        relaxed = np.pad(self.relaxed.x[piece.columns], (0, program.n_columns - count))
        return with_tangents(job, [base, relaxed])

    @cached_property
    def _cost_per_step(self) -> float:
        mixed = self.cutter.mixed
        return abs(mixed.program.objective(self.relaxed.x)) / mixed.n_steps

    def _allowance(self, window: TimeWindow) -> float:
        per_step = SHARE_OF_GAP * self.precision * self._cost_per_step
        return max(per_step * (window.stop - window.start), 1e-6)

    def _tolerable_loss(self, window: TimeWindow) -> float:
        usual = float(np.median(self.losses or [0.0]))
        return UNUSUAL * max(usual * (window.stop - window.start), 2 * self._allowance(window))

    def _loss(self, x: Floats) -> Floats:
        """What x costs more than the relaxation at each step, at the relaxation's prices."""
        mixed, relaxed = self.cutter.mixed, self.relaxed
        program, moved = mixed.program, x - relaxed.x
        by_column = program.reduced_costs((x + relaxed.x) / 2, relaxed.duals) * moved
        by_row = relaxed.duals * (program.matrix @ moved)
        step = np.r_[program.columns.step, self.cutter.last]
        is_local = np.r_[program.columns.step, program.rows.step] != UNTIMED
        is_local &= step != UNTIMED
        loss = np.r_[by_column, by_row]
        local = np.bincount(step[is_local], loss[is_local], mixed.n_steps)
        return local + loss[~is_local].sum() / mixed.n_steps
