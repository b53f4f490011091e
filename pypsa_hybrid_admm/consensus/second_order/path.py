"""Follow the central path: where to start, how to regularise, and when no step helps any more."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...problem.program import EQUAL, Point
from ...support.arrays import Floats
from .coordinator import Coordinator
from .direction import Direction
from .easing import RELAXATION, WIDE_RELAXATION, Typical
from .measure import Measure
from .proximal import Proximal
from .steps import Stepper

# Starting far inside costs a round or two. Starting near the bounds costs dozens.
PRIMAL_MARGIN, DUAL_MARGIN, LEAST_START = 30.0, 3.0, 0.1
# Seasonal stores make the mean value far larger than a demand. That part counts this many times.
MARGIN_OF_STOCKS = 3.0
# Rounds without progress until steps become careful, and until the path is given up.
STRUGGLING, PATIENCE = 3, 25
# Duals that keep doubling lead to a proof of infeasibility, or to the huge prices of a chain of
# ramps in which each snapshot passes on a share. Both are worth this many rounds.
PATIENCE_WHILE_GROWING = 100
# The pivots' rounding adds as much as a weaker proximal term would leave out. So it can only be
# shifted between columns and rows, and shifts back by this power each round.
STRENGTH, MOST_LOPSIDED, REBALANCING = 1e-9, 1e7, 0.8
# Where prices or flows vanish, their scale stops at this share of the typical or the smallest one.
# Rounds that struggle near the optimum get the lower floor: a tiny part may be held back by it.
FLOOR, LOWER_FLOOR = 1e-3, 1e-8
ROUNDS_PER_RESCALING = 4
# Values that outgrow the start by this factor, in short steps, call for a start further out.
# They must do so for some rounds, since seasonal stores overshoot in the first ones.
OUTGROWN_ROUNDS = 6
OUTGROWN, SHORT, MOST_RESTARTS, FARTHEST_START = 100.0, 0.2, 3, 1e20
# Rounding in the factor is harmless until the gap is this small.
REFINE_BELOW = 1e-5
# Among millions of columns, some cost nearly the same. The proximal term lets them trade places
# only slowly, and meanwhile they block every step. Their residuals then stand, at this share of the
# complementarity or more, below this gap.
DRIFT_SHARE, DRIFT_BELOW, DRIFTING_ROUNDS = 0.02, 1e-8, 2
# To end that drift, each dispatch is held in place by the stiffness, and its cost shifts by up to
# FORGIVEN to bear the force that this takes.
STIFFNESS, FORGIVEN = 1e-5, 3e-7
# With fewer sides a drift soon ends, and standing residuals are more likely a small part's.
FEWEST_SIDES_TO_DRIFT = 200_000


class Safeguards(NamedTuple):
    relaxation: float
    strength: float


# More room keeps duals low. A weaker proximal term frees small flows beside a huge store's level.
OTHER_SAFEGUARDS = Safeguards(WIDE_RELAXATION, STRENGTH), Safeguards(RELAXATION, STRENGTH / 100)


class Path:
    """An iterate, linearised and measured, from a saved state or from scratch."""

    # An uncertainty below this is no progress any more.
    _finest = 1e-60
    _strength = STRENGTH

    def __init__(self, system: Coordinator, saved: list[Floats] | None = None) -> None:
        self._system, program = system, system.program
        bounds = np.isfinite(program.lower).sum() + np.isfinite(program.upper).sum()
        self._n_sides = max(int(bounds + (program.sense != EQUAL).sum()), 1)
        self.typical = typical = Typical.of(program)
        self._least_errors, self._idle_rounds = np.full(3, np.inf), 0
        self._largest_dual, self._doubled_at = np.inf, -PATIENCE
        self._floor, self._outgrown_rounds = FLOOR, 0
        self._is_predicted, self.is_forgiving, self._drifting_rounds = False, False, 0
        self.is_large = self._may_forgive = self._n_sides >= FEWEST_SIDES_TO_DRIFT
        self._balance, self._rounds, self._restarts, self._reach = 1.0, 0, 0, np.inf
        if saved is None:
            self._start(LEAST_START)
        else:
            system.load(saved)
            self._linearise(typical.size * typical.price)
            self._linearise(self.measure.complementarity / self._n_sides)

    @property
    def has_stalled(self) -> bool:
        measure = self.measure
        in_range = np.isfinite(measure.sums).all() and measure.sizes.max() < 1e60
        is_growing = self._rounds - self._doubled_at < PATIENCE
        patience = PATIENCE_WHILE_GROWING if is_growing else PATIENCE
        return not in_range or self._idle_rounds >= patience

    @property
    def is_struggling(self) -> bool:
        return self._idle_rounds >= STRUGGLING

    def point(self) -> Point:
        program = self._system.program
        x, multipliers = np.split(self._system.values(), [program.n_columns])
        return Point(np.clip(x, program.lower, program.upper), -multipliers)

    def predict(self) -> Direction:
        """Make the step straight to the optimum the trial step."""
        again, self._is_predicted = self._is_predicted, True
        return self._system.solve("aim_at_optimum") if again else self._system.predict()

    def step(self) -> None:
        before, goes_well = self.measure, not self._residuals_lead and not self.is_struggling
        stepper = Stepper(self._system, before, self.typical, self._n_sides, goes_well)
        lengths, hold, is_trial, centre = stepper.choose(self.predict(), self._refinements())
        self._system.move(lengths, hold, is_trial)
        self._rounds += 1
        self._linearise(centre, self._is_close or self._rounds % ROUNDS_PER_RESCALING == 0)
        self._rebalance(before, is_long=lengths.min() > 0.5 and not hold.kept)
        self._note_progress()
        self._note_drift(before, lengths[1])
        if self._is_close and self.is_struggling:
            self._floor = LOWER_FLOOR
        is_outgrown = self.measure.sizes[0] > self._reach
        self._outgrown_rounds = self._outgrown_rounds + 1 if is_outgrown else 0
        if lengths.min() < SHORT and self._outgrown_rounds >= OUTGROWN_ROUNDS:
            self._restart_if_outgrown()

    @property
    def safeguards(self) -> tuple[Safeguards, ...]:
        """Those to start again with, in turn. A large model is spared the time of a third start."""
        return OTHER_SAFEGUARDS[: 1 if self.is_large else None]

    def start_again(self, safeguards: Safeguards) -> None:
        self.typical = replace(self.typical, relaxation=safeguards.relaxation)
        self._strength = safeguards.strength
        self._least_errors[:], self._idle_rounds, self._balance = np.inf, 0, 1.0
        # Shifted costs may be what left a part unsettled.
        self._may_forgive &= not self.is_forgiving
        self._floor, self.is_forgiving = LOWER_FLOOR, False
        self._start(LEAST_START)

    def _rebalance(self, before: Measure, is_long: bool) -> None:
        if not self._residuals_lead:
            self._balance **= REBALANCING
        elif is_long and self.measure.uncertainty > 0.6 * before.uncertainty:
            # A long step that leaves the residuals standing was held back by the proximal term.
            balance = self._balance * (10.0 if self.measure.rows_lead else 0.1)
            self._balance = min(max(balance, 1 / MOST_LOPSIDED), MOST_LOPSIDED)

    def _note_drift(self, before: Measure, dual_length: float) -> None:
        now, expected = self.measure, (1 - dual_length / 2) * before.column_residuals
        stands = now.column_residuals > max(expected, DRIFT_SHARE * now.complementarity)
        is_fine = now.uncertainty < DRIFT_BELOW * now.turnover
        self._drifting_rounds = self._drifting_rounds + 1 if stands and is_fine else 0
        self.is_forgiving |= self._may_forgive and self._drifting_rounds >= DRIFTING_ROUNDS

    def _note_progress(self) -> None:
        measure = self.measure
        errors = np.array([measure.uncertainty, measure.primal_residual, measure.dual_residual])
        better = (errors < 0.9 * self._least_errors) & (
            self._least_errors > [self._finest, 1e-14, 1e-14]
        )
        self._least_errors[better] = errors[better]
        self._idle_rounds = 0 if better.any() else self._idle_rounds + 1
        if not self._idle_rounds:
            self._largest_dual = float(measure.sizes[1])
        elif measure.sizes[1] > 2 * self._largest_dual:
            self._largest_dual, self._doubled_at = float(measure.sizes[1]), self._rounds

    def _restart_if_outgrown(self) -> None:
        """No load foretells the size of a plan that sells all it can, up to a limit of 1e9."""
        measure, largest = self.measure, float(self.measure.sizes[0])
        is_lost = self._residuals_lead and measure.uncertainty > 1e-3 * measure.turnover > 0
        if is_lost and largest < FARTHEST_START and self._restarts < MOST_RESTARTS:
            self.typical = replace(self.typical, size=100 * largest, price=100 * self.typical.price)
            self._least_errors[:], self._idle_rounds = np.inf, 0
            self._restarts += 1
            self._start(self.typical.size)

    @property
    def _is_close(self) -> bool:
        return self.measure.complementarity <= REFINE_BELOW * self.measure.turnover

    @property
    def _residuals_lead(self) -> bool:
        return self.measure.uncertainty > 10 * self.measure.complementarity

    def _refinements(self) -> int:
        """Without need, refining only restores the moves along which nothing changes."""
        return 2 if self.is_struggling or (self._is_close and self._residuals_lead) else 0

    def _linearise(self, centre: float, rescale: bool = True) -> None:
        price, size = self.typical.price, self.typical.size
        floors = self._floor, self._floor * self.typical.smallest
        scales = price, size, float(centre or price * size), floors
        proximal = Proximal(self._strength, *scales, self._balance, rescale)
        if self.is_forgiving:
            proximal = proximal._replace(stiffness=STIFFNESS, forgiven=FORGIVEN)
        self.measure = self._system.linearise(proximal)
        self._is_predicted = False

    def _start(self, least_size: float) -> None:
        """Least-squares estimates of x and the duals, as Mehrotra's, moved well inside."""
        system = self._system
        system.everywhere("rest_at_bounds")
        system.linearise(Proximal(STRENGTH, 1.0))
        system.solve("aim_at_residuals_of", -1)
        system.solve("aim_at_residuals_of", 1)
        squares = np.sum(system.everywhere("take_estimates"), axis=0)
        counts = np.maximum([system.program.n_columns, self._n_sides], 1)
        primal, dual = map(float, np.maximum(np.sqrt(squares / counts), [least_size, LEAST_START]))
        room = max(PRIMAL_MARGIN * min(primal, self.typical.size), MARGIN_OF_STOCKS * primal)
        centre = room * DUAL_MARGIN * dual
        easing = self.typical.easing(centre)
        easing = easing._replace(
            margin=min(easing.margin, primal), damping=min(easing.damping, dual)
        )
        system.everywhere("move_inside", room, DUAL_MARGIN * dual, easing)
        self._reach, self._outgrown_rounds = OUTGROWN * PRIMAL_MARGIN * primal, 0
        self._linearise(centre)
