"""The continuous programs on the way: relaxations, and plans with their integers fixed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...consensus.outcome import STALLED
from ...consensus.second_order.state import state_of_solution
from ...problem.checks.certificates import FEASIBILITY, max_violation
from ...problem.program import Point, Program
from ...problem.reading.extraction import Extracted
from ...problem.source import Placed
from ...runtime.checkpoint import State
from ...runtime.monitor import Monitor
from ...runtime.pool import Workers
from ...support.arrays import Floats
from ..options import Options
from ..preparation import prepare
from ..result import Figures, Result, result_of
from ..run import Run
from .highs.job import Job
from .highs.queue import JobQueue
from .mixed import Mixed
from .parameters import BRIEF


@dataclass(frozen=True)
class Relaxation:
    """In scaled units. `bound` is infinite if it is infeasible. Only an optimum has a `point`."""

    bound: float
    point: Point | None = None


@dataclass(frozen=True)
class Plan:
    """A whole, feasible `x` and its `cost` in scaled units, and the `result` in the model's."""

    x: Floats
    cost: float
    result: Result


@dataclass(frozen=True)
class LinearSolver:
    """HiGHS's simplex takes what is too short to gain from a split, and the consensus the rest.

    Each also takes what the other stalls on. The rounds start from the scaled optimum of the
    relaxation, once that is `known`.
    """

    mixed: Mixed
    options: Options
    workers: Workers
    monitor: Monitor
    queue: JobQueue
    extracted: Extracted | None = None
    known: Point | None = None

    def root(self, start: State | None) -> tuple[Relaxation, Result]:
        """Its rounds are shown, and saved beside the checkpoint. The result says how it ended."""
        mixed, checkpoint = self.mixed, self.options.checkpoint
        if checkpoint is not None and not Path(checkpoint).is_dir():
            checkpoint = f"{checkpoint}.{'tightened' if mixed.is_tightened else 'relaxation'}"
        options = replace(self.options, polish=False, checkpoint=checkpoint)
        result = self._solve(mixed.reduced, options, start, shown=True)
        relaxation = _relaxation(result)
        point = relaxation.point and mixed.scaling.forward_point(mixed.reduced, relaxation.point)
        return Relaxation(relaxation.bound / mixed.scaling.cost_unit, point), result

    def relax(self, program: Program) -> Relaxation:
        """For a program in scaled units."""
        options = replace(self.options, polish=False, checkpoint=None)
        return _relaxation(
            self._solve(program, options, self._start(is_scaled=True), is_scaled=True)
        )

    def fix(self, x: Floats) -> Plan | None:
        """The best plan with the integers as in x. No limit stops this, or it would be lost."""
        options = replace(self.options, checkpoint=None)
        start = self._start(is_scaled=False)
        return self._plan(self._solve(self.mixed.fixed_at(x), options, start, stoppable=False))

    def priced(self, plan: Plan) -> Plan:
        """The plan as the consensus gives it, whose checks judge each price on its own scale."""
        if plan.result.has_prices or not self._is_brief:
            return plan
        options = Options(polish=self.options.polish, client=self.options.client)
        result = self._by_consensus(self.mixed.fixed_at(plan.x), options, False, False)
        return self._plan(result) or plan

    def certify(self) -> Result:
        """Always by consensus, which finds the ray of a program without an optimum."""
        options = replace(self.options, checkpoint=None)
        return self._by_consensus(self.mixed.original, options, False, True)

    @property
    def _is_brief(self) -> bool:
        return self.mixed.simplex_work <= BRIEF

    def _start(self, *, is_scaled: bool) -> State | None:
        if (point := self.known) is None or self._is_brief:
            return None
        program = self.mixed.reduced
        point = point if is_scaled else self.mixed.scaling.backward_point(program, point)
        return state_of_solution(
            [Placed(program.columns, point.x)], [Placed(program.rows, point.duals)]
        )

    def _plan(self, result: Result) -> Plan | None:
        if result.condition != "optimal" or result.plan is None or result.figures is None:
            return None
        scaling = self.mixed.scaling
        cost = result.figures.objective / scaling.cost_unit
        return Plan(result.plan.x / scaling.column_unit, cost, result)

    def _solve(
        self,
        program: Program,
        options: Options,
        start: State | None,
        *,
        is_scaled: bool = False,
        shown: bool = False,
        stoppable: bool = True,
    ) -> Result:
        is_linear = not program.hessian.nnz
        if is_linear and self._is_brief:
            result = self._by_simplex(program, is_scaled, stoppable)
            if result.condition != STALLED:
                return result
            return self._by_consensus(program, options, shown, stoppable)
        result = self._by_consensus(program, options, shown, stoppable, start)
        if is_linear and result.condition in (STALLED, "iteration_limit"):
            self.monitor.progress.say("The consensus stalled on an LP. HiGHS solves it whole.")
            return self._by_simplex(program, is_scaled, stoppable)
        return result

    def _by_consensus(
        self,
        program: Program,
        options: Options,
        shown: bool,
        stoppable: bool,
        start: State | None = None,
    ) -> Result:
        # These two options are about the integer chunks and their rounds.
        options = replace(options, chunk_size=None, max_iterations=None)
        prepared, checkpoint = prepare(program, options, self.extracted)
        monitor = self.monitor.inner(options.most_rounds, checkpoint, shown, stoppable)
        run = Run(prepared, self.mixed.horizon, options, self.workers, monitor, start=start)
        result = result_of(run)
        if shown:
            self.monitor.progress.end_table()
        if result.condition != "suboptimal":
            return result
        # The cost and the bound still hold, and the search needs no more.
        return replace(result, condition="optimal")

    def _by_simplex(self, program: Program, is_scaled: bool, stoppable: bool) -> Result:
        """Nothing checks HiGHS's prices, so they are not handed on."""
        scaling = self.mixed.scaling
        scaled = program if is_scaled else scaling.forward(program)
        # Without its fixed columns, the program is rid of their big Ms.
        is_fixed = (scaled.lower == scaled.upper) & self.mixed.is_integer
        job = Job(scaled.with_values(is_fixed, scaled.lower), np.zeros((~is_fixed).sum(), bool))
        (answer,) = self.queue.solve([job], stoppable=stoppable)
        if answer.is_infeasible:
            return Result("infeasible")
        if answer.x is None or answer.duals is None:
            return Result((stoppable and self.monitor.limit(counting_rounds=False)) or STALLED)
        point = Point(scaled.lower.copy(), answer.duals)
        point.x[~is_fixed] = answer.x
        point = point if is_scaled else scaling.backward_point(program, point)
        x = np.clip(point.x, program.lower, program.upper) + 0.0
        if (violation := max_violation(program, x)) > FEASIBILITY:
            return Result(STALLED)
        figures = Figures(program.objective(x), program.objective(x), 0.0, violation)
        return Result("optimal", Point(x, point.duals), figures, has_prices=False)


def _relaxation(result: Result) -> Relaxation:
    if result.condition != "optimal" or result.figures is None:
        return Relaxation(math.inf if result.condition == "infeasible" else -math.inf)
    return Relaxation(result.figures.lower_bound, result.plan)
