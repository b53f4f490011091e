"""Keeps the record of a run, and says when it must save or stop."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from .checkpoint import Checkpoint, State
from .progress import Progress, Round

LONGEST_UNSAVED_SECONDS = 60.0


@dataclass
class Monitor:
    """The limits count from this call, so that the same call can be made again to continue."""

    progress: Progress
    max_iterations: int
    time_limit: float
    callback: Callable[[Round], Any] | None
    started: float
    in_model_units: Callable[[float], float] = float
    checkpoint: Checkpoint | None = None
    history: list[Round] = field(default_factory=list)
    resumed_at: int = 0
    outer: Monitor | None = None
    _interrupted: bool = False
    _has_failed_to_save: bool = False
    _saved_round: int = 0
    _saved_second: float = 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return self.time_limit - self.seconds

    def inner(
        self, max_iterations: int, checkpoint: Checkpoint | None, shown: bool, stoppable: bool
    ) -> Monitor:
        """For a solve within this one, which has rounds of its own."""
        return Monitor(
            progress=self.progress if shown else Progress(to_console=False, log_file=None),
            max_iterations=max_iterations,
            time_limit=self.time_limit if stoppable else math.inf,
            callback=None,
            started=self.started,
            in_model_units=self.in_model_units,
            checkpoint=checkpoint,
            outer=self if stoppable else None,
        )

    def resume(self) -> State | None:
        self.take_history()
        return self.checkpoint.read() if self.checkpoint else None

    def take_history(self) -> None:
        if self.checkpoint is not None and self.checkpoint.header:
            self.history = list(self.checkpoint.header["history"])
            self.resumed_at = self._saved_round = len(self.history)

    def record(
        self, objective: float, bound: float, gap: float, primal: float, dual: float
    ) -> None:
        record = Round(
            round=len(self.history) + 1,
            objective=self.in_model_units(objective),
            lower_bound=self.in_model_units(bound),
            gap=float(gap),
            primal_residual=float(primal),
            dual_residual=float(dual),
            seconds=self.seconds,
        )
        self.history.append(record)
        self.progress.show(record)
        if self.callback is not None:
            self.callback(record.copy())

    def limit(self, *, counting_rounds: bool = True) -> str | None:
        """The termination condition of the limit that has been reached, if any."""
        if self._interrupted:
            return "user_interrupt"
        if self.outer is not None and (limit := self.outer.limit(counting_rounds=False)):
            return limit
        if self.seconds_left <= 0:
            return "time_limit"
        if counting_rounds and len(self.history) - self.resumed_at >= self.max_iterations:
            return "iteration_limit"
        return None

    def save(self, state: Callable[[], State], *, stopping: bool) -> None:
        if self.is_due(stopping=stopping):
            self.write([state()])

    def is_due(self, *, stopping: bool) -> bool:
        """Save when a crash would otherwise cost a tenth of the rounds, or a minute."""
        unsaved = len(self.history) - self._saved_round
        due = unsaved >= len(self.history) // 10
        due |= self.seconds - self._saved_second >= LONGEST_UNSAVED_SECONDS
        return self.checkpoint is not None and unsaved > 0 and (due or stopping)

    def write(self, parts: Iterable[State]) -> None:
        assert self.checkpoint is not None
        try:
            self.checkpoint.write(parts, self.history)
        except OSError as error:
            if not self._has_failed_to_save:
                self.progress.warn(f"The solve goes on without a new checkpoint. {error}")
            self._has_failed_to_save = True
        self._saved_round, self._saved_second = len(self.history), self.seconds

    @contextmanager
    def deferring_interrupts(self) -> Iterator[None]:
        """Let the first Ctrl-C finish the round and save. A second one stops at once."""
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) != signal.default_int_handler:
            yield
            return

        def note(*_: Any) -> None:
            self._interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._interrupted:
            self.progress.say("Stopped: interrupted.")
            raise KeyboardInterrupt
