"""How the penalty rho starts and changes. The method works in scaled units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, Integers
from .parameters import ADAPT_EVERY, FROZEN_AFTER, SMALLEST_MULTIPLIER, SMALLEST_VALUE

RULES = ("per-variable", "scalar")


@dataclass(frozen=True)
class Copies:
    """For each copy: its kind, its share of the cost, and the scaled size of a model-unit rho."""

    kind: Integers
    cost: Floats
    unit: Floats
    rho_unit: Floats


@dataclass(frozen=True)
class Iterate:
    """Values per copy. `moved` is the last change of z."""

    x: Floats
    z: Floats
    multipliers: Floats
    rho: Floats
    moved: Floats


@dataclass(frozen=True)
class PerVariable:
    """One rho for each design variable, each budget and each kind of boundary.

    A penalty is a price per quantity, so it is moved towards |multiplier| / |value|. It is frozen
    in the end, since ADMM converges for any fixed penalty.
    """

    rho: float | None = None

    def start(self, copies: Copies) -> Floats:
        return self.rho * copies.rho_unit if self.rho else np.maximum(abs(copies.cost), 1.0)

    def adapt(self, copies: Copies, iterate: Iterate, rounds: int) -> Floats:
        if rounds % ADAPT_EVERY or rounds > FROZEN_AFTER:
            return iterate.rho

        def typical(values: Floats) -> Floats:
            mean_square = np.bincount(copies.kind, values**2) / np.bincount(copies.kind)
            return np.sqrt(mean_square)[copies.kind]

        price = np.maximum(typical(iterate.multipliers), SMALLEST_MULTIPLIER)
        target = price / np.maximum(typical(iterate.z), SMALLEST_VALUE)
        return iterate.rho * np.clip(np.sqrt(target / iterate.rho), 0.1, 10.0)


@dataclass(frozen=True)
class Scalar:
    """The paper's rule: one rho in the model's units, which balances the two residuals."""

    rho: float
    tau: float
    mu: float

    def start(self, copies: Copies) -> Floats:
        return self.rho * copies.rho_unit

    def adapt(self, copies: Copies, iterate: Iterate, rounds: int) -> Floats:
        # The paper averages the signed errors, which cancel. The stacked norm does not.
        primal = np.linalg.norm((iterate.x - iterate.z) * copies.unit)
        dual = np.linalg.norm(iterate.rho / copies.rho_unit * iterate.moved * copies.unit)
        if primal > self.mu * dual:
            return iterate.rho * self.tau
        return iterate.rho / self.tau if dual > self.mu * primal else iterate.rho


Rule = PerVariable | Scalar


def choose_rule(name: str | None, rho: float | None, tau: float | None, mu: float | None) -> Rule:
    """tau = 2 and mu = 10 are the usual choice; the paper prints none."""
    return Scalar(rho or 1.0, tau or 2.0, mu or 10.0) if name == "scalar" else PerVariable(rho)
