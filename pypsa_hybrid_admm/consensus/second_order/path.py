"""Follow the central path: where to start, how to step, and when no step helps any more."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...problem.program import EQUAL, Point
from ...support.arrays import Floats
from .coordinator import Coordinator
from .direction import Direction
from .easing import WIDE_RELAXATION, Typical
from .measure import Measure
from .proximal import Proximal
from .sides import CENTRING, GONDZIO, MEHROTRA, Hold

# Starting far inside costs a round or two. Starting near the bounds costs dozens.
PRIMAL_MARGIN, DUAL_MARGIN, LEAST_START = 30.0, 3.0, 0.1
# Seasonal stores make the mean value far larger than a demand. That part counts this many times.
MARGIN_OF_STOCKS = 3.0
# How much of the way to the boundary a step goes: a short one keeps further inside.
TO_BOUNDARY_SHORT, TO_BOUNDARY_LONG = 0.9, 0.99
# Each corrector saves about 4% of the rounds. So there is one more for each doubling of the
# factorisation's flops beyond this many for a node, which is what two solves cost.
FEWEST_CORRECTORS, MOST_CORRECTORS, FLOPS_PER_NODE = 2, 8, 2500.0
TOO_SHORT, LONG_ENOUGH = 0.02, 0.9
# Far from the optimum, a few sides block a step that suits all others. A bold step goes OVERSHOOT
# times as far, or past this share of the sides. It holds those back at KEPT of their gap or
# pressure, and all at this share of the centre.
OVERSHOOT, PASSED_SHARE, KEPT, HELD_CENTRE = 3.0, 1e-4, 0.3, 0.2
BOLD_ABOVE_GAP, BOLD_BELOW_LENGTH, HIGHEST_BOLD_CENTRE = 1e-4, 0.8, 0.18
# While all goes well, the correctors reach this share of the centre that the predictor suggests.
AMBITION = 0.4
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
# complementarity or more. Below this gap, costs are shifted by up to FORGIVEN to end that drift.
DRIFT_SHARE, DRIFT_BELOW, DRIFTING_ROUNDS, FORGIVEN = 0.02, 1e-8, 2, 1e-7
# With fewer sides a drift soon ends, and standing residuals are more likely a small part's.
FEWEST_SIDES_TO_DRIFT = 200_000


class Path:
    """An iterate, linearised and measured, from a saved state or from scratch."""

    # An uncertainty below this is no progress any more.
    _finest = 1e-60

    def __init__(self, system: Coordinator, saved: list[Floats] | None = None) -> None:
        self._system, program = system, system.program
        bounds = np.isfinite(program.lower).sum() + np.isfinite(program.upper).sum()
        self._n_sides = int(bounds + (program.sense != EQUAL).sum())
        self.typical = typical = Typical.of(program)
        self._least_errors, self._idle_rounds = np.full(3, np.inf), 0
        self._largest_dual, self._doubled_at = np.inf, -PATIENCE
        self._floor, self._outgrown_rounds = FLOOR, 0
        nodes = program.n_columns + program.n_rows
        doublings = round(np.log2(max(system.flops / (FLOPS_PER_NODE * nodes), 1.0)))
        self._correctors = min(FEWEST_CORRECTORS + doublings, MOST_CORRECTORS)
        self._is_predicted, self.forgiven, self._drifting_rounds = False, 0.0, 0
        self._may_forgive = self._n_sides >= FEWEST_SIDES_TO_DRIFT
        self._balance, self._rounds, self._restarts, self._reach = 1.0, 0, 0, np.inf
        if saved is None:
            self._start(LEAST_START)
        else:
            system.load(saved)
            self._linearise(typical.size * typical.price)
            self._linearise(self.measure.complementarity / max(self._n_sides, 1))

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
        system = self._system
        predictor = self.predict()
        centre = self._centre(predictor)
        best, is_trial = self._correct(predictor, centre)
        for _ in range(self._refinements()):
            best, is_trial = system.solve("aim_at_error", is_trial), True
        share = np.interp(best.reach.min(), [0, 1], [TO_BOUNDARY_SHORT, TO_BOUNDARY_LONG])
        lengths, hold, before = self._lengths(best, share), Hold(), self.measure
        if self._is_bold and lengths.min() < BOLD_BELOW_LENGTH:
            lengths = self._bold_lengths(best, share)
            reached = (before.complementarity + best.complementarity_change(lengths)) / max(
                self._n_sides, 1
            )
            hold = Hold(KEPT, HELD_CENTRE * float(max(reached, centre)))
        system.move(lengths, hold, is_trial)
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

    def start_again_with_more_room(self) -> None:
        self.typical = replace(self.typical, relaxation=WIDE_RELAXATION)
        self._least_errors[:], self._idle_rounds, self._balance = np.inf, 0, 1.0
        self._floor, self.forgiven, self._may_forgive = LOWER_FLOOR, 0.0, False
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
        if self._may_forgive and self._drifting_rounds >= DRIFTING_ROUNDS:
            self.forgiven = FORGIVEN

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

    @property
    def _goes_well(self) -> bool:
        return not self._residuals_lead and not self.is_struggling

    @property
    def _is_bold(self) -> bool:
        """What is held back adds to the residuals, so they must have room and be falling."""
        is_far = self.measure.complementarity > BOLD_ABOVE_GAP * self.measure.turnover
        return is_far and self._goes_well

    def _refinements(self) -> int:
        """Without need, refining only restores the moves along which nothing changes."""
        return 2 if self.is_struggling or (self._is_close and self._residuals_lead) else 0

    def _linearise(self, centre: float, rescale: bool = True) -> None:
        price, size = self.typical.price, self.typical.size
        floors = self._floor, self._floor * self.typical.smallest
        scales = price, size, float(centre or price * size), floors
        proximal = Proximal(STRENGTH, *scales, self._balance, rescale, forgiven=self.forgiven)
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

    def _centre(self, predictor: Direction) -> float:
        """The gap * pressure to aim for: the lower, the further the predictor gets."""
        total = self.measure.complementarity
        if total <= 0:
            return 0.0
        remaining = 1 + predictor.complementarity_change(self._lengths(predictor)) / total
        # Complementarity far ahead of the residuals would pin the iterate to the wrong bounds.
        floor = min(1e-3 * self.measure.uncertainty, total)
        share = remaining**3 * (AMBITION if self._goes_well else 1.0)
        share = float(np.clip(share, 1e-6, HIGHEST_BOLD_CENTRE if self._is_bold else 1.0))
        return max(share * total, floor) / max(self._n_sides, 1)

    def _correct(self, predictor: Direction, centre: float) -> tuple[Direction, bool]:
        """The best corrected direction, and whether it is the last one tried."""

        easing, kept = self.typical.easing(float(centre)), KEPT if self._is_bold else 0.0

        def corrected(kind: int, lengths: Floats) -> Direction:
            return self._system.solve("aim", lengths, centre, kind, easing, kept)

        usable = self._bold_lengths if self._is_bold else self._lengths
        best = corrected(MEHROTRA, self._lengths(predictor))
        lengths = self._lengths(best)
        if usable(best).max() < TOO_SHORT or best.complementarity_change(lengths) > 0:
            # The predictor went so far astray that its second-order term misleads.
            best = corrected(CENTRING, lengths)
        # A corrector frees many sides even if the worst one gets worse, and the next mends that.
        least_gain = 0.5 if self._goes_well else 1.01
        for _ in range(self._correctors):
            lengths = self._lengths(best)
            if lengths.min() >= LONG_ENOUGH:
                break
            trial = corrected(GONDZIO, np.minimum(1.5 * lengths + 0.2, 1.0))
            if not usable(trial).prod() > least_gain * usable(best).prod():
                return best, False
            best = trial
        return best, True

    def _bold_lengths(self, direction: Direction, share: float = 1.0) -> Floats:
        lengths = np.minimum(OVERSHOOT * self._lengths(direction, share), 1.0)
        past = direction.reach_past(max(PASSED_SHARE * self._n_sides, 1.0))
        return self._tied(np.maximum(lengths, past))

    def _lengths(self, direction: Direction, share: float = 1.0) -> Floats:
        return self._tied(np.minimum(share * direction.reach, 1.0))

    def _tied(self, lengths: Floats) -> Floats:
        """Q ties the dual residual to x, so both must move by one length."""
        return np.full(2, lengths.min()) if self._system.program.hessian.nnz else lengths
