"""Recognise weather by the headings of its columns, and convert it to W/m², °C and m/s."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...remarks import remarking_logger
from ...tables.cells import listed
from ...tables.choice import matching_columns
from ...tables.table import Table
from ...times.grid import HOUR
from .file import key

logger = remarking_logger(__name__)

# Headings as `key` writes them: pvlib's, SAM's, PVGIS's, NASA's, Open-Meteo's, ERA5's and HOMER's.
_LIGHT = "(?:solar)?(?:irradiance|irradiation|radiation)"
_NAMES = {
    "ghi": f"ghi|gh|global(?:horizontal)?(?:{_LIGHT}|solar)?|{_LIGHT}|shortwaveradiation"
    "|allskysfcswdwn|swgdn|ssrd|(?:irradiance|radiation)surface|globalstrahlung",
    "dni": f"dni|dn|gbn|bni|beam|(?:direct|beam)normal(?:{_LIGHT})?|allskysfcswdni",
    "dhi": f"dhi|df|dif|gdh|diffuse(?:horizontal)?(?:{_LIGHT})?|allskysfcswdiff|diffusstrahlung",
    # Direct light on a horizontal plane.
    "bhi": f"bhi|fdir|directradiation|(?:direct|beam)horizontal(?:{_LIGHT})?",
    "poa_global": f"poa(?:global)?|gti|gi|(?:globaltilted|planeofarray)(?:{_LIGHT})?",
    "temp_air": "(?:air|ambient|outdoor|drybulb)?temp(?:erature)?|tempair|tdry|drybulb|ambient"
    "|tamb|tair|t(?=2m)|(?:luft)?temperatur",
    "wind_speed": "wind(?:speed|spd|velocity|geschwindigkeit)?|wspd|ws|vwind",
    "pressure": "(?:surface|station|atmospheric|barometric)?(?:air)?pres(?:sure)?|sp|ps|luftdruck",
    # Eastward and northward wind.
    "u": "u(?=10)",
    "v": "v(?=10)",
}
_ENERGY = r"(?P<prefix>[km]?)(?P<kind>w|whr?|j)(?:per)?(?P<area>c?m2?|sqm)?(?P<hourly>hr?1?|hour)?"
_METRES_A_SECOND = {
    **dict.fromkeys(("", "ms", "ms1", "mps", "msec"), 1.0),
    **dict.fromkeys(("kmh", "kmh1", "kmhr", "kph"), 1 / 3.6),
    **dict.fromkeys(("kn", "kt", "kts", "knots"), 1852 / 3600),
    "mph": 0.44704,
}
_DEGREES = r"(?:deg(?:rees?)?|[ao])?(?P<scale>c|f|k|celsius|fahrenheit|kelvin)"
_PASCALS = {
    **{"pa": 1.0, "hpa": 100.0, "mbar": 100.0, "mb": 100.0, "kpa": 1e3, "bar": 1e5},
    **{"atm": 101_325.0, "mmhg": 133.322, "inhg": 3386.39},
}
# The standard atmosphere's pressure falls by a factor e in this many metres, near the ground.
_SCALE_HEIGHT = 8300
_UNITS = {
    "temp_air": _DEGREES,
    "pressure": "|".join(_PASCALS),
    **dict.fromkeys(("wind_speed", "u", "v"), "|".join(filter(None, _METRES_A_SECOND))),
}
_HEADINGS = {
    name: re.compile(
        rf"(?:{names})(?:(?:at)?(?P<height>\d{{2,3}}|\d(?=m))(?:m|meters|metres)??)?"
        rf"(?P<instant>instant)?(?:avg|mean)?(?:in)?(?P<unit>{_UNITS.get(name, _ENERGY)})?"
    )
    for name, names in _NAMES.items()
}
_WIND = ("wind_speed", "u", "v")


@dataclass(frozen=True)
class WeatherColumn:
    """A column of weather, with the unit and the height that its heading states."""

    name: str
    index: int
    unit: str = ""
    height: float | None = None
    # Whether the heading says that these are samples, and not means.
    instant: bool = False
    # Whether these are ERA5's energies, each of the one hour that ends at its stamp.
    era5: bool = False

    @property
    def is_light(self) -> bool:
        """Whether this is irradiance of some kind."""
        return self.name not in _UNITS


def recognise(heading: str, index: int = 0) -> WeatherColumn | None:
    """Return what a column with this heading holds, if that is weather."""
    letters = key(heading)
    for name, pattern in _HEADINGS.items():
        if match := pattern.fullmatch(letters):
            era5 = letters.startswith(("ssrd", "fdir")) and match["unit"] in (None, "jm2")
            unit = "jm2h" if era5 else match["unit"] or ""
            height = float(match["height"]) if match["height"] else None
            return WeatherColumn(name, index, unit, height, bool(match["instant"]), era5)
    return None


def find_columns(table: Table, named: Mapping[str, str]) -> list[WeatherColumn]:
    """Return one column for each quantity, and for the wind one for each height."""
    chosen = [_named_column(table, name, heading) for name, heading in named.items()]
    taken = {column.index for column in chosen}
    found = [
        column
        for index, head in enumerate(table.heads)
        if (column := recognise(f"{head.name} {head.unit}", index))
        and column.name not in named
        and index not in taken
    ]
    if any(column.is_light and not column.instant for column in found):
        found = [column for column in found if not column.instant]
    rivals: dict[tuple[str, float | None], list[WeatherColumn]] = {}
    for column in found:
        height = column.height if column.name in _WIND else None
        rivals.setdefault((column.name, height), []).append(column)
    for (name, _), columns in rivals.items():
        lowest = min(column.height or 2 for column in columns)
        columns = [column for column in columns if (column.height or 2) == lowest]
        if name == "pressure":
            columns = columns[:1]
        if len(columns) > 1:
            headings = [table.headings[column.index] for column in columns]
            raise ValueError(
                f"{table.sheet} has several columns that may be {name!r}: {listed(headings)}. "
                f"Pass the one to use, as columns={{{name!r}: {headings[0]!r}}}."
            )
        chosen += columns
    _warn_of_unread(table, chosen)
    return chosen if any(column.name != "pressure" for column in chosen) else []


def _warn_of_unread(table: Table, chosen: list[WeatherColumn]) -> None:
    """Keep an unknown heading from passing as a site without sun or wind."""
    for name, words, found in (
        ("ghi", "radia|ghi|insol|strahl|pyrano", any(column.is_light for column in chosen)),
        ("wind_speed", "wind(?!dir)|anemo", any(column.name in _WIND for column in chosen)),
    ):
        likely = [heading for heading in table.headings if re.search(words, key(heading))]
        if chosen and likely and not found:
            logger.warning(
                "%s: column %r is not read. If it is %s, pass columns=%r.",
                table.sheet,
                likely[0],
                name,
                {name: likely[0]},
            )


def _named_column(table: Table, name: str, heading: str) -> WeatherColumn:
    """Find the user's heading, which may add in brackets a unit that the file leaves out."""
    bare = re.sub(r"[(\[][^(\[]*$", "", heading).strip()
    matches = matching_columns(table, heading) or matching_columns(table, bare)
    if len(matches) != 1:
        raise ValueError(
            f"{table.sheet} has {len(matches) or 'no'} columns {heading!r} for {name!r}. "
            f"Pass in columns= one of {listed(table.headings)}."
        )
    head = table.heads[matches[0]]
    brackets = re.findall(r"[(\[]([^)\]]*)", f"{heading} {head.text}")
    # Brackets also hold heights, and the letters that tell equal headings apart.
    if head.text != " ".join(filter(None, (head.name, head.unit))):
        brackets = re.findall(r"[(\[]([^)\]]*)", f"{bare} {head.name}")
    stated = [key(text) for text in (*brackets, head.unit) if not re.fullmatch(r"[\d. ]+m|", text)]
    known = recognise(f"{head.name} {head.unit}")
    units = [unit for unit in stated if re.fullmatch(_UNITS.get(name, _ENERGY), unit)]
    if stated and not units:
        raise ValueError(
            f"{table.sheet}: the unit of column {head.text!r} is not one for {name!r}. Add it in "
            f"columns=, as '{bare} (unit)': W/m2, kW/m2, Wh/m2, MJ/m2, C, F, K, m/s, km/h, "
            "mph or kn."
        )
    height = re.search(r"(?<![\d.])(\d{1,3}) ?m(?![a-z/\d])", head.text.lower())
    return WeatherColumn(
        name,
        matches[0],
        units[0] if units else known.unit if known and known.name == name else "",
        float(height[1]) if height else None,
        era5=bool(known and known.era5 and not units),
    )


def in_standard_unit(column: WeatherColumn, values: np.ndarray, step: pd.Timedelta) -> np.ndarray:
    """Return the values in W/m², °C, m/s or Pa at the ground. An energy is spread over its step."""
    if column.name in _WIND:
        return values * _METRES_A_SECOND[column.unit]
    if column.name == "pressure":
        # Without a unit, only one of the usual ones puts the values near an atmosphere.
        usual = min(
            ("pa", "hpa", "kpa", "atm"),
            key=lambda unit: abs(np.nanmedian(values) * _PASCALS[unit] - 9e4),
        )
        return (
            values * _PASCALS[column.unit or usual] * np.exp((column.height or 0) / _SCALE_HEIGHT)
        )
    if degrees := re.fullmatch(_DEGREES, column.unit):
        scale = degrees["scale"][0]
        return {"c": values, "f": (values - 32) / 1.8, "k": values - 273.15}[scale]
    if column.name == "temp_air":
        return values if (values < 170).any() else values - 273.15
    if not (energy := re.fullmatch(_ENERGY, column.unit)):
        return values
    factor = {"": 1, "k": 1e3, "m": 1e6}[energy["prefix"]] * (
        1e4 if energy["area"] in ("cm", "cm2") else 1
    )
    if energy["kind"] != "w":
        hours = 1 if energy["hourly"] else step / HOUR
        factor /= hours * (3600 if energy["kind"] == "j" else 1)
    return values * factor
