"""What is bought, how hard it is used, and how long it therefore lasts."""

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import (
    INVESTMENT,
    LIFE_IN_USE,
    OWNER,
    ROLE,
    WEAR_COST,
    lifetimes,
    numbers,
)
from ...network.microgrid.periods import discounting, years_from
from ...network.microgrid.terms import unit_size
from ...network.microgrid.wear import discharger_of
from ..core.horizon import years_of
from ..core.parts import result_of
from ..features.gensets.results import starts, units_running
from ..features.reserve.results import gensets_on
from ..money.purchases import Purchases

_COLUMNS = [
    *("technology", "size", "unit", "units", "investment", "life_years"),
    *("cycles_per_year", "running_hours_per_year", "starts_per_year", "year"),
]
_ATTRIBUTES = {"Generator": "p_nom", "Store": "e_nom", "Link": "p_nom"}
# Below this share of the peak load, a size or an output is the solver's rounding.
_NEGLIGIBLE = 1e-5


def equipment_of(n: pypsa.Network, reserve: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each component with a purchase price. Hours and starts are those of one unit."""
    weights = discounting(n)
    hours = n.snapshot_weightings["generators"] * weights
    noise = _NEGLIGIBLE * result_of(n, "Load", "p").sum(axis="columns").max()
    running, started = units_running(n), starts(n)
    is_on = gensets_on(n, result_of(n, "Generator", "p"), reserve, noise)
    rows = {}
    for component, attribute in _ATTRIBUTES.items():
        table = n.components[component].static
        for name, price in numbers(table, INVESTMENT).items():
            marks = table.loc[name]
            size, module = max(0.0, marks[f"{attribute}_opt"]), marks[f"{attribute}_mod"]
            row = {"technology": marks[OWNER], "size": size, "investment": price * size}
            row["year"] = marks["build_year"] if n.has_periods else 0
            years = years_from(n, row["year"])
            row["unit"] = "MWh" if component == "Store" else "MW"
            row["units"] = round(size / module) if module else np.nan
            use = 0.0
            if size > noise and component == "Store":
                drawn = hours @ result_of(n, "Link", "p0")[discharger_of(n, name)]
                use = row["cycles_per_year"] = drawn / size / years
            elif size > noise and name in running:
                units = size / unit_size(n, name)
                use = row["running_hours_per_year"] = hours @ running[name] / units / years
                row["starts_per_year"] = weights @ started[name] / units / years
            elif size > noise and marks[ROLE] == "diesel":
                on = is_on[name].astype(int)
                row["running_hours_per_year"] = hours @ on / years
                row["starts_per_year"] = weights @ on.diff().fillna(on).clip(lower=0) / years
            worn_out = marks.get(LIFE_IN_USE, np.nan) / use if use > 0 else np.nan
            rows[name] = row | {"life_years": np.fmin(lifetimes(table)[name], worn_out)}
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(columns=_COLUMNS)
    return table.rename_axis("name")


def purchases_of(n: pypsa.Network, equipment: pd.DataFrame) -> list[Purchases]:
    """For each row of `equipment`, with the life that its use leaves it."""
    tables = [n.components[component].static for component in _ATTRIBUTES]
    return [
        Purchases.of(n, table, name, equipment.at[name, "size"]).lasting(
            equipment.at[name, "life_years"]
        )
        for table in tables
        for name in numbers(table, INVESTMENT).index
    ]


def wear_costs(n: pypsa.Network, equipment: pd.DataFrame) -> pd.DataFrame:
    """Over the horizon, the cost of lives cut short: as the model "charges" it, and "exact"."""
    rows = {}
    for table in (n.c.stores.static, n.c.generators.static):
        for name, cost in numbers(table, WEAR_COST).items():
            size, life = equipment.loc[name, ["size", "life_years"]]
            unworn = Purchases.of(n, table, name, size)
            dearer = unworn.lasting(life).yearly_cost - unworn.yearly_cost
            rows[name] = (cost * size * (unworn.life / life - 1), dearer * years_of(n))
    return pd.DataFrame.from_dict(rows, orient="index", columns=["charged", "exact"], dtype=float)


def charge_exact_wear(n: pypsa.Network) -> None:
    """For a given operation, set the price of wear to what that operation really costs."""
    if WEAR_COST not in n.c.stores.static and WEAR_COST not in n.c.generators.static:
        return
    costs = wear_costs(n, equipment_of(n))
    for name, wear in costs[costs["charged"] > 0].iterrows():
        table = n.c.stores.static if name in n.c.stores.static.index else n.c.generators.static
        table.at[name, WEAR_COST] *= wear["exact"] / wear["charged"]
