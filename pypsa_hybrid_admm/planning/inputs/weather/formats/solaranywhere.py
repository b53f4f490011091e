"""SolarAnywhere's own CSV: TMY3's line for the site, and stamps in local standard time."""

import datetime as dt
import re

import pandas as pd
from pvlib import iotools

from ...tables.cells import Sheet, as_text
from ...times.grid import usual_step
from ...times.zones import fixed_zone
from ..parsing.clean_copy import as_file, headed_lines, header_line, site_position
from ..parsing.file import Options, WeatherFile, blame_rows, key

_TIME = "ObservationTime(LST)"
# Newer files give the wind's height, which pvlib's names leave out.
_NAMES = {
    **iotools.solaranywhere.VARIABLE_MAP,
    "WindSpeed 10m (m/s)": "wind_speed",
    "WindSpeed 100m (m/s)": "wind_speed_100m",
}
_STEPS_BEFORE_STAMP = {"end": 1.0, "middle": 0.5, "beginning": 0.0, "start": 0.0}


def begins(keys: list[list[str]]) -> bool:
    """Tell whether the second of these rows has SolarAnywhere's headings."""
    return key(_TIME) in keys[1] and len(keys[0]) >= 7


def read(sheet: Sheet, rows: list[int], options: Options) -> WeatherFile:
    """Read the file whose filled rows, from its first on, are `rows`."""
    table = headed_lines(sheet, rows[1], rows[2:], [_TIME], _NAMES, options.decimal)
    # pvlib takes no seconds, and insists on a resolution.
    table = [re.sub(r"^([^,]* \d+:\d\d):00", r"\1", line) for line in table]
    site = ",".join([*header_line(sheet, rows[0]).split(",")[:7], "LatLon Resolution: 0"])
    with as_file([site, *table]) as copy:
        data, meta = iotools.read_solaranywhere(copy, map_variables=False)
    about = sheet.text(rows[0]).lower()
    method = re.search(rf"averaging method: ({'|'.join(_STEPS_BEFORE_STAMP)})", about)
    stamps, blame = pd.DatetimeIndex(data.index.tz_localize(None)), blame_rows(sheet, rows[2:])
    starts = stamps - _STEPS_BEFORE_STAMP[method[1] if method else "end"] * usual_step(
        stamps, blame
    )
    zone = fixed_zone(dt.timedelta(hours=meta["TZ"]))
    return WeatherFile(
        data.rename(columns=_NAMES),
        starts,
        zone,
        zone,
        site_position(meta),
        blame,
        as_text(sheet.cell(rows[0], 1)),
        typical_year="type: typical" in about,
    )
