"""The iterate on its way along the central path: its start, its regularisation and its progress."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...problem.checks.certificates import violations
from ...problem.program import EQUAL, ROUNDING, Point, Program
from ...support.parts import elementwise
from . import parameters
from .interface import Measure, NewtonSystem, Perturbation, Regularisation, Step
from .state import table_at, table_by_costs
from .steps import StepRule


@dataclass(frozen=True)
class Scales:
    """The mean cost, and the mean and the smallest demand. Limits, however huge, demand nothing."""

    price: float
    size: float
    smallest: float
    margin: float = parameters.MARGIN

    @classmethod
    def of(cls, program: Program) -> Scales:
        price = max(program.columns.total(abs(program.cost)) / max(program.columns.count, 1), 1.0)
        at_rest = elementwise(partial(np.clip, 0.0), program.lower, program.upper)
        demands = violations(program, at_rest)
        rows = np.flatnonzero(demands > ROUNDING)
        places, demands = program.rows[rows], demands[rows]
        if not places.count:
            return cls(price, 1.0, 1.0)
        means, mean = places.means(demands), places.total(demands) / places.count
        return cls(price, max(mean, 1.0), float(means[means > 0].min()))

    def perturbation(self, mu: float) -> Perturbation:
        damping = parameters.DAMPING * mu
        return Perturbation(
            self.margin * mu / self.price, damping / self.size, damping / self.smallest
        )


class CentralPath:
    """The system is always factorised at the iterate, which `measure` describes."""

    def __init__(
        self,
        system: NewtonSystem,
        *,
        is_loaded: bool = False,
        is_noisy: bool = False,
        is_face: bool = False,
        guess: Point | None = None,
        is_narrowed: bool = False,
    ) -> None:
        """Starts from scratch, unless the system `is_loaded` with an iterate.

        A `guess` draws that start towards it. If its path stalls, the next is the usual one.
        That path, and one of a program that `is_narrowed` by a guess, also ends if it runs away.
        The rows of a program that `is_noisy` come from another solve, and may contradict each other
        by its rounding. All its nodes are held on the typical scale, or duals would chase that.
        """
        self._system, program = system, system.program
        # Q couples the dual residual to x, so both move by one length. The squares that break ties
        # are too weak to need that, and it would cost them a seventh more rounds.
        self._are_coupled = program.has_squares and not is_face
        # On a large face, a step past some bounds can blow up the dual residual for good.
        self._may_overshoot = not is_face
        bounds = program.columns.total(np.isfinite([program.lower, program.upper]))
        self._n_bounds = max(int(bounds + program.rows.total(program.sense != EQUAL)), 1)
        self.scales, self._floor = Scales.of(program), parameters.SCALE_FLOOR
        if is_noisy:
            self.scales, self._floor = replace(self.scales, smallest=self.scales.size), 1.0
        self._is_noisy, self._is_drifting, self._balance = is_noisy, False, 1.0
        self._least_errors, self._idle_rounds, self._rounds = np.full(3, np.inf), 0, 0
        self._reach, self._outgrown_rounds, self._astray = np.inf, 0, np.inf
        self._strength, self._has_been_near = parameters.REGULARISATION, False
        self._other_paths = [(parameters.WIDE_MARGIN, self._strength)]
        # A large model is spared the time of a third start.
        if self._n_bounds < parameters.FEWEST_BOUNDS_TO_DRIFT:
            self._other_paths.append((parameters.MARGIN, parameters.WEAK_REGULARISATION))
        if is_loaded:
            self._factorise(self.scales.size * self.scales.price)
            self._factorise(self.measure.complementarity / self._n_bounds)
        elif is_face:
            self._start_by_costs()
        else:
            self._start(0.1, guess)
        self._is_guessed, self._is_narrowed = guess is not None, is_narrowed
        if is_loaded and is_narrowed:
            self._astray = parameters.ASTRAY * max(self.measure.uncertainty, self.measure.turnover)

    @property
    def has_stalled(self) -> bool:
        measure = self.measure
        size = max(measure.largest_value, measure.largest_dual)
        is_in_range = np.isfinite(measure.cost + measure.uncertainty) and size < 1e60
        is_misled = measure.uncertainty > self._astray
        return not is_in_range or is_misled or self._idle_rounds >= parameters.PATIENCE

    @property
    def is_struggling(self) -> bool:
        return self._idle_rounds >= parameters.STRUGGLING

    def step(self) -> None:
        before = self.measure
        # Without need, refining only restores the moves along which nothing changes.
        step, mu = self._rule.choose(self.is_struggling or (self.is_near and self._residuals_lead))
        self._system.advance(step)
        self._rounds += 1
        # Far from the optimum the nodes' scales change slowly, and finding them costs a solve.
        self._factorise(mu, rescale=self.is_near or self._rounds % 4 == 0)
        self._note_progress()
        self._adapt_regularisation(before, step)
        self._restart_if_outgrown(step)
        self._has_been_near |= self.is_near

    def step_onto_rows(self) -> None:
        """Keep mu, and move the columns only as far as the rows need. The duals may run off."""
        mu = self.measure.complementarity / self._n_bounds
        self._balance = parameters.ROWS_FIRST
        self._system.advance(self._rule.choose(refines=True, mu=mu)[0])
        self._factorise(mu)

    def start_again(self) -> bool:
        """After a stall near the optimum, take another path. Returns whether one is left.

        A narrowed program that never came near has closed too much, which no other path mends.
        """
        if self._is_narrowed and not self._has_been_near:
            return False
        if self._is_guessed:
            self._is_guessed = self._has_been_near = False
            self._floor = parameters.SCALE_FLOOR
        elif self._has_been_near and self._other_paths:
            margin, self._strength = self._other_paths.pop(0)
            self.scales, self._floor = replace(self.scales, margin=margin), parameters.LOWER_FLOOR
        else:
            return False
        self._least_errors[:], self._idle_rounds, self._balance = np.inf, 0, 1.0
        self._is_drifting = False
        self._start(0.1)
        return True

    @property
    def _rule(self) -> StepRule:
        goes_well = not self._residuals_lead and not self.is_struggling
        return StepRule(
            self._system,
            self.measure,
            self.scales.perturbation,
            self._n_bounds,
            goes_well,
            self._are_coupled,
            self._may_overshoot,
        )

    def _factorise(self, mu: float, rescale: bool = True) -> None:
        price, size = self.scales.price, self.scales.size
        self.measure = self._system.factorise(
            Regularisation(
                strength=self._strength,
                price=price,
                size=size,
                mu=float(mu or price * size),
                floors=(self._floor, self._floor * self.scales.smallest),
                balance=self._balance,
                rescale=rescale,
                stiffness=parameters.STIFFNESS * self._is_drifting,
                cost_shift=parameters.COST_SHIFT * self._is_drifting,
            )
        )

    def _adapt_regularisation(self, before: Measure, step: Step) -> None:
        """A residual that a step should have removed is the proximal term's doing."""
        if self._is_noisy:
            return
        now, is_long = self.measure, step.lengths.min() > 0.5 and not step.kept
        if not self._residuals_lead:
            self._balance **= 0.8
        elif is_long and now.uncertainty > 0.6 * before.uncertainty:
            balance = self._balance * (10.0 if now.primal_error > now.dual_error else 0.1)
            most = parameters.MOST_IMBALANCE
            self._balance = min(max(balance, 1 / most), most)
        if self.is_near and self.is_struggling:
            self._floor = parameters.LOWER_FLOOR
        expected = max((1 - step.lengths[1] / 2) * before.dual_error, now.complementarity / 50)
        self._is_drifting |= bool(
            now.dual_error > expected
            and now.uncertainty < parameters.DRIFT_BELOW * now.turnover
            and self._n_bounds >= parameters.FEWEST_BOUNDS_TO_DRIFT
        )

    def _note_progress(self) -> None:
        """Progress is a tenth off the least gap or residual so far, unless that is rounding."""
        measure = self.measure
        errors = np.array([measure.uncertainty, measure.primal_residual, measure.dual_residual])
        better = (errors < 0.9 * self._least_errors) & (self._least_errors > [1e-60, 1e-14, 1e-14])
        self._least_errors[better] = errors[better]
        self._idle_rounds = 0 if better.any() else self._idle_rounds + 1

    @property
    def is_near(self) -> bool:
        return self.measure.complementarity <= parameters.NEAR_OPTIMUM * self.measure.turnover

    @property
    def _residuals_lead(self) -> bool:
        return self.measure.uncertainty > 10 * self.measure.complementarity

    def _start(self, least_size: float, guess: Point | None = None) -> None:
        """Least-squares estimates of x and the duals, as Mehrotra's, moved well inside."""
        program, size = self._system.program, self.scales.size
        squares = self._system.estimate(Regularisation(parameters.REGULARISATION))
        counts = np.maximum([program.columns.count, self._n_bounds], 1)
        primal, dual = np.maximum(np.sqrt(squares / counts), [least_size, 0.1]).tolist()
        slack, multiplier = parameters.DUAL_MARGIN * primal, parameters.DUAL_MARGIN * dual
        if program.team.all(program.is_quadratic.all()):
            # Squares on all columns make a far start dear, and add to what the duals must bear.
            slack = max(slack, parameters.DUAL_MARGIN * size)
            curvature = np.sqrt(program.columns.total(program.hessian.diagonal() ** 2) / counts[0])
            multiplier = max(multiplier, slack * curvature)
        else:
            slack = max(slack, parameters.PRIMAL_MARGIN * min(primal, size))
        margin, damping, holding = self.scales.perturbation(slack * multiplier)
        perturbation = Perturbation(min(margin, primal), min(damping, dual), holding)
        self._system.move_inside(slack, multiplier, perturbation)
        self._reach = parameters.OUTGROWN * parameters.PRIMAL_MARGIN * primal
        mu, self._astray = slack * multiplier, np.inf
        if guess is not None:
            # A guess has misled once its gap is above that of the usual start.
            self._astray = mu * self._n_bounds
            self._system.move_towards(table_at(guess, program), 1 - parameters.COLD_SHARE)
            mu *= parameters.COLD_SHARE**2
        self._factorise(mu)

    def _start_by_costs(self) -> None:
        """A face's costs span ten digits, so one multiplier for all would block the first steps."""
        scales, system = self.scales, self._system
        mu = parameters.FACE_START * scales.price * scales.size
        margin, room = scales.perturbation(mu).margin, parameters.PRIMAL_MARGIN * scales.size
        system.move_to(table_by_costs(system.program, mu, margin, room))
        self._factorise(mu)

    def _restart_if_outgrown(self, step: Step) -> None:
        measure, factor = self.measure, parameters.OUTGROWN
        is_outgrown = measure.largest_value > self._reach
        self._outgrown_rounds = self._outgrown_rounds + 1 if is_outgrown else 0
        is_lost = self._residuals_lead and measure.uncertainty > 1e-3 * measure.turnover > 0
        is_stuck = step.lengths.min() < 0.2 and self._outgrown_rounds >= parameters.OUTGROWN_ROUNDS
        # HiGHS takes 1e20 for infinite, and values beyond it are following a ray.
        if is_lost and is_stuck and measure.largest_value < 1e20 and not self._is_noisy:
            size, price = factor * measure.largest_value, factor * self.scales.price
            self.scales = replace(self.scales, size=size, price=price)
            self._least_errors[:], self._idle_rounds, self._outgrown_rounds = np.inf, 0, 0
            self._start(size)
