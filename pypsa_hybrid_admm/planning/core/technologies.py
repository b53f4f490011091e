"""Kinds of technology.

Money is in one currency throughout, power in MW and energy in MWh.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, StrictInt
from pydantic.dataclasses import dataclass

from .units import Unit
from .validation import (
    NO_UNKNOWN_KEYS,
    Escalation,
    Limit,
    NonNegative,
    Number,
    Positive,
    Rate,
    Share,
    YearlyRate,
)

SHORTEST_LIFE = 1e-4
# How far a count of units may be from a whole number.
WHOLE = 1e-5


def _lasting(life: float) -> float:
    if life < SHORTEST_LIFE:
        raise ValueError(f"should be at least {SHORTEST_LIFE:g}, not {life:g}")
    return life


Life = Annotated[Positive, AfterValidator(_lasting)]


def is_whole(units: float) -> bool:
    return math.isfinite(units) and abs(units - round(units)) <= WHOLE


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Technology:
    """What every technology has. Capacity is in MWh for storage and in MW for generators."""

    investment_cost: Annotated[NonNegative, Unit("$/CAP")]
    lifetime: Annotated[Life, Unit("years")]
    fixed_om_cost: Annotated[NonNegative, Unit("$/CAP a year")] = 0.0
    min_capacity: Annotated[NonNegative, Unit("CAP")] = 0.0
    max_capacity: Annotated[Limit, Unit("CAP")] = math.inf
    existing_capacity: Annotated[NonNegative, Unit("CAP")] = 0.0
    """What the site owns already. It costs no investment, and counts towards the limits."""
    smallest_capacity: Annotated[NonNegative, Unit("CAP")] = 0.0
    """A plan buys none, or at least this."""
    unit_size: Annotated[Positive | None, Unit("CAP")] = None
    """Capacity comes in whole units of this size."""
    remaining_life: Annotated[Limit | None, Unit("years")] = None
    """Until what the site owns is replaced; by default a share of the lifetime."""
    replacement_cost: Annotated[NonNegative | None, Unit("$/CAP")] = None
    """By default the `investment_cost`."""
    price_escalation: Escalation = 0.0
    """How the prices of later purchases change; negative where they fall."""
    build_year: Annotated[StrictInt, Field(ge=0)] = 0
    """The year of the project in which it is bought. `investment_years` sets this."""

    def __post_init__(self) -> None:
        if self.min_capacity > self.max_capacity:
            raise ValueError(
                f"min_capacity ({self.min_capacity:g}) is above "
                f"max_capacity ({self.max_capacity:g})"
            )
        if self.existing_capacity > self.max_capacity:
            raise ValueError("existing_capacity is above max_capacity, which includes it")
        if self.remaining_life is not None and not (self.existing_capacity or is_owned(self)):
            raise ValueError("remaining_life is that of what the site owns: give existing_capacity")
        if self.lifetime < (self.remaining_life or 0) < math.inf:
            raise ValueError("remaining_life is above lifetime; give inf if it is never replaced")
        if self.build_year and self.existing_capacity:
            raise ValueError("existing_capacity is there from the start, so it has no build_year")
        if self.unit_size is not None:
            if not is_whole(self.existing_capacity / self.unit_size):
                raise ValueError("existing_capacity must be a whole number of unit_size")
            fewest = math.ceil(min(self.min_capacity / self.unit_size, 1e15) - WHOLE)
            if (fewest - WHOLE) * self.unit_size > self.max_capacity:
                raise ValueError("no whole number of unit_size lies between the capacity limits")


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Storage(Technology):
    """Storage whose power follows `full_charge_hours`, or is sized on its own at `power_cost`."""

    om_cost: Annotated[Positive, Unit("$/MWh")]
    """Per MWh charged and per MWh delivered. At zero a plan could do both at once (Theorem 1)."""
    round_trip_efficiency: Annotated[Positive, Field(le=1), Unit("")]
    standing_loss: Rate = 0.0
    """Share of the stored energy lost in an hour."""
    full_charge_hours: Annotated[Positive | None, Unit("hours")] = None
    """Energy over charging power: the paper's 1 / delta."""
    power_cost: Annotated[NonNegative | None, Unit("$/MW")] = None
    """Investment per MW of charging power, which discharging shares unless it has its own cost."""
    discharge_power_cost: Annotated[NonNegative | None, Unit("$/MW")] = None
    """Investment per MW delivered, for a discharger that is sized apart from the charger."""
    max_power: Annotated[Limit, Unit("MW")] = math.inf
    """MW, for charging and for delivery."""
    min_level: Rate = 0.0
    """Share of the capacity that is never used."""
    initial_energy: Annotated[NonNegative | None, Unit("MWh")] = None
    """MWh at the start. None makes the storage cyclic: it ends the horizon as it began."""
    cycle_life: Annotated[Life | None, Unit("cycles")] = None
    """Full cycles, of the whole capacity, after which it is worn out even within its lifetime."""
    power_lifetime: Annotated[Life | None, Unit("years")] = None
    """Years that the equipment bought at `power_cost` lasts; by default the lifetime."""
    power_om_cost: Annotated[NonNegative, Unit("$/MW a year")] = 0.0
    existing_power: Annotated[Positive | None, Unit("MW")] = None
    """The rating of the `existing_capacity`."""
    degradation: YearlyRate = 0.0
    """The share of its capacity that it loses each year, until it is replaced."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.full_charge_hours is None) == (self.power_cost is None):
            raise ValueError(
                "give either full_charge_hours, to tie power to energy, or power_cost, "
                "to size power on its own"
            )
        if self.discharge_power_cost is not None and self.power_cost is None:
            raise ValueError("discharge_power_cost needs power_cost, the cost of the charger")
        if self.power_cost is None and (self.power_lifetime or self.power_om_cost):
            raise ValueError("power_lifetime and power_om_cost need power_cost")
        if self.existing_capacity and self.power_cost is not None and not self.existing_power:
            raise ValueError("existing_capacity needs existing_power, the rating that it has")
        if self.existing_power and not self.existing_capacity:
            raise ValueError("existing_power needs existing_capacity")
        if self.existing_capacity and (self.initial_energy or 0) > self.existing_capacity:
            raise ValueError("initial_energy is above existing_capacity, which holds it")
        if (self.initial_energy or 0) > self.max_capacity:
            raise ValueError("initial_energy is above max_capacity")


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Renewable(Technology):
    """A generator that cannot be dispatched: it yields its capacity times its profile."""

    om_cost: Annotated[Number, Unit("$/MWh")]
    """Per MWh generated, used or not. An incentive makes it negative."""
    reserve_ratio: Share | None = None
    """The share of its output that reserve must cover; by default that of its `resource`."""
    resource: Literal["solar", "wind"] | None = None
    """What drives it; by default its name, if that is one of these."""
    degradation: YearlyRate = 0.0
    """The share of its yield that it loses each year, until it is replaced."""


_OF_RUNNING_UNITS = ("min_load", "idle_fuel_use", "running_cost", "start_cost", "lifetime_hours")


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Diesel(Technology):
    """A generator that burns fuel.

    An hour at output H costs `om_cost * H + quadratic_cost * H**2 / reference_power`.
    """

    om_cost: Annotated[NonNegative, Unit("$/MWh")]
    """Per MWh. It includes the fuel, unless that has a price."""
    quadratic_cost: Annotated[NonNegative, Unit("$/MWh")] = 0.0
    """What the cost per MWh has risen by when output reaches `reference_power`."""
    reference_power: Annotated[Positive | None, Unit("MW")] = None
    """MW. The default is the mean load of the bus, so that one catalogue fits any grid."""
    cost_steps: Annotated[tuple[tuple[Positive, NonNegative], ...], Unit("MW", Unit("$/MWh"))] = ()
    """Piecewise-linear cost: pairs of (MW, the cost per MWh that replaces `om_cost` above it)."""
    ramp_up: Annotated[NonNegative | None, Unit("MW per hour")] = None
    ramp_down: Annotated[NonNegative | None, Unit("MW per hour")] = None
    ramp_up_per_unit: Annotated[NonNegative | None, Unit("an hour")] = None
    """Share of the capacity per hour."""
    ramp_down_per_unit: Annotated[NonNegative | None, Unit("an hour")] = None
    # Ours: a set that turns 37% of the 10 kWh in a litre of diesel oil into electricity.
    fuel_use: Annotated[NonNegative, Unit("litres/MWh")] = 270.0
    co2_per_litre: Annotated[NonNegative, Unit("kg/litre")] = 2.68
    fuel_price: Annotated[NonNegative | None, Unit("$/litre")] = None
    """Per litre; by default that of the assumptions."""
    min_load: Share | None = None
    """A running unit delivers at least this share of its size; by default `genset_min_load`."""
    idle_fuel_use: Annotated[NonNegative, Unit("litres/MW a running hour")] = 0.0
    """Litres per MW of running units and hour: the intercept of the fuel curve."""
    running_cost: Annotated[NonNegative, Unit("$/MW a running hour")] = 0.0
    start_cost: Annotated[NonNegative, Unit("$")] = 0.0
    """Per start of a unit."""
    lifetime_hours: Annotated[Life | None, Unit("hours")] = None
    """Running hours after which a unit is worn out even within its lifetime."""

    @property
    def co2_per_mwh(self) -> float:
        """Tonnes, without the idle burn."""
        return self.fuel_use * self.co2_per_litre / 1000

    @property
    def is_committed(self) -> bool:
        """Whether it matters which units run."""
        return any(getattr(self, key) for key in _OF_RUNNING_UNITS)

    @property
    def has_ramps(self) -> bool:
        ramps = (self.ramp_up, self.ramp_down, self.ramp_up_per_unit, self.ramp_down_per_unit)
        return any(ramp is not None for ramp in ramps)

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in _OF_RUNNING_UNITS:
            if getattr(self, key) and self.unit_size is None:
                raise ValueError(f"{key} is about whole gensets, so give their unit_size")
        if self.is_committed and self.has_ramps:
            raise ValueError("a genset that starts and stops takes no ramp limit; leave it out")
        for (power, cost), (next_power, next_cost) in pairwise(
            [(0.0, self.om_cost), *self.cost_steps]
        ):
            if next_power <= power or next_cost < cost:
                raise ValueError(
                    "cost_steps must rise in MW and never fall in cost, starting from om_cost: "
                    "a cost that falls with output is not convex"
                )


def is_owned(technology: Technology) -> bool:
    """Whether a technology is at the site whatever the plan, and so part of the baseline."""
    if technology.investment_cost or technology.max_capacity == math.inf:
        return False
    if isinstance(technology, Storage) and (
        technology.power_cost or technology.discharge_power_cost
    ):
        return False
    return isinstance(technology, Diesel) or technology.min_capacity == technology.max_capacity > 0


def changed_fields(fields: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A technology's fields with the changes. Either way to rate a storage replaces the other."""
    untied: dict[str, Any] = {}
    if "full_charge_hours" in fields and "power_cost" in changes:
        untied = {"full_charge_hours": None}
    elif "power_cost" in fields and "full_charge_hours" in changes:
        untied = dict.fromkeys(["power_cost", "discharge_power_cost", "power_lifetime"])
        untied["power_om_cost"] = 0.0
    return {**fields, **untied, **changes}


KINDS: Mapping[str, type[Technology]] = {
    "storage": Storage,
    "renewable": Renewable,
    "diesel": Diesel,
}
