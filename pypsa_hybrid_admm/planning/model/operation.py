"""The controller's settings."""

from typing import Literal

from pydantic.dataclasses import dataclass

from ..core.validation import NO_UNKNOWN_KEYS, Flag, Share

SETPOINT = 0.8


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Operation:
    """How a design is run, and what follows if it falls short."""

    strategy: Literal["load_following", "cycle_charging", "none"] = "load_following"
    setpoint: Share = SETPOINT
    """Cycle charging keeps the gensets on until storage holds this share of its capacity."""
    raise_margins: Flag = True
