"""Which steps of the load each year of the project has, and which years the network models.

A network has one investment period for each year in which something changes. The last period
also stands for all later years. With a single period it has none, and plain dates.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ....network.microgrid.periods import period_years
from ...money.finance import Finance
from .settings import YearSettings

# A network takes some kilobytes for each step.
MOST_STEPS = 2_000_000


@dataclass(frozen=True, eq=False)
class Calendar:
    steps: list[slice]
    """For each year of the project, its part of the load."""
    growth: np.ndarray
    """For each year, the factor on that part."""
    periods: int

    @classmethod
    def of(
        cls, index: pd.Index, settings: YearSettings, finance: Finance, staged: bool
    ) -> "Calendar":
        parts = load_years(index) if settings.load_years == "consecutive" else [slice(None)]
        if len(parts) > 1 or staged or settings.load_growth:
            finance.require_years()
        years = len(finance.years()[0]) if finance.has_years else 1
        if len(parts) > 1 and settings.load_growth:
            raise ValueError(
                f"load_growth grows a single year, and this load has {len(parts)} years of its "
                'own. Drop it, give one year, or set load_years = "samples".'
            )
        if len(parts) > years:
            raise ValueError(
                f"The load has {len(parts)} years, and project_years is {finance.project_years:g}. "
                'Raise that or, if the years are samples of any year, set load_years = "samples".'
            )
        steps = [parts[min(year, len(parts) - 1)] for year in range(years)]
        periods = years if staged or settings.load_growth else len(parts)
        if (
            periods > 1
            and (count := sum(len(index[each]) for each in steps[:periods])) > MOST_STEPS
        ):
            raise ValueError(
                f"{periods} years of this load are {count:,} steps, and the limit is "
                f"{MOST_STEPS:,}. Lengthen the step, or lower project_years."
            )
        return cls(steps, (1 + settings.load_growth) ** np.arange(years), periods)

    def snapshots(self, index: pd.Index) -> pd.Index:
        if self.periods == 1:
            return index
        parts = [index[each] for each in self.steps[: self.periods]]
        periods = np.repeat(np.arange(self.periods), [len(each) for each in parts])
        times = parts[0].append(parts[1:])
        return pd.MultiIndex.from_arrays([periods, times], names=["period", "timestep"])

    def lay_out(self, series: Any, grown: bool = False) -> Any:
        """A series of the load's steps on the network's snapshots. A number stays as it is."""
        if self.periods == 1 or not isinstance(series, pd.Series):
            return series
        values = [
            series.to_numpy()[self.steps[year]] * (self.growth[year] if grown else 1)
            for year in range(self.periods)
        ]
        return pd.Series(np.concatenate(values), index=self.snapshots(series.index))


def load_years(index: pd.Index) -> list[slice]:
    """The years of a load. Less than half a year at its end belongs to the year before."""
    if not isinstance(index, pd.DatetimeIndex):
        return [slice(None)]
    step = index[1] - index[0]
    length, year = len(index) * step, pd.Timedelta(days=365)
    count = round(length / year)
    if count < 2:
        return [slice(None)]
    # Years of 8,760 hours each have left out their leap days.
    one = year if length == count * year else pd.DateOffset(years=1)
    starts = index.searchsorted([index[0] + one * number for number in range(count)])
    return [slice(first, end) for first, end in pairwise([*starts, len(index)])]


def weigh_periods(n: pypsa.Network, finance: Finance) -> None:
    """Discount the periods, so that the objective is the yearly cost times the horizon's years."""
    years, values = period_years(n), finance.period_values(len(n.periods))
    n.investment_period_weightings["objective"] = values / values.sum() * years.sum() / years
