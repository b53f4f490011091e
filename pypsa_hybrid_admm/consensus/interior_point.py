"""The rounds of the second-order method, and the one test that ends them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..problem.checks.certificates import FEASIBILITY, proves_descent
from ..problem.checks.local_errors import LocalErrors, local_violation
from ..problem.prepared import Prepared, Verdict
from ..problem.program import Point
from ..problem.splitting.shards import CoordinatorData
from ..runtime.monitor import Monitor
from ..runtime.pool import ROUNDS_PER_SAFETY_COPY, Pool, surviving_losses
from ..support.arrays import Flags, Floats
from ..support.spill import release_pages
from .finish.projection import Projection
from .finish.ties import tied_columns, tied_rows
from .newton.coordinator import Coordinator
from .outcome import CLOSABLE, STALLED, Outcome, Start
from .second_order import parameters
from .second_order.interface import Measure, NewtonSystem
from .second_order.path import CentralPath
from .second_order.state import state_of
from .second_order.unbuilt import Capacities

# Takes an optimum and its rows whose prices are not unique, and returns it with the chosen prices.
PriceRule = Callable[[Point, Flags], Point]


@dataclass(frozen=True)
class Goal:
    """The gap that counts as optimal, and the local errors at which the rounds end.

    `is_noisy` marks rows that come from another solve, and hold only to its rounding.
    A goal that `is_rough` takes any plan near the optimum, if only its rows hold.
    """

    tolerance: float
    rows: float = parameters.EXACT_ROWS
    prices: float = parameters.EXACT_PRICES
    is_noisy: bool = False
    is_rough: bool = False

    @classmethod
    def of(cls, tolerance: float) -> Goal:
        """Whoever loosens the tolerance gets the first plan that meets it."""
        return cls(tolerance, np.inf, np.inf) if tolerance > FEASIBILITY else cls(tolerance)


@dataclass(frozen=True)
class Finished:
    """A point on its bounds, and within the tolerance in every row and column.

    Its `inexactness` is at most one if it meets the goal.
    """

    point: Point
    errors: LocalErrors
    inexactness: float

    @property
    def rank(self) -> tuple[bool, float]:
        """One that passes the checks comes before any that does not."""
        return not self.errors.are_settled, self.inexactness


def concluded(
    prepared: Prepared, point: Point, errors: LocalErrors, tolerance: float
) -> Outcome | None:
    """The test that ends the rounds, for a point on its bounds. None if its cost is not proven."""
    verdict = replace(prepared.judge(point), is_finished=True)
    if not verdict.is_optimal(tolerance):
        return None
    is_sure = tolerance > FEASIBILITY or (
        errors.are_settled and prepared.spares_small_parts(verdict, errors)
    )
    return Outcome("optimal" if is_sure and errors.are_within(tolerance) else "suboptimal", verdict)


@dataclass
class InteriorPoint:
    """Without a `price_rule`, the program is itself one that breaks ties.

    The rounds break off once enough of the `closable` capacities are vanishing.
    """

    prepared: Prepared
    data: CoordinatorData
    pool: Pool
    monitor: Monitor
    goal: Goal
    price_rule: PriceRule | None = None
    finds_ties: bool = False
    closable: Capacities | None = None

    def run(self, start: Start | None) -> Outcome:
        self._safety_copy: list[Floats] | None = None
        self._best: Finished | None = None
        self._unsettled: Outcome | None = None
        self._spare_rounds, self._finishes, self._usual_size = 0, 0, 0.0
        return surviving_losses(self.pool, lambda: self._attempt(start))

    def _attempt(self, start: Start | None) -> Outcome:
        prepared, monitor = self.prepared, self.monitor
        system = Coordinator(prepared.program, self.data, self.pool)
        if self._safety_copy is not None:
            system.load(self._safety_copy)
        elif isinstance(start, np.ndarray):
            system.move_to(start)
        is_recorded = self._safety_copy is not None or isinstance(start, np.ndarray)
        path = CentralPath(
            system,
            is_loaded=is_recorded,
            is_noisy=self.goal.is_noisy,
            is_face=self._is_face,
            guess=start if isinstance(start, Point) else None,
            is_narrowed=prepared.narrowing is not None,
        )
        while True:
            gap, is_recorded = self._gap(path.measure, record=not is_recorded), False
            release_pages()
            has_stalled = path.has_stalled or self._is_hopeless_face
            ending = monitor.limit() or (STALLED if has_stalled else None)
            if self.goal.is_rough and (ending or path.is_near):
                return Outcome(ending) if ending else self._rough_plan(system, path)
            outcome = self._optimum(system, path, gap, is_last=ending is not None)
            outcome = outcome or self._ray(system, path.measure, is_last=ending is not None)
            # A tie that stays unbroken costs less than a second start would.
            may_restart = ending == STALLED and not self._is_face
            if outcome is None and may_restart and path.start_again():
                monitor.progress.say("The rounds have stalled: starting again.")
                continue
            if outcome is None and ending is not None:
                outcome = Outcome(ending, self._last_plan(system, path.measure, ending))
            if outcome is not None and outcome.condition != "optimal":
                outcome = self._unsettled or outcome
            if not path.has_stalled:
                monitor.save(
                    lambda: state_of(system.join(system.save()), prepared),
                    stopping=outcome is not None,
                )
            if outcome is not None:
                return outcome
            closed = self.closable.vanishing(system, path.measure) if self.closable else None
            if closed is not None:
                return Outcome(CLOSABLE, closed=closed, start=system.join(system.save()))
            if self.pool.loses_workers and len(monitor.history) % ROUNDS_PER_SAFETY_COPY == 0:
                self._safety_copy = system.save()
            path.step()

    def _rough_plan(self, system: NewtonSystem, path: CentralPath) -> Outcome:
        """Away from its bounds the iterate has room to meet rows that no finish can."""
        for _ in range(parameters.STEPS_ONTO_ROWS):
            if path.has_stalled or self.monitor.limit():
                break
            path.step_onto_rows()
            self._gap(path.measure, record=True)
        return Outcome("suboptimal", self.prepared.judge(system.point()))

    @property
    def _is_face(self) -> bool:
        return self.price_rule is None

    @property
    def _is_hopeless_face(self) -> bool:
        """A large face can creep on long after its cost is exact, with no finish that passes."""
        return self._is_face and self._finishes > parameters.PATIENCE / 2 + self._cheap

    @property
    def _cheap(self) -> float:
        """So many rounds take no time to speak of."""
        return parameters.MOST_SPARE_WORK / self.prepared.program.n_nodes

    def _gap(self, measure: Measure, record: bool) -> float:
        prepared, unit = self.prepared, self.prepared.scaled.cost_unit
        objective = (measure.cost + prepared.program.constant) * unit
        uncertainty = measure.uncertainty * unit
        gap = uncertainty / prepared.cost_size(objective, measure.turnover * unit)
        if record:
            residuals = measure.primal_residual, measure.dual_residual
            self.monitor.record(objective, objective - uncertainty, gap, *residuals)
        return gap

    def _optimum(
        self, system: NewtonSystem, path: CentralPath, gap: float, *, is_last: bool
    ) -> Outcome | None:
        """Finish the iterate once it is near. End if that is exact, or good and dear to improve."""
        measure = path.measure
        # Where a plan has no room, the priced residuals can stay while all else converges.
        share = 1.0 if is_last or path.is_struggling else parameters.FINISH_BELOW
        near = share * self.goal.tolerance
        if np.isfinite(gap) and gap * measure.complementarity <= near * measure.uncertainty:
            found, best = self._finished(system), self._best
            self._finishes += 1
            if found is not None and (best is None or found.rank < best.rank):
                self._best = found
        if (best := self._best) is None:
            return None
        self._spare_rounds += best.errors.are_settled
        is_dear = self._spare_rounds > parameters.STRUGGLING + self._cheap
        if best.inexactness > 1 and not (is_last or (is_dear and best.errors.are_settled)):
            return None
        self._best = None
        outcome = self._judged(system, best)
        if outcome is not None and outcome.condition != "optimal":
            self._unsettled, outcome = outcome, None
        return outcome

    def _finished(self, system: NewtonSystem) -> Finished | None:
        prepared, goal = self.prepared, self.goal
        projection = Projection(system, prepared.floors)
        if projection.missed > FEASIBILITY:
            violation = local_violation(prepared.program, projection.x, prepared.floors[0])
            if violation > FEASIBILITY:
                return None
        # Among millions of near ties, the projection can spoil a few prices that the iterate has
        # right. A face's duals only prove its solution, so they need no exact zeros.
        ways = [projection.with_prices, projection.with_plain_prices]
        if self._is_face:
            ways[1] = lambda: Point(projection.x, system.point().duals)
        for way in ways:
            errors = prepared.local_errors(point := way())
            if errors.are_within(goal.tolerance):
                inexactness = max(errors.violation / goal.rows, errors.mispricing / goal.prices)
                return Finished(point, errors, inexactness)
        return None

    def _judged(self, system: NewtonSystem, finished: Finished) -> Outcome | None:
        """The prices are chosen first, since the rounding of huge ones can hide an error."""
        prepared, point, errors = self.prepared, finished.point, finished.errors
        rows = tied = None
        if self.price_rule is not None:
            point = self.price_rule(point, rows := tied_rows(system, point))
            errors = errors if point is finished.point else prepared.local_errors(point)
        outcome = concluded(prepared, point, errors, self.goal.tolerance)
        if outcome is None or outcome.condition != "optimal":
            return outcome
        if self.finds_ties:
            move = Point(tied_columns(system, finished.point), np.zeros(len(point.duals)))
            tied = prepared.restore(move, is_ray=True).x != 0
        return replace(outcome, tied=tied, tied_rows=rows)

    def _last_plan(self, system: NewtonSystem, measure: Measure, ending: str) -> Verdict:
        """The iterate, or its finish if a limit ends the rounds and only that is feasible."""
        prepared = self.prepared
        verdict = prepared.judge(system.point())
        is_near = measure.uncertainty <= measure.turnover
        if verdict.is_feasible or not is_near or ending not in ("iteration_limit", "time_limit"):
            return verdict
        finished = prepared.judge(Projection(system, prepared.floors).with_prices())
        return finished if finished.is_feasible else verdict

    def _ray(self, system: NewtonSystem, measure: Measure, *, is_last: bool) -> Outcome | None:
        """Without an optimum the iterates run off along a certificate. Look at each tenfold."""
        size = max(measure.largest_value, measure.largest_dual)
        self._usual_size = self._usual_size or max(size, 1.0) * parameters.OUTGROWN
        if not (is_last or size > 10 * self._usual_size):
            return None
        self._usual_size, point = size, system.point()
        if self.prepared.is_refuted_by(point):
            return Outcome("infeasible", ray=point)
        if proves_descent(system.program, point.x):
            return Outcome("infeasible_or_unbounded", ray=point)
        return None
