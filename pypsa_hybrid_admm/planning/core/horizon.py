"""The planning horizon: its series and its length in years."""

import datetime
import functools
import zoneinfo
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.periods import year_shares

HOUR = pd.Timedelta(hours=1)

# Cold, bright hours take a panel somewhat above its rating. Percentages and kW lie far above.
MAX_PER_UNIT = 1.2


def check_series(
    load: pd.Series, renewables: Mapping[str, pd.Series]
) -> tuple[pd.Series, dict[str, pd.Series]]:
    """Load and profiles as numbers on one regular index with no time zone, as PyPSA needs it."""
    if not isinstance(load, pd.Series) or not isinstance(load.index, pd.DatetimeIndex):
        raise ValueError(
            "The load must be a pandas Series in MW with a DatetimeIndex, which gives the length "
            "of a step. For bare numbers, set load.index = pd.date_range(start, periods=len(load), "
            "freq='h'); for a file, use planning.read_series."
        )
    if len(load) < 2:
        raise ValueError("The load needs at least two steps, to give the length of a step.")
    steps = load.index[1:] - load.index[:-1]
    uneven = np.flatnonzero((steps != steps[0]) | (steps <= pd.Timedelta(0)))
    if uneven.size:
        raise ValueError(
            f"The load's steps must be even and in order, but {load.index[uneven[0]]} is followed "
            f"by {load.index[uneven[0] + 1]}. planning.read_series can fill gaps."
        )
    load = _numbers(load, "The load")
    if not load.any():
        raise ValueError("The load is zero in every step, so there is nothing to plan.")
    if not isinstance(renewables, Mapping | pd.DataFrame):
        raise ValueError("renewables must map names to Series, such as {'solar': series}.")
    index = standard_time(load.index)
    profiles = {
        name: check_profile(name, profile, load.index).set_axis(index)
        for name, profile in renewables.items()
    }
    return load.set_axis(index), profiles


def check_profile(name: str, profile: pd.Series, index: pd.Index) -> pd.Series:
    """A per-unit profile as numbers, which must have exactly the steps of `index`."""
    subject = f"The profile of {name!r}"
    if not isinstance(profile, pd.Series) or not (
        profile.index.equals(index) or list(profile.index) == list(index)
    ):
        raise ValueError(
            f"{subject} must be a pandas Series with the load's steps, {index[0]} to {index[-1]}. "
            "planning.align puts series on the same steps."
        )
    profile = _numbers(profile, subject)
    if profile.max() > MAX_PER_UNIT:
        raise ValueError(
            f"{subject} reaches {profile.max():g} at {profile.idxmax()}, but must be output per "
            "unit of capacity. Divide it by the rated power."
        )
    return profile


def step_hours(load: pd.Series) -> float:
    """The length of a step of a checked series."""
    return (load.index[1] - load.index[0]) / HOUR


def years_of(n: pypsa.Network) -> float:
    """The horizon in calendar years: 2008 to 2010 is exactly three, leap day included."""
    return float(year_shares(n).sum())


def _numbers(series: pd.Series, subject: str) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(series):
        raise ValueError(f"{subject} must hold numbers, not {series.dtype}.")
    values = series.to_numpy(dtype=float, na_value=np.nan)
    bad = np.flatnonzero(~(np.isfinite(values) & (values >= 0)))
    if bad.size:
        raise ValueError(
            f"{subject} must be a number of at least zero in every step, but is {values[bad[0]]:g} "
            f"at {series.index[bad[0]]} ({bad.size} such steps). Correct or fill those steps."
        )
    return pd.Series(values, index=series.index)


def standard_time(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The index without its zone and without daylight saving."""
    if index.tz is None:
        return index
    offset = index[0].utcoffset() - (index[0].dst() or datetime.timedelta(0))
    return index.tz_convert(datetime.timezone(offset)).tz_localize(None)


def year_numbers(steps: pd.DatetimeIndex) -> np.ndarray:
    """For each step, which twelve months of the horizon it lies in, from 1."""
    first, last = steps.min(), steps.max()
    starts = [first + pd.DateOffset(years=count) for count in range(last.year - first.year + 1)]
    return pd.DatetimeIndex(starts).searchsorted(steps, side="right")


def zone_of(load: pd.Series) -> str | None:
    """The name of the site's time zone, if the load says it and it has one of its own."""
    name = load.attrs.get("timezone") or str(load.index.tz)
    return name if name in zone_names() else None


@functools.cache
def zone_names() -> set[str]:
    return zoneinfo.available_timezones()
