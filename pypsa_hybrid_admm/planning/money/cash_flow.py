"""A plan's costs year by year."""

import numpy as np
import pandas as pd

from .finance import Finance
from .purchases import Purchases

RUNNING = ["om", "fuel", "grid", "unserved"]
KINDS_OF_COST = ["investment", "replacement", *RUNNING, "salvage"]


def cash_flow_of(finance: Finance, running: pd.DataFrame, bought: list[Purchases]) -> pd.DataFrame:
    """Costs by year, from the purchase in year 0. `running` has each year at today's prices.

    Running costs are discounted from the end of their year, and purchases from their date.
    """
    year, length, value = finance.years()
    flows = {kind: np.zeros(len(year) + 1) for kind in [*KINDS_OF_COST, "present_value"]}
    for kind, rise in price_rises(finance).items():
        flows[kind][1:] = running[kind] * rise * length
        flows["present_value"][1:] += running[kind] * rise * value
    for item in bought:
        flows["investment"][int(item.year)] += item.price
        flows["present_value"][int(item.year)] += item.price * finance.discount(item.year)
        replaced = item.replaced_by(np.r_[0, year])
        flows["replacement"] += np.diff(item.paid_for(replaced, False), prepend=0)
        flows["present_value"] += np.diff(item.paid_for(replaced, True), prepend=0)
        flows["salvage"][-1] -= item.salvage
        flows["present_value"][-1] -= item.salvage * finance.discount(finance.project_years)
    table = pd.DataFrame(flows).rename_axis("year")
    table.insert(len(KINDS_OF_COST), "total", table[KINDS_OF_COST].sum(axis="columns"))
    return table


def price_rises(finance: Finance) -> dict[str, np.ndarray]:
    """For each kind of running cost, each year's price per unit of today's."""
    rates = {"fuel": finance.fuel_escalation, "grid": finance.grid_escalation}
    return {kind: (1 + rates.get(kind, 0.0)) ** finance.years()[0] for kind in RUNNING}
