"""Refuses prices at which a plan would buy energy only to pass it on."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ....network.microgrid.marks import marked
from ....network.microgrid.terms import series_of


def refuse_negative(price: Any) -> None:
    if (lowest := np.min(price)) < 0:
        raise ValueError(
            f"import_price falls to {lowest:g}, and a plan would import just to dump. Clip it at 0."
        )


def refuse_resale(n: pypsa.Network, bus: str, role: str, price: Any) -> None:
    """Refuse a shortfall at this price if the bus could gain by passing its energy on."""
    refuse_negative(price)
    exports = generators_at(n, bus, "export")
    for name in exports.index[exports["p_nom"] > 0]:
        refuse_gain(bus, role, price, -series_of(n, "Generator", name, "marginal_cost"))


def generators_at(n: pypsa.Network, bus: str, *roles: str) -> pd.DataFrame:
    generators = marked(n.c.generators.static, *roles)
    return generators[generators["bus"] == bus]


def refuse_gain(bus: str, role: str, cost: Any, earning: Any) -> None:
    costs, earnings = np.broadcast_arrays(np.atleast_1d(cost), np.atleast_1d(earning))
    worst = np.argmax(earnings - costs)
    if earnings[worst] > costs[worst] * (1 + 1e-12):
        way_out = "import_price" if role == "import" else "unserved_cost"
        raise ValueError(
            f"Bus {bus!r} would sell its shortfall or import: it costs {costs[worst]:g} per MWh "
            f"and export earns {earnings[worst]:g}. Set {way_out} to at least the export_price in "
            "every step" + ("." if role == "import" else ", or shortfall_ratio to 0.")
        )
