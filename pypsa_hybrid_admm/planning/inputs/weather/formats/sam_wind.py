"""SAM's wind resource files (.srw): a typical year of wind at several heights, without dates.

Below a row for the site and one of description come the quantities, their units and their heights.
"""

from dataclasses import replace

from ...tables.cells import Cell, Sheet, as_text
from ...tables.table import table_below
from ..parsing.columns import recognise
from ..parsing.file import Options, WeatherFile, first_keys
from ..parsing.headed import Header, read_headed
from ..parsing.site_fields import number_among

_SITE = ("id", "city", "state", "country", "year", "latitude", "longitude", "elevation")
# Each quantity under the names that SAM accepts, with the unit in which SAM takes it.
_QUANTITIES = {
    **dict.fromkeys(("speed", "velocity"), ("wind speed", "m/s")),
    **dict.fromkeys(("temperature", "temp"), ("temperature", "C")),
    **dict.fromkeys(("pressure", "pres"), ("pressure", "atm")),
    **dict.fromkeys(("direction", "dir"), ("direction", "degrees")),
}


def begins(keys: list[list[str]]) -> bool:
    """Tell whether the third of these rows lists the quantities of a wind resource."""
    return _names_row(keys) > 0


def _names_row(keys: list[list[str]]) -> int:
    """Return the place of the quantities, which is the second if the description is empty."""
    for at in range(1, min(3, len(keys) - 3)):
        names = set(keys[at]) - {""}
        heights = all(cell.isdigit() for cell in keys[at + 2] if cell)
        units = not any(cell.isdigit() for cell in keys[at + 1])
        if (
            len(names) > 1
            and names & {"speed", "velocity"}
            and names <= {*_QUANTITIES}
            and heights
            and units
        ):
            return at
    return 0


def _heading(name: str, unit: Cell, height: Cell) -> str:
    quantity, usual_unit = _QUANTITIES[name]
    start = f"{quantity} {round(float(as_text(height).replace(',', '.')))}m"
    return f"{start} ({unit if unit and recognise(f'{start} ({unit})') else usual_unit})"


def read(sheet: Sheet, rows: list[int], options: Options) -> WeatherFile:
    """Read the file whose filled rows, from its first on, are `rows`."""
    site = dict(zip(_SITE, map(as_text, sheet.rows[rows[0]]), strict=False))
    keys = first_keys(sheet, rows)
    names = _names_row(keys)
    units, heights = rows[names + 1 : names + 3]
    headings: list[Cell] = [
        _heading(name, sheet.cell(units, at), sheet.cell(heights, at)) if name else ""
        for at, name in enumerate(keys[names])
    ]
    headed = replace(sheet, rows=[*sheet.rows[:heights], headings, *sheet.rows[heights + 1 :]])
    # The WIND Toolkit writes "Not Available" for the elevation.
    site = {name: text for name, text in site.items() if text.lstrip("-")[:1].isdigit()}
    header = Header(
        number_among(site, ("latitude",)),
        number_among(site, ("longitude",)),
        number_among(site, ("elevation",)),
    )
    return read_headed(table_below(headed, heights), header, options)
