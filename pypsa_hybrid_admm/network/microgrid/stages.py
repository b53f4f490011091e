"""What investment periods need beyond PyPSA's own rows.

A limit on a technology holds for the sum of all that its stages buy. And PyPSA weights every cost
of a period but that of a start, which is put right here.
"""

import pypsa

from .marks import FAMILY, FAMILY_LIMIT, numbers
from .periods import discounting
from .rounding import whole_gensets
from .terms import add_cost, capacity, over_time, total, variable


def add_family_limits(n: pypsa.Network) -> None:
    for component in ("Generator", "Store", "Link"):
        table = n.components[component].static
        limits = numbers(table, FAMILY_LIMIT)
        if limits.empty:
            continue
        for number, (_, members) in enumerate(limits.groupby(table[FAMILY])):
            bought = total([capacity(n, component, name) for name in members.index])
            label = f"planning_family_{component}_{number}"
            n.model.add_constraints(bought <= members.min(), name=label)


def discount_starts(n: pypsa.Network) -> None:
    if not n.has_periods:
        return
    for name, cost in whole_gensets(n)["start_up_cost"].items():
        if cost:
            missing = over_time(n, cost * (discounting(n) - 1))
            add_cost(n, (variable(n, "Generator-start_up", name) * missing).sum())
