"""Lists all that a plan was made from: every file, price and limit, with its unit and source."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from ..core.technologies import Storage, Technology, is_owned
from ..core.units import Unit, fields_of, rescaled, units_of
from ..features.outages.settings import Outage, OutageSettings
from ..features.tariff.prices import Period
from ..features.tariff.settings import TariffSettings
from ..features.years.owned import SUFFIX
from ..features.years.stages import family_of
from ..results.findings import Findings
from ..results.phrases import Units

_ALWAYS_OF_EQUIPMENT = ("fuel_use", "co2_per_litre", "max_capacity")
_OF_THE_OWNED = ("investment_cost", "min_capacity", "max_capacity")


def file_table(results: Findings) -> pd.DataFrame | None:
    if results.study is None:
        return None
    rows = [(path.name, key, digest[:16]) for key, path, digest in results.study.files]
    return pd.DataFrame(rows, columns=["File", "Used as", "SHA-256, first digits"]).set_index(
        "File"
    )


def setting_table(results: Findings) -> pd.DataFrame | None:
    """The assumptions that bear on this plan, and how the files were read."""
    chosen = results.assumptions
    if chosen is None:
        return None
    idle = {"technologies", "finance", "check_settings", "load_years", "investment_years"}
    idle |= (
        set()
        if chosen.on_grid
        else {*_keys(TariffSettings), *_keys(OutageSettings), "gensets_on_grid"}
    )
    idle |= {"setpoint"} if chosen.strategy != "cycle_charging" else set()
    shown = [key for key, value in fields_of(chosen).items() if key not in idle and _is_set(value)]
    rows = list(
        _rows(results, chosen, "assumptions", [*shown, "shortfall_ratio", "discount_rate"], "MW")
    )
    rows += _rows(results, chosen.finance, "finance", [], "MW")
    if results.study is not None:
        rows += [(key, _text(value), "") for key, value in results.study.settings.items()]
    return _table(rows, "Setting")


def _keys(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def _is_set(value: Any) -> bool:
    return isinstance(value, pd.Series) or bool(value)


def catalogue_tables(results: Findings) -> list[pd.DataFrame]:
    """A table for each technology that was on offer. Later stages offer the same again."""
    tables = []
    for name, entry in results.assumptions.technologies.items() if results.assumptions else ():
        if name in results.technologies.index and name.removesuffix(SUFFIX) == family_of(name):
            capacity, at = "MWh" if isinstance(entry, Storage) else "MW", family_of(name)
            rows = _rows(results, entry, f"technologies.{at}", _ALWAYS_OF_EQUIPMENT, capacity)
            tables.append(_table(list(rows), name))
    return tables


def _rows(
    results: Findings, table: Any, at: str, always: Sequence[str], capacity: str
) -> Iterator[tuple[str, str, str]]:
    units = Units.of(results)
    sources: Mapping[str, str] = results.study.sources if results.study else {}
    values = rescaled(table, units.factor)
    for field in dataclasses.fields(table):
        key, value = field.name, values[field.name]
        is_default = not isinstance(value, pd.Series) and value == field.default
        is_off = field.default is None and not _is_set(value) and key != "import_limit"
        if key in ("technologies", "finance") or ((is_default or is_off) and key not in always):
            continue
        unit = units.label(
            units_of(table.__class__).get(key, Unit("")).text.replace("CAP", capacity)
        )
        source = sources.get(f"{at}.{key}") or sources.get(f"assumptions.{key}", "")
        if at == "finance":
            source = sources.get("assumptions.finance", "")
        if key == "backup_level" and results.margins is not None and len(results.margins) > 1:
            source = "the margins"
        if key in _OF_THE_OWNED and isinstance(table, Technology) and is_owned(table):
            source = "owned"
        is_list = isinstance(value, tuple) and any(map(dataclasses.is_dataclass, value))
        for each in value if is_list else [value]:
            yield key, _text(each, unit), source


def _table(rows: list[tuple[str, str, str]], heading: str) -> pd.DataFrame:
    keys, values, sources = zip(*rows, strict=True)
    return pd.DataFrame({"Value": values, "Source": sources}, index=pd.Index(keys, name=heading))


def _text(value: Any, unit: str = "") -> str:
    if isinstance(value, pd.Series):
        return f"a series from {_text(float(value.min()))} to {_text(float(value.max()), unit)}"
    if isinstance(value, Period):
        when = ["{:g} to {:g} h".format(*value.hours)] * (value.hours != (0, 24))
        when += [value.days] * (value.days != "all")
        when += [f"months {' '.join(map(str, value.months))}"] * (len(value.months) < 12)
        return ", ".join([_text(value.price, unit), *when])
    if isinstance(value, Outage):
        share = value.critical_load_ratio
        critical = "" if share is None else f", {share:.0%} of the load"
        start = value.start or f"{100 * value.share_of_starts:g}% of all starts"
        return f"{value.name}: {value.duration} from {start}{critical}"
    if isinstance(value, float):
        digits = f"{float(f'{value:.6g}'):,.12g}"
        return "no limit" if math.isinf(value) else f"{digits} {unit}".strip()
    if isinstance(value, tuple):
        return ", ".join(
            f"({_text(each)})" if isinstance(each, tuple) else _text(each) for each in value
        )
    return str(value)
