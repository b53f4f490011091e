"""What the operation of a solved network costs, by component and period."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import ROLE
from ...network.microgrid.periods import period_count, period_numbers
from ..core.parts import result_of
from ..features.gensets.results import starts, units_running
from ..features.tariff.results import demand_costs
from ..model.design import CAPACITY

_FLOWS = {"Generator": "p", "Link": "p0", "Store": "p"}
Costs = dict[tuple[str, str], np.ndarray]


def running_costs(n: pypsa.Network) -> Costs:
    """By (component, name), what use adds to the objective in each period, before its weight."""
    tables = [n.components[component].static for component in CAPACITY]
    ours = all(ROLE in each and each[ROLE].fillna("").ne("").all() for each in tables if len(each))
    # PyPSA's statistics know every kind of cost, but take longer than a year of the controller.
    costs = _of_our_components(n) if ours else _of_any_components(n)
    for name, cost in demand_costs(n).items():
        costs["Generator", name] = costs["Generator", name] + cost
    return costs


def by_period(n: pypsa.Network, values: Any) -> np.ndarray:
    return np.bincount(period_numbers(n), weights=values)


def _of_any_components(n: pypsa.Network) -> Costs:
    costs = n.statistics.opex(groupby=False, drop_zero=False, round=12, nice_names=False)
    rows = pd.DataFrame(costs).fillna(0.0).iterrows()
    nothing = {
        ("Generator", name): np.zeros(period_count(n)) for name in n.c.generators.static.index
    }
    return nothing | {key: row.to_numpy() for key, row in rows}


def _of_our_components(n: pypsa.Network) -> Costs:
    hours = n.snapshot_weightings["objective"].to_numpy()
    costs: Costs = {}

    def priced(component: str, attribute: str, amounts: pd.DataFrame) -> pd.DataFrame:
        prices = n.get_switchable_as_dense(component, attribute, inds=amounts.columns)
        return (prices * amounts).mul(hours, axis="index")

    for component, attribute in _FLOWS.items():
        flows = result_of(n, component, attribute)
        steps = priced(component, "marginal_cost", flows)
        steps += priced(component, "marginal_cost_quadratic", flows**2)
        if component == "Store":
            steps += priced(component, "marginal_cost_storage", result_of(n, component, "e"))
        costs |= {(component, name): by_period(n, steps[name]) for name in steps}
    running, started = units_running(n), starts(n)
    standing_by = priced("Generator", "stand_by_cost", running)
    for name, genset in n.c.generators.static.loc[running.columns].iterrows():
        before = running[name].shift(fill_value=float(genset["up_time_before"] > 0))
        stopped = (before - running[name]).clip(lower=0)
        switching = started[name] * genset["start_up_cost"] + stopped * genset["shut_down_cost"]
        costs["Generator", name] += by_period(n, standing_by[name] + switching)
    return costs


def capital_costs(n: pypsa.Network, component: str) -> pd.Series:
    components = n.components[component]
    return components.static["capital_cost"] if n.has_periods else components.capital_cost
