"""Time in a network with investment periods. One without them has a single period of weight 1."""

import numpy as np
import pandas as pd
import pypsa

from .marks import META


def times_of(n: pypsa.Network) -> pd.Index:
    """The date of each snapshot. Periods may repeat the same dates."""
    return n.snapshots.get_level_values(-1)


def period_count(n: pypsa.Network) -> int:
    return max(1, len(n.periods))


def period_numbers(n: pypsa.Network) -> np.ndarray:
    """For each snapshot, the position of its period."""
    if not n.has_periods:
        return np.zeros(len(n.snapshots), dtype=int)
    return n.periods.get_indexer(n.snapshots.get_level_values(0))


def period_weights(n: pypsa.Network) -> np.ndarray:
    """What each period's costs count in the objective."""
    return n.investment_period_weightings["objective"].to_numpy() if n.has_periods else np.ones(1)


def discounting(n: pypsa.Network) -> pd.Series:
    """For each snapshot, the weight of its period."""
    return pd.Series(period_weights(n)[period_numbers(n)], index=n.snapshots)


def is_built(n: pypsa.Network, component: str, name: str) -> pd.Series:
    """For each snapshot, whether the component exists."""
    return n.components[component].get_activity_mask(index=pd.Index([name]))[name]


def year_shares(n: pypsa.Network) -> pd.Series:
    """The share of its calendar year that each snapshot stands for."""
    return n.snapshot_weightings["objective"] / hours_in_year(times_of(n))


def hours_in_year(times: pd.Index) -> np.ndarray:
    is_leap = times.is_leap_year if isinstance(times, pd.DatetimeIndex) else False
    return np.where(is_leap, 8784.0, 8760.0)


def period_years(n: pypsa.Network) -> np.ndarray:
    """The length of each period's snapshots, in years."""
    return np.bincount(period_numbers(n), weights=year_shares(n))


def weight_from(n: pypsa.Network, build_year: float) -> float:
    """How often the objective counts the `capital_cost` of what is built in that year."""
    return float(period_weights(n)[n.periods >= build_year].sum()) if n.has_periods else 1.0


def years_from(n: pypsa.Network, build_year: float) -> float:
    """The discounted years of the horizon in which what is built in that year exists."""
    years = period_weights(n) * period_years(n)
    return float(years[n.periods >= build_year].sum() if n.has_periods else years.sum())


def grid_price_factors(n: pypsa.Network) -> np.ndarray:
    """By period, the grid's prices over the levelised ones that the static columns hold."""
    return np.asarray(n.meta.get(META, {}).get("grid_price_factors", np.ones(period_count(n))))


def has_project_years(n: pypsa.Network) -> bool:
    """Whether the investment periods are the planner's own: one for each year of a project."""
    return "grid_price_factors" in n.meta.get(META, {})
