"""Two microgrids that may be joined by a line (the paper's Remark 3). All series are made up.

python example_networks/joined_microgrids.py
"""

import dataclasses

import numpy as np
import pandas as pd
import pypsa

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning import TABLE_I

LINE_COST_PER_MW_YEAR = 25_000


def build(days: int = 28, joined: bool = True) -> pypsa.Network:
    """A sunny harbour with a battery, and a windy ridge with pumped storage."""
    n = pypsa.Network(snapshots=pd.date_range("2023-05-01", periods=24 * days, freq="h"))
    hour = pd.Series(np.arange(24.0 * days), n.snapshots)
    load = 1 + 0.3 * np.cos(2 * np.pi * (hour - 19) / 24)
    sun = np.cos(2 * np.pi * (hour - 12) / 24).clip(lower=0) * (0.8 + 0.2 * np.sin(hour / 31))
    wind = (0.3 + 0.3 * np.sin(hour / 11) + 0.1 * np.sin(hour / 2.3)).clip(0, 1)
    sites = {
        "harbour": (load, "solar", sun, "li-ion"),
        "ridge": (0.5 * load, "wind", wind, "pumped"),
    }

    n.add("Carrier", "AC")
    for bus, (demand, renewable, profile, storage) in sites.items():
        n.add("Bus", bus, carrier="AC")
        n.add("Load", bus, bus=bus, carrier="AC", p_set=demand)
        diesel = dataclasses.replace(
            TABLE_I["diesel"], om_cost=250, quadratic_cost=0, max_capacity=0.5 * demand.max()
        )
        planning.add_storage(n, bus, f"{bus} {storage}", TABLE_I[storage], defaults="paper")
        planning.add_renewable(
            n, bus, f"{bus} {renewable}", TABLE_I[renewable], profile, defaults="paper"
        )
        planning.add_diesel(n, bus, f"{bus} diesel", diesel, defaults="paper")
        planning.add_shortfall(n, bus, f"{bus} unserved", 0.05, unserved_cost=1000)
        planning.add_surplus(n, bus, f"{bus} dump")
    if joined:
        n.add(
            "Line",
            "harbour to ridge",
            bus0="harbour",
            bus1="ridge",
            carrier="AC",
            x=0.1,
            r=0.01,
            s_nom_extendable=True,
            capital_cost=LINE_COST_PER_MW_YEAR * days / 365,
        )
    return n


if __name__ == "__main__":
    for title, network in {"Apart": build(joined=False), "Joined": build()}.items():
        status, condition = network.optimize_admm(progress=False, include_objective_constant=False)
        if condition != "optimal":
            raise SystemExit(f"{title}: {status}, {condition}")
        print(dataclasses.replace(planning.summarize(network), title=title), end="\n\n")
