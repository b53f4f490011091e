"""Time zones: their names, their standard time and their clock changes."""

import datetime as dt
import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

# Only abbreviations with one meaning: CST, for one, is used in America and in China.
_ABBREVIATIONS = {
    "CET": "Europe/Brussels",
    "CEST": "Europe/Brussels",
    "MEZ": "Europe/Brussels",
    "MESZ": "Europe/Brussels",
    "EET": "Europe/Athens",
    "EEST": "Europe/Athens",
    "WET": "Europe/Lisbon",
}
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+])(\d{1,2})(?::?(\d\d))?", re.IGNORECASE)
_NAMED = re.compile(
    r"(?<![A-Za-z])(?:(?i:UTC|GMT)(?:\s*[-+]\d{1,2}(?::?\d\d)?)?(?!/BST|_offset)"
    r"|(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)(?:/[A-Za-z_-]+)+"
    rf"|{'|'.join(_ABBREVIATIONS)})(?![A-Za-z])"
)


def fixed_zone(offset: dt.timedelta) -> dt.tzinfo:
    """Return a local standard time. It is never UTC itself, which says nothing of the site."""
    return dt.timezone(offset) if offset else ZoneInfo("Etc/GMT")


def is_utc(zone: dt.tzinfo) -> bool:
    """Tell UTC from a local time that equals it."""
    return str(zone) in ("UTC", "Etc/UTC")


def clock_name(zone: dt.tzinfo | None) -> str | None:
    """Return the IANA name of a region's clock; None for UTC and other fixed offsets."""
    return zone.key if isinstance(zone, ZoneInfo) and zone.utcoffset(None) is None else None


def parse_zone(name: str) -> dt.tzinfo:
    """Return the zone of an IANA name, "UTC" or an offset such as "UTC-06:00"."""
    name = str(name).strip()
    if name.upper() in ("UTC", "GMT", "Z"):
        return dt.UTC
    try:
        if match := _OFFSET.fullmatch(name):
            offset = dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return fixed_zone(-offset if match[1] == "-" else offset)
        return ZoneInfo(_ABBREVIATIONS.get(name, name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"The time zone {name!r} is not known. "
            "Pass timezone= a name such as 'America/Chicago', 'UTC' or 'UTC-06:00'."
        ) from None


def zone_named_in(text: str) -> str | None:
    """Return the first zone that a heading or a note names."""
    match = _NAMED.search(text)
    return match[0] if match else None


def _offsets(zone: dt.tzinfo, instants: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    return instants.tz_localize("UTC").tz_convert(zone).tz_localize(None) - instants


def standard_zone(zone: dt.tzinfo, year: int) -> dt.tzinfo:
    """Return the zone's time without daylight saving."""
    if is_utc(zone):
        return dt.UTC
    months = pd.date_range(f"{year}-01-01", periods=12, freq="MS")
    return fixed_zone(_offsets(zone, months).min().to_pytimedelta())


def clock_changes(
    zone: dt.tzinfo, first: pd.Timestamp, last: pd.Timestamp
) -> tuple[pd.Timedelta, list[tuple[pd.Timestamp, pd.Timedelta]]]:
    """Return the clock's lead on standard time at `first`, and its changes until `last`.

    A change is what the clock showed as it was moved, and by how much it was moved.
    """
    day = pd.Timedelta(days=1)
    instants = pd.date_range(first.normalize() - day, last + day, freq="30min")
    offsets = _offsets(zone, instants)
    lead = offsets[0] - standard_zone(zone, first.year).utcoffset(None)
    changes = []
    for before in np.flatnonzero(offsets[1:] != offsets[:-1]):
        shown = instants[before + 1] + offsets[before]
        shift = offsets[before + 1] - offsets[before]
        if shown <= first:
            lead += shift
        elif shown + min(shift, pd.Timedelta(0)) <= last:
            changes.append((shown, shift))
    return lead, changes
