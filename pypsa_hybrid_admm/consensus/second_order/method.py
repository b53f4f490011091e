"""The rounds of the second-order method, and when they end."""

from __future__ import annotations

import numpy as np

from ...problem.checks.certificates import proves_descent
from ...problem.prepared import Prepared, Verdict
from ...problem.splitting.shards import CoordinatorData, state_mask
from ...runtime.checkpoint import State
from ...runtime.monitor import Monitor
from ...runtime.pool import Pool, surviving_losses
from ...support.arrays import Floats
from ..outcome import STALLED, Outcome
from .coordinator import Coordinator
from .endgame import Endgame
from .finish import Finish
from .measure import Measure
from .path import Path

ROUNDS_PER_SAFETY_COPY = 5
MOST_HIDDEN_ERRORS = 3
WORTH_FINISHING = 1e-2
# Values that have grown this much may be following a ray.
SUSPICIOUS_GROWTH = 1e4


class SecondOrder:
    def __init__(
        self,
        prepared: Prepared,
        data: CoordinatorData,
        pool: Pool,
        monitor: Monitor,
        tolerance: float,
    ) -> None:
        self._prepared, self._data, self._pool = prepared, data, pool
        self._monitor, self._tolerance, self._restarts = monitor, tolerance, 0
        self._safety_copy: list[Floats] | None = None
        self._endgame = Endgame(prepared, tolerance)
        self._unsettled: Outcome | None = None
        self._usual_size: float | None = None

    def run(self, resumed: State | None) -> Outcome:
        return surviving_losses(self._pool, lambda: self._attempt(resumed))

    def _attempt(self, resumed: State | None) -> Outcome:
        monitor = self._monitor
        system = Coordinator(self._prepared.program, self._data, self._pool)
        if self._safety_copy is None and resumed is not None:
            self._safety_copy = system.divide(self._from_state(resumed))
        path = Path(system, self._safety_copy)
        already_recorded, least_gap = self._safety_copy is not None, np.inf
        while True:
            measure = path.measure
            gap = self._assess(measure, record=not already_recorded)
            already_recorded = False
            ending = monitor.limit() or (STALLED if path.has_stalled else None)
            outcome = self._endgame.optimum(system, path, gap, is_last=ending is not None)
            outcome = outcome or self._ray(path, ending)
            least_gap = min(least_gap, gap)
            untried = path.safeguards[self._restarts :]
            if untried and self._needs_new_start(outcome, ending, least_gap <= WORTH_FINISHING):
                monitor.progress.say("A small part is not settled: starting again.")
                self._unsettled, self._restarts = outcome or self._unsettled, self._restarts + 1
                self._endgame = Endgame(self._prepared, self._tolerance)
                path.start_again(untried[0])
                continue
            if outcome is None and ending is not None:
                outcome = Outcome(ending, self._last_plan(system, path, ending))
            if outcome is not None and outcome.condition != "optimal":
                outcome = self._unsettled or outcome
            if not path.has_stalled:
                monitor.save(lambda: self._to_state(system), stopping=outcome is not None)
            if outcome is not None:
                return outcome
            if self._pool.loses_workers and len(monitor.history) % ROUNDS_PER_SAFETY_COPY == 0:
                self._safety_copy = system.save()
            path.step()

    def _needs_new_start(
        self, outcome: Outcome | None, ending: str | None, is_in_sight: bool
    ) -> bool:
        if ending not in (None, STALLED):
            return False
        if outcome is not None:
            return outcome.condition == "suboptimal"
        if ending == STALLED:
            return is_in_sight
        return self._endgame.hidden_errors >= MOST_HIDDEN_ERRORS

    def _assess(self, measure: Measure, record: bool) -> float:
        prepared, unit = self._prepared, self._prepared.scaled.cost_unit
        objective = (measure.cost + prepared.program.constant) * unit
        uncertainty = measure.uncertainty * unit
        gap = uncertainty / prepared.cost_size(objective, measure.turnover * unit)
        if record:
            residuals = measure.primal_residual, measure.dual_residual
            self._monitor.record(objective, objective - uncertainty, gap, *residuals)
        return gap

    def _last_plan(self, system: Coordinator, path: Path, ending: str) -> Verdict:
        """The iterate, or its finish if a limit ends the rounds and only that is feasible."""
        prepared = self._prepared
        verdict = prepared.judge(path.point())
        if verdict.is_feasible or ending not in ("iteration_limit", "time_limit"):
            return verdict
        if path.measure.uncertainty > WORTH_FINISHING * path.measure.turnover:
            return verdict
        path.predict()
        finished = prepared.judge(Finish(system, prepared.floors).with_prices())
        return finished if finished.is_feasible else verdict

    def _ray(self, path: Path, ending: str | None) -> Outcome | None:
        """Without an optimum the iterates run off along a certificate of that."""
        size = float(path.measure.sizes.max())
        self._usual_size = self._usual_size or max(size, 1.0)
        if ending is None and not size > SUSPICIOUS_GROWTH * self._usual_size:
            return None
        self._usual_size = 10 * size / SUSPICIOUS_GROWTH
        program, point = self._prepared.program, path.point()
        if self._prepared.is_refuted_by(point):
            return Outcome("infeasible", ray=point)
        if proves_descent(program, point.x):
            return Outcome("infeasible_or_unbounded", ray=point)
        return None

    def _state_units(self) -> Floats:
        """A checkpoint is in the model's units, so that it outlives changes to the scaling."""
        unit = self._prepared.scaled.node_unit
        return np.array([unit] * 3 + [self._prepared.scaled.cost_unit / unit] * 2)

    def _to_state(self, system: Coordinator) -> State:
        table = system.join(system.save()) * self._state_units()
        return {"iterate": table[state_mask(self._prepared.program)]}

    def _from_state(self, state: State) -> Floats:
        mask = state_mask(self._prepared.program)
        table = np.zeros(mask.shape)
        table[mask] = state["iterate"]
        return table / self._state_units()
