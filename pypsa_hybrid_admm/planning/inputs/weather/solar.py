"""Solar output per unit of rated power."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from pvlib import iam, inverter, irradiance, pvsystem, temperature

from ..remarks import collected_warnings, remarking_logger
from .conditions import Weather, per_unit_series, quantity, sun_position

logger = remarking_logger(__name__)

# Section V-B of the paper.
_EFFICIENCY = 0.2
_RATED_POWER = 150.0
# PVWatts' defaults for system losses, and for the power lost per kelvin by a standard module.
_LOSSES = 0.14
_TEMPERATURE_COEFFICIENT = -0.0037
# And for the inverter.
_DC_AC_RATIO = 1.2
_INVERTER_EFFICIENCY = 0.96
_MOUNTINGS = {
    "open_rack": temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"],
    "roof": temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["close_mount_glass_glass"],
}
# The conditions of a module's nominal operating temperature, for weather that has only light.
_NOMINAL = {"temp_air": (20.0, "°C"), "wind_speed": (1.0, "m/s")}

_OPTIONS_OF_MODEL = {
    "paper": ("tilt", "efficiency", "rated_power"),
    "plane_of_array": ("tilt", "azimuth", "losses"),
    "pvwatts": ("tilt", "azimuth", "losses", "dc_ac_ratio", "mounting"),
}
_RANGES = {
    "tilt": (0, 90, "in degrees from horizontal"),
    "azimuth": (0, 360, "in degrees clockwise from north"),
    "efficiency": (0.001, 1, "as a fraction"),
    "rated_power": (1, 1400, "in W/m²"),
    "losses": (0, 1, "as a fraction"),
    "dc_ac_ratio": (0.5, 3, "as the modules' power over the inverter's"),
}


def solar_output(
    weather: Weather,
    *,
    model: Literal["pvwatts", "plane_of_array", "paper"] = "pvwatts",
    tilt: float | None = None,
    azimuth: float | None = None,
    efficiency: float | None = None,
    rated_power: float | None = None,
    losses: float | None = None,
    dc_ac_ratio: float | None = None,
    mounting: Literal["open_rack", "roof"] | None = None,
) -> pd.Series:
    """Return solar output per unit of rated power.

    The "pvwatts" model gives AC output per unit of the modules' rating: Perez's sky on a fixed
    plane, reflection off the glass, cell temperature (Sandia), system losses and an inverter.

    The "plane_of_array" model gives DC power, with the Hay-Davies sky and no reflection.

    The "paper" model counts direct light only, as if the panel always faced the sun's bearing:

        output = min(efficiency * DNI * cos(tilt - zenith), rated_power) / rated_power

    Parameters
    ----------
    weather : From `read_weather`.
    model : "pvwatts", "plane_of_array" or "paper".
    tilt : Degrees from horizontal. By default it is fixed by the latitude in "pvwatts", and
        changed twice a year in the others.
    azimuth : Degrees clockwise from north; by default towards the equator. Not the paper's model.
    efficiency, rated_power : By default 0.2 and 150 W/m². The paper's model only.
    losses : Fraction lost in the system; by default 0.14. Not the paper's model.
    dc_ac_ratio : The modules' rating over the inverter's; by default 1.2. "pvwatts" only.
    mounting : "open_rack", the default, or the hotter "roof". "pvwatts" only.
    """
    _check_options(
        model,
        tilt=tilt,
        azimuth=azimuth,
        efficiency=efficiency,
        rated_power=rated_power,
        losses=losses,
        dc_ac_ratio=dc_ac_ratio,
        mounting=mounting,
    )
    kept = 1 - (_LOSSES if losses is None else losses)
    with collected_warnings() as warnings:
        if model == "paper":
            output = _paper_output(
                weather, tilt, efficiency or _EFFICIENCY, rated_power or _RATED_POWER
            )
        elif model == "plane_of_array":
            output = _plane_of_array_output(weather, tilt, azimuth) * kept
        else:
            direct_current = (
                _pvwatts_modules(weather, tilt, azimuth, mounting or "open_rack") * kept
            )
            inverter_input = 1 / (dc_ac_ratio or _DC_AC_RATIO) / _INVERTER_EFFICIENCY
            output = inverter.pvwatts(direct_current, inverter_input, _INVERTER_EFFICIENCY)
    return per_unit_series(weather, "solar", output.clip(0, 1), warnings)


def _check_options(model: str, **options: Any) -> None:
    if model not in _OPTIONS_OF_MODEL:
        raise ValueError(
            f"The solar {model=} is not known. Pass 'pvwatts', 'plane_of_array' or 'paper'."
        )
    for name, value in options.items():
        if value is None:
            continue
        if name == "mounting":
            if value not in _MOUNTINGS:
                raise ValueError(f"mounting={value!r} is not known. Pass 'open_rack' or 'roof'.")
        else:
            lowest, highest, unit = _RANGES[name]
            if not lowest <= value <= highest:
                raise ValueError(
                    f"{name}={value} is outside {lowest} to {highest}. Give it {unit}."
                )
        if name not in _OPTIONS_OF_MODEL[model]:
            other = next(each for each, names in _OPTIONS_OF_MODEL.items() if name in names)
            raise ValueError(
                f"The solar {model=} has no {name}. Leave it out, or pass model={other!r}."
            )


def _seasonal_tilt(weather: Weather) -> np.ndarray:
    """Return the tilt by the rule that the paper cites, Landau's "Optimum Tilt of Solar Panels".

    It is 0.93 * latitude - 21° from 30 March and 0.875 * latitude + 19.2° from 10 September.
    South of the equator the dates are half a year later.
    """
    index = weather.data.index
    date = 100 * index.month + index.day
    northern_summer = (date >= 330) & (date < 910)
    southern_summer = (date >= 929) | (date < 312)
    summer = northern_summer if weather.latitude >= 0 else southern_summer
    latitude = abs(weather.latitude)
    return np.clip(np.where(summer, 0.93 * latitude - 21, 0.875 * latitude + 19.2), 0, 90)


def _fixed_tilt(latitude: float) -> float:
    """Return Landau's tilt for a fixed panel, and no less than the 10° at which rain cleans it."""
    latitude = abs(latitude)
    return max(10, 0.87 * latitude if latitude < 25 else 0.76 * min(latitude, 55) + 3.1)


def _paper_output(
    weather: Weather, tilt: float | None, efficiency: float, rated_power: float
) -> pd.Series:
    direct = quantity(
        weather,
        "dni",
        "Pass model='pvwatts' or model='plane_of_array', or use a file with direct light.",
    )
    # Light in the step of sunrise or sunset comes from the horizon, not from below it.
    zenith = sun_position(weather)["zenith"].clip(upper=90)
    incidence = (_seasonal_tilt(weather) if tilt is None else tilt) - zenith
    return efficiency * direct * np.cos(np.radians(incidence)) / rated_power


def _plane_of_array_output(
    weather: Weather, tilt: float | None, azimuth: float | None
) -> pd.Series:
    on_plane = _given_plane(weather, tilt, azimuth)
    if on_plane is None:
        tilts = _seasonal_tilt(weather) if tilt is None else tilt
        on_plane = _transposed(weather, tilts, azimuth, "haydavies")["poa_global"]
    remedy = "Use a weather file with air temperature and wind speed, or model='pvwatts'."
    air, wind = (quantity(weather, name, remedy) for name in ("temp_air", "wind_speed"))
    cell = temperature.sapm_cell(on_plane, air, wind, **_MOUNTINGS["open_rack"])
    return pvsystem.pvwatts_dc(on_plane, cell, 1.0, _TEMPERATURE_COEFFICIENT)


def _pvwatts_modules(
    weather: Weather, tilt: float | None, azimuth: float | None, mounting: str
) -> pd.Series:
    on_plane = absorbed = _given_plane(weather, tilt, azimuth)
    if on_plane is None:
        light = _transposed(
            weather, _fixed_tilt(weather.latitude) if tilt is None else tilt, azimuth, "perez"
        )
        on_plane = light["poa_global"]
        absorbed = light["poa_direct"] * iam.physical(light["incidence"]) + light["poa_diffuse"]
    air, wind = (_measured_or_nominal(weather, name) for name in ("temp_air", "wind_speed"))
    # Sandia's fit is to the wind at 10 m, and a hub's would cool too much.
    wind = wind * min(1, 10 / weather.wind_height) ** (1 / 7)
    cell = temperature.sapm_cell(on_plane, air, wind, **_MOUNTINGS[mounting])
    return pvsystem.pvwatts_dc(absorbed, cell, 1.0, _TEMPERATURE_COEFFICIENT)


def _measured_or_nominal(weather: Weather, name: str) -> pd.Series | float:
    if name in weather.data:
        return quantity(weather, name, "")
    logger.warning(
        "The weather has no %r, so the panels' heat is that at %g %s.", name, *_NOMINAL[name]
    )
    return _NOMINAL[name][0]


def _given_plane(weather: Weather, tilt: float | None, azimuth: float | None) -> pd.Series | None:
    """Return the light on the file's own plane, if it has no other."""
    if "poa_global" not in weather.data or "dni" in weather.data:
        return None
    if tilt is not None or azimuth is not None:
        raise ValueError(
            "The weather gives irradiance on one plane only. Leave out tilt and azimuth, "
            "or download it again for the plane that you want."
        )
    return quantity(weather, "poa_global", "")


def _transposed(
    weather: Weather, tilt: float | np.ndarray, azimuth: float | None, sky: str
) -> pd.DataFrame:
    """Return the parts of the light on a plane, and the beam's angle of incidence."""
    remedy = "Use a weather file with global, direct and diffuse irradiance."
    light = [quantity(weather, name, remedy).clip(lower=0) for name in ("dni", "ghi", "dhi")]
    sun = sun_position(weather)
    azimuth = (180 if weather.latitude >= 0 else 0) if azimuth is None else azimuth
    angles = tilt, azimuth, sun["apparent_zenith"], sun["azimuth"]
    outside = irradiance.get_extra_radiation(weather.data.index.day_of_year.to_numpy())
    parts = irradiance.get_total_irradiance(*angles, *light, dni_extra=outside, model=sky)
    # Perez's sky is undefined where there is no diffuse light at all.
    diffuse = parts["poa_sky_diffuse"].fillna(0) + parts["poa_ground_diffuse"]
    return parts.assign(
        poa_diffuse=diffuse,
        poa_global=parts["poa_direct"] + diffuse,
        incidence=irradiance.aoi(*angles),
    )
