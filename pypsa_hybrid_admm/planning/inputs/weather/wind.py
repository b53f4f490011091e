"""Wind output per unit of rated power."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Final, Literal

import pandas as pd
from pvlib import atmosphere

from ..remarks import collected_warnings, remarking_logger
from .conditions import Weather, per_unit_series, quantity, wind_heights
from .turbines import TURBINES, Turbine, cubic_turbine, turbine_of

logger = remarking_logger(__name__)

# Cut-in, rated and cut-out speed in the paper, in m/s.
_PAPER_SPEEDS = (3.0, 10.0, 20.0)
# The default losses of SAM's Windpower compound to this: downtime, cables, wear and curtailment.
_LOSSES = 0.166
_TURBINE: Final = "medium"
_STANDARD_DENSITY = 1.225
_GAS_CONSTANT_OF_AIR = 287.05
_LAPSE_RATE = 0.0065


def wind_output(
    weather: Weather,
    *,
    model: Literal["turbine", "paper"] = "turbine",
    turbine: Literal["residential", "commercial", "medium", "large"] | None = None,
    power_curve: Sequence[Sequence[float]] | None = None,
    cut_in_speed: float | None = None,
    rated_speed: float | None = None,
    cut_out_speed: float | None = None,
    hub_height: float | None = None,
    shear_exponent: float = 1 / 7,
    losses: float | None = None,
) -> pd.Series:
    """Return wind output per unit of rated power.

    The "turbine" model reads a power curve at the hub's speed, scaled by (density / 1.225) ** (1/3)
    for the site's air, and takes off the losses. The "paper" model has no losses and,
    unless it is given a curve, uses the wind as measured:

        output = min(speed / rated_speed, 1) ** 3    from cut-in to cut-out, and 0 otherwise

    Parameters
    ----------
    weather : From `read_weather`.
    model : "turbine" or "paper".
    turbine : One of NREL's reference turbines of 2.5, 100, 250 and 2,000 kW; by default "medium".
    power_curve : Pairs of speed in m/s and power in any unit, up to the cut-out speed.
    cut_in_speed, rated_speed, cut_out_speed : In m/s, for the cubic curve above in place of a
        `turbine`. Those left out are the paper's 3, 10 and 20.
    hub_height : In m. A `turbine` has its own, and a cubic curve that of "medium".
    shear_exponent : Beyond the weather's heights, speed grows as height ** shear_exponent.
        1/7 is the usual figure for open land.
    losses : Fraction lost to downtime, wear and cables; by default SAM's 0.166, and 0 in "paper".
    """
    if model not in ("turbine", "paper"):
        raise ValueError(f"The wind {model=} is not known. Pass 'turbine' or 'paper'.")
    if not 0 <= shear_exponent <= 1:
        raise ValueError(f"{shear_exponent=} is outside 0 to 1. Open land has about 0.14.")
    if losses is not None and not 0 <= losses <= 1:
        raise ValueError(f"{losses=} is outside 0 to 1. Give it as a fraction.")
    if hub_height is not None and not 0 < hub_height < math.inf:
        raise ValueError(f"{hub_height=} is not a height. Give it in metres above the ground.")
    given = cut_in_speed, rated_speed, cut_out_speed
    has_speeds = any(speed is not None for speed in given)
    has_curve = turbine is not None or power_curve is not None
    if has_curve and has_speeds:
        raise ValueError(
            "A turbine or a power_curve has its own speeds. "
            "Leave out cut_in_speed, rated_speed and cut_out_speed."
        )
    cut_in, rated, cut_out = _ordered_speeds(given)
    if model == "turbine" and not (has_curve or has_speeds):
        turbine, has_curve = _TURBINE, True
    if model == "paper":
        weather = replace(weather, pressure=None)
    with collected_warnings() as warnings:
        if has_curve:
            machine = turbine_of(turbine, power_curve)
            output = _curve_output(weather, machine, hub_height, shear_exponent)
        elif model == "turbine":
            machine = cubic_turbine(cut_in, rated, cut_out, TURBINES[_TURBINE].hub_height)
            output = _curve_output(weather, machine, hub_height, shear_exponent)
        else:
            speed = _speed_at(weather, hub_height or weather.wind_height, shear_exponent)
            output = speed.between(cut_in, cut_out) * (speed / rated).clip(upper=1) ** 3
    if losses is None:
        losses = _LOSSES if model == "turbine" else 0
    series = per_unit_series(weather, "wind", output * (1 - losses), warnings)
    series.attrs["turbine"] = turbine
    return series


def _ordered_speeds(given: Sequence[float | None]) -> tuple[float, float, float]:
    cut_in_speed, rated_speed, cut_out_speed = (
        usual if speed is None else speed for speed, usual in zip(given, _PAPER_SPEEDS, strict=True)
    )
    if not (0 <= cut_in_speed <= rated_speed <= cut_out_speed and rated_speed > 0):
        raise ValueError(
            f"The wind speeds {cut_in_speed=}, {rated_speed=} and {cut_out_speed=} are out of "
            "order. Give them in m/s, rising from cut-in to cut-out."
        )
    return cut_in_speed, rated_speed, cut_out_speed


def _curve_output(
    weather: Weather, turbine: Turbine, hub_height: float | None, shear_exponent: float
) -> pd.Series:
    height = hub_height or turbine.hub_height
    if height is None or height > 500:
        raise ValueError("A power curve needs a hub_height of up to 500. Give it in metres.")
    speed = _speed_at(weather, height, shear_exponent)
    if (highest := max(wind_heights(weather))) < min(10, height):
        logger.warning(
            "The weather's wind is at %g m, which is a poor guide to a hub at %g m. Use weather "
            "with wind at 10 m or above before you size turbines.",
            highest,
            height,
        )
    # Thin air gives the power of a slower wind (IEC 61400-12-1), but the cut-out stays as it is.
    equivalent = speed * (_air_density(weather, height) / _STANDARD_DENSITY) ** (1 / 3)
    return (speed <= turbine.speeds[-1]) * turbine.output(equivalent.to_numpy())


def _speed_at(weather: Weather, height: float, shear_exponent: float) -> pd.Series:
    """Interpolate in the logarithm of height between two measurements, or scale the nearest."""
    names = wind_heights(weather)
    below = max((each for each in names if each <= height), default=min(names))
    above = min((each for each in names if each >= height), default=max(names))
    lower, upper = (
        quantity(weather, names[each], "Use a weather file with wind speed.")
        for each in (below, above)
    )
    if below == above:
        return lower * (height / below) ** shear_exponent
    return lower + (upper - lower) * math.log(height / below) / math.log(above / below)


def _air_density(weather: Weather, height: float) -> pd.Series | float:
    """Return kg/m³ at the hub, with the standard atmosphere for what the weather lacks."""
    if "temp_air" in weather.data:
        ground = quantity(weather, "temp_air", "")
    else:
        ground = 15 - _LAPSE_RATE * weather.altitude
    kelvin = 273.15 + ground - _LAPSE_RATE * height
    pressure = atmosphere.alt2pres(weather.altitude + height)
    if weather.pressure is not None:
        measured = weather.pressure.reindex(weather.data.index)
        pressure *= (measured / atmosphere.alt2pres(weather.altitude)).fillna(1)
    return pressure / (_GAS_CONSTANT_OF_AIR * kelvin)
