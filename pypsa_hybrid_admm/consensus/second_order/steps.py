"""One round's step: the centre to aim for, its correctors, and how far to follow them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats
from .advancing import Hold
from .aiming import BOUNDED_GONDZIO, CENTRING, GONDZIO, MEHROTRA
from .blending import best_shares
from .coordinator import Coordinator
from .direction import Direction
from .easing import Typical
from .measure import Measure

# How much of the way to the boundary a step goes: a short one keeps further inside.
TO_BOUNDARY_SHORT, TO_BOUNDARY_LONG = 0.9, 0.99
# Each corrector saves about 4% of the rounds. So there is one more for each doubling of the
# factorisation's flops beyond this many for a node, which is what two solves cost.
FEWEST_CORRECTORS, MOST_CORRECTORS, FLOPS_PER_NODE = 2, 8, 2500.0
TOO_SHORT, LONG_ENOUGH = 0.02, 0.9
# A step that is not bold and stays below this length gets the most correctors.
CRAWLING = 0.35
# Far from the optimum, a few sides block a step that suits all others. A bold step goes OVERSHOOT
# times as far, or past this share of the sides. It holds those back at KEPT of their gap or
# pressure, and all at this share of the centre.
OVERSHOOT, PASSED_SHARE, KEPT, HELD_CENTRE = 3.0, 1e-4, 0.3, 0.2
BOLD_ABOVE_GAP, BOLD_BELOW_LENGTH, HIGHEST_BOLD_CENTRE = 1e-4, 0.8, 0.18
# A direction can run off in so few sides that a bold step passes them. Complementarity shows that.
MOST_BOLD_GROWTH = 10.0
# While all goes well, the correctors reach this share of the centre that the predictor suggests.
AMBITION = 0.4


class Move(NamedTuple):
    """`is_trial` tells whether the direction to follow is the last one that was solved for."""

    lengths: Floats
    hold: Hold
    is_trial: bool
    centre: float


@dataclass(frozen=True)
class Stepper:
    """For one iterate. It `goes_well` if the residuals are falling along with the gap."""

    system: Coordinator
    measure: Measure
    typical: Typical
    n_sides: int
    goes_well: bool

    def choose(self, predictor: Direction, refinements: int) -> Move:
        centre = self._centre(predictor)
        best, is_trial = self._correct(predictor, centre)
        for _ in range(refinements):
            best, is_trial = self.system.solve("aim_at_error", is_trial), True
        share = np.interp(best.reach.min(), [0, 1], [TO_BOUNDARY_SHORT, TO_BOUNDARY_LONG])
        lengths = self._lengths(best, share)
        if not (self._is_bold and lengths.min() < BOLD_BELOW_LENGTH):
            return Move(lengths, Hold(), is_trial, centre)
        bold, total = self._bold_lengths(best, share), self.measure.complementarity
        reached = total + best.complementarity_change(bold)
        if not reached < MOST_BOLD_GROWTH * total:
            return Move(lengths, Hold(), is_trial, centre)
        hold = Hold(KEPT, HELD_CENTRE * float(max(reached / self.n_sides, centre)))
        return Move(bold, hold, is_trial, centre)

    @property
    def _is_bold(self) -> bool:
        """What is held back adds to the residuals, so they must have room and be falling."""
        is_far = self.measure.complementarity > BOLD_ABOVE_GAP * self.measure.turnover
        return is_far and self.goes_well

    @property
    def _n_correctors(self) -> int:
        nodes = self.system.program.n_columns + self.system.program.n_rows
        doublings = round(np.log2(max(self.system.flops / (FLOPS_PER_NODE * nodes), 1.0)))
        return min(FEWEST_CORRECTORS + int(doublings), MOST_CORRECTORS)

    def _centre(self, predictor: Direction) -> float:
        """The gap * pressure to aim for: the lower, the further the predictor gets."""
        total = self.measure.complementarity
        if total <= 0:
            return 0.0
        remaining = 1 + predictor.complementarity_change(self._lengths(predictor)) / total
        # Complementarity far ahead of the residuals would pin the iterate to the wrong bounds.
        floor = min(1e-3 * self.measure.uncertainty, total)
        share = remaining**3 * (AMBITION if self.goes_well else 1.0)
        share = float(np.clip(share, 1e-6, HIGHEST_BOLD_CENTRE if self._is_bold else 1.0))
        return max(share * total, floor) / self.n_sides

    def _correct(self, predictor: Direction, centre: float) -> tuple[Direction, bool]:
        """The best corrected direction, and whether it is the last one tried."""
        easing, kept = self.typical.easing(float(centre)), KEPT if self._is_bold else 0.0

        def corrected(kind: int, lengths: Floats) -> Direction:
            aim = "aim", lengths, centre, kind, easing, kept
            # A bold step passes its worst sides, so they must not decide the share.
            if kind != GONDZIO or self._is_bold:
                return self.system.solve(*aim)
            shares = best_shares(self.system.solve_for("steepest_of_blends", *aim), self._is_tied)
            return Direction.of(self.system.everywhere("blend", shares))

        usable = self._bold_lengths if self._is_bold else self._lengths
        best = corrected(MEHROTRA, self._lengths(predictor))
        lengths = self._lengths(best)
        if usable(best).max() < TOO_SHORT or best.complementarity_change(lengths) > 0:
            # The predictor went so far astray that its second-order term misleads.
            best = corrected(CENTRING, lengths)
        # A corrector frees many sides even if the worst one gets worse, and the next mends that.
        least_gain = 0.5 if self.goes_well else 1.01
        for done in range(self._n_correctors if self._is_bold else MOST_CORRECTORS):
            lengths = self._lengths(best)
            if lengths.min() >= (LONG_ENOUGH if done < self._n_correctors else CRAWLING):
                break
            # It takes several correctors to run off, and only a bold step would follow them.
            kind = BOUNDED_GONDZIO if self._is_bold and done >= FEWEST_CORRECTORS else GONDZIO
            trial = corrected(kind, np.minimum(1.5 * lengths + 0.2, 1.0))
            if not usable(trial).prod() > least_gain * usable(best).prod():
                return best, False
            best = trial
        return best, True

    def _bold_lengths(self, direction: Direction, share: float = 1.0) -> Floats:
        lengths = np.minimum(OVERSHOOT * self._lengths(direction, share), 1.0)
        past = direction.reach_past(max(PASSED_SHARE * self.n_sides, 1.0))
        return self._tied(np.maximum(lengths, past))

    def _lengths(self, direction: Direction, share: float = 1.0) -> Floats:
        return self._tied(np.minimum(share * direction.reach, 1.0))

    def _tied(self, lengths: Floats) -> Floats:
        return np.full(2, lengths.min()) if self._is_tied else lengths

    @property
    def _is_tied(self) -> bool:
        """Q ties the dual residual to x, so both must move by one length."""
        return bool(self.system.program.hessian.nnz)
