"""When a piece of equipment is bought and replaced, and what is left of it at the end."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import (
    INVESTMENT,
    LIFE_LEFT,
    PRICE_ESCALATION,
    REPLACEMENT,
    lifetimes,
)
from .finance import Finance


@dataclass(frozen=True)
class Purchases:
    """One purchase and its replacements. Both prices are those of its `year`."""

    finance: Finance
    price: float
    replacement: float
    life: float
    year: float = 0.0
    life_left: float = 1.0
    """The share of its life that the first one has. What the site owns has less."""
    escalation: float = 0.0

    @property
    def first_replacement(self) -> float:
        return self.year + self.life_left * self.life

    @property
    def replacements(self) -> float:
        """How many fall before the project's end."""
        years = self.finance.project_years - self.first_replacement
        return float(max(0.0, np.ceil(years / self.life - 1e-9)))

    def replaced_by(self, years: np.ndarray) -> np.ndarray:
        """How many replacements there have been at each of these times."""
        count = np.floor((years - self.first_replacement) / self.life + 1e-9) + 1
        return np.clip(count, 0, self.replacements)

    def paid_for(self, count: Any, discounted: bool) -> Any:
        """The sum of the prices of the first so many replacements."""
        if not self.replacements:
            return 0.0 * count
        growth, force = math.log1p(self.escalation), self.finance.force * discounted
        date, step = self.first_replacement, (growth - force) * self.life
        first = self.replacement * math.exp(growth * (date - self.year) - force * date)
        return first * (np.expm1(step * count) / np.expm1(step) if step else count)

    @property
    def salvage(self) -> float:
        """What the last purchase is worth at the project's end."""
        finance, count = self.finance, self.replacements
        worn_out = self.first_replacement + count * self.life
        left = min(self.life, worn_out - finance.project_years)
        if left <= 1e-9:
            return 0.0
        price = self.price
        if count:
            price = self.replacement * (1 + self.escalation) ** (worn_out - self.life - self.year)
        if finance.salvage == "linear":
            return price * left / self.life
        return price * finance.annuity(self.life) / finance.annuity(left)

    @property
    def yearly_cost(self) -> float:
        """All purchases less salvage, levelised over the project."""
        finance = self.finance
        value = self.price * finance.discount(self.year) + self.paid_for(self.replacements, True)
        value -= self.salvage * finance.discount(finance.project_years)
        return float(value * finance.annuity())

    def lasting(self, life: float) -> "Purchases":
        return dataclasses.replace(self, life=life)

    def marks(self) -> dict[str, float]:
        """The columns that keep this on a component."""
        return {
            INVESTMENT: self.price,
            REPLACEMENT: self.replacement,
            LIFE_LEFT: self.life_left,
            PRICE_ESCALATION: self.escalation,
            "lifetime": self.life,
        }

    @classmethod
    def of(cls, n: pypsa.Network, table: pd.DataFrame, name: str, size: float) -> "Purchases":
        """Those of a component of this size. Networks before version 3 mark only the price."""
        row = table.loc[name].dropna()
        return cls(
            Finance.of(n),
            price=size * row[INVESTMENT],
            replacement=size * row.get(REPLACEMENT, row[INVESTMENT]),
            life=lifetimes(table)[name],
            year=row["build_year"] if n.has_periods else 0,
            life_left=row.get(LIFE_LEFT, 1.0),
            escalation=row.get(PRICE_ESCALATION, 0.0),
        )
