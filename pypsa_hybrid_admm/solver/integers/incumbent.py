"""The best plan and the best bound so far, in scaled units."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...consensus.outcome import STALLED
from ...runtime.checkpoint import Checkpoint
from ...runtime.monitor import Monitor
from ...support.arrays import Floats
from ...support.parts import spread
from ..options import FIRST_ORDER
from ..result import Result
from .highs.queue import JobQueue
from .linear import LinearSolver, Plan
from .parameters import EQUAL_COSTS


@dataclass
class Incumbent:
    """The present stage of the search ends at a gap of `aim`, or after `last_round`.

    While the search leaves out plans that cost more than `ceiling`, it proves no more than that.
    """

    linear: LinearSolver
    monitor: Monitor
    aim: float
    last_round: float = math.inf
    ceiling: float = math.inf
    best: Plan | None = None
    bound: float = -math.inf

    @property
    def queue(self) -> JobQueue:
        return self.linear.queue

    @property
    def target(self) -> float:
        """The gap that counts as optimal."""
        return self.linear.options.integer_gap

    @property
    def objective(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def gap(self) -> float:
        return self.gap_to(self.bound)

    @property
    def rounds(self) -> int:
        return len(self.monitor.history) - self.monitor.resumed_at

    @property
    def is_over(self) -> bool:
        return self.gap <= self.aim or self.rounds >= self.last_round or bool(self.monitor.limit())

    def gap_to(self, bound: float) -> float:
        if self.best is None:
            return math.inf
        turnover = float(abs(self.linear.mixed.program.cost) @ abs(self.best.x))
        missing, size = self.objective - bound, abs(self.objective)
        if missing <= 0 or size * self.target < missing <= EQUAL_COSTS * max(turnover, 1.0):
            return 0.0
        return missing / size if size else math.inf

    def offer(self, x: Floats, allowance: float = 0.0) -> Plan | None:
        """Fix the integers as in x and solve for the rest. Keep the plan if it is the best."""
        plan = self.linear.fix(x)
        if plan is not None and plan.cost < self.objective + allowance:
            self.best = plan
        self.record()
        return plan

    def prove(self, bound: float) -> None:
        if (bound := min(bound, self.ceiling)) < math.inf:
            self.bound = max(self.bound, bound)

    def record(self) -> None:
        mixed, result = self.linear.mixed, self.best.result if self.best else None
        violation = result.figures.max_violation if result and result.figures else math.nan
        self.monitor.record(*self._unscaled(), self.gap, violation, math.nan)
        if self.best is not None:
            state = {"is_integer": mixed.is_integer, "whole": self.best.x[mixed.is_integer]}
            self.monitor.save(lambda: state, stopping=True)

    def resume(self, path: Path) -> None:
        """A checkpoint gives the best plan's integers. Every bound is proven again."""
        mixed = self.linear.mixed
        # Models that differ only in which variables are whole have one fingerprint.
        which = zlib.crc32(mixed.is_integer.tobytes())
        kind = f"integers-{which:08x}" if path.is_dir() else "integers"
        self.monitor.checkpoint = Checkpoint(path, kind, mixed.original)
        if (state := self.monitor.resume()) is None:
            return
        if not np.array_equal(state["is_integer"], mixed.is_integer):
            raise ValueError(
                f"Cannot continue from {str(path)!r}: other variables were integer in its model. "
                "Give checkpoint= another path, or delete the file to start anew."
            )
        self.monitor.progress.say(f"Continuing after round {self.monitor.resumed_at}.")
        self.offer(spread(state["whole"], mixed.is_integer))

    def result(self) -> Result:
        limit = self.monitor.limit()
        if self.best is None or limit == "user_interrupt":
            return Result(limit or STALLED)
        self.best = self.linear.priced(self.best)
        self._close_history()
        result = self.best.result
        assert result.figures is not None
        condition = "optimal" if self.gap <= self.target else limit or "suboptimal"
        # The first-order method makes no promise of prices.
        is_near_tie = not result.has_prices and self.linear.options.method != FIRST_ORDER
        if condition == "optimal" and is_near_tie:
            condition = "suboptimal"
        figures = replace(result.figures, lower_bound=self._unscaled()[1], gap=self.gap)
        return replace(result, condition=condition, figures=figures)

    def _unscaled(self) -> tuple[float, float]:
        """The objective and the bound."""
        figures = self.best.result.figures if self.best else None
        objective = figures.objective if figures else math.inf
        return objective, min(self.bound * self.linear.mixed.scaling.cost_unit, objective)

    def _close_history(self) -> None:
        """The last round gets the final figures, and none keeps a bound that the plan refutes."""
        history, convert = self.monitor.history, self.monitor.in_model_units
        objective, bound = map(convert, self._unscaled())
        for record in history:
            if (record["lower_bound"] - objective) * convert(1.0) > 0:
                record["lower_bound"] = bound
        history[-1].update({"objective": objective, "lower_bound": bound, "gap": self.gap})
