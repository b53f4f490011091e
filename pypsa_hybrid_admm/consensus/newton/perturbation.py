"""The gradient of the perturbed program."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...factorisation.lanes import either, like, load, smaller
from ...support.arrays import Floats, Integers
from ...support.kernels import inlined
from ..second_order.interface import Perturbation
from ..second_order.parameters import COST_SHIFT


class Gradient(NamedTuple):
    """In blocks: the real program's gradient, and the sizes of its terms.

    `pull` is the way that the perturbation pushes each one: to the bound that is nearer zero.
    """

    gradient: Floats
    terms: Floats
    signs: Integers
    pull: Integers


@inlined
def held_by(slopes: Gradient, perturbation: Perturbation, block: int) -> Any:
    most = like(slopes.terms, COST_SHIFT) * load(slopes.terms, block)
    return smaller(most, like(slopes.terms, perturbation.holding))


@inlined
def perturbed(slopes: Gradient, perturbation: Perturbation, block: int) -> Any:
    cost = like(slopes.terms, perturbation.damping) + held_by(slopes, perturbation, block)
    force = either(load(slopes.signs, block), cost, like(slopes.terms, perturbation.margin))
    return load(slopes.gradient, block) + force * load(slopes.pull, block)
