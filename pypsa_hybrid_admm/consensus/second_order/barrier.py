"""The iterate of one worker, or of the coordinator, and its part in each Newton step."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...factorisation.lanes import LANES, aligned_zeros, in_lanes
from ...problem.splitting.shards import Nodes
from ...support.arrays import Flags, Floats, Integers
from ...support.kernels import kernel
from ...support.parts import elementwise, in_parts, joined, select
from ...support.together import each
from . import aiming, blending, sides
from .advancing import Hold, advance
from .easing import Easing, Slopes
from .linearising import Vectors, linearise
from .measure import Measure
from .proximal import LocalScales, Matrix, Proximal
from .sides import Step


class Barrier:
    """Vectors are in the order of the linear system; `place` locates the nodes that we own.

    They are padded to whole blocks of LANES. `leeway` is each place's share of `Proximal.forgiven`.
    """

    def __init__(
        self, nodes: Nodes, place: Integers, sign: Integers, eliminated: Flags, matrix: Matrix
    ) -> None:
        padding = (0, -len(sign) % LANES)
        sign, eliminated = np.pad(sign, padding, constant_values=1), np.pad(eliminated, padding)
        size = len(sign)
        self._place, self._sign, self._matrix = place, sign, matrix
        self._lower, self._upper = nodes.lower, nodes.upper
        # The columns come before the rows.
        columns, rows = np.split(place, [np.count_nonzero(nodes.sign > 0)])
        self._places_of = {1: columns, -1: rows}
        self._refining = self._is_curved = False
        self._scales = scales = LocalScales(matrix, sign, sign * eliminated)
        self.values, self.gradient, self.diagonal = (aligned_zeros(size) for _ in range(3))
        self._linear = aligned_zeros(size)
        # Zeros that are never written take no memory.
        self._curvature, self._elsewhere, self.leeway = (aligned_zeros(size) for _ in range(3))
        self.set_objective(nodes.linear, nodes.curvature)

        below = select(np.isfinite(nodes.lower), place, nodes.sign, nodes.lower)
        above = select(np.isfinite(nodes.upper), place, nodes.sign, nodes.upper)
        self._bounded, signs, bounds = map(np.concatenate, zip(below, above, strict=True))
        self._is_upper = np.repeat([False, True], [len(below[0]), len(above[0])])
        self._sides, self._slots = sides.in_blocks(
            size // LANES, self._bounded, self._is_upper, signs < 0, bounds
        )
        del below, above, bounds
        self.step, self.trial = (
            Step(
                _blocks(aligned_zeros(size)),
                _blocks(aligned_zeros(self._sides.gap.size)),
                np.zeros(2),
            )
            for _ in range(2)
        )
        self._easing = self._next_easing = Easing()
        self._pull = np.zeros(size, np.int8)
        self._pull[place] = nodes.sign * elementwise(_nearer_side, nodes.lower, nodes.upper)
        self._slopes = Slopes(*map(_blocks, (self.gradient, scales.terms, sign, self._pull)))
        objective = self._linear, self._curvature, self._elsewhere
        vectors = self.values, *objective, scales.weights, self.leeway, self.diagonal
        self._vectors = Vectors(*map(_blocks, vectors))

    def set_objective(self, linear: Floats, curvature: Floats) -> None:
        self._linear[self._place] = linear
        was_curved, self._is_curved = self._is_curved, bool(curvature.any())
        if was_curved or self._is_curved:
            self._curvature[self._place] = curvature

    def linearise(
        self, proximal: Proximal, ghosts: Integers, incoming: Floats | None = None
    ) -> Measure:
        """Compute gradient and diagonal, and measure the iterate with the workers' gradients."""
        if proximal.rescale:
            self._scales.update(proximal, self.values, self._linear, ghosts)
        np.copyto(self.gradient, self._linear)
        self._add_product(self.values, self.gradient)
        if incoming is not None:
            np.copyto(self._elsewhere, incoming)
        # Only the coordinator knows what a ghost's condition misses.
        self._elsewhere[ghosts] = -self.gradient[ghosts]
        return linearise(self._sides, self._slopes, self._easing, proximal, self._vectors)

    def _add_product(self, vector: Floats, result: Floats) -> None:
        if self._is_curved:
            # An overflow ends the path, which is no cause for a warning.
            with np.errstate(invalid="ignore", over="ignore"):
                result += self._curvature * vector
        self._matrix.add_product(vector, result)

    def aim_at_optimum(self) -> Floats:
        """The right side of the predictor, to be solved in place."""
        return self._aim(np.ones(2), 0.0, aiming.CENTRING, Easing())

    def aim(self, lengths: Floats, centre: float, kind: int, easing: Easing, kept: float) -> Floats:
        """Accept the trial step, and return the right side of its corrector.

        The margin never grows, and keeps the share `kept` of its size.
        """
        self.step, self.trial = self.trial, self.step
        margin = min(max(easing.margin, kept * self._easing.margin), self._easing.margin)
        return self._aim(lengths, centre, kind, easing._replace(margin=margin))

    def _aim(self, lengths: Floats, centre: float, kind: int, easing: Easing) -> Floats:
        self._next_easing, self.trial.shift[0] = easing, easing.margin - self._easing.margin
        arguments = self._sides, self._slopes, easing, self.step, self.trial, lengths, centre, kind
        each(partial(aiming.aim, *arguments), sides.runs_of(self._sides))
        return self.trial.vector

    def aim_at_error(self, take_trial: bool) -> Floats:
        """The right side of what a step misses through regularisation and rounding."""
        if take_trial:
            self.step, self.trial = self.trial, self.step
        error = self.trial.vector
        error.fill(0.0)
        self._add_product(self.step.vector, error)
        aiming.aim_at_error(
            self._sides, self._slopes, self._next_easing, self.step, self.trial.change
        )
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
        return blending.blend(self._sides, self._slopes.signs, self.step, self.trial, shares)

    def advance(self, lengths: Floats, hold: Hold, take_trial: bool) -> None:
        self._easing = self._easing.towards(self._next_easing, lengths)
        step, margin = self.trial if take_trial else self.step, self._easing.margin
        advance(self._sides, self._slopes.signs, step, lengths, hold, margin, self._vectors.values)

    def rest_at_bounds(self) -> None:
        """Each value as near zero as its bounds allow, with unit curvature on each side."""
        self._set_iterate(np.clip(0.0, self._lower, self._upper), 1.0, 1.0)
        self._easing = Easing()

    def aim_at_residuals_of(self, sign: int) -> Floats:
        """The right side of the least-squares step for the columns' or the rows' conditions."""
        self.step, self.trial = self.trial, self.step

        def wanted(part: slice) -> None:
            # An inequality with room to spare asks for nothing, however much room that is.
            slopes = self.gradient[part] - np.where(self._room(part) > 0, self._linear[part], 0.0)
            np.multiply(slopes, -1.0 * (self._sign[part] == sign), out=self.trial.vector[part])

        in_parts(len(self.gradient), wanted)
        return self.trial.vector

    def _room(self, places: slice | Integers) -> Floats:
        """The slack of each inequality at x = 0."""
        return np.where(self._sign[places] < 0, self._pull[places] * self._linear[places], 0.0)

    def take_estimates(self) -> Floats:
        """Move by the two least-squares steps. Returns the primal and the dual sum of squares."""
        columns, rows = self._places_of[1], self._places_of[-1]
        self.values[columns] = x = self.values[columns] + self.step.vector[columns]
        self.values[rows] += self.trial.vector[rows]
        pressures = self.trial.vector[self._bounded]
        return np.array([x @ x, pressures @ pressures])

    def move_inside(self, primal: float, dual: float, easing: Easing) -> None:
        """Keep these distances from the bounds, with the same centre on every side."""

        def inside(part: slice) -> tuple[Floats, Floats, Floats]:
            place = self._place[part].astype(np.intp)
            is_column = self._sign[place] > 0
            room, eased = self._room(place), easing.margin * is_column
            lower, upper = self._lower[part] - eased, self._upper[part] + eased
            margin = np.where(is_column, primal, dual * primal / np.maximum(room, primal))
            margin = np.minimum(margin, (upper - lower) / 2)
            estimates = np.where(room > primal, 0.0, self.values[place])
            values = np.clip(estimates, lower + margin, upper - margin)
            return values, np.maximum(values - lower, margin), np.maximum(upper - values, margin)

        values, *both = joined(len(self._place), inside)
        gaps = np.concatenate([select(np.isfinite(own), own)[0] for own in both])
        del both
        self._set_iterate(values, gaps, primal * dual / gaps)
        self._easing = easing

    def forecast(self) -> Floats:
        """For each node: its value, and what the trial step does to the gap that it shrinks most.

        That is the share of the gap which is left, and the gap, negative at an upper bound.
        """
        table, shift = np.empty((3, len(self._place))), float(self.trial.shift[0])
        slots = np.split(self._slots, [np.count_nonzero(~self._is_upper)])
        nodes = self.values, self._sign, self.trial.vector
        bounds, gaps = (self._lower, self._upper), self._sides.gap.reshape(-1)
        _forecast(self._place, nodes, bounds, tuple(slots), gaps, shift, table)
        return table

    def aim_as_told(self, sign: int, right_side: Floats) -> Floats:
        """This right side for the nodes of that sign, and zero for the others."""
        self.trial.vector.fill(0.0)
        self.trial.vector[self._places_of[sign]] = right_side
        return self.trial.vector

    def solution(self, sign: int) -> Floats:
        return self.trial.vector.take(self._places_of[sign])

    def point(self) -> Floats:
        return self.values[self._place]

    def save(self) -> Floats:
        """The iterate, as the entries of `state_mask`."""
        gaps, pressures = (
            side.take(self._slots) for side in (self._sides.gap, self._sides.pressure)
        )
        return np.r_[self.point(), gaps, pressures]

    def load(self, state: Floats) -> None:
        gaps, pressures = state[len(self._place) :].reshape(2, -1)
        self._set_iterate(state[: len(self._place)], gaps, pressures)
        # The margin is what a column's gap has beyond the distance to its bound.
        values, bounds = self.values[self._bounded], self._sides.bound.take(self._slots)
        margins = gaps - np.where(self._is_upper, bounds - values, values - bounds)
        blur = np.where(self._sign[self._bounded] > 0, gaps + abs(bounds), np.inf)
        self._easing = Easing(max(float(margins[blur.argmin()]), 0.0) if len(gaps) else 0.0)

    def _set_iterate(self, values: Floats, gaps: Floats | float, pressures: Floats | float) -> None:
        self.values.fill(0.0)
        self.values[self._place] = values
        self._sides.gap.reshape(-1)[self._slots] = gaps
        self._sides.pressure.reshape(-1)[self._slots] = pressures


def _nearer_side(lower: Floats, upper: Floats) -> Integers:
    """1 where the lower bound is nearer to zero, and -1 where the upper one is."""
    lower, upper = abs(lower), abs(upper)
    return (lower < upper).astype(np.int8) - (upper < lower)


def _blocks(vector: Any) -> Any:
    return in_lanes(vector, LANES)


@kernel
def _forecast(
    places: Integers,
    nodes: tuple[Floats, Integers, Floats],
    bounds: tuple[Floats, Floats],
    slots: tuple[Integers, Integers],
    gaps: Floats,
    shift: float,
    table: Floats,
) -> None:
    """`slots` locates the gaps of the finite lower bounds and of the upper ones, node by node."""
    values, signs, change = nodes
    for node in range(len(places)):
        table[0, node], table[1, node], table[2, node] = values[places[node]], np.inf, 0.0
    for side in range(2):
        way, passed = 1.0 - 2.0 * side, 0
        for node in range(len(places)):
            if np.isfinite(bounds[side][node]):
                place, gap = places[node], gaps[slots[side][passed]]
                left = 1 + (way * change[place] + (shift if signs[place] > 0 else 0.0)) / gap
                if left < table[1, node]:
                    table[1, node], table[2, node] = left, way * gap
                passed += 1
