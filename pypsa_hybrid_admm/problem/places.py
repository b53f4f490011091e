"""Where columns and rows lie on the horizon, and which of them several windows share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from ..support.arrays import Flags, Floats, Integers
from ..support.parts import in_parts, positions, select
from ..support.team import ALONE, Team, cached
from .sparse import ROUNDING, minus_product

UNTIMED = -1
Vector = TypeVar("Vector", bound=np.ndarray)


@dataclass(frozen=True)
class Places:
    """Of the columns, or of the rows, of a program or of one member's window of it.

    `step` is scenario * snapshots + snapshot, or UNTIMED. A `series` is one quantity over time,
    such as one generator's dispatch: it tells which entries of two chunks correspond.

    Every member of the `team` has the places at the positions `shared`, in the same order, and a
    vector holds the same values there for each. A coefficient is held by one member only. So a
    product with the matrix is partial at those places, until it is `summed`.
    """

    step: Integers
    series: Integers
    shared: Integers = field(default_factory=lambda: np.zeros(0, np.intp))
    team: Team = ALONE

    @classmethod
    def untimed(cls, count: int) -> Places:
        return cls(np.full(count, UNTIMED, np.int32), np.arange(count, dtype=np.int32))

    @classmethod
    def of_keys(cls, keys: Integers) -> Places:
        return cls(keys.astype(np.int32) - 1, (keys >> 32).astype(np.int32))

    @property
    def keys(self) -> Integers:
        """One number for each place."""
        return (self.series.astype(np.int64) << 32) + (self.step + 1)

    def __getitem__(self, selection: Integers | Flags) -> Places:
        shared = self.shared
        if len(shared) and selection.dtype == bool:
            shared = positions(selection.view(bool))[shared[selection[shared]]]
        elif len(shared):
            shared = np.flatnonzero(self.is_shared[selection])
        step, series = select(selection, self.step, self.series)
        return Places(step, series, shared, self.team)

    def positions_of(self, some: Places) -> Integers:
        """Where each of some of these places stands."""
        return find(self.keys, some.keys)

    def lie_outside(self, steps: range) -> Flags:
        return (self.step != UNTIMED) & ((self.step < steps.start) | (self.step >= steps.stop))

    def followed_by(self, other: Places) -> Places:
        """Both lists in one, with the series of `other` kept apart from ours."""
        return Places(
            np.r_[self.step, other.step],
            np.r_[self.series, other.series + np.int32(self.n_series)],
            np.r_[self.shared, len(self.step) + other.shared],
            self.team,
        )

    @property
    def is_shared(self) -> Flags:
        flags = np.zeros(len(self.step), bool)
        flags[self.shared] = True
        return flags

    @property
    def sharing(self) -> Places:
        """Just enough to reduce vectors, for what must not keep the steps and series in memory."""
        return Places(self.step[:0].copy(), self.series[:0].copy(), self.shared, self.team)

    @cached
    def count(self) -> int:
        """In all windows."""
        return int(self.team.sum(len(self.step) - len(self.shared))) + len(self.shared)

    @cached
    def n_series(self) -> int:
        return int(self.team.max(self.series.max(initial=-1))) + 1

    def summed(self, values: Vector) -> Vector:
        """Adds up the members' parts, in place. So do `largest` and `least` in their way."""
        return self._reduced(self.team.sum, values)

    def largest(self, values: Vector) -> Vector:
        return self._reduced(self.team.max, values)

    def least(self, values: Vector) -> Vector:
        return self._reduced(self.team.min, values)

    def agreed(self, values: Vector) -> Vector:
        return self._reduced(self.team.agreed, values)

    def _reduced(self, reduction: Callable[[Any], Any], values: Vector) -> Vector:
        if len(self.shared):
            values[..., self.shared] = reduction(values[..., self.shared])
        return values

    def with_changes(self, before: Floats, after: Floats) -> Floats:
        """`after`, in place, with what the other members changed too."""
        if len(own := self.shared):
            after[own] = before[own] + self.team.sum(after[own] - before[own])
        return after

    def claimed_first(self, claims: Flags) -> Flags:
        """The claims, in place, that no earlier member makes too."""
        if len(self.shared):
            rank = np.where(claims[self.shared], self.team.rank, self.team.size)
            claims[self.shared] = self.team.min(rank) == self.team.rank
        return claims

    def owned(self, values: Vector) -> Vector:
        """With zeros for what another member counts."""
        if self.team.rank and len(self.shared):
            values = values.copy()
            values[..., self.shared] = 0
        return values

    def total(self, values: Any) -> float:
        return float(self.team.sum(self.owned(values).sum()))

    def dot(self, one: Floats, other: Floats) -> float:
        return float(self.team.sum(self.owned(one) @ other))

    def minus_product(self, vector: Floats, matrix: sp.sparray, x: Floats) -> Floats:
        """vector - matrix @ x at these places, with exact zeros where only rounding is left."""
        difference = minus_product(vector, matrix, x)
        if len(self.shared):
            part = matrix.tocsr()[self.shared]
            total, size = self.team.sum(np.array([part @ x, abs(part) @ abs(x)]))
            left = vector[self.shared] - total
            difference[self.shared] = np.where(abs(left) < ROUNDING * size, 0.0, left)
        return difference

    def sums(self, values: Any) -> Floats:
        """Of each series. So are `lengths`, `means` and `peaks`."""
        count, values = self.n_series, self.owned(values)

        def sums_in(part: slice) -> Any:
            return np.bincount(self.series[part].astype(np.intp), values[part], count)

        return np.asarray(self.team.sum(np.sum(in_parts(len(values), sums_in), axis=0)))

    @cached
    def lengths(self) -> Floats:
        return self.sums(np.ones(len(self.step), bool))

    def means(self, values: Floats) -> Floats:
        return self.sums(values) / np.maximum(self.lengths, 1)

    def peaks(self, values: Floats, least: float = 0.0) -> Floats:
        peaks = np.full(self.n_series, least)
        np.maximum.at(peaks, self.series, values)
        return np.asarray(self.team.max(peaks))


def find(keys: Integers, wanted: Integers) -> Integers:
    """The position of each wanted key, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    order = np.argsort(keys, kind="stable")
    found = order.take(keys[order].searchsorted(wanted), mode="clip")
    return np.where(keys[found] == wanted, found, -1)
