"""Numbers as text, in the unit of power that the reader chose."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..core.units import PER_MEGAWATT
from .findings import Findings

# Below this share of the peak load, a capacity is the solver's way of saying none.
NOT_BUILT = 1e-4


def number(value: Any, decimals: int | None = None) -> str:
    """A number with thousands marked: whole from 100 up, and to three figures below that."""
    if pd.isna(value):
        return ""
    if value in (float("inf"), float("-inf")):
        return "no limit"
    if decimals is None:
        size = abs(value)
        whole = size >= 100 or abs(value - round(value)) < 5e-4
        decimals = 0 if whole else 1 if size >= 10 else 2 if size >= 1 else 3
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def percent(share: float) -> str:
    return "" if pd.isna(share) else f"{round(share, 3) + 0.0:.1%}"


def plain(text: Any) -> str:
    """Text that cannot move a terminal's cursor or start a line of its own."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


@dataclass(frozen=True)
class Units:
    """The reader's units. Labels are written for MW and $, and translated here."""

    power: str
    currency: str
    peak: float

    @classmethod
    def of(cls, results: Findings) -> "Units":
        if results.power_unit not in PER_MEGAWATT:
            raise ValueError(f"power_unit must be 'MW' or 'kW', not {results.power_unit!r}.")
        return cls(results.power_unit, results.currency, results.dispatch["demand"].max())

    @property
    def factor(self) -> float:
        return PER_MEGAWATT[self.power]

    def label(self, text: str) -> str:
        return text.replace("MW", self.power).replace("$", self.currency)

    def size(self, megawatts: float) -> str:
        """A capacity to about a thousandth of the peak load, for a village as for a city."""
        peak = self.peak * self.factor
        decimals = (
            6 if peak < 0.01 else 5 if peak < 0.1 else 3 if peak < 10 else 1 if peak < 500 else 0
        )
        return number(megawatts * self.factor, decimals)

    def energy(self, megawatt_hours: float) -> str:
        """What is below a hundred-thousandth of an hour at the peak load is rounding."""
        return number(
            0.0 if abs(megawatt_hours) < 1e-5 * self.peak else megawatt_hours * self.factor
        )

    def money(self, amount: float) -> str:
        return f"{number(amount, 0)} {self.currency}"

    def factor_of(self, key: str) -> float:
        """What converts a figure, from its name."""
        if key.endswith("_per_mwh"):
            return 1 / self.factor
        return self.factor if key.endswith(("_mw", "_mwh")) else 1.0

    def key(self, key: str) -> str:
        return re.sub(r"_mw(h?)$", rf"_{self.power.lower()}\1", key)
