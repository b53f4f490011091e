"""Whole gensets, as PyPSA's modular and committable Generator: its status counts running units.

    capacity = unit_size x units,  0 <= running <= units,
    min_load x unit_size x running <= output <= unit_size x running,
    litres per hour = idle_fuel_use x unit_size x running + fuel_use x output.

One counter for all units of a size leaves no symmetry between them for a solver to search.
"""

from typing import Any

import pandas as pd
import pypsa

from ....network.microgrid.marks import IDLE_FUEL, marked
from ...core.parts import scale_attribute
from ...core.technologies import Diesel


def unit_attributes(diesel: Diesel, cost_per_litre: Any) -> dict[str, Any]:
    """What a Generator needs to run in whole units; nothing for a diesel of any size."""
    if diesel.unit_size is None or not diesel.is_committed:
        return {}
    per_running_mw = diesel.running_cost + diesel.idle_fuel_use * cost_per_litre
    return {
        "committable": True,
        "up_time_before": 0,
        "p_min_pu": diesel.min_load or 0.0,
        "stand_by_cost": per_running_mw * diesel.unit_size,
        "start_up_cost": diesel.start_cost,
        IDLE_FUEL: diesel.idle_fuel_use,
    }


def litre_cost(diesel: Diesel, co2_tax: float, price_factor: Any) -> Any:
    """What burning a litre costs: its price at that time, and the tax on its CO2."""
    return (diesel.fuel_price or 0.0) * price_factor + co2_tax * diesel.co2_per_litre / 1000


def keep_on_standby(n: pypsa.Network, may_run: pd.Series) -> None:
    """Shut the gensets in the steps in which they may not run."""
    if not may_run.all():
        for name in marked(n.c.generators.static, "diesel").index:
            for limit in ("p_min_pu", "p_max_pu"):
                scale_attribute(n, "Generator", name, limit, may_run.astype(float))


def limit_gensets_together(n: pypsa.Network, diesels: list[str], limit: float) -> None:
    """PyPSA limits a sum of capacities by carrier, so the generators come to share one."""
    if tuple(map(int, pypsa.__version__.split(".")[:2])) < (1, 4):
        raise ValueError(
            f"PyPSA {pypsa.__version__} can ignore a limit on several diesels together. Install "
            "PyPSA 1.4, or set diesel_capacity_ratio to inf and give each a max_capacity."
        )
    carrier = "all diesel"
    n.add("Carrier", carrier, co2_emissions=n.c.carriers.static.loc[diesels, "co2_emissions"].max())
    n.c.generators.static.loc[diesels, "carrier"] = carrier
    n.add(
        "GlobalConstraint",
        "diesel_capacity_ratio",
        type="tech_capacity_expansion_limit",
        carrier_attribute=carrier,
        sense="<=",
        constant=limit,
    )
