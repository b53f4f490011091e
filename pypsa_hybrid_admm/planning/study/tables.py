"""The tables of a study file that say where its series come from, and how it is solved.

These keys are a stored format: a later release may add to them, but must go on reading these.
A key left at None is not passed on, so that the default is the reading function's own.
"""

import dataclasses
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictInt
from pydantic.dataclasses import dataclass

from ..core.validation import (
    NO_UNKNOWN_KEYS,
    Date,
    Duration,
    Flag,
    LocalDate,
    NonNegative,
    Number,
    Positive,
    Rate,
)


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_pairs(value: Any) -> Any:
    """A table as pairs, which can be a key of the cache of files."""
    return tuple(value.items()) if isinstance(value, dict) else value


Files = Annotated[tuple[str, ...], BeforeValidator(_as_list), Field(min_length=1)]
Count = Annotated[StrictInt, Field(ge=1)]


def given(table: Any, *left_out: str) -> dict[str, Any]:
    """The keys of a table that have a value, as keywords."""
    keys = dataclasses.asdict(table)
    return {key: value for key, value in keys.items() if value is not None and key not in left_out}


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class TariffFile:
    """The arguments of `read_tariff`."""

    file: Files
    label: str | None = None
    metering: Literal["net_metering", "net_billing"] | None = None
    ignore: tuple[str, ...] | None = None
    encoding: str | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class SeriesFile:
    """The arguments of `read_series`."""

    file: Files
    column: str | None = None
    sheet: str | None = None
    timezone: str | None = None
    stamps: Literal["start", "end"] | None = None
    dayfirst: Flag | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    start: Date | None = None
    step: Duration | None = None
    fill_gaps: Duration | Flag | None = None
    header: Flag | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class LoadFile(SeriesFile):
    unit: Literal["W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh"] | None = None
    mean: Positive | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class ProfileFile(SeriesFile):
    rated_output: Positive | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class WeatherFile:
    """The arguments of `read_weather`."""

    file: Files
    fill_gaps: Duration | Flag | None = None
    latitude: Number | None = None
    longitude: Number | None = None
    altitude: Number | None = None
    wind_height: Positive | None = None
    timezone: str | None = None
    stamps: Literal["start", "end", "instant"] | None = None
    columns: Annotated[tuple[tuple[str, str], ...], BeforeValidator(_as_pairs)] | None = None
    sheet: str | None = None
    dayfirst: Flag | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Solar:
    """The keywords of `solar_output`."""

    model: Literal["paper", "plane_of_array", "pvwatts"] | None = None
    tilt: Number | None = None
    azimuth: Number | None = None
    efficiency: Positive | None = None
    rated_power: Positive | None = None
    losses: Rate | None = None
    dc_ac_ratio: Positive | None = None
    mounting: Literal["open_rack", "roof"] | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Wind:
    """The keywords of `wind_output`."""

    model: Literal["turbine", "paper"] | None = None
    cut_in_speed: NonNegative | None = None
    rated_speed: Positive | None = None
    cut_out_speed: Positive | None = None
    hub_height: Positive | None = None
    shear_exponent: NonNegative | None = None
    turbine: str | None = None
    power_curve: tuple[tuple[NonNegative, Number], ...] | None = None
    losses: Rate | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Horizon:
    """Keywords of `align`, and the part of its result to plan for: from start to before end."""

    step: Duration | None = None
    timezone: str | None = None
    repeat: Flag | None = None
    start: LocalDate | None = None
    end: LocalDate | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Solver:
    """Keywords of `optimize_admm`."""

    method: Literal["second-order", "first-order"] | None = None
    chunk_size: Duration | Count | None = None
    n_workers: Count | None = None
    tolerance: Positive | None = None
    max_iterations: Count | None = None
    time_limit: Positive | None = None
    polish: Flag | None = None
    mip_gap: Rate | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Sweep:
    parameter: str
    values: Annotated[list[Any], Field(min_length=1)]


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Heading:
    """The keys at the top of the file."""

    title: str = "Microgrid plan"
    description: str = ""
    currency: str = "$"
    power_unit: Literal["MW", "kW"] = "MW"
