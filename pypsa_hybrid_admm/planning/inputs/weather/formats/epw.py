"""EnergyPlus weather files."""

import datetime as dt
import re

import pandas as pd
from pvlib import iotools

from ...tables.cells import Sheet, as_text
from ...times.grid import HOUR
from ...times.zones import fixed_zone
from ..parsing.clean_copy import as_buffer, body_lines, header_line, site_position
from ..parsing.file import Options, WeatherFile, blame_rows

_EPW_COLUMNS = {6: "dry bulb", 9: "pressure", 13: "GHI", 14: "DNI", 15: "DHI", 21: "wind speed"}
_EPW_MISSING = {"temp_air": 99.9, "ghi": 9999, "dni": 9999, "dhi": 9999, "wind_speed": 999}


def begins(keys: list[list[str]]) -> bool:
    """Tell whether the first of these rows is EPW's LOCATION."""
    return keys[0][0] == "location" and len(keys[0]) >= 10 and "latitude" not in keys[0]


def read(sheet: Sheet, rows: list[int], options: Options) -> WeatherFile:
    """Read the file whose filled rows, from its first on, are `rows`."""
    dated = (at for at, row in enumerate(rows) if as_text(sheet.rows[row][0])[:1].isdigit())
    first = next(dated, len(rows))
    header = [header_line(sheet, row) for row in rows[:first]]
    body = [
        # The numbers go back to the positions by which the format knows them.
        "{},{},{},{},0,,{},,,{},,,,{},{},{},,,,,,{},,,,,,,,,,,,,".format(*line.split(","))
        for line in body_lines(sheet, rows[first:], [0, 1, 2, 3], _EPW_COLUMNS, options.decimal)
    ]
    data, meta = iotools.read_epw(as_buffer([header[0], *["-"] * 6, "," * 33 + ",-", *body]))
    for name, missing in _EPW_MISSING.items():
        data[name] = data[name].where(data[name] < missing)
    data["pressure"] = data["atmospheric_pressure"]
    times = data.index.tz_localize(None)
    if periods := re.search(r"(?im)^DATA PERIODS,\d+,(\d+)", "\n".join(header)):
        # Rows within an hour all carry that hour.
        within_hour = data.groupby(level=0).cumcount().to_numpy() % int(periods[1])
        times = times + pd.to_timedelta(within_hour * 60 // int(periods[1]), unit="min")
    zone = fixed_zone(dt.timedelta(hours=meta["TZ"]))
    # PVGIS writes UTC under a header that gives the local zone, and counts from the hour's end.
    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", "\n".join(header))
    from_pvgis = offset or (meta["city"], meta["data_type"]) == ("unknown", "ECMWF/ERA")
    return WeatherFile(
        data,
        times,
        dt.UTC if from_pvgis else zone,
        zone,
        site_position(meta),
        blame_rows(sheet, rows[first:]),
        "" if meta["city"] == "unknown" else meta["city"],
        sample_delay=(1 + float(offset[1])) * HOUR if offset else None,
        typical_year=bool(re.search(r"TMY|IWEC|CWEC|TRY", meta["data_type"])),
    )
