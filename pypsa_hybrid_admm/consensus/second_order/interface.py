"""All that the method knows of its linear algebra, and the numbers that pass between the two.

Columns x and rows' multipliers -y are nodes w of one saddle-point system. Each finite bound of a
node has a slack s > 0 and a multiplier z > 0, and the central path has s z = mu on all of them.
An inequality is a bound on its row's node, where s is the row's multiplier and z its slack.
Pairs of lengths are (primal, dual).
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np

from ...problem.program import Point, Program
from ...support.arrays import Floats

COLUMNS, ROWS = 1, -1
# The bounds that a step would cross are counted at these lengths.
MARKS = (0.1, 0.2, 0.35, 0.6, 1.0)


class Regularisation(NamedTuple):
    """The proximal term. `price` and `size` are typical of a dual and of a column.

    `floors` are added to the terms of the columns and of the rows. A `balance` above one holds
    the columns more and the rows less. The nodes' scales are kept from last time unless `rescale`.
    A dispatch has `stiffness` added to its strength, and its cost may shift by the share
    `cost_shift` of its terms.
    """

    strength: float
    price: float = 1.0
    size: float = 1.0
    mu: float = 1.0
    floors: tuple[float, float] = (0.0, 0.0)
    balance: float = 1.0
    rescale: bool = True
    stiffness: float = 0.0
    cost_shift: float = 0.0


class Perturbation(NamedTuple):
    """What gives the program an interior. It vanishes with mu.

    Every inequality and bound gives way by `margin`, or prices would grow without end where a plan
    has no room. A cost of `damping` draws each column to its bound, or whatever is free of charge
    would grow, such as the level of an unlimited store. `holding` does the same on the scale of
    the model's smallest part.
    """

    margin: float = 0.0
    damping: float = 0.0
    holding: float = 0.0

    def towards(self, other: Perturbation, lengths: Floats) -> Perturbation:
        primal, dual = float(lengths[0]), float(lengths[1])
        steps = zip(self, other, (primal, dual, dual), strict=True)
        return Perturbation(*(old + length * (new - old) for old, new, length in steps))


class Corrector(IntEnum):
    CENTRING, MEHROTRA, GONDZIO, BOUNDED_GONDZIO = range(4)


class Target(NamedTuple):
    """What a corrector aims for, given that the last direction would be followed by `lengths`.

    The perturbation's margin never grows, and keeps the share `kept` of its size. Primal and dual
    steps that `are_coupled` take one length.
    """

    kind: Corrector
    lengths: Floats
    mu: float
    perturbation: Perturbation
    kept: float = 0.0
    are_coupled: bool = False


class Step(NamedTuple):
    """Follow the last direction if `is_latest`, or else the one that it corrected.

    Every slack and multiplier keeps the share `kept` of its size, and their product `least_mu`.
    """

    lengths: Floats
    is_latest: bool = True
    kept: float = 0.0
    least_mu: float = 0.0


@dataclass(frozen=True)
class Measure:
    """How far an iterate is from the optimum. The first five are sums, and the others maxima.

    `turnover` sums the sizes of the cost's terms. `dual_error` weighs each column's residual by
    its value, and `primal_error` each row's by its price.
    """

    cost: float
    turnover: float
    dual_error: float
    primal_error: float
    complementarity: float
    dual_residual: float
    primal_residual: float
    largest_value: float
    largest_dual: float

    @classmethod
    def total(cls, parts: list[Measure]) -> Measure:
        table = np.array([list(vars(part).values()) for part in parts])
        sums, maxima = np.split(table, [N_SUMS], axis=1)
        return cls(*sums.sum(axis=0).tolist(), *maxima.max(axis=0).tolist())

    @property
    def uncertainty(self) -> float:
        """How far the cost may be from the optimum."""
        return self.complementarity + self.primal_error + self.dual_error


N_MEASURES = len(fields(Measure))
N_SUMS = [field.name for field in fields(Measure)].index("dual_residual")


@dataclass(frozen=True)
class Direction:
    """What is known of a Newton direction: how far it can be followed, and what that gains.

    `reach` is where it crosses its first bound, and `crossed` counts the bounds at the MARKS.
    """

    reach: Floats
    slopes: Floats
    cross_term: float
    crossed: Floats

    def complementarity_change(self, lengths: Floats) -> float:
        return float(self.slopes @ lengths + self.cross_term * lengths.prod())

    def reach_past(self, count: float) -> Floats:
        """The lengths, up to one, at which about this many bounds are crossed."""
        lengths = np.ones(2)
        for half, (reach, crossed) in enumerate(zip(self.reach, self.crossed, strict=True)):
            if crossed[-1] > count:
                marks, counts = np.r_[reach, MARKS], np.r_[0.5, crossed]
                known = counts > 0
                lengths[half] = np.interp(np.log(count), np.log(counts[known]), marks[known])
        return lengths


class Forecast(NamedTuple):
    """For each node: its value, and the slack that the predictor shrinks most.

    `share_left` is what a full step leaves of that slack. `slack` is negative at an upper bound.
    """

    values: Floats
    share_left: Floats
    slack: Floats


class NewtonSystem(Protocol):
    """Holds the iterate and the factor of its KKT matrix. `flops` is the cost of one factor."""

    program: Program
    flops: float

    def estimate(self, regularisation: Regularisation) -> Floats:
        """Go to the least-squares x and y. Returns the sums of squares of x and of the z."""

    def move_inside(self, slack: float, multiplier: float, perturbation: Perturbation) -> None:
        """Keep this distance from the bounds, with the same product s z on each."""

    def move_to(self, table: Floats) -> None:
        """Go to a table of values, slacks and multipliers."""

    def move_towards(self, table: Floats, share: float) -> None:
        """Go this share of the way there."""

    def factorise(self, regularisation: Regularisation) -> Measure:
        """At the iterate, which it also measures."""

    def predict(self) -> Direction:
        """The affine direction, straight to mu = 0."""

    def correct(self, target: Target, *, is_weighted: bool = False) -> Direction:
        """The last direction with a corrector, or with the share of it that reaches furthest."""

    def refine(self, is_latest: bool) -> Direction:
        """One step of iterative refinement, against the system without its proximal term."""

    def advance(self, step: Step) -> None:
        """`factorise` must follow."""

    def point(self) -> Point: ...

    def forecast(self) -> Forecast:
        """The columns, then the rows."""

    def response(self, half: int, right_side: Floats) -> Floats:
        """The solution for the COLUMNS or the ROWS, given the right side of the others."""
