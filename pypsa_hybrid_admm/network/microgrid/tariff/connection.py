"""A network's grid connection: its import, its export, and the tariff that it is saved with."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ..marks import META, active
from ..periods import grid_price_factors, period_numbers, times_of
from ..terms import series_of
from .rates import Schedule, Tariff

# The key in the planner's record, and the import's series of the MW that a solve starts from.
TARIFF = "tariff"
EXPECTED = "planning_expected_import"


@dataclass(frozen=True, eq=False)
class Year:
    """The tariff on one period's snapshots."""

    period: int
    steps: np.ndarray
    """Their positions."""
    schedule: Schedule
    price_factor: float
    """The period's prices over today's."""
    selling: np.ndarray | None
    """Today's export price in each step, if it is the user's and not the tariff's."""


def tariff_record(tariff: Tariff, zone: str, levelised: float, sells: bool) -> dict[str, Any]:
    """What a network's record keeps. `sells` says that export has a price of its own."""
    rates = tariff.model_dump(mode="json", exclude_defaults=True)
    return {"rates": rates, "timezone": zone, "levelised": levelised, "has_export_price": sells}


def tariff_of(n: pypsa.Network) -> Tariff | None:
    record = n.meta.get(META, {}).get(TARIFF)
    return Tariff.model_validate(record["rates"]) if record else None


def years_of_tariff(n: pypsa.Network, snapshots: pd.Index) -> Iterator[Year]:
    """For each period among these snapshots. Nothing for a network without a tariff."""
    if (tariff := tariff_of(n)) is None:
        return
    record, chosen = n.meta[META][TARIFF], n.snapshots.get_indexer(snapshots)
    periods, times = period_numbers(n)[chosen], times_of(n)[chosen]
    hours, export = float(n.snapshot_weightings["objective"].iloc[0]), exchange(n, "export")
    for period in np.unique(periods):
        steps = np.flatnonzero(periods == period)
        schedule = Schedule.of(tariff, times[steps], hours, record["timezone"])
        factor, selling = record["levelised"] * grid_price_factors(n)[period], None
        if record["has_export_price"] and export:
            selling = -costs_of(n, export)[chosen[steps]] / factor
        yield Year(int(period), steps, schedule, float(factor), selling)


def exchange(n: pypsa.Network, role: str) -> str | None:
    """The name of the connection's "import" or "export", if energy can pass through it."""
    table = active(n.c.generators.static, role)
    return role if role in table.index and table.at[role, "p_nom"] > 0 else None


def costs_of(n: pypsa.Network, name: str) -> np.ndarray:
    return series_of(n, "Generator", name, "marginal_cost").to_numpy()


def resale_gain(n: pypsa.Network) -> np.ndarray:
    """In each step, the most that a MWh would gain if it could be imported and exported at once."""
    bought, sold = exchange(n, "import"), exchange(n, "export")
    if bought is None or sold is None:
        return np.zeros(len(n.snapshots))
    gain = -costs_of(n, sold) - costs_of(n, bought)
    for year in years_of_tariff(n, n.snapshots):
        tariff = year.schedule.tariff
        if tariff.metering == "net_billing":
            further = [
                max(tier.sell_price - tiers[0].sell_price for tier in tiers)
                - min(tier.price - tiers[0].price for tier in tiers)
                for tiers in tariff.energy.periods
            ]
            in_samples = np.array(further)[year.schedule.energy_period]
            gain[year.steps] += year.price_factor * year.schedule.by_step(in_samples)
    return np.where(gain > 1e-9 * np.abs(costs_of(n, sold)), gain, 0.0)


def expected_import(n: pypsa.Network) -> pd.Series:
    """MW in each step, below 0 for export, near which the rows are exact; at first the load."""
    stored = n.c.generators.dynamic.get(EXPECTED)
    if stored is not None and "import" in stored:
        return stored["import"]
    return n.get_switchable_as_dense("Load", "p_set").sum(axis="columns")


def expect_import(n: pypsa.Network, megawatts: pd.Series) -> None:
    table = megawatts.to_frame("import").rename_axis(columns="name")
    n.c.generators.dynamic[EXPECTED] = table
