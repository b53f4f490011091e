"""The iterate of one worker, or of the coordinator, and its part in each Newton step."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...factorisation.lanes import LANES, aligned_zeros, in_lanes
from ...problem.shards import Nodes
from ...support.arrays import Flags, Floats, Integers
from ...support.kernels import kernel
from . import blending, sides
from .easing import Easing, eased
from .measure import Measure, measure_nodes
from .proximal import LocalScales, Proximal, forgive, stiffen
from .sides import Hold, Step

Product = Callable[[Floats, Floats], None]


class Barrier:
    """Vectors are in the order of the linear system; `place` locates the nodes that we own.

    They are padded to whole blocks of LANES.
    """

    def __init__(
        self, nodes: Nodes, place: Integers, sign: Integers, eliminated: Flags, add_product: Product
    ) -> None:
        padding = (0, -len(sign) % LANES)
        sign, eliminated = np.pad(sign, padding, constant_values=1), np.pad(eliminated, padding)
        size = len(sign)
        self._nodes, self._place, self._sign, self._add_product = nodes, place, sign, add_product
        self._refining = False
        self._scales = LocalScales(sign, sign * eliminated)
        self.values, self.gradient, self.diagonal = (aligned_zeros(size) for _ in range(3))
        self._linear, self._curvature = np.zeros(size), np.zeros(size)
        self.set_objective(nodes.linear, nodes.curvature)

        bounds = np.array([nodes.lower, nodes.upper])
        upper, node = np.nonzero(np.isfinite(bounds))
        self._bounded, self._is_upper = place[node], upper.astype(bool)
        self._sides, self._slots = sides.in_blocks(
            self._bounded, upper, nodes.sign[node] < 0, bounds[upper, node]
        )
        self.step, self.trial = (
            Step(
                _blocks(aligned_zeros(size)),
                _blocks(aligned_zeros(self._sides.gap.size)),
                np.zeros(2),
            )
            for _ in range(2)
        )
        self._easing = self._next_easing = Easing()
        # The way in which the easing pushes each gradient: by the bound that is nearer to zero.
        self._pull = np.zeros(size, np.int8)
        lower, upper = abs(bounds)
        self._pull[place] = nodes.sign * ((lower < upper).astype(np.int8) - (upper < lower))

    def connect(self, first: Integers, second: Integers, entries: Floats) -> None:
        """Learn the entries of K, between these places."""
        self._scales.connect(first, second, entries)

    def set_objective(self, linear: Floats, curvature: Floats) -> None:
        self._linear[self._place], self._curvature[self._place] = linear, curvature
        self._is_curved = bool(curvature.any())

    def linearise(
        self,
        proximal: Proximal,
        ghosts: Integers,
        incoming: Floats | None = None,
        leeway: Floats | None = None,
    ) -> Measure:
        """Compute gradient and diagonal, and measure the iterate with the workers' gradients."""
        if proximal.rescale:
            self._scales.update(proximal, self.values, self._linear, ghosts)
        terms = self._linear, self._curvature, self._scales.weights
        strengths = proximal.strength * proximal.balance, proximal.strength / proximal.balance
        _begin(self.values, *terms, self.gradient, self.diagonal, *strengths)
        self._add_product(self.values, self.gradient)
        residual = self.step.vector
        self._ease(self.gradient, self._easing, 1.0, residual)
        residual[ghosts] = 0.0
        if incoming is not None:
            residual += incoming
        measure = Measure(np.zeros(5), np.zeros(4))
        products = np.empty((1, LANES))
        sides.linearise(self._sides, _blocks(self.diagonal), self.step.change, products)
        if proximal.forgiven and leeway is not None:
            forgive(proximal.forgiven, leeway, self._scales.terms, self.gradient, residual)
            stiffen(proximal.stiffness, leeway, self._scales.weights, self.diagonal)
        measure.sums[4] = products.sum()
        vectors = self.values, self._linear, self.gradient, residual, self._scales.terms
        measure_nodes(self._sign, *vectors, self._easing.holding, measure.sums, measure.maxima)
        return measure

    def aim_at_optimum(self) -> Floats:
        """The right side of the predictor, to be solved in place."""
        self.trial.target.fill(0.0)
        self._aim_at_easing(Easing())
        sides.add_shift(self._sides, self.trial)
        return self.trial.vector

    def aim(self, lengths: Floats, centre: float, kind: int, easing: Easing, kept: float) -> Floats:
        """Accept the trial step, and return the right side of its corrector.

        The margin never grows, and keeps the share `kept` of its size.
        """
        self.step, self.trial = self.trial, self.step
        margin = min(max(easing.margin, kept * self._easing.margin), self._easing.margin)
        self._aim_at_easing(easing._replace(margin=margin))
        sides.aim(self._sides, self.step, self.trial, lengths, centre, kind)
        return self.trial.vector

    def _aim_at_easing(self, easing: Easing) -> None:
        self._next_easing, self.trial.shift[0] = easing, easing.margin - self._easing.margin
        self._ease(self.gradient, easing, -1.0, self.trial.vector)

    def _ease(self, gradient: Floats, easing: Easing, factor: float, result: Floats) -> None:
        eased(gradient, self._sign, self._pull, self._scales.terms, easing, factor, result)

    def aim_at_error(self, take_trial: bool) -> Floats:
        """The right side of what a step misses through regularisation and rounding."""
        if take_trial:
            self.step, self.trial = self.trial, self.step
        error = self.trial.vector
        self._ease(self.gradient, self._next_easing, 1.0, error)
        if self._is_curved:
            error += self._curvature * self.step.vector
        self._add_product(self.step.vector, error)
        np.negative(error, out=error)
        sides.add_new_pressures(self._sides, self.step, self.trial.change)
        self._refining = True
        return error

    def limits(self) -> Floats:
        """Of the trial step, once it is solved for."""
        if self._refining:
            np.add(self.trial.vector, self.step.vector, out=self.trial.vector)
            np.copyto(self.trial.target, self.step.target)
            np.copyto(self.trial.shift, self.step.shift)
            self._refining = False
        return sides.limits(self._sides, self.trial)

    def steepest_of_blends(self) -> Floats:
        return blending.steepest(self._sides, self.step, self.trial)

    def blend(self, shares: Floats) -> Floats:
        """Keep these shares of the corrector in the trial step. Returns its new `limits`."""
        blending.blend(self._sides, self._sign, self.step, self.trial, shares)
        return self.limits()

    def advance(self, lengths: Floats, hold: Hold, take_trial: bool) -> None:
        step, spare = (self.trial, self.step) if take_trial else (self.step, self.trial)
        _at_lengths(self._sign, step.vector, lengths, spare.vector)
        sides.advance(self._sides, step, lengths, hold, spare.change)
        self.values += spare.vector
        self._easing = self._easing.towards(self._next_easing, lengths)
        shift = lengths[0] * step.shift[0]
        sides.follow(self._sides, spare.change, _blocks(self.values), shift, self._easing.margin)

    def rest_at_bounds(self) -> None:
        """Each value as near zero as its bounds allow, with unit curvature on each side."""
        self.values.fill(0.0)
        self.values[self._place] = np.clip(0.0, self._nodes.lower, self._nodes.upper)
        self._set_sides(1.0, 1.0)
        self._easing = Easing()

    def aim_at_residuals_of(self, sign: int) -> Floats:
        """The right side of the least-squares step for the columns' or the rows' conditions."""
        self.step, self.trial = self.trial, self.step
        # An inequality with room to spare asks for nothing, however much room that is.
        wanted = self.gradient - np.where(self._room() > 0, self._linear, 0.0)
        return np.multiply(wanted, -1.0 * (self._sign == sign), out=self.trial.vector)

    def _room(self) -> Floats:
        """The slack of each inequality at x = 0."""
        return np.where(self._sign < 0, self._pull * self._linear, 0.0)

    def take_estimates(self) -> Floats:
        """Move by the two least-squares steps. Returns the primal and the dual sum of squares."""
        primal, dual = self.step.vector[self._place], self.trial.vector[self._place]
        self.values[self._place] += np.where(self._nodes.sign > 0, primal, dual)
        x = self.values[self._place][self._nodes.sign > 0]
        pressures = self.trial.vector[self._bounded]
        return np.array([x @ x, pressures @ pressures])

    def move_inside(self, primal: float, dual: float, easing: Easing) -> None:
        """Keep these distances from the bounds, with the same centre on every side."""
        is_column, room = self._nodes.sign > 0, self._room()[self._place]
        lower, upper = (
            self._nodes.lower - easing.margin * is_column,
            self._nodes.upper + easing.margin * is_column,
        )
        margin = np.where(is_column, primal, dual * primal / np.maximum(room, primal))
        margin = np.minimum(margin, (upper - lower) / 2)
        estimates = np.where(room > primal, 0.0, self.values[self._place])
        values = np.clip(estimates, lower + margin, upper - margin)
        gaps = np.maximum([values - lower, upper - values], margin)
        gaps = gaps[np.isfinite(gaps)]
        self.load(np.r_[values, gaps, primal * dual / gaps])
        self._easing = easing

    def forecast(self) -> Floats:
        """For each node: its value, and what the trial step does to the gap that it shrinks most.

        That is the share of the gap which is left, and the gap, negative at an upper bound.
        """
        table = np.zeros((3, len(self.values)))
        table[0], table[1] = self.values, np.inf
        gaps = self._sides.gap.take(self._slots)
        change, shift = self.trial.vector, float(self.trial.shift[0])
        _forecast(self._bounded, self._is_upper, gaps, self._sign, change, shift, table)
        return table.take(self._place, axis=1)

    def take_right_side(self, right_side: Floats) -> None:
        self.trial.vector.fill(0.0)
        self.trial.vector[self._place] = right_side

    def aim_as_told(self) -> Floats:
        return self.trial.vector

    def solution(self) -> Floats:
        return self.trial.vector[self._place]

    def point(self) -> Floats:
        return self.values[self._place]

    def save(self) -> Floats:
        """The iterate, as the entries of `Nodes.state_mask`."""
        gaps, pressures = (
            side.take(self._slots) for side in (self._sides.gap, self._sides.pressure)
        )
        return np.r_[self.point(), gaps, pressures]

    def load(self, state: Floats) -> None:
        self.values.fill(0.0)
        self.values[self._place] = state[: len(self._place)]
        gaps, pressures = state[len(self._place) :].reshape(2, -1)
        self._set_sides(gaps, pressures)
        # The margin is what a column's gap has beyond the distance to its bound.
        values, bounds = self.values[self._bounded], self._sides.bound.take(self._slots)
        margins = gaps - np.where(self._is_upper, bounds - values, values - bounds)
        blur = np.where(self._sign[self._bounded] > 0, gaps + abs(bounds), np.inf)
        self._easing = Easing(max(float(margins[blur.argmin()]), 0.0) if len(gaps) else 0.0)

    def _set_sides(self, gaps: Floats | float, pressures: Floats | float) -> None:
        self._sides.gap.reshape(-1)[self._slots] = gaps
        self._sides.pressure.reshape(-1)[self._slots] = pressures


def _blocks(vector: Floats) -> Floats:
    return in_lanes(vector, LANES)


@kernel
def _begin(
    values: Floats,
    linear: Floats,
    curvature: Floats,
    weights: Floats,
    gradient: Floats,
    diagonal: Floats,
    on_columns: float,
    on_rows: float,
) -> None:
    for node in range(len(values)):
        gradient[node] = linear[node] + curvature[node] * values[node]
        strength = on_columns if weights[node] > 0 else on_rows
        diagonal[node] = curvature[node] + strength * weights[node]


@kernel
def _at_lengths(signs: Integers, change: Floats, lengths: Floats, moves: Floats) -> None:
    primal, dual = lengths[0], lengths[1]
    for node in range(len(moves)):
        moves[node] = (primal if signs[node] > 0 else dual) * change[node]


@kernel
def _forecast(
    nodes: Integers,
    is_upper: Flags,
    gaps: Floats,
    signs: Integers,
    change: Floats,
    shift: float,
    table: Floats,
) -> None:
    for side in range(len(nodes)):
        node, way = nodes[side], -1.0 if is_upper[side] else 1.0
        left = 1 + (way * change[node] + (shift if signs[node] > 0 else 0.0)) / gaps[side]
        if left < table[1, node]:
            table[1, node], table[2, node] = left, way * gaps[side]
