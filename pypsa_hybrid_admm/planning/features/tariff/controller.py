"""What the controller knows of the tariff, and what its run is billed."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....network.microgrid.demand_charge import month_shares
from ...core.battery import Battery
from ...core.horizon import HOUR
from .model import Prices
from .settings import TariffSettings


@dataclass(frozen=True, eq=False)
class Meter:
    """The tariff over the steps of one year, at today's prices."""

    steps: pd.DatetimeIndex
    hours: float
    buying: np.ndarray
    selling: np.ndarray
    demand_charge: float
    month: np.ndarray

    @classmethod
    def of(
        cls, settings: TariffSettings, prices: Prices, steps: pd.DatetimeIndex, part: slice
    ) -> "Meter":
        """For a part of the steps that the prices cover."""
        zero, index = np.zeros(len(steps)), steps[part]
        buying, selling = (
            (zero if each is None else zero + np.asarray(each))[part]
            for each in (prices.buying, prices.selling)
        )
        months = np.asarray(12 * index.year + index.month)
        hours = (steps[1] - steps[0]) / HOUR
        return cls(index, hours, buying, selling, settings.demand_charge, months)

    @functools.cached_property
    def daily_range(self) -> tuple[np.ndarray, np.ndarray]:
        """For each step, the lowest and the highest price of its day."""
        days = pd.Series(self.buying).groupby(self.steps.normalize().to_numpy())
        return days.transform("min").to_numpy(), days.transform("max").to_numpy()

    @functools.cached_property
    def billed_shares(self) -> np.ndarray:
        return month_shares(pd.Series(self.hours, index=self.steps)).to_numpy()

    def bill(self, imported: np.ndarray, exported: np.ndarray) -> float:
        """For MW in each step."""
        bill = self.hours * (imported @ self.buying - exported @ self.selling)
        if self.demand_charge:
            peaks = np.maximum.reduceat(imported, np.flatnonzero(np.diff(self.month, prepend=0)))
            bill += self.demand_charge * (peaks @ self.billed_shares)
        return float(bill)


def tariff_signals(
    meter: Meter, import_limit: np.ndarray, batteries: Sequence[Battery]
) -> tuple[np.ndarray, np.ndarray]:
    """For each step, whether storage goes before the grid, and whether the grid charges it."""
    if not batteries or not import_limit.any():
        return np.full(len(import_limit), True), np.full(len(import_limit), False)
    lowest, highest = meter.daily_range
    best = batteries[0]
    break_even = (lowest + best.om_cost) / best.efficiency**2 + best.om_cost
    spread_pays, shaving = highest > break_even, meter.demand_charge > 0
    dear = meter.buying > np.maximum(break_even, (lowest + highest) / 2)
    cheap = meter.buying <= lowest + (highest - lowest) / 4
    first = np.where(spread_pays, dear, not shaving) | (import_limit == 0)
    return first, np.where(spread_pays, cheap, shaving) & ~first
