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
from ..second_order.interface import (
    Corrector,
    Measure,
    Perturbation,
    Regularisation,
    Step,
    Target,
)
from . import blending, bounds, right_sides
from .advancing import advance
from .bounds import Newton
from .linearising import Vectors, linearise
from .perturbation import Gradient
from .regularisation import LocalScales, Matrix


class Barrier:
    """Vectors are in the order of the linear system; `place` locates the nodes that we own.

    They are padded to whole blocks of LANES. `leeway` is each place's share of the cost shift.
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
        self._bounded, signs, limits = map(np.concatenate, zip(below, above, strict=True))
        self._is_upper = np.repeat([False, True], [len(below[0]), len(above[0])])
        self._bounds, self._slots = bounds.in_blocks(
            size // LANES, self._bounded, self._is_upper, signs < 0, limits
        )
        del below, above, limits
        self.step, self.trial = (
            Newton(
                _blocks(aligned_zeros(size)),
                _blocks(aligned_zeros(self._bounds.slack.size)),
                np.zeros(2),
            )
            for _ in range(2)
        )
        self._perturbation = self._next_perturbation = Perturbation()
        self._pull = np.zeros(size, np.int8)
        self._pull[place] = nodes.sign * elementwise(_nearer_side, nodes.lower, nodes.upper)
        self._slopes = Gradient(*map(_blocks, (self.gradient, scales.terms, sign, self._pull)))
        objective = self._linear, self._curvature, self._elsewhere
        vectors = self.values, *objective, scales.weights, self.leeway, self.diagonal
        self._vectors = Vectors(*map(_blocks, vectors))

    def set_objective(self, linear: Floats, curvature: Floats) -> None:
        self._linear[self._place] = linear
        was_curved, self._is_curved = self._is_curved, bool(curvature.any())
        if was_curved or self._is_curved:
            self._curvature[self._place] = curvature

    def linearise(
        self, proximal: Regularisation, ghosts: Integers, incoming: Floats | None = None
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
        return linearise(self._bounds, self._slopes, self._perturbation, proximal, self._vectors)

    def _add_product(self, vector: Floats, result: Floats) -> None:
        if self._is_curved:
            # An overflow ends the path, which is no cause for a warning.
            with np.errstate(invalid="ignore", over="ignore"):
                result += self._curvature * vector
        self._matrix.add_product(vector, result)

    def aim_at_optimum(self) -> Floats:
        """The right side of the predictor, to be solved in place."""
        return self._aim(Target(Corrector.CENTRING, np.ones(2), 0.0, Perturbation()))

    def aim(self, target: Target) -> Floats:
        """Accept the trial step, and return the right side of its corrector."""
        self.step, self.trial = self.trial, self.step
        before, wanted = self._perturbation.margin, target.perturbation
        margin = min(max(wanted.margin, target.kept * before), before)
        return self._aim(target._replace(perturbation=wanted._replace(margin=margin)))

    def _aim(self, target: Target) -> Floats:
        self._next_perturbation = perturbation = target.perturbation
        self.trial.shift[0] = perturbation.margin - self._perturbation.margin
        state = self._bounds, self._slopes, perturbation, self.step, self.trial
        aim = partial(right_sides.aim, *state, target.lengths, target.mu, int(target.kind))
        each(aim, bounds.runs_of(self._bounds))
        return self.trial.vector

    def aim_at_error(self, is_latest: bool) -> Floats:
        """The right side of what a step misses through regularisation and rounding."""
        if is_latest:
            self.step, self.trial = self.trial, self.step
        error = self.trial.vector
        error.fill(0.0)
        self._add_product(self.step.vector, error)
        right_sides.aim_at_error(
            self._bounds, self._slopes, self._next_perturbation, self.step, self.trial.change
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
        return bounds.limits(self._bounds, self.trial)

    def steepest_of_blends(self) -> Floats:
        return blending.steepest(self._bounds, self.step, self.trial)

    def blend(self, shares: Floats) -> Floats:
        """Keep these shares of the corrector in the trial step. Returns its new `limits`."""
        return blending.blend(self._bounds, self._slopes.signs, self.step, self.trial, shares)

    def advance(self, step: Step) -> None:
        self._perturbation = self._perturbation.towards(self._next_perturbation, step.lengths)
        newton, margin = self.trial if step.is_latest else self.step, self._perturbation.margin
        limits = step.lengths, float(step.kept), float(step.least_mu), margin
        advance(self._bounds, self._slopes.signs, newton, *limits, self._vectors.values)

    def rest_at_bounds(self) -> None:
        """Each value as near zero as its bounds allow, with unit curvature on each bound."""
        self._set_iterate(np.clip(0.0, self._lower, self._upper), 1.0, 1.0)
        self._perturbation = Perturbation()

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
        multipliers = self.trial.vector[self._bounded]
        return np.array([x @ x, multipliers @ multipliers])

    def move_inside(self, primal: float, dual: float, perturbation: Perturbation) -> None:
        """Keep these distances from the bounds, with the same mu on each."""

        def inside(part: slice) -> tuple[Floats, Floats, Floats]:
            place = self._place[part].astype(np.intp)
            is_column = self._sign[place] > 0
            room, given = self._room(place), perturbation.margin * is_column
            lower, upper = self._lower[part] - given, self._upper[part] + given
            margin = np.where(is_column, primal, dual * primal / np.maximum(room, primal))
            margin = np.minimum(margin, (upper - lower) / 2)
            estimates = np.where(room > primal, 0.0, self.values[place])
            values = np.clip(estimates, lower + margin, upper - margin)
            return values, np.maximum(values - lower, margin), np.maximum(upper - values, margin)

        values, *both = joined(len(self._place), inside)
        slacks = np.concatenate([select(np.isfinite(own), own)[0] for own in both])
        del both
        self._set_iterate(values, slacks, primal * dual / slacks)
        self._perturbation = perturbation

    def forecast(self) -> Floats:
        """For each node: its value, and what the trial step does to the slack that it shrinks most.

        That is the share of the slack which is left, and the slack, negative at an upper bound.
        """
        table, shift = np.empty((3, len(self._place))), float(self.trial.shift[0])
        slots = np.split(self._slots, [np.count_nonzero(~self._is_upper)])
        nodes = self.values, self._sign, self.trial.vector
        limits, slacks = (self._lower, self._upper), self._bounds.slack.reshape(-1)
        _forecast(self._place, nodes, limits, tuple(slots), slacks, shift, table)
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
        slacks, multipliers = (
            side.take(self._slots) for side in (self._bounds.slack, self._bounds.multiplier)
        )
        return np.r_[self.point(), slacks, multipliers]

    def load(self, state: Floats) -> None:
        slacks, multipliers = state[len(self._place) :].reshape(2, -1)
        self._set_iterate(state[: len(self._place)], slacks, multipliers)
        # The margin is what a column's slack has beyond the distance to its bound.
        values, limits = self.values[self._bounded], self._bounds.bound.take(self._slots)
        margins = slacks - np.where(self._is_upper, limits - values, values - limits)
        blur = np.where(self._sign[self._bounded] > 0, slacks + abs(limits), np.inf)
        margin = float(margins[blur.argmin()]) if len(slacks) else 0.0
        self._perturbation = Perturbation(max(margin, 0.0))

    def _set_iterate(
        self, values: Floats, slacks: Floats | float, multipliers: Floats | float
    ) -> None:
        self.values.fill(0.0)
        self.values[self._place] = values
        self._bounds.slack.reshape(-1)[self._slots] = slacks
        self._bounds.multiplier.reshape(-1)[self._slots] = multipliers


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
    limits: tuple[Floats, Floats],
    slots: tuple[Integers, Integers],
    slacks: Floats,
    shift: float,
    table: Floats,
) -> None:
    """`slots` locates the slacks of the finite lower bounds and of the upper ones, node by node."""
    values, signs, change = nodes
    for node in range(len(places)):
        table[0, node], table[1, node], table[2, node] = values[places[node]], np.inf, 0.0
    for side in range(2):
        way, passed = 1.0 - 2.0 * side, 0
        for node in range(len(places)):
            if np.isfinite(limits[side][node]):
                place, slack = places[node], slacks[slots[side][passed]]
                left = 1 + (way * change[place] + (shift if signs[place] > 0 else 0.0)) / slack
                if left < table[1, node]:
                    table[1, node], table[2, node] = left, way * slack
                passed += 1
