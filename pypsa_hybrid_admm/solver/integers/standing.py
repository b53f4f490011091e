"""The best plan and the best bound so far."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...consensus.outcome import STALLED
from ...runtime.checkpoint import Checkpoint
from ...runtime.monitor import Monitor
from ...support.arrays import Floats
from ...support.parts import spread
from ..result import Result
from .linear import Linear
from .mixed import Mixed

# Costs that differ by this share of their turnover are equal, also where they add up to zero.
ROUNDING = 1e-9


@dataclass
class Standing:
    """`target` is the gap that counts as optimal."""

    mixed: Mixed
    linear: Linear
    monitor: Monitor
    target: float
    best: Result | None = None
    bound: float = -math.inf

    @property
    def objective(self) -> float:
        return cost_of(self.best)

    @property
    def gap(self) -> float:
        return self.gap_to(self.bound)

    @property
    def is_over(self) -> bool:
        return self.gap <= self.target or self.monitor.limit() is not None

    def gap_to(self, bound: float) -> float:
        if self.best is None or self.best.plan is None:
            return math.inf
        turnover = float(abs(self.mixed.original.cost) @ abs(self.best.plan.x))
        missing = self.objective - bound
        if missing <= ROUNDING * max(turnover, 1.0) and abs(self.objective) * self.target < missing:
            return 0.0
        return max(missing, 0.0) / max(abs(self.objective), 1e-300)

    def offer(self, x: Floats) -> Result:
        """Fix the integers as in x and solve for the rest. Keep the plan if it is the best."""
        result = self.linear.price(self.mixed.fixed_at(x))
        if cost_of(result) < self.objective:
            self.best = result
        self.record()
        return result

    def prove(self, bound: float) -> None:
        if bound < math.inf:
            self.bound = max(self.bound, bound)

    def record(self) -> None:
        violation = self.best.figures.max_violation if self.best and self.best.figures else math.nan
        bound = min(self.bound, self.objective)
        self.monitor.record(self.objective, bound, self.gap, violation, math.nan)
        if self.best is not None and (plan := self.best.plan) is not None:
            is_integer = self.mixed.is_integer
            state = {
                "is_integer": is_integer,
                "whole": plan.x[is_integer],
                "bound": np.array(bound),
            }
            self.monitor.save(lambda: state, stopping=True)

    def resume(self, path: Path) -> None:
        """A checkpoint keeps the best plan's integers and the bound."""
        is_integer = self.mixed.is_integer
        self.monitor.checkpoint = Checkpoint(path, "integers", self.mixed.original)
        if (state := self.monitor.resume()) is None:
            return
        if not np.array_equal(state["is_integer"], is_integer):
            raise ValueError(
                f"Cannot continue from {str(path)!r}: other variables were integer in its model. "
                "Give checkpoint= another path, or delete the file to start anew."
            )
        self.monitor.progress.say(f"Continuing after round {self.monitor.resumed_at}.")
        self.prove(float(state["bound"]))
        self.offer(spread(state["whole"], is_integer))

    def result(self) -> Result:
        limit = self.monitor.limit()
        if self.best is None or self.best.figures is None:
            return Result(limit or STALLED)
        if limit == "user_interrupt":
            self.monitor.settle_interrupt()
            limit = None
        condition = "optimal" if self.gap <= self.target else limit or "suboptimal"
        if condition == "optimal" and self.best.is_near_tie:
            condition = "suboptimal"
        bound = min(self.bound, self.objective)
        figures = replace(self.best.figures, lower_bound=bound, gap=self.gap)
        return replace(self.best, condition=condition, figures=figures)


def cost_of(result: Result | None) -> float:
    """Infinite without a plan, or with one whose prices are unfinished."""
    if result is None or result.figures is None or result.condition != "optimal":
        return math.inf
    return result.figures.objective
