"""Solves a network whose bill is not convex, by solving again from each solution's own import."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd
import pypsa

from ....network.microgrid.marks import active
from ....network.microgrid.tariff.connection import expect_import, resale_gain, tariff_of
from ....network.microgrid.tariff.rows import has_bill_rows, on_one_branch
from ....network.microgrid.terms import series_of
from ...core.parts import BUS, demand_at
from .results import net_import

# A search ends when a solve saves less than this share of the cost, or after so many.
_SETTLED, _MOST_SOLVES = 1e-4, 10
# The second search starts from renewables that make this many times the load.
_PLENTY = 1.5

# Solves in place, and returns the solver's condition. The flag says that it is the first solve.
Solve = Callable[[pypsa.Network, bool], str]
Cost = Callable[[pypsa.Network], float]


def search(
    n: pypsa.Network, solve: Solve, cost: Cost, near: pypsa.Network | None = None
) -> tuple[pypsa.Network, str]:
    """The solved network, which may be a copy, and its condition.

    Where the tariff can make both a small and a large plant the best of its neighbours, there is a
    search from each, unless one is to start `near` an earlier solution.
    """
    if not has_bill_rows(n):
        return n, solve(n, True)
    if near is not None:
        return n, _descend(n, net_import(near), solve, cost, True)
    other = n.copy() if rewards_size(n) else None
    found = [(n, _descend(n, _import_with(n, 0.0), solve, cost, True))]
    if other is not None and not on_one_branch(n, large := _import_with(n, _PLENTY), net_import(n)):
        found.append((other, _descend(other, large, solve, cost, False)))
    return min(found, key=lambda each: cost(each[0])) if len(found) > 1 else found[0]


def _descend(n: pypsa.Network, expected: pd.Series, solve: Solve, cost: Cost, first: bool) -> str:
    least = np.inf
    for count in range(_MOST_SOLVES):
        expect_import(n, expected)
        condition, found = solve(n, first and not count), net_import(n)
        if on_one_branch(n, expected, found) or least - (now := cost(n)) < _SETTLED * abs(now):
            break
        expected, least = found, now
    return condition


def rewards_size(n: pypsa.Network) -> bool:
    """Whether a price falls with what is bought, or export earns more than import costs."""
    tariff = tariff_of(n)
    kinds = (tariff.energy, tariff.flat_demand, tariff.time_of_use_demand) if tariff else ()
    return bool(resale_gain(n).any()) or any(
        later.price < earlier.price or later.sell_price > earlier.sell_price
        for rates in kinds
        for tiers in rates.periods
        for earlier, later in pairwise(tiers)
    )


def _import_with(n: pypsa.Network, share: float) -> pd.Series:
    """The import with the renewables that must be built, or with enough for a share of the load."""
    load, renewables = demand_at(n, BUS), active(n.c.generators.static, "renewable")
    # Storage may level the load too.
    rest = 0 * load + load.mean() if share and len(n.c.stores.static) else load
    for name, row in renewables.iterrows():
        profile = series_of(n, "Generator", name, "p_max_pu")
        size = share * load.sum() / len(renewables) / (profile.sum() or np.inf)
        rest = rest - profile * np.clip(size, row["p_nom_min"], row["p_nom_max"])
    return rest
