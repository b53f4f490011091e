"""Complete global, direct and diffuse irradiance from those that a file has."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pvlib import irradiance

from ..remarks import remarking_logger
from .conditions import Weather

logger = remarking_logger(__name__)

# Nearer to the horizon, the division by cos(zenith) turns small errors into a bright beam.
_LOWEST_SUN = 87


def with_all_components(place: object, weather: Weather, sun: pd.DataFrame) -> Weather:
    """Return the weather with GHI = DNI cos(zenith) + DHI solved for what is missing.

    `bhi` is the beam on a horizontal plane. Where there is only GHI, Erbs' model splits it.
    """
    zenith = sun["zenith"]
    height = np.cos(np.radians(zenith)).clip(lower=0)
    day = weather.data.index.day_of_year.to_numpy()
    ghi, dni, dhi, beam = (weather.data.get(name) for name in ("ghi", "dni", "dhi", "bhi"))
    if beam is None and dni is not None:
        beam = dni * height
    if ghi is None and beam is not None and dhi is not None:
        ghi = beam + dhi
    if ghi is not None and dhi is None and beam is not None:
        dhi = (ghi - beam).clip(lower=0)
    if ghi is not None and dhi is None:
        logger.info("%s has only global irradiance, which is split with Erbs' model.", place)
        dhi = irradiance.erbs(ghi.clip(lower=0), zenith, day, max_zenith=_LOWEST_SUN)["dhi"]
    if beam is None and ghi is not None:
        beam = ghi - dhi
    if dni is None and beam is not None:
        dni = irradiance.dni(beam, 0, zenith, zenith_threshold_for_zero_dni=_LOWEST_SUN)
        dni = dni.fillna(0).clip(upper=irradiance.get_extra_radiation(day))
    light = {
        name: each
        for name, each in {"ghi": ghi, "dni": dni, "dhi": dhi}.items()
        if each is not None
    }
    others = weather.data.drop(columns=[*light, "bhi"], errors="ignore")
    return replace(weather, data=pd.DataFrame(light, index=others.index).join(others))
