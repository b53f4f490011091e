"""Use that wears equipment out before its calendar life is over.

A unit of capacity lasts `life in use` full cycles, or running hours. Within its lifetime the
horizon may therefore use `allowance = life in use x years / lifetime` of them for free:

    wear >= use / allowance - capacity,  wear >= 0,  cost = wear cost x wear.

Use is the MWh drawn from a store, or a genset's running MW summed over the hours. With
investment periods, both use and years are discounted sums.
"""

import pypsa

from .marks import LIFE_IN_USE, OWNER, WEAR_COST, lifetimes, marked, numbers
from .periods import discounting, years_from
from .terms import add_cost, capacity, over_time, unit_size, variable


def discharger_of(n: pypsa.Network, store: str) -> str:
    dischargers = marked(n.c.links.static, "discharger")
    return dischargers.index[dischargers[OWNER] == store][0]


def add_wear(n: pypsa.Network) -> None:
    for component in ("Store", "Generator"):
        table = n.components[component].static
        for number, (name, cost) in enumerate(numbers(table, WEAR_COST).items()):
            if component == "Store":
                use = variable(n, "Link-p", discharger_of(n, name))
            else:
                use = variable(n, "Generator-status", name) * unit_size(n, name)
            years = years_from(n, table.at[name, "build_year"])
            allowance = table.at[name, LIFE_IN_USE] * years / lifetimes(table)[name]
            weights = n.snapshot_weightings["generators"] * discounting(n) / allowance
            label = f"planning_wear_{component}_{number}"
            wear = n.model.add_variables(lower=0, name=label)
            worn = (use * over_time(n, weights)).sum() - capacity(n, component, name)
            n.model.add_constraints(worn - wear <= 0, name=label)
            add_cost(n, cost * wear)
