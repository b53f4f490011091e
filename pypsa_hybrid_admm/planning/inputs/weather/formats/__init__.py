"""Tell a weather file's format from its content, and hand it to that format's reader."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...tables.cells import Sheet
from ...tables.files import read_bytes, refuse_sheet_of_text, text_of
from ...tables.text import split_text
from ...tables.workbook import is_workbook, read_workbook
from ..parsing.file import Options, WeatherFile, first_keys
from . import (
    cams,
    epw,
    nasa_power,
    open_meteo,
    plain,
    pvgis,
    sam,
    sam_wind,
    solaranywhere,
    solargis,
    tmy2,
    tmy3,
)

# Other headers would pass for SAM's, so that is tried last.
_FORMATS = {
    "EPW": epw,
    "TMY3": tmy3,
    "PVGIS": pvgis,
    "NASA POWER": nasa_power,
    "Open-Meteo": open_meteo,
    "SolarAnywhere": solaranywhere,
    "Solargis": solargis,
    "CAMS": cams,
    "SAM's wind resource": sam_wind,
    "NSRDB or SAM": sam,
}
# Each with a key that it has at the top.
_JSON_FORMATS = {
    "PVGIS JSON": ("outputs", pvgis),
    "NASA POWER JSON": ("properties", nasa_power),
    "Open-Meteo JSON": ("utc_offset_seconds", open_meteo),
}
_FIXED_LAYOUT = ("EPW", "TMY2", "TMY3", "PVGIS", "PVGIS JSON", "SolarAnywhere", "CAMS")


def read_weather_file(path: Path, options: Options) -> WeatherFile:
    """Read a file of any known format, or else as a plain table."""
    content = read_bytes(path)
    if is_workbook(content):
        sheets = read_workbook(path, content, options.sheet)
    else:
        refuse_sheet_of_text(path, options.sheet)
        text = text_of(path, content, options.encoding, next(iter(options.columns.values()), None))
        if text.lstrip()[:200].replace("[", "").lstrip().startswith("{"):
            return _read_json(path, text, options)
        if tmy2.opens(text):
            return _naming_format(path, "TMY2", partial(tmy2.read_text, path, text), options)
        sheets = [split_text(path, text, options.decimal)]
    known = [found for sheet in sheets if (found := _format(sheet))]
    if not known:
        return plain.read(sheets, options)
    if len(known) > 1:
        raise ValueError(f"{path} has several sheets of weather. Pass sheet= the name of one.")
    name, sheet, rows = known[0]
    return _naming_format(path, name, partial(_FORMATS[name].read, sheet, rows), options)


def _format(sheet: Sheet) -> tuple[str, Sheet, list[int]] | None:
    """Return the sheet's format, and its filled rows from the one at which that begins."""
    rows = [row for row, cells in enumerate(sheet.rows) if any(cells)]
    keys = first_keys(sheet, rows)
    for first in range(len(keys) - 1):
        for name, module in _FORMATS.items():
            if module.begins(keys[first:]):
                return name, sheet, rows[first:]
    return None


def _read_json(path: Path, text: str, options: Options) -> WeatherFile:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        fault = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise ValueError(f"{path} is not valid JSON: {fault}. Download it again.") from None
    for name, (mark, module) in _JSON_FORMATS.items():
        if isinstance(document, dict) and mark in document:
            return _naming_format(path, name, partial(module.read_json, path, document), options)
    raise ValueError(
        f"{path} is JSON, but not that of PVGIS, NASA POWER or Open-Meteo for one site. "
        "Download one site as CSV."
    )


def _naming_format(
    path: Path, name: str, read: Callable[[Options], WeatherFile], options: Options
) -> WeatherFile:
    told = options.zone or options.stamps or options.columns or options.dayfirst is not None
    if told and name in _FIXED_LAYOUT:
        raise ValueError(
            f"{path} is {name}, which fixes its clock and its columns. "
            "Leave out timezone=, stamps=, columns= and dayfirst=."
        )
    try:
        return read(options)
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        if str(error).startswith(str(path)):
            raise
        raise ValueError(
            f"{path} looks like {name}, but its header or its times cannot be read "
            f"({type(error).__name__}: {str(error).partition('. ')[0][:200]}). Download it again."
        ) from error
