"""Renewables lose yield and storage capacity: (1 - degradation) ^ age, until they are replaced.

The first year is that of age 0. Owned equipment ages from the capacity that it has today.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pypsa

from ....network.microgrid.periods import period_count
from ...core.parts import scale_attribute
from ...core.technologies import Storage, Technology
from ...money.finance import Finance, in_steps


def ages(technologies: Mapping[str, Technology]) -> bool:
    return any(getattr(entry, "degradation", 0) for entry in technologies.values())


def health(entry: Technology, finance: Finance) -> np.ndarray:
    """For each year of the project, the share of its capacity that works; 0 before it is built."""
    if not finance.has_years:
        return np.ones(1)
    age = finance.years()[0] - 1 - entry.build_year
    first_life = entry.lifetime if entry.remaining_life is None else entry.remaining_life
    since_bought = (
        age
        if first_life == math.inf
        else np.where(age < first_life, age, (age - first_life) % entry.lifetime)
    )
    return np.where(age < 0, 0.0, (1 - getattr(entry, "degradation", 0)) ** since_bought.clip(0))


def apply_ageing(n: pypsa.Network, name: str, entry: Technology) -> None:
    """Derate a component in each period, to the levelised health of the period's years."""
    if getattr(entry, "degradation", 0):
        finance = Finance.of(n)
        finance.require_years()
        yearly = health(entry, finance)
        _derate(n, name, entry, finance.by_period(yearly, period_count(n)))
        if isinstance(entry, Storage):
            n.c.stores.static.at[name, "e_initial"] *= yearly[yearly > 0].min()


def show_years(n: pypsa.Network, name: str, entry: Technology, years: Sequence[int]) -> None:
    """Change a derated component to its health in one year of each period."""
    if getattr(entry, "degradation", 0):
        finance = Finance.of(n)
        yearly = health(entry, finance)
        mean = finance.by_period(yearly, period_count(n))
        _derate(n, name, entry, yearly[list(years)] / np.where(mean > 0, mean, 1))


def _derate(n: pypsa.Network, name: str, entry: Technology, by_period: np.ndarray) -> None:
    component, flow = ("Store", "e") if isinstance(entry, Storage) else ("Generator", "p")
    for limit in ("min", "max"):
        scale_attribute(n, component, name, f"{flow}_{limit}_pu", in_steps(n, by_period))
