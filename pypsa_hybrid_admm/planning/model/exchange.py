"""The paper's G_t: shortfall where it is positive, surplus where it is negative."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import CO2, ROLE
from ...network.microgrid.periods import period_numbers
from ...network.microgrid.terms import series_of
from ..core.horizon import year_numbers
from ..core.parts import Part, add_parts, demand_at
from ..features.tariff.resale import generators_at, refuse_gain, refuse_resale
from ..money.finance import Finance
from .assumptions import Assumptions

# "excess" is shortfall beyond the limit, which only the replay of a given design allows.
SHORTFALL_ROLES = ("excess", "unserved", "import")
SURPLUS_ROLES = ("dump", "export")


def place_shortfall(
    n: pypsa.Network, bus: str, name: str, chosen: Assumptions, import_price: Any = None
) -> None:
    """Add unserved energy or, at an `import_price` for each step, the paper's import."""
    demand = demand_at(n, bus).clip(lower=0)
    if not demand.any():
        raise ValueError(f"Shortfall is a share of demand, and bus {bus!r} has none. Add it first.")
    role, price = (
        ("unserved", chosen.unserved_cost) if import_price is None else ("import", import_price)
    )
    if chosen.shortfall_ratio > 0:
        refuse_resale(n, bus, role, price)

    profile = demand / demand.max()
    generator = {"bus": bus, "p_nom": chosen.shortfall_ratio * demand.max(), "marginal_cost": price}
    if role == "import":
        generator |= {CO2: chosen.grid_co2}
        generator["marginal_cost"] = price + Finance.of(n).co2_tax * chosen.grid_co2
    parts = [Part("Generator", name, role, generator | {"p_max_pu": profile})]
    if chosen.annual_unserved_share is not None:
        # PyPSA caps a generator's energy over the whole horizon, so each year has its own.
        year = _year_numbers_of(n)
        energy = (demand * n.snapshot_weightings["generators"]).groupby(year).sum()
        parts = [
            Part(
                "Generator",
                f"{name} in year {number}",
                role,
                generator
                | {
                    "p_max_pu": profile.where(year == number, 0),
                    "e_sum_max": chosen.annual_unserved_share * demanded,
                },
            )
            for number, demanded in energy.items()
        ]
    add_parts(n, name, parts)


def place_surplus(
    n: pypsa.Network, bus: str, name: str, price: Any = None, limit: float = math.inf
) -> None:
    """Add a dump or, at a `price` for each step, an export."""
    role, earning = ("dump", 0.0) if price is None else ("export", price)
    if price is not None and limit > 0:
        sources = generators_at(n, bus, "unserved", "import")
        for source, row in sources[sources["p_nom"] > 0].iterrows():
            refuse_gain(bus, row[ROLE], series_of(n, "Generator", source, "marginal_cost"), price)
    sink = {"bus": bus, "sign": -1.0, "p_nom": limit, "marginal_cost": -earning}
    add_parts(n, name, [Part("Generator", name, role, sink)])


def _year_numbers_of(n: pypsa.Network) -> np.ndarray:
    if n.has_periods:
        return period_numbers(n) + 1
    if isinstance(n.snapshots, pd.DatetimeIndex):
        return year_numbers(n.snapshots)
    hours = n.snapshot_weightings["generators"]
    return ((hours.cumsum() - hours) // 8760).to_numpy(dtype=int) + 1
