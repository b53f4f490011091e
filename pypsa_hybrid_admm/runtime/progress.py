"""Plain lines for a terminal, a notebook and a log file alike."""

from __future__ import annotations

import logging
import math
import time
from pathlib import Path
from typing import TypedDict

from ..support import console

logger = logging.getLogger("pypsa_hybrid_admm")

BRIEF_SECONDS = 10.0
_HEADER = (
    f"{'round':>6} {'objective':>15} {'bound':>15} {'gap':>9} {'primal':>9} {'dual':>9} "
    f"{'seconds':>8}"
)


class Round(TypedDict):
    round: int
    objective: float
    lower_bound: float
    gap: float
    primal_residual: float
    dual_residual: float
    seconds: float


class Progress:
    def __init__(self, to_console: bool, log_file: Path | None, is_brief: bool = False) -> None:
        """A brief log is one line on the console, unless the solve turns out to be long."""
        self._to_console, self._log_file = to_console, log_file
        self._unprinted: list[str] = []
        self._quiet_until = time.monotonic() + BRIEF_SECONDS if is_brief else -math.inf
        self._shown_at = -math.inf
        self._held_back: Round | None = None
        if log_file is not None:
            log_file.touch()

    def say(self, text: str) -> None:
        self._flush()
        self._write(text, self._to_console)

    def warn(self, text: str) -> None:
        """For what the user must see even with the progress switched off."""
        self._flush()
        logger.warning("%s", text)
        self._write(text, to_console=False)

    def conclude(self, text: str) -> None:
        self.say(text)
        if self._unprinted:
            console.show(" ".join(["pypsa-hybrid-admm:", *text.splitlines()]))

    def end_table(self) -> None:
        """The next round gets a heading again."""
        self._flush()
        self._shown_at = -math.inf

    def show(self, record: Round) -> None:
        """At most one line a second, and fewer as the run grows long."""
        if self._shown_at == -math.inf:
            self.say(_HEADER)
        self._held_back = record
        if record["seconds"] - self._shown_at >= min(max(1.0, record["seconds"] / 10), 60.0):
            self._flush()

    def _flush(self) -> None:
        record, self._held_back = self._held_back, None
        if record is not None:
            self._shown_at = record["seconds"]
            self._write(
                "{round:6d} {objective:15.7e} {lower_bound:15.7e} {gap:9.1e} "
                "{primal_residual:9.1e} {dual_residual:9.1e} {seconds:8.1f}".format(**record),
                self._to_console,
            )

    def _write(self, text: str, to_console: bool) -> None:
        if to_console:
            self._unprinted.append(text)
            if time.monotonic() >= self._quiet_until:
                console.show("\n".join(self._unprinted))
                self._unprinted.clear()
        if self._log_file is None:
            return
        try:
            with self._log_file.open("a", encoding="utf-8") as log:
                print(text, file=log)
        except OSError as error:
            logger.warning("The solve goes on without its log file: %s", error)
            self._log_file = None
