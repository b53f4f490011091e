"""How a design fares in the named outages."""

from collections.abc import Sequence

import pandas as pd
import pypsa

from ....network.microgrid.marks import marked
from ....network.microgrid.periods import period_numbers, times_of
from ...core.parts import BUS, demand_at, result_of
from ..gensets.results import litres
from .settings import Outage


def outages_of(n: pypsa.Network, outages: Sequence[Outage]) -> pd.DataFrame | None:
    """A row for each outage: its critical load, what of that is unserved, and the fuel it takes.

    An outage that recurs in several periods has the row of the worst one.
    """
    if not outages:
        return None
    hours, times = n.snapshot_weightings["generators"], times_of(n)
    energy = result_of(n, "Generator", "p").mul(hours, axis="index")

    def energy_of(*roles: str) -> pd.Series:
        return energy[marked(n.c.generators.static, *roles).index].sum(axis="columns")

    steps = pd.DataFrame(
        {
            "hours": hours,
            "critical_mwh": hours * demand_at(n, BUS) - energy_of("interrupted"),
            "unserved_mwh": energy_of("unserved", "excess"),
            "fuel_litres": litres(n).sum(axis="columns"),
        }
    )
    rows = []
    for outage in outages:
        during = outage.touches(times, times[1] - times[0])
        periods = steps[during].groupby(period_numbers(n)[during]).sum()
        worst = periods.sort_values(["unserved_mwh", "fuel_litres", "critical_mwh"]).iloc[-1]
        rows.append({"outage": outage.name, "start": pd.Timestamp(outage.start), **worst})
    return pd.DataFrame(rows).set_index("outage")


def lost_outages(outages: pd.DataFrame | None) -> pd.DataFrame:
    """The rows of outages without a start that are survived from too few."""
    if outages is None or "survived_share" not in outages:
        return pd.DataFrame()
    return outages[outages["survived_share"] < outages["required_share"] - 1e-9]
