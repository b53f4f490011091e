"""One round's step: the mu to aim for, the correctors, and how far to follow them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats
from . import parameters
from .interface import Corrector, Direction, Measure, NewtonSystem, Perturbation, Step, Target


def density(system: NewtonSystem) -> float:
    """By how many doublings the factor costs more than a round's other passes."""
    return float(np.log2(max(system.flops / (parameters.PER_NODE * system.program.n_nodes), 1.0)))


@dataclass(frozen=True)
class StepRule:
    """For one iterate. It `goes_well` if the residuals are falling along with mu."""

    system: NewtonSystem
    measure: Measure
    perturbation_at: Callable[[float], Perturbation]
    n_bounds: int
    goes_well: bool
    are_coupled: bool
    may_overshoot: bool

    def choose(self, refines: bool, mu: float | None = None) -> tuple[Step, float]:
        """The step, and the mu that it aims for."""
        predictor = self.system.predict()
        mu = self._mu(predictor) if mu is None else mu
        direction, is_latest = self._corrected(predictor, mu)
        for _ in range(2 * refines):
            direction, is_latest = self.system.refine(is_latest), True
        shares = parameters.TO_BOUNDARY_SHORT, parameters.TO_BOUNDARY_LONG
        share = float(np.interp(direction.reach.min(), [0, 1], shares))
        lengths, total = self._lengths(direction, share), self.measure.complementarity
        if self._overshoots and lengths.min() < parameters.TO_BOUNDARY_SHORT**2:
            longer = self._overshot(direction, share)
            reached = total + direction.complementarity_change(longer)
            # A direction can run off at so few bounds that only the complementarity shows it.
            if reached < parameters.CENTRALITY * total:
                least_mu = parameters.HELD_MU * max(reached / self.n_bounds, mu)
                return Step(longer, is_latest, parameters.KEPT, least_mu), mu
        return Step(lengths, is_latest), mu

    @property
    def _overshoots(self) -> bool:
        """What is held back adds to the residuals, so they must have room and be falling."""
        gap = parameters.NEAR_OPTIMUM * self.measure.turnover
        return self.may_overshoot and self.goes_well and self.measure.complementarity > gap

    @property
    def _n_correctors(self) -> int:
        further = round(density(self.system))
        return min(parameters.FEWEST_CORRECTORS + further, parameters.MOST_CORRECTORS)

    def _mu(self, predictor: Direction) -> float:
        """Mehrotra's rule: mu falls by the cube of what the predictor would leave of it."""
        total = self.measure.complementarity
        if total <= 0:
            return 0.0
        left = 1 + predictor.complementarity_change(self._lengths(predictor)) / total
        highest = parameters.HELD_MU if self._overshoots else 1.0
        # Complementarity far ahead of the residuals would pin the iterate to the wrong bounds.
        floor = min(1e-3 * self.measure.uncertainty, total)
        share = left**3 * (parameters.AMBITION if self.goes_well else 1.0)
        return max(float(np.clip(share, 1e-6, highest)) * total, floor) / self.n_bounds

    def _corrected(self, predictor: Direction, mu: float) -> tuple[Direction, bool]:
        """The best corrected direction, and whether it is the latest one."""
        overshoots = self._overshoots
        kept, usable = (parameters.KEPT, self._overshot) if overshoots else (0.0, self._lengths)

        def corrected(kind: Corrector, lengths: Floats) -> Direction:
            target = Target(kind, lengths, mu, self.perturbation_at(mu), kept, self.are_coupled)
            # A step that overshoots passes its worst bounds, so they must not decide the weight.
            is_weighted = kind == Corrector.GONDZIO and not overshoots
            return self.system.correct(target, is_weighted=is_weighted)

        best = corrected(Corrector.MEHROTRA, self._lengths(predictor))
        lengths = self._lengths(best)
        if best.complementarity_change(lengths) > 0:
            # The predictor went so far astray that its second-order term misleads.
            best = corrected(Corrector.CENTRING, lengths)
        # A corrector frees many bounds even if the worst one gets worse, and the next mends that.
        least_gain = 0.5 if self.goes_well else 1.01
        for done in range(self._n_correctors if overshoots else parameters.MOST_CORRECTORS):
            lengths = self._lengths(best)
            is_extra = done >= self._n_correctors
            if lengths.min() >= (
                parameters.SHORT_STEP if is_extra else parameters.TO_BOUNDARY_SHORT
            ):
                break
            is_bounded = overshoots and done >= parameters.FEWEST_CORRECTORS
            kind = Corrector.BOUNDED_GONDZIO if is_bounded else Corrector.GONDZIO
            trial = corrected(kind, np.minimum(1.5 * lengths + 0.2, 1.0))
            if not usable(trial).prod() > least_gain * usable(best).prod():
                return best, False
            best = trial
        return best, True

    def _overshot(self, direction: Direction, share: float = 1.0) -> Floats:
        lengths = np.minimum(parameters.OVERSHOOT * self._lengths(direction, share), 1.0)
        past = direction.reach_past(max(parameters.PASSED_SHARE * self.n_bounds, 1.0))
        return self._coupled(np.maximum(lengths, past))

    def _lengths(self, direction: Direction, share: float = 1.0) -> Floats:
        return self._coupled(np.minimum(share * direction.reach, 1.0))

    def _coupled(self, lengths: Floats) -> Floats:
        return np.full(2, lengths.min()) if self.are_coupled else lengths
