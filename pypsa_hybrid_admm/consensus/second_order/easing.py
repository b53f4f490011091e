"""The path follows an eased program, which has an interior whether or not the real one does.

All three easings shrink with the centre, so the path still ends at the real optimum.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...factorisation.lanes import either, like, load, smaller
from ...problem.checks.certificates import violations
from ...problem.program import ROUNDING, Program
from ...support.arrays import Floats, Integers
from ...support.kernels import inlined
from ...support.parts import elementwise

# Shares of the centre. They keep duals and values below 1e5 and 1e4 times what is typical.
RELAXATION, DAMPING = 1e-5, 1e-4
# This keeps duals lower still, but a chain of ramps that needs huge ones is then slow to get them.
WIDE_RELAXATION = 0.1
# The most that `holding` adds to a cost, as a share of the column's terms. It must outweigh the
# proximal term to move anything.
MOST_HOLDING = 2e-7


class Easing(NamedTuple):
    """Every inequality and bound gives way by `margin`, or prices would grow without end where a
    plan has no room. A cost of `damping` draws each column to its bound, or whatever is free of
    charge would grow, such as the level of an unlimited store. `holding` does the same on the scale
    of the model's smallest part.
    """

    margin: float = 0.0
    damping: float = 0.0
    holding: float = 0.0

    def towards(self, other: Easing, lengths: Floats) -> Easing:
        primal, dual = float(lengths[0]), float(lengths[1])
        steps = zip(self, other, (primal, dual, dual), strict=True)
        return Easing(*(old + length * (new - old) for old, new, length in steps))


@dataclass(frozen=True)
class Typical:
    """The mean cost, and the mean and the smallest demand. Limits, however huge, demand nothing."""

    price: float
    size: float
    smallest: float
    relaxation: float = RELAXATION

    @classmethod
    def of(cls, program: Program) -> Typical:
        price = max(float(abs(program.cost).sum()) / max(program.n_columns, 1), 1.0)
        at_rest = elementwise(partial(np.clip, 0.0), program.lower, program.upper)
        demands = violations(program, at_rest)
        rows = np.flatnonzero(demands > ROUNDING)
        if not len(rows):
            return cls(price, 1.0, 1.0)
        means = program.rows[rows].means(demands := demands[rows])
        return cls(price, max(float(demands.mean()), 1.0), float(means[means > 0].min()))

    def easing(self, centre: float) -> Easing:
        damping = DAMPING * centre
        return Easing(
            self.relaxation * centre / self.price, damping / self.size, damping / self.smallest
        )


class Slopes(NamedTuple):
    """In blocks: the real program's gradient, and the sizes of its terms.

    `pull` is the way in which the easing pushes each one: by the bound that is nearer to zero.
    """

    gradient: Floats
    terms: Floats
    signs: Integers
    pull: Integers


@inlined
def held_by(slopes: Slopes, easing: Easing, block: int) -> Any:
    most = like(slopes.terms, MOST_HOLDING) * load(slopes.terms, block)
    return smaller(most, like(slopes.terms, easing.holding))


@inlined
def eased(slopes: Slopes, easing: Easing, block: int) -> Any:
    """The gradient of the eased program."""
    cost = like(slopes.terms, easing.damping) + held_by(slopes, easing, block)
    force = either(load(slopes.signs, block), cost, like(slopes.terms, easing.margin))
    return load(slopes.gradient, block) + force * load(slopes.pull, block)
