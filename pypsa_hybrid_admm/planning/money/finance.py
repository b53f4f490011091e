"""How prices paid at different times become one cost per year.

Every cost is levelised over the project, so that a plan's cost per year, times the present value
of a yearly payment, is the present value of its cash flow.
"""

import dataclasses
import math
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import pypsa
from pydantic.dataclasses import dataclass

from ...network.microgrid.marks import META
from ...network.microgrid.periods import period_count, period_numbers
from ..core.units import Unit
from ..core.validation import NO_UNKNOWN_KEYS, Escalation, NonNegative, Positive, YearlyRate

# The longest project that is followed year by year.
MOST_YEARS = 200
# The version of the planner's columns and of its record in `n.meta`.
VERSION = 3
# What a stored network without the key was built with.
_BEFORE_THE_KEY = {"discount_rate": 0.0, "project_years": 25.0, "salvage": "annuity"}


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Finance:
    """The assumptions about money, which `n.meta["planning"]` keeps."""

    discount_rate: YearlyRate = 0.05
    project_years: Annotated[Positive, Unit("years")] = 25.0
    salvage: Literal["annuity", "linear"] = "linear"
    fuel_escalation: Escalation = 0.0
    grid_escalation: Escalation = 0.0
    co2_tax: Annotated[NonNegative, Unit("$/tonne")] = 0.0

    def __post_init__(self) -> None:
        if self.fuel_escalation or self.grid_escalation or self.salvage == "linear":
            self.require_years()

    @staticmethod
    def of(n: pypsa.Network) -> "Finance":
        stored = _BEFORE_THE_KEY | n.meta.get(META, {})
        if stored.get("version", 1) > VERSION:
            raise ValueError("A later release planned this network. Upgrade pypsa-hybrid-admm.")
        return Finance(**{key: stored[key] for key in _KEYS if key in stored})

    def record(self) -> dict[str, Any]:
        return {"version": VERSION} | {key: getattr(self, key) for key in _KEYS}

    @property
    def has_years(self) -> bool:
        """Whether the project can be listed year by year."""
        return 1 <= self.project_years <= MOST_YEARS

    def require_years(self) -> None:
        if not self.has_years:
            raise ValueError(f"project_years should be from 1 to {MOST_YEARS}")

    @property
    def force(self) -> float:
        """ln(1 + rate), in which no rate is too small and no time too long."""
        return math.log1p(self.discount_rate) if self.discount_rate >= 1e-9 else 0.0

    def discount(self, years: Any) -> Any:
        return np.exp(-self.force * years)

    def annuity(self, years: float | None = None) -> float:
        """The yearly payment that repays 1 in so many years, by default the project's."""
        years = years or self.project_years
        return self.discount_rate / -math.expm1(-self.force * years) if self.force else 1 / years

    def years(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The project's years from 1, the share of each that it lasts, and that share's value."""
        number = np.arange(1.0, math.ceil(self.project_years - 1e-9) + 1)
        end = np.minimum(number, self.project_years)
        length = end - (number - 1)
        if not self.force:
            return number, length, length
        return number, length, (self.discount(number - 1) - self.discount(end)) / self.discount_rate

    def period_of_years(self, periods: int) -> np.ndarray:
        """For each year, the period that models it: its own, or else the last one."""
        return np.minimum(self.years()[0].astype(int), periods) - 1

    def period_values(self, periods: int) -> np.ndarray:
        """By period, the present value of paying 1 in each of its years."""
        return np.bincount(self.period_of_years(periods), weights=self.years()[2])

    def by_period(self, yearly: np.ndarray, periods: int) -> np.ndarray:
        """For each period, the constant that is worth as much as the figures of its years."""
        worth = np.bincount(self.period_of_years(periods), weights=yearly * self.years()[2])
        return worth / self.period_values(periods)

    def price_factors(self, escalation: float, periods: int) -> np.ndarray:
        """By period, a price that rises each year, per unit of today's."""
        if not escalation:
            return np.ones(periods)
        return self.by_period((1 + escalation) ** self.years()[0], periods)

    def levelised(self, escalation: float) -> float:
        """The same as one constant for the whole project."""
        return float(self.price_factors(escalation, 1)[0])


_KEYS = tuple(field.name for field in dataclasses.fields(Finance))


def in_steps(n: pypsa.Network, by_period: np.ndarray) -> Any:
    """A figure of each period, as one number if they are all the same, or else as a series."""
    if np.ptp(by_period) == 0:
        return float(by_period[0])
    return pd.Series(by_period[period_numbers(n)], index=n.snapshots)


def escalated(n: pypsa.Network, escalation: float) -> Any:
    """In each step of the network, a price that rises each year, per unit of today's."""
    return in_steps(n, Finance.of(n).price_factors(escalation, period_count(n)))
