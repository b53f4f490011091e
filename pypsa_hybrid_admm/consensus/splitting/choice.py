"""Choose the number of chunks, down to one, by the cost of a round."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...factorisation.lanes import LANES
from ...problem.horizon import Chunks, Horizon, chunk_size_for
from ...problem.program import Program
from ...problem.splitting.split import Split, split
from ..newton.parameters import (
    NEAR_THE_FLOOR,
    NEGLIGIBLE_TIME,
    STEEPEST_GROWTH,
    USUAL_LENGTH,
    WORTH_GOING_ON,
)
from ..second_order.parameters import PER_NODE
from .costs import Cost
from .subtrees import split_whole
from .windows import Sampler


@dataclass(frozen=True)
class Choice:
    chunks: Chunks
    cost: Cost
    divide: Callable[[], Split]

    @property
    def length(self) -> int:
        return int(np.diff(self.chunks.edges).max())


class Chooser:
    def __init__(self, program: Program, horizon: Horizon, n_workers: int) -> None:
        self._program, self._horizon, self._n_workers = program, horizon, n_workers

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self._program, self._horizon, self._n_workers)

    def given(self, chunks: Chunks) -> Choice:
        if len(chunks) > 1 or self._horizon.window:
            cost = self._sampler.cost(chunks)
            return Choice(chunks, cost, lambda: split(self._program, chunks))
        whole, cost = split_whole(self._program, chunks, self._n_workers)
        return Choice(chunks, cost, lambda: whole)

    def fastest(self) -> Choice:
        """From the usual length, try shorter chunks, longer ones and a single one, as it pays."""
        nodes = self._program.n_columns + self._program.n_rows
        good_enough = max(NEAR_THE_FLOOR * PER_NODE * nodes / self._n_workers, NEGLIGIBLE_TIME)
        longer = self._longer()
        best = usual = self.given(next(longer))
        if usual.cost.time <= good_enough:
            return usual
        if usual.cost.linking < usual.cost.time / 3:
            best = self._descend(usual, self._shorter(usual), misses=1)
        keeps_usual, whole = best is usual, self._horizon.divide(len(self._horizon.snapshots))
        may_be_whole = len(whole) == 1 and not self._horizon.window
        if may_be_whole and best.cost.time > 2 * good_enough and self._whole_may_beat(best):
            best = min(best, self.given(whole), key=_time)
        if keeps_usual:
            each = usual.cost.linking / len(usual.chunks)
            hopeful = (c for c in longer if len(c) > 1 and each * len(c) < best.cost.time)
            best = min(best, self._descend(usual, hopeful), key=_time)
        return best

    def alternatives(self) -> Iterator[Choice]:
        """Other lengths, for when the fastest does not fit."""
        return (self.given(chunks) for chunks in self._longer() if len(chunks) > 1)

    def _descend(self, best: Choice, others: Iterator[Chunks], misses: int = 0) -> Choice:
        """An order's luck can hide the trend, so the search may outlast some `misses`."""
        for chunks in others:
            choice = self.given(chunks)
            if choice.cost.time <= WORTH_GOING_ON * best.cost.time:
                best = choice
            elif (misses := misses - 1) < 0:
                break
        return best

    def _longer(self) -> Iterator[Chunks]:
        """The usual length first. Lanes stay full as long as the horizon allows."""
        per_worker = self._sampler.n_steps / USUAL_LENGTH / self._n_workers
        batches, latest = max(round(per_worker / LANES), 1), 0
        counts = [LANES * (batches >> halvings) for halvings in range(batches.bit_length())]
        for count in (*counts, LANES // 2, 2, 1):
            if (length := chunk_size_for(self._horizon, count * self._n_workers)) > latest:
                yield self._horizon.divide(latest := length)

    def _shorter(self, usual: Choice) -> Iterator[Chunks]:
        length = usual.length
        while length > 1:
            yield self._horizon.divide(length := -(-length // 2))

    def _whole_may_beat(self, best: Choice) -> bool:
        """Ordering a long horizon whole takes long, so see first how the work grows with it."""
        steps, before = self._sampler.n_steps, None
        # Sampler of a few steps say little about that growth, so they serve only on short horizons.
        shares = (32, 16, 8, 4) if steps // 32 >= USUAL_LENGTH // 6 else (16, 8, 4)
        for length in (steps // share for share in shares if steps // share > 1):
            now = self._sampler.time_if_whole(length) / self._n_workers
            growth = np.clip(np.log2(now / (before or now)), 0.0, STEEPEST_GROWTH)
            if now * (steps / length) ** growth > best.cost.time:
                return False
            if before and now * (steps / length) ** STEEPEST_GROWTH < best.cost.time:
                break
            before = now
        return True


def _time(choice: Choice) -> float:
    return choice.cost.time
