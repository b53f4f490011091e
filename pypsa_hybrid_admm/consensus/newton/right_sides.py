"""The right sides of the Newton system: of the predictor, its correctors and their refinement."""

from __future__ import annotations

from typing import Any

from ...factorisation.lanes import larger, like, load, store, stream, where_positive
from ...support.arrays import Floats, Run
from ...support.kernels import inlined, kernel
from ..second_order.interface import Corrector, Perturbation
from ..second_order.parameters import CENTRALITY
from .bounds import Bounds, Newton, changes, of_group, of_other_group, push, sides_of
from .perturbation import Gradient, perturbed

CENTRING, MEHROTRA, _, BOUNDED_GONDZIO = map(int, Corrector)


@kernel
def aim(
    bounds: Bounds,
    slopes: Gradient,
    perturbation: Perturbation,
    old: Newton,
    new: Newton,
    lengths: Floats,
    mu: float,
    kind: int,
    blocks: Run,
) -> None:
    """Set the new step's targets, and put its right side in place of its change."""
    zero = like(bounds.slack, 0.0)
    for block in range(*blocks):
        total = zero - perturbed(slopes, perturbation, block)
        for side in sides_of(bounds, block):
            slack, multiplier = load(bounds.slack, side), load(bounds.multiplier, side)
            target = _target(bounds, old, block, side, lengths, mu, kind)
            stream(new.target, side, where_positive(multiplier, target))
            total += push(
                bounds, side, (target - multiplier * of_group(bounds, side, new.shift)) / slack
            )
        stream(new.change, block, total)


@inlined
def _target(
    bounds: Bounds, old: Newton, block: int, side: int, lengths: Floats, mu: float, kind: int
) -> Any:
    """Mehrotra's corrector makes up for the old step's second-order term. Gondzio's pushes only the
    products that the old step, at the given lengths, would leave far from the mu.
    """
    zero, middle = like(bounds.slack, 0.0), like(bounds.slack, mu)
    if kind == CENTRING:
        return middle
    d_slack, d_multiplier = changes(bounds, old, block, side)
    if kind == MEHROTRA:
        return middle - d_slack * d_multiplier
    low, high = like(bounds.slack, mu / CENTRALITY), like(bounds.slack, mu * CENTRALITY)
    slack, multiplier = load(bounds.slack, side), load(bounds.multiplier, side)
    product = (slack + of_group(bounds, side, lengths) * d_slack) * (
        multiplier + of_other_group(bounds, side, lengths) * d_multiplier
    )
    if kind == BOUNDED_GONDZIO:
        # Where a step crosses a bound by far, each corrector would square the last one's size.
        most = like(bounds.slack, CENTRALITY**2) * larger(middle, slack * multiplier)
        product = larger(product, low - most)
    shift = larger(low - product, zero) - larger(product - high, zero)
    return load(old.target, side) + larger(shift, zero - high)


@kernel
def aim_at_error(
    bounds: Bounds, slopes: Gradient, perturbation: Perturbation, step: Newton, error: Floats
) -> None:
    """`error` comes as K times the step's change, and leaves as the right side of the rest."""
    for block in range(len(error)):
        total = like(error, 0.0) - (perturbed(slopes, perturbation, block) + load(error, block))
        for side in sides_of(bounds, block):
            multiplier = load(bounds.multiplier, side) + changes(bounds, step, block, side)[1]
            total += push(bounds, side, multiplier)
        store(error, block, total)
