"""A chance constraint, and the design that meets it."""

import dataclasses
from typing import Annotated

import pandas as pd
import pypsa
from pydantic import Field, StrictInt
from pydantic.dataclasses import dataclass

from ..core.validation import NO_UNKNOWN_KEYS, Duration, Flag, Probability, Share


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Chance:
    """A chance constraint, and how its windows are drawn."""

    alpha: Probability = 0.05
    """The accepted probability that a window has a step whose shortfall is beyond the limit."""
    epsilon: Probability = 0.01
    """The accepted probability that the drawn windows give a design which misses `alpha`."""
    window: Duration = "3D"
    initial_charge: tuple[Share, Share] = (0.2, 0.8)
    """Each storage starts each window at a share of its usable capacity drawn from this range."""
    refill: Flag = True
    """Over all windows together, storage gives back its initial charge. The paper does not."""
    held_out_years: tuple[StrictInt, ...] = ()
    """Calendar years that the sizing does not see."""
    replays: Annotated[StrictInt, Field(ge=1)] = 1000
    """Windows in each test of the design."""
    seed: Annotated[StrictInt, Field(ge=0)] = 0

    def __post_init__(self) -> None:
        if self.initial_charge[0] > self.initial_charge[1]:
            raise ValueError("initial_charge must be [lowest, highest]")


@dataclasses.dataclass(frozen=True, eq=False)
class ChancePlan:
    """A design that holds in every drawn window, and how often it fails in others."""

    capacities: pd.Series
    annual_cost: float
    """Investment plus the mean operating cost of the windows, for a year."""
    shortage: pd.DataFrame
    """For "fresh draws" and "years left out": windows, short, probability, and its exact 95%
    interval (Clopper-Pearson) from low to high."""
    scenarios: int
    design_parameters: int
    condition: str
    chance: Chance
    network: pypsa.Network = dataclasses.field(repr=False)
    """The windows, end to end and solved."""
