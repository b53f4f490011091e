"""The diagonal of the Newton system at an iterate, and that iterate's measure."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...factorisation.lanes import (
    at,
    either,
    larger,
    like,
    load,
    raise_to,
    size_of,
    smaller,
    store,
    stream,
    where_positive,
)
from ...factorisation.pivots import NOISE
from ...support.arrays import Floats, Run
from ...support.kernels import inlined, kernel
from ..second_order.interface import N_MEASURES, N_SUMS, Measure, Perturbation, Regularisation
from .bounds import Bounds, push, sides_of, tallies
from .perturbation import Gradient, held_by, perturbed


class Vectors(NamedTuple):
    """In blocks. `elsewhere` is what other barriers make of each node's condition.

    `weights` are those of the proximal term, and `leeway` is each node's share of the cost shift.
    """

    values: Floats
    linear: Floats
    curvature: Floats
    elsewhere: Floats
    weights: Floats
    leeway: Floats
    diagonal: Floats


def linearise(
    bounds: Bounds,
    slopes: Gradient,
    perturbation: Perturbation,
    proximal: Regularisation,
    vectors: Vectors,
) -> Measure:
    """Set the diagonal. Where costs may shift, the gradient changes too."""
    strengths = proximal.strength * proximal.balance, proximal.strength / proximal.balance
    shifting = float(proximal.stiffness), float(proximal.cost_shift)
    noted = tallies(
        _linearise, N_MEASURES, bounds, slopes, perturbation, vectors, *strengths, *shifting
    )
    # An iterate that overflows ends the path, which is no cause for a warning.
    with np.errstate(invalid="ignore", over="ignore"):
        sums = noted[:, :N_SUMS].sum(axis=2).sum(axis=0)
        return Measure(*sums.tolist(), *noted[:, N_SUMS:].max(axis=(0, 2)).tolist())


@kernel
def _linearise(
    bounds: Bounds,
    slopes: Gradient,
    perturbation: Perturbation,
    vectors: Vectors,
    on_columns: float,
    on_rows: float,
    stiffness: float,
    cost_shift: float,
    blocks: Run,
    noted: Floats,
) -> None:
    sums, maxima = noted[:N_SUMS], noted[N_SUMS:]
    zero = products = like(sums, 0.0)
    for block in range(*blocks):
        weights = load(vectors.weights, block)
        strength = either(weights, like(sums, on_columns), like(sums, on_rows))
        diagonal = load(vectors.curvature, block) + strength * weights
        residual = perturbed(slopes, perturbation, block) + load(vectors.elsewhere, block)
        for side in sides_of(bounds, block):
            slack, multiplier = load(bounds.slack, side), load(bounds.multiplier, side)
            diagonal += like(sums, 1.0 - 2.0 * at(bounds.group, side)) * multiplier / slack
            residual = residual - push(bounds, side, multiplier)
            products += slack * multiplier
        if cost_shift:
            # Each cost shifts by up to its share of its terms, to cancel the column's residual.
            leeway = load(vectors.leeway, block)
            most = like(sums, cost_shift) * leeway * load(slopes.terms, block)
            shift = smaller(most, larger(zero - most, residual))
            store(slopes.gradient, block, load(slopes.gradient, block) - shift)
            residual = residual - shift
            # Only what has full leeway is held: a force on any other would stay as its residual.
            diagonal += either(like(sums, 1.0) - leeway, zero, like(sums, stiffness) * weights)
        stream(vectors.diagonal, block, diagonal)
        _measure(slopes, perturbation, vectors, block, residual, sums, maxima)
    store(sums, 4, products)


@inlined
def _measure(
    slopes: Gradient,
    perturbation: Perturbation,
    vectors: Vectors,
    block: int,
    residual: Any,
    sums: Floats,
    maxima: Floats,
) -> None:
    sign, zero = load(slopes.signs, block), like(sums, 0.0)
    value, linear = load(vectors.values, block), load(vectors.linear, block)
    paid = where_positive(sign, linear * value)
    # A's terms cancel between columns and rows here, which leaves x'Qx / 2.
    quadratic = sign * value * (load(slopes.gradient, block) - linear) * like(sums, 0.5)
    store(sums, 0, load(sums, 0) + (quadratic + paid))
    store(sums, 1, load(sums, 1) + size_of(paid))
    # No step can remove rounding, and a column need not follow the holding cost.
    excused = like(sums, NOISE) * load(slopes.terms, block)
    excused += where_positive(sign, held_by(slopes, perturbation, block))
    missed = larger(zero, size_of(residual) - excused)
    relative = missed / (like(sums, 1.0) + size_of(linear))
    for half, is_own in enumerate((sign, zero - sign)):
        store(
            sums, 2 + half, load(sums, 2 + half) + where_positive(is_own, missed * size_of(value))
        )
        raise_to(maxima, half, where_positive(is_own, relative))
        size = where_positive(is_own, size_of(value))
        raise_to(maxima, 2 + half, size)
