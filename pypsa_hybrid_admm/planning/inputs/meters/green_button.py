"""Green Button XML, which is NAESB's ESPI in an Atom feed.

An entry's links tie each IntervalBlock to a MeterReading, and that to the ReadingType which gives
its unit and direction. Times are Unix time, and each starts its interval.
"""

import datetime as dt
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..tables.cells import Cell, Sheet, listed
from ..tables.headings import Heading
from ..tables.table import Table
from .channels import channel_named

_UNITS = {72: "Wh", 38: "W"}
_DIRECTIONS = {0: "Import", 1: "Import", 4: "Net", 19: "Export", 20: "Total"}
# ESPI's qualities of a reading that failed its checks, and of a forecast.
_NO_READING = {10, 12}
_ELECTRICITY = {0, 1, 2, 26}
_DAY = 86_400


@dataclass
class _Channel:
    direction: str
    unit: str
    # Each reading's start and duration in seconds, and its value.
    readings: list[tuple[int, int, Cell]] = field(default_factory=list)


def is_xml(text: str) -> bool:
    """Tell XML from a table."""
    return bool(re.match(r"\s*<(\?xml|!--|[\w:]+(\s+xmlns|>\s*<))", text[:2000]))


def green_button_table(path: Path, text: str, column: str | None) -> Table:
    """Return the readings of the channel of that name, such as "Import"."""
    try:
        # Entities that a document declares can expand far beyond its size.
        if "<!ENTITY" in text:
            raise ValueError("it declares entities")
        feed = ElementTree.fromstring(text.strip())
        channels = _named(_channels(feed))
        offset = _number(feed.find(".//{*}LocalTimeParameters"), "tzOffset")
        zone = dt.timezone(dt.timedelta(seconds=offset or 0))
        rows = {name: _rows(channel, zone) for name, channel in channels.items()}
    except (ElementTree.ParseError, ValueError, OverflowError, OSError) as error:
        raise ValueError(
            f"{path} cannot be read as Green Button XML: {error}. Download it again."
        ) from None
    if not channels:
        raise ValueError(
            f"{path} is XML, but has no Green Button readings of electricity in Wh or W for steps "
            "of up to a day. Download the electric meter's interval data."
        )
    if column is None and len(channels) > 1:
        raise ValueError(f"{path} has several channels. Pass column= one of {listed([*channels])}.")
    name = channel_named(path, [*channels], column) if column else next(iter(channels))
    return Table(
        Sheet(path, rows[name], range(1, len(rows[name]) + 1), row_name="reading"),
        [Heading("start"), Heading("duration"), Heading(name, name, channels[name].unit)],
        ["stamp", "text", "number"],
        list(range(len(rows[name]))),
        [],
    )


def _number(parent: Element | None, name: str) -> int | None:
    text = None if parent is None else parent.findtext(f"{{*}}{name}")
    return round(float(text)) if text and text.strip() else None


def _links(entry: Element, relation: str) -> list[str]:
    links = (link for link in entry.iterfind("{*}link") if link.get("rel") == relation)
    return [link.get("href", "").rstrip("/") for link in links]


def _channels(feed: Element) -> list[_Channel]:
    entries = feed.findall(".//{*}entry") or [feed]
    types = {
        entry: kind for entry in entries if (kind := entry.find(".//{*}ReadingType")) is not None
    }
    type_at = {link: kind for entry, kind in types.items() for link in _links(entry, "self")}
    # A block lies below its MeterReading's address, or in a collection that it points to.
    owners: dict[str, tuple[Element, Element]] = {}
    for entry in entries:
        related = _links(entry, "related")
        kinds = [type_at[link] for link in related if link in type_at]
        if kinds and entry.find(".//{*}MeterReading") is not None:
            owners |= dict.fromkeys((*_links(entry, "self"), *related), (entry, kinds[0]))
    channels: dict[Element, _Channel] = {}
    # Without links, a block belongs to the type that comes before it.
    latest = next(iter(types.values()), None)
    for entry in entries:
        latest = types.get(entry, latest)
        addresses = [*_links(entry, "up"), *_links(entry, "self")]
        addresses += [address.partition("/IntervalBlock")[0] for address in addresses]
        owner, kind = next((owners[at] for at in addresses if at in owners), (latest, latest))
        unit = _UNITS.get(_number(kind, "uom") or 0)
        if owner is None or not unit or (_number(kind, "commodity") or 0) not in _ELECTRICITY:
            continue
        flow = _number(kind, "flowDirection") or 0
        channel = channels.setdefault(owner, _Channel(_DIRECTIONS.get(flow, f"Flow {flow}"), unit))
        for block in entry.iterfind(".//{*}IntervalBlock"):
            channel.readings += _readings(block, kind)
    # Longer readings are the totals of billing periods.
    return [each for each in channels.values() if each.readings and _usual_duration(each) <= _DAY]


def _readings(block: Element, kind: Element | None) -> list[tuple[int, int, Cell]]:
    scale = 10.0 ** (_number(kind, "powerOfTenMultiplier") or 0)
    start, readings = _number(block.find("{*}interval"), "start"), []
    for reading in block.iterfind("{*}IntervalReading"):
        period = reading.find("{*}timePeriod")
        # A reading without a period follows the one before.
        start = _number(period, "start") or start
        duration = _number(period, "duration") or _number(kind, "intervalLength")
        if start is None or duration is None:
            raise ValueError("a reading has no time")
        qualities = {_number(each, "quality") for each in reading.iterfind("{*}ReadingQuality")}
        text = (reading.findtext("{*}value") or "").strip()
        value: Cell = scale * float(text) if text and not qualities & _NO_READING else ""
        readings.append((start, duration, value))
        start += duration
    return readings


def _usual_duration(channel: _Channel) -> int:
    return Counter(duration for _, duration, _ in channel.readings).most_common(1)[0][0]


def _named(channels: list[_Channel]) -> dict[str, _Channel]:
    """Name channels by their direction, and number those that share one."""
    counts, seen = Counter(each.direction for each in channels), Counter[str]()
    named = {}
    for each in channels:
        seen[each.direction] += 1
        detail = f" {seen[each.direction]} ({each.unit}, {_usual_duration(each) / 60:g}min)"
        named[each.direction + (detail if counts[each.direction] > 1 else "")] = each
    return named


def _rows(channel: _Channel, zone: dt.tzinfo) -> list[list[Cell]]:
    # Blocks may overlap, and then repeat their readings.
    readings = sorted(dict.fromkeys(channel.readings), key=lambda reading: reading[0])
    return [
        [dt.datetime.fromtimestamp(start, zone).isoformat(), f"PT{duration}S", value]
        for start, duration, value in readings
    ]
