"""Operating reserve: what could be delivered at once covers the load served and a margin.

    running gensets + import limit + sum_r (1 - ratio_r) output_r + sum_s firm_s
        >= (1 + load ratio) load served

A storage's firm power is at most its rating, and at most what its level above the floor at the
start of the step can deliver for the whole step. Subtracting the balance gives the usual form:
spare genset capacity, spare storage and unused renewable output cover the shares of load, solar
and wind.
"""

from typing import Any

import pandas as pd
import pypsa

from .marks import OWNER, RESERVE, SHED_ROLES, active, numbers
from .periods import is_built, period_numbers
from .rounding import add_rounding_cuts, whole_gensets
from .terms import capacity, over_time, series_of, total, unit_size, variable

ROW = "planning_reserve"


def load_ratio(n: pypsa.Network) -> float | None:
    """The reserve's share of the load, or None for a network that keeps no reserve."""
    ratios = numbers(n.c.loads.static, RESERVE)
    return None if ratios.empty else float(ratios.max())


def covered_load(n: pypsa.Network) -> pd.Series:
    return total(
        [series_of(n, "Load", name, "p_set") for name in numbers(n.c.loads.static, RESERVE).index]
    )


def renewable_ratios(n: pypsa.Network) -> pd.Series:
    renewables = active(n.c.generators.static, "renewable").index
    return numbers(n.c.generators.static, RESERVE).reindex(renewables, fill_value=0.0)


def import_capacity(n: pypsa.Network) -> pd.Series:
    limit = pd.Series(0.0, index=n.snapshots)
    for name, size in active(n.c.generators.static, "import")["p_nom"].items():
        available = series_of(n, "Generator", name, "p_max_pu")
        limit += (size * available).where(available > 0, 0.0)
    return limit


def stored_floor(n: pypsa.Network, store: str) -> pd.Series:
    """The share of the capacity that gives no reserve, after a step's standing loss."""
    kept = (1 - series_of(n, "Store", store, "standing_loss")) ** n.snapshot_weightings["stores"]
    floor = series_of(n, "Store", store, "e_min_pu").groupby(period_numbers(n)).transform("min")
    return floor * kept


def add_reserve(n: pypsa.Network) -> None:
    ratio = load_ratio(n)
    if ratio is None:
        return
    needed = ((1 + ratio) * covered_load(n) - import_capacity(n)).clip(lower=0)
    rest = [_firm_storage(n, name) for name in active(n.c.links.static, "discharger").index]
    for name, share in renewable_ratios(n).items():
        rest.append(variable(n, "Generator-p", name) * (1 - share))
    for name in active(n.c.generators.static, *SHED_ROLES).index:
        rest.append(variable(n, "Generator-p", name) * (1 + ratio))

    whole, running = whole_gensets(n).index, []
    for name in active(n.c.generators.static, "diesel").index:
        available = series_of(n, "Generator", name, "p_max_pu") * is_built(n, "Generator", name)
        size = capacity(n, "Generator", name)
        if name in whole:
            status = variable(n, "Generator-status", name)
            running.append(status * over_time(n, available * unit_size(n, name)))
        elif isinstance(size, float):
            needed = (needed - available * size).clip(lower=0)
        else:
            rest.append(size * over_time(n, available))
    bound = over_time(n, needed)
    if (bound > 0).any():
        n.model.add_constraints(total(running + rest), ">=", bound, name=ROW, mask=bound > 0)
        add_rounding_cuts(n, f"{ROW}_cut", whole, rest, bound)


def _firm_storage(n: pypsa.Network, discharger: str) -> Any:
    store = n.c.links.static.at[discharger, OWNER]
    name = f"{ROW}_{n.c.stores.static.index.get_loc(store)}"
    built = over_time(n, is_built(n, "Store", store))
    firm = n.model.add_variables(lower=0.0 * built, name=name, mask=built).to_linexpr()
    drawn = firm * over_time(n, 1 / series_of(n, "Link", discharger, "efficiency"))
    rating = over_time(n, series_of(n, "Link", discharger, "p_max_pu"))
    n.model.add_constraints(
        drawn - capacity(n, "Link", discharger) * rating <= 0, name=f"{name}_mw", mask=built
    )

    # The level at the start of a step is that at its end, plus what was taken out in it.
    hours = over_time(n, n.snapshot_weightings["stores"])
    at_start = variable(n, "Store-e", store) + variable(n, "Store-p", store) * hours
    floor = capacity(n, "Store", store) * over_time(n, stored_floor(n, store))
    # A snapshot of no duration only sets up a level.
    lasts = over_time(n, n.snapshot_weightings["generators"] > 0) & built
    n.model.add_constraints(drawn * hours - at_start + floor <= 0, name=f"{name}_mwh", mask=lasts)
    return firm
