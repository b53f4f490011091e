"""The continuous programs on the way: relaxations, and plans with their integers fixed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...consensus.outcome import STALLED
from ...problem.checks.certificates import FEASIBILITY, max_violation
from ...problem.horizon import Horizon
from ...problem.program import Point, Program
from ...runtime.monitor import Monitor
from ...runtime.pool import Workers
from ..options import Options
from ..preparation import prepare
from ..result import Figures, Result, result_of
from ..run import Run
from .crew import Crew
from .highs import Job

# Coefficients times steps. The simplex method's work grows so, and is about a second here.
BRIEF = 1e7


@dataclass(frozen=True)
class Linear:
    horizon: Horizon
    options: Options
    workers: Workers
    monitor: Monitor
    crew: Crew

    def is_brief(self, program: Program) -> bool:
        """Whether the program is too short to gain from being split."""
        n_steps = len(self.horizon.snapshots) * self.horizon.n_scenarios
        return program.matrix.nnz * n_steps <= BRIEF

    def relax(self, program: Program, *, is_root: bool = False) -> Result:
        """The root's rounds are shown, and saved beside the checkpoint."""
        checkpoint = self.options.checkpoint
        beside = f"{checkpoint}.relaxation" if is_root and checkpoint is not None else None
        options = replace(self.options, polish=False, checkpoint=beside)
        return self._solve(program, options, shown=is_root, stoppable=True)

    def price(self, program: Program) -> Result:
        """No limit stops this, or a plan that has been found would be lost."""
        return self._solve(program, replace(self.options, checkpoint=None), False, False)

    def certify(self, program: Program) -> Result:
        """Always by consensus, which finds the ray of a program without an optimum."""
        return self._by_consensus(program, replace(self.options, checkpoint=None), False, True)

    def _solve(self, program: Program, options: Options, shown: bool, stoppable: bool) -> Result:
        is_linear = not program.hessian.nnz
        if is_linear and self.is_brief(program):
            result = self._by_simplex(program, stoppable)
            if result.condition != STALLED:
                return result
            return self._by_consensus(program, options, shown, stoppable)
        result = self._by_consensus(program, options, shown, stoppable)
        if is_linear and result.condition in (STALLED, "iteration_limit"):
            self.monitor.progress.say("The consensus stalled on an LP. HiGHS solves it whole.")
            return self._by_simplex(program, stoppable)
        return result

    def _by_consensus(
        self, program: Program, options: Options, shown: bool, stoppable: bool
    ) -> Result:
        # These two options are about the integer chunks and their rounds.
        options = replace(options, chunk_size=None, max_iterations=None)
        prepared, checkpoint = prepare(program, options)
        monitor = self.monitor.inner(options.most_rounds, checkpoint, shown, stoppable)
        result = result_of(Run(prepared, self.horizon, options, self.workers, monitor))
        if shown:
            self.monitor.progress.end_table()
        if result.condition != "suboptimal":
            return result
        # The cost and the bound still hold, and the search needs no more.
        return replace(result, condition="optimal", is_near_tie=True)

    def _by_simplex(self, program: Program, stoppable: bool) -> Result:
        job = Job(program, np.zeros(program.n_columns, bool))
        (answer,) = self.crew.solve([job], stoppable=stoppable)
        if answer.is_infeasible:
            return Result("infeasible")
        if answer.x is None or answer.duals is None:
            return Result((stoppable and self.monitor.limit(counting_rounds=False)) or STALLED)
        x = np.clip(answer.x, program.lower, program.upper) + 0.0
        if (violation := max_violation(program, x)) > FEASIBILITY:
            return Result(STALLED)
        objective = program.objective(x)
        figures = Figures(objective, min(answer.bound, objective), 0.0, violation)
        return Result("optimal", Point(x, answer.duals), figures)
