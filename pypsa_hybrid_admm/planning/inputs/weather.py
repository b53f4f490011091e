"""Read weather files into one regular table."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

import pandas as pd


@dataclass(frozen=True, eq=False)
class Weather:
    """Weather at one site; `data` has pvlib's column names and is indexed by step start."""

    data: pd.DataFrame
    latitude: float
    longitude: float
    altitude: float = 0.0
    name: str = ""
    typical_year: bool = False


def read_weather(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]], *, fill_gaps: bool | str = False
) -> Weather:
    """Read a TMY3, EPW, NSRDB or PVGIS file, or consecutive files of one site."""
    raise NotImplementedError
