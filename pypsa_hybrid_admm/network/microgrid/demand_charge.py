"""A charge on each calendar month's highest import: cost = charge x peak, with import <= peak.

A month that the horizon covers in part bears that part of its charge.
"""

import pandas as pd
import pypsa
import xarray as xr

from .marks import DEMAND_CHARGE, numbers
from .periods import discounting, grid_price_factors, period_numbers
from .terms import add_cost, over_time, snapshots_of, variable


def month_shares(hours: pd.Series) -> pd.Series:
    """By calendar month, or by period and month, the share of it that these weights cover."""
    covered = hours.groupby(months_of(hours.index)).sum()
    return covered / (24 * covered.index.get_level_values("month").days_in_month.to_numpy())


def months_of(snapshots: pd.Index) -> list[pd.Index]:
    """The keys that group snapshots by month, and with investment periods by both."""
    times = snapshots.get_level_values(-1)
    if not isinstance(times, pd.DatetimeIndex):
        raise ValueError("A demand charge is by the month, so the snapshots must be dates.")
    periods = [snapshots.get_level_values(0)] * (snapshots.nlevels > 1)
    return [*periods, times.to_period("M").rename("month")]


def add_demand_charges(n: pypsa.Network) -> None:
    for number, (name, charge) in enumerate(numbers(n.c.generators.static, DEMAND_CHARGE).items()):
        snapshots, label = snapshots_of(n), f"planning_peak_{number}"
        shares = month_shares(n.snapshot_weightings["objective"].loc[snapshots])
        weights = (discounting(n) * grid_price_factors(n)[period_numbers(n)]).loc[snapshots]
        by_month = weights.groupby(months_of(snapshots))
        months = pd.RangeIndex(len(shares), name="month")
        peak = n.model.add_variables(lower=0, coords=[months], name=label)
        in_force = peak.isel(month=over_time(n, by_month.ngroup())).to_linexpr().drop_vars("month")
        n.model.add_constraints(variable(n, "Generator-p", name) - in_force <= 0, name=label)
        prices = charge * (shares * by_month.first()).to_numpy()
        add_cost(n, (peak * xr.DataArray(prices, coords=[months])).sum())
