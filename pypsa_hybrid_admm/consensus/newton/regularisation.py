"""The proximal term that makes the Newton system quasi-definite, on each node's own scale.

With T = |K| |w| + |linear|, the sizes of the terms in each node's condition, node k gets

    strength * T[k] * max over its neighbours m of |K[k, m]| / T[m]

So a village is held back no more than the country beside it, and the terms of two neighbours
multiply to at least (strength * K[k, m])^2, which keeps a factorisation without pivoting stable.
"""

from __future__ import annotations

from typing import Protocol

from ...factorisation.lanes import aligned_zeros
from ...support.arrays import Floats, Integers
from ...support.kernels import kernel
from ..second_order.interface import Regularisation


class Matrix(Protocol):
    """K without its diagonal. `Entries` says what these do."""

    def add_product(self, vector: Floats, result: Floats) -> None: ...

    def add_sizes(self, vector: Floats, result: Floats) -> None: ...

    def raise_to_shares(self, sizes: Floats, result: Floats) -> None: ...


class LocalScales:
    """`regularised` is the sign of each node that takes a term here, and else zero."""

    def __init__(self, matrix: Matrix, signs: Integers, regularised: Integers) -> None:
        self._matrix, self._signs, self._regularised = matrix, signs, regularised
        self.terms, self.weights = aligned_zeros(len(signs)), aligned_zeros(len(signs))

    def update(
        self, proximal: Regularisation, values: Floats, linear: Floats, ghosts: Integers
    ) -> None:
        """Each worker adds to a ghost's term for the entries that it holds."""
        self._regularised[ghosts] = self._signs[ghosts]
        own = proximal.price, proximal.size, proximal.mu, *proximal.floors
        _own_terms(values, linear, self._signs, self.terms, self.weights, *own)
        self._matrix.add_sizes(values, self.terms)
        self._matrix.raise_to_shares(self.terms, self.weights)
        _weigh(self._regularised, self.terms, self.weights)


@kernel
def _own_terms(
    values: Floats,
    linear: Floats,
    signs: Integers,
    terms: Floats,
    weights: Floats,
    price: float,
    size: float,
    mu: float,
    column_floor: float,
    row_floor: float,
) -> None:
    for node in range(len(values)):
        weights[node] = 1 / (abs(values[node]) + (size if signs[node] > 0 else price))
        # Terms below what the barrier resolves say nothing yet about the node's scale.
        floor = mu * weights[node] + (column_floor if signs[node] > 0 else row_floor)
        terms[node] = abs(linear[node]) + floor


@kernel
def _weigh(regularised: Integers, terms: Floats, weights: Floats) -> None:
    for node in range(len(weights)):
        weights[node] *= regularised[node] * terms[node]
