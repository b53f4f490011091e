"""What the members of a team ask of the client: to admit the model, keep the record, and save."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...consensus.second_order.state import within
from ...problem.places import Places
from ...problem.source import Source
from ...runtime.checkpoint import Checkpoint, State, joined
from ...runtime.monitor import Monitor
from ...runtime.pool import ROUNDS_PER_SAFETY_COPY
from ...runtime.teamwork import Teamwork
from ..options import SECOND_ORDER


@dataclass
class Desk:
    """The state goes to `path`, if there is one. A `safety_copy` is saved less often."""

    source: Source
    monitor: Monitor
    teamwork: Teamwork
    windows: list[range]
    path: Path | None
    is_safety_copy: bool
    start: State | None
    crossed: Places | None = None

    def admit(self, reports: Sequence[Any]) -> bool:
        crossed = self.source.admit(reports)
        self.crossed = crossed if len(crossed.step) else None
        return self.crossed is None

    def open_checkpoint(self, fingerprint: str) -> None:
        """After a loss, the rounds since the last save stay in the history."""
        if self.monitor.checkpoint is None and self.path is not None:
            self.monitor.checkpoint = Checkpoint(self.path, SECOND_ORDER, fingerprint)
            self.monitor.take_history()

    def deal_start(self) -> bool:
        if (start := self.start) is not None:
            self.teamwork.give(within(start, steps) for steps in self.windows)
        return start is not None

    def deal_state(self) -> int | None:
        """Returns the round that the run was resumed at, if the members got a state."""
        checkpoint = self.monitor.checkpoint
        if checkpoint is None or not checkpoint.header:
            return None
        self.teamwork.give(
            joined(within(part, steps) for part in checkpoint.parts()) for steps in self.windows
        )
        return self.monitor.resumed_at

    def say(self, text: str) -> None:
        self.monitor.progress.say(text)

    def warn(self, text: str) -> None:
        self.monitor.progress.warn(text)

    def record(self, figures: tuple[float, ...]) -> None:
        self.monitor.record(*figures)

    def limit(self, counting_rounds: bool) -> str | None:
        return self.monitor.limit(counting_rounds=counting_rounds)

    def wants_state(self, stopping: bool) -> bool:
        if self.is_safety_copy:
            return not stopping and len(self.monitor.history) % ROUNDS_PER_SAFETY_COPY == 0
        return self.monitor.is_due(stopping=stopping)

    def save(self) -> None:
        self.monitor.write(self.teamwork.take())
