"""Typical years and hourly series from PVGIS, as CSV or JSON."""

import datetime as dt
import io
import json
import re
from pathlib import Path

import pandas as pd
from pvlib import iotools

from ...tables.cells import Sheet, as_text
from ...times.grid import HOUR, Blame
from ..parsing.clean_copy import PLANE_PARTS, as_buffer, headed_lines, header_line, site_position
from ..parsing.file import Options, WeatherFile, blame_rows, key


def begins(keys: list[list[str]]) -> bool:
    """Tell whether the first of these rows is PVGIS's latitude."""
    return keys[0][0].startswith("latitudedecimaldegrees")


def read(sheet: Sheet, rows: list[int], options: Options) -> WeatherFile:
    """Read the file whose filled rows, from its first on, are `rows`."""
    headers = [
        (position, name)
        for position, row in enumerate(rows[:50])
        for name in ("time", "time(UTC)")
        if key(name) in map(key, sheet.rows[row])
    ]
    if not headers:
        raise ValueError(f"{sheet} looks like PVGIS, but has no 'time' column. Download it again.")
    header, time = headers[0]
    stamp = re.compile(r"\d{8}:")
    body = [row for row in rows[header:] if any(map(stamp.match, map(as_text, sheet.rows[row])))]
    table = headed_lines(
        sheet, rows[header], body, [time], iotools.pvgis.VARIABLE_MAP, options.decimal
    )
    notes = [re.sub(r":[\s,]*", ":", header_line(sheet, row), count=1) for row in rows[:header]]
    if time == "time":
        # pvlib insists on the column that flags reconstructed values.
        lines = [*notes[:4], table[0] + ",Int", *(line + ",0" for line in table[1:])]
        data, meta = iotools.read_pvgis_hourly(as_buffer(lines), pvgis_format="csv")
    else:
        if len(body) != 8760:
            raise sheet.error(
                body[-1], f"the year ends after {len(body):,} of 8,760 hours. Download it again."
            )
        content = io.BytesIO(as_buffer([*notes, *table]).getvalue().encode())
        data, meta = iotools.read_pvgis_tmy(content, pvgis_format="csv")
    offset = meta["inputs"].get("irradiance time offset", 0)
    plane = " ".join(notes).lower()
    if re.search(r"slope:0(\.0*)? deg.*azimuth:-?\d", plane):
        data = _on_the_horizontal(data)
    return _pvgis_file(data, meta["inputs"], offset, time != "time", blame_rows(sheet, body))


def read_json(path: Path, document: dict, options: Options) -> WeatherFile:
    """Read a typical year or an hourly series in JSON."""
    typical = "tmy_hourly" in document["outputs"]
    parse = iotools.read_pvgis_tmy if typical else iotools.read_pvgis_hourly
    data, meta = parse(io.StringIO(json.dumps(document)), pvgis_format="json")
    site = meta["inputs"]["location"]
    mounting = meta["inputs"].get("mounting_system", {})
    if mounting.get("fixed", {}).get("slope", {}).get("value") == 0:
        data = _on_the_horizontal(data)

    def blame(position: int, message: str) -> ValueError:
        return ValueError(f"{path}, record {position + 1}: {message}")

    return _pvgis_file(
        data.astype(float), site, site.get("irradiance_time_offset", 0), typical, blame
    )


def _on_the_horizontal(data: pd.DataFrame) -> pd.DataFrame:
    """At PVGIS's default slope of 0, the light on the plane serves for any other plane too."""
    names = {"poa_global": "ghi", "poa_direct": "bhi", "poa_sky_diffuse": "dhi"}
    return data.assign(**{flat: data[name] for name, flat in names.items() if name in data})


def _pvgis_file(
    data: pd.DataFrame, site: dict, offset_hours: float, typical: bool, blame: Blame
) -> WeatherFile:
    if set(PLANE_PARTS) <= set(data):
        data = data.assign(poa_global=data[PLANE_PARTS].sum(axis=1, skipna=False))
    return WeatherFile(
        data,
        data.index.tz_localize(None),
        dt.UTC,
        dt.UTC,
        site_position(site),
        blame,
        sample_delay=offset_hours * HOUR,
        typical_year=typical,
    )
