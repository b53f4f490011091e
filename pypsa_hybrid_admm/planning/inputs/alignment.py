"""Put load and renewable output on the same snapshots."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .profile import Profile, joined
from .tables.limits import MAX_ROWS
from .tables.units import megawatts_per
from .times.grid import DAY, describe, parse_duration
from .times.zones import clock_name, is_utc, parse_zone, standard_zone

# Rounding, and modules that are colder than at their rating, take output slightly above 1.
_HIGHEST_PER_UNIT = 1.2


def align(
    load: pd.Series | Sequence[pd.Series],
    renewables: Mapping[str, pd.Series | Sequence[pd.Series]],
    *,
    load_unit: str | None = None,
    mean_load: float | None = None,
    step: str | None = None,
    timezone: str | None = None,
    repeat: bool = False,
) -> tuple[pd.Series, dict[str, pd.Series]]:
    """Return load in MW and per-unit renewables on one regular, time-zone-naive index.

    The load sets the horizon. Typical years are repeated to cover it; a load that is itself a
    typical year is repeated over the dates that the renewables share.

    Parameters
    ----------
    load : One Series, or consecutive ones (a file each).
    renewables : Output per unit of capacity by name, each one Series or consecutive ones.
    load_unit : W, kW, MW or GW, or Wh, kWh, MWh or GWh per step. The default is the unit that
        the file states, or MW for a Series that `read_series` did not make.
    mean_load : Scale each year of load to this mean in MW. The paper uses 1.
    step : Length of a snapshot, such as "1h". The default is the load's.
    timezone : The site's zone. The result is in its standard time, and so are series without a
        zone taken to be. The default is the local zone that the series carry.
    repeat : Reuse whole years of a renewable series for dates that it does not cover.
    """
    if not isinstance(renewables, Mapping):
        raise ValueError("The renewables need names. Pass them as {'solar': ..., 'wind': ...}.")
    load_parts = _in_megawatts(_parts("The load", load), load, load_unit, mean_load is not None)
    output_parts = {name: _parts(f"Renewable {name!r}", each) for name, each in renewables.items()}
    for parts in output_parts.values():
        for part in parts:
            part.refuse_outside(
                _HIGHEST_PER_UNIT, "Give output per unit: divide it by the rated power."
            )
    zone = _site_zone(
        [part for parts in (load_parts, *output_parts.values()) for part in parts], timezone
    )
    demand = joined([part.on_clock(zone) for part in load_parts])
    outputs = {
        name: joined([part.on_clock(zone) for part in parts])
        for name, parts in output_parts.items()
    }

    length = demand.step if step is None else parse_duration("step", step)
    snapshots = _snapshots(demand, list(outputs.values()), length)
    megawatts = demand.mean_over(snapshots, length, repeat=False).rename("load")
    if mean_load is not None:
        megawatts = _scaled_by_year(megawatts, length, mean_load)
    aligned = {
        name: output.mean_over(snapshots, length, repeat).rename(name)
        for name, output in outputs.items()
    }
    for name, output in aligned.items():
        output.attrs = _carried(renewables[name], "turbine")
    named = (
        each.attrs.get("timezone")
        for given in (load, *renewables.values())
        for each in _as_list(given)
    )
    told = None if timezone is None else clock_name(parse_zone(timezone))
    megawatts.attrs = _carried(load) | {
        "timezone": told if timezone else next(filter(None, named), None),
        "typical_year": demand.typical_year,
    }
    return megawatts, aligned


def _carried(series: pd.Series | Sequence[pd.Series], *names: str) -> dict:
    """Return the parts' warnings and files, and these attributes of the first part."""
    parts = _as_list(series)
    warnings = dict.fromkeys(text for part in parts for text in part.attrs.get("warnings", ()))
    kept = {name: parts[0].attrs[name] for name in names if name in parts[0].attrs}
    files = dict.fromkeys(name for part in parts for name in part.attrs.get("files", ()))
    return kept | {"warnings": tuple(warnings), "files": tuple(files)}


def _as_list(series: pd.Series | Sequence[pd.Series]) -> list:
    return list(series) if isinstance(series, list | tuple) else [series]


def _parts(label: str, series: pd.Series | Sequence[pd.Series]) -> list[Profile]:
    if not _as_list(series):
        raise ValueError(f"{label} is an empty list. Give it at least one Series.")
    return [Profile.of(label, part) for part in _as_list(series)]


def _in_megawatts(
    parts: list[Profile], load: pd.Series | Sequence[pd.Series], unit: str | None, scaled: bool
) -> list[Profile]:
    units = [unit or _stated_unit(series) for series in _as_list(load)]
    # Scaling cancels an unknown unit, as long as it is the same one throughout.
    if scaled and not any(units) and len({part.step for part in parts}) == 1:
        units = ["MW"] * len(parts)
    converted = []
    for part, part_unit in zip(parts, units, strict=True):
        if part_unit is None:
            raise ValueError(
                f"{part.label} does not state its unit, or was rescaled after reading. Pass "
                "load_unit='kW' or 'MW' for power, or 'kWh' or 'MWh' for energy per step."
            )
        _refuse_meter_readings(part, part_unit)
        part.refuse_outside(np.inf, "Give demand alone, and any generation as a renewable.")
        converted.append(replace(part, values=part.values * megawatts_per(part_unit, part.step)))
    return converted


def _stated_unit(load: pd.Series) -> str | None:
    # pandas carries attrs through arithmetic, so kW divided by 1000 would still say kW.
    as_read = load.attrs.get("mean_as_read")
    if as_read and not 0.1 < load.mean() / as_read < 10:
        return None
    return load.attrs.get("unit", "MW")


def _refuse_meter_readings(load: Profile, unit: str) -> None:
    rises = np.diff(load.values)
    energy = str(unit).lower().endswith("h")
    if energy and load.end - load.start > DAY and rises.min() >= 0 and np.median(rises) > 0:
        raise ValueError(
            f"{load.label} never falls, so it looks like a meter's running total. "
            "Give the energy of each step, which is the difference between readings."
        )


def _site_zone(profiles: list[Profile], timezone: str | None) -> dt.tzinfo:
    """Return the standard time of the result, which series without a zone are taken to be in."""
    if timezone is not None:
        return standard_zone(parse_zone(timezone), profiles[0].start.year)
    zoned = [(each, each.start.tzinfo) for each in profiles if each.start.tzinfo is not None]
    local = [zone for _, zone in zoned if not is_utc(zone)]
    unzoned = [each for each in profiles if each.start.tzinfo is None]
    if unzoned and zoned and len({zone.utcoffset(dt.datetime(2001, 1, 1)) for zone in local}) != 1:
        other, zone = zoned[-1]
        raise ValueError(
            f"{unzoned[0].label} has no time zone, and {other.label[0].lower()}{other.label[1:]} "
            f"is in {zone}. Pass the site's timezone=, such as 'Europe/Paris' or 'UTC+01:00'."
        )
    return local[0] if local else dt.UTC


def _snapshots(load: Profile, outputs: list[Profile], step: pd.Timedelta) -> pd.DatetimeIndex:
    start, end = load.start, load.end
    dated = [output for output in outputs if not output.typical_year]
    if load.typical_year and dated:
        start = max(output.start for output in dated).ceil(min(step, load.step))
        end = min(output.end for output in dated)
        end -= (end - start) % step
        if end <= start:
            raise ValueError(
                f"{' and '.join(output.label for output in dated)} have no dates in common. "
                "Use data for the same years."
            )
    if (end - start) % step:
        raise ValueError(
            f"{load.label} lasts {describe(end - start)}, which is no whole number of "
            f"{describe(step)} steps. Pass another step=, or cut the load to fit."
        )
    count = (end - start) // step
    if count > MAX_ROWS:
        raise ValueError(
            f"Steps of {describe(step)} make {count:,} snapshots, and the limit is {MAX_ROWS:,}. "
            "Pass a longer step=."
        )
    return pd.date_range(start, periods=count, freq=step, unit="us", name="snapshot")


def _scaled_by_year(load: pd.Series, step: pd.Timedelta, mean: float) -> pd.Series:
    """Scale every twelve months from the start; months that are left over join the last year."""
    if not 0 < mean < np.inf:
        raise ValueError(f"mean_load={mean} is not a load. Give a positive number of MW.")
    start, end = load.index[0], load.index[-1] + step
    anniversaries = pd.DatetimeIndex(
        [start + pd.DateOffset(years=years) for years in range(1, end.year - start.year + 1)]
    )
    later_years = anniversaries[anniversaries <= end][:-1]
    means = load.groupby(later_years.searchsorted(load.index, side="right")).transform("mean")
    if (means == 0).any():
        raise ValueError(
            f"The load is zero for a whole year from {means.idxmin()}, so it cannot be scaled. "
            "Check the column, or leave out mean_load=."
        )
    return load / means * mean
