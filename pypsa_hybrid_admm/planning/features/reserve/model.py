"""The operating reserve that a plan asks for."""

from collections.abc import Mapping

import pandas as pd
import pypsa

from ....network.microgrid.marks import RESERVE
from ...core.technologies import Renewable, Technology
from ..years.stages import family_of
from .settings import ReserveSettings


def reserve_ratios(
    settings: ReserveSettings, technologies: Mapping[str, Technology]
) -> dict[str, float]:
    """For each renewable, the share of its output that the reserve must cover."""
    by_resource = {"solar": settings.reserve_solar_ratio, "wind": settings.reserve_wind_ratio}
    return {
        name: by_resource.get(entry.resource or family_of(name), settings.reserve_other_ratio)
        if entry.reserve_ratio is None
        else entry.reserve_ratio
        for name, entry in technologies.items()
        if isinstance(entry, Renewable)
    }


def require_reserve(
    n: pypsa.Network, settings: ReserveSettings, technologies: Mapping[str, Technology]
) -> None:
    """Mark the load and the renewables with their shares, if there are any."""
    ratios = pd.Series(reserve_ratios(settings, technologies), dtype=float)
    ratios = ratios.reindex(n.c.generators.static.index)
    if settings.reserve_load_ratio or (ratios > 0).any():
        n.c.loads.static[RESERVE] = settings.reserve_load_ratio
        n.c.generators.static[RESERVE] = ratios
