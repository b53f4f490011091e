"""The settings of growth, stages and owned equipment."""

import math
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, StrictInt
from pydantic.dataclasses import dataclass

from ...core.units import Unit
from ...core.validation import NO_UNKNOWN_KEYS, Escalation, Limit


def _check_stages(years: tuple[int, ...]) -> tuple[int, ...]:
    if not years or years[0] != 0 or any(a >= b for a, b in pairwise(years)):
        raise ValueError("should be years of the project that rise from 0, such as [0, 5, 10]")
    return years


def _check_life_ratio(ratio: float) -> float:
    if 1 < ratio < math.inf:
        raise ValueError("should be at most 1, or inf if owned equipment is never replaced")
    return ratio


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class YearSettings:
    load_growth: Escalation = 0.0
    """The load is that of the first year, and each next one is larger by this share."""
    load_years: Literal["consecutive", "samples"] = "consecutive"
    """Whether a load of several years is the project's first years, or samples of any year."""
    investment_years: Annotated[tuple[StrictInt, ...], AfterValidator(_check_stages)] = (0,)
    owned_life_ratio: Annotated[Limit, AfterValidator(_check_life_ratio), Unit("")] = 0.5
    """The share of its lifetime that owned equipment has left, unless it has a `remaining_life`."""
