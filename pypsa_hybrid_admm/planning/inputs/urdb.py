"""Reads a record of OpenEI's Utility Rate Database (URDB), whose prices are per kW and kWh."""

import json
import math
import re
from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from ...network.microgrid.tariff.rates import Charge, Ratchet, Rates, Tariff, Tier
from .tables.cells import listed
from .tables.files import check_choice, read_bytes, text_of

_KILO = 1000.0
# The database writes 1e38 for a tier without a limit.
_NO_LIMIT = 1e12
_METERING = {
    "net metering": "net_metering",
    "net billing": "net_billing",
    "net billing instantaneous": "net_billing",
    "net billing hourly": "net_billing",
}
# The download of the whole database has names of its own.
_API_NAMES = {
    "strux": "structure",
    "sched": "schedule",
    "ratename": "name",
    "utilityname": "utility",
}
# The words of fields that bear on a bill. The others say whom a rate is for, and where it is from.
_MONEY = re.compile(r"charge|structure|ratchet|lookback|adjust|fee|price|cost|credit|tax|rate$")
# The charge for each further meter is none of a site's with one.
_HARMLESS = re.compile(r"fixedchargeeaaddl|.*(units?|comments)")
_NOTES = (
    "energyattrs",
    "demandattrs",
    "fixedattrs",
    "energykeyvals",
    "demandkeyvals",
    "fixedkeyvals",
)


def read_tariff(
    path: str | PathLike[str],
    *,
    label: str | None = None,
    metering: Literal["net_metering", "net_billing"] | None = None,
    ignore: Collection[str] = (),
    encoding: str | None = None,
) -> Tariff:
    """Read a record of the Utility Rate Database, as JSON, for `tariff=`.

    A charge that cannot be priced raises a ValueError that names it.

    Parameters
    ----------
    path : The file as downloaded, or a record alone.
    label : The record's label or name, if the file has several.
    metering : In place of the record's rule for exports.
    ignore : Fields to leave out of the bill, such as "demandreactivepowercharge".
    encoding : Text encoding, such as "cp1252".
    """
    path = Path(path).expanduser()
    check_choice(path, "metering", metering, ("net_metering", "net_billing"))
    fields = _choose(path, _records(path, text_of(path, read_bytes(path), encoding)), label)
    ignored = [_api_name(name) for name in ([ignore] if isinstance(ignore, str) else ignore)]
    if unknown := [name for name in ignored if name not in fields]:
        raise ValueError(f"{path} has no field {listed(unknown)} to ignore. Check the spelling.")
    record = _Record(path, {key: value for key, value in fields.items() if key not in ignored})
    record.warnings += [f"The bill leaves out {listed(ignored)} of {path.name}."] * bool(ignored)
    return record.tariff(metering)


def _api_name(key: str) -> str:
    return re.sub(
        f"({'|'.join(_API_NAMES)})$", lambda found: _API_NAMES[found[0]], key.strip().lower()
    )


def _records(path: Path, text: str) -> list[dict[str, Any]]:
    """Find the records, which an answer of the API lists and other programs wrap in their own."""
    try:
        waiting, records = [json.loads(text)], []
        while waiting:
            value = waiting.pop()
            if isinstance(value, str) and value.lstrip()[:1] in ("{", "[") and "tru" in value:
                waiting.append(json.loads(value))
            elif isinstance(value, list):
                waiting += reversed(value)
            elif isinstance(value, dict):
                fields = {_api_name(key): each for key, each in value.items()}
                if any(key.endswith("structure") for key in fields):
                    records.append(fields)
                else:
                    waiting += value.values()
    except (ValueError, RecursionError) as error:
        fault = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise ValueError(
            f"{path} is not valid JSON: {fault}. Download the record as JSON."
        ) from None
    return records


def _choose(path: Path, records: list[dict[str, Any]], label: str | None) -> dict[str, Any]:
    if not records:
        raise ValueError(
            f"{path} has no record with prices of energy or demand. Download one from the Utility "
            "Rate Database as JSON, with detail=full."
        )
    chosen = [each for each in records if label in (None, each.get("label"), each.get("name"))]
    if len(chosen) != 1:
        labels = [str(each.get("label") or each.get("name")) for each in chosen or records]
        fault = f"{len(chosen)} records" if chosen else f"no record {label!r}"
        raise ValueError(f"{path} has {fault}. Pass label= one of {listed(labels)}.")
    return chosen[0]


def _is_set(value: Any) -> bool:
    """Whether a field, however nested, has an amount other than zero."""
    if isinstance(value, dict):
        return any(_is_set(each) for key, each in value.items() if key not in ("unit", "max"))
    if isinstance(value, list):
        return any(map(_is_set, value))
    return bool(value) and not re.fullmatch(r"[0. ]*", str(value))


class _Record:
    """Takes each field as it prices it, so that what is left over can be refused."""

    def __init__(self, path: Path, fields: dict[str, Any]) -> None:
        self.path = path
        self.fields = {key: value for key, value in fields.items() if value not in (None, "", [])}
        self.warnings: list[str] = []

    def error(self, key: str, message: str) -> ValueError:
        return ValueError(f"{self.path}: {key} {message}")

    def tariff(self, metering: str | None) -> Tariff:
        name = ", ".join(str(self.fields[key]) for key in ("utility", "name") if key in self.fields)
        flat, by_period = self.fields.get("flatdemandunit"), self.fields.get("demandrateunit")
        either = self.fields.get("demandunits", "kW")
        adjustments = self.by_month("fueladjustmentsmonthly", 0)
        parts: dict[str, Any] = {
            "energy": self.rates("energy", "energyratestructure", "kWh"),
            "monthly_adjustments": [_KILO * each for each in adjustments],
            "flat_demand": self.rates("flat", "flatdemandstructure", flat or either),
            "time_of_use_demand": self.rates("demand", "demandratestructure", by_period or either),
            "demand_minutes": self.amount("demandwindow") or None,
            "ratchet": self.ratchet(),
            "fixed": self.fixed(),
            "minimum": self.minimum(),
            "metering": metering or self.metering(),
            "metering_is_assumed": not (
                metering or {"dgrules", "usenetmetering"} & set(self.fields)
            ),
        }
        lowest = min(tier.price for tiers in parts["energy"].periods for tier in tiers)
        if lowest + _KILO * min(adjustments) < 0:
            raise self.error("energyratestructure", "has a price below zero. Raise it to 0.")
        left = [key for key, value in self.fields.items() if _MONEY.search(key) and _is_set(value)]
        if left := [key for key in left if not _HARMLESS.fullmatch(key)]:
            raise ValueError(
                f"{self.path} has charges that cannot be priced: {listed(left)}. If they do not "
                f"apply to this site, pass ignore={left!r}."
            )
        if notes := [key for key in _NOTES if key in self.fields]:
            self.warnings.append(
                f"{self.path.name} has notes in {listed(notes)}, which are not priced. Read them "
                "for further charges."
            )
        return Tariff(name=name[:200] or self.path.name, warnings=tuple(self.warnings), **parts)

    def number(self, key: str, value: Any) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise self.error(key, f"has {str(value)[:40]!r} where a number belongs. Correct it.")
        return number

    def amount(self, key: str) -> float:
        return self.number(key, self.fields.pop(key, 0))

    def by_month(self, key: str, default: float) -> list[float]:
        values = self.fields.pop(key, [default] * 12)
        if not isinstance(values, list) or len(values) != 12:
            raise self.error(key, "should have a value for each of 12 months. Correct it.")
        return [self.number(key, each or 0) for each in values]

    def rates(self, kind: str, key: str, unit: str) -> Rates:
        structure = self.fields.pop(key, [])
        # Demand charges of nothing are common, but energy without a rate must not pass as free.
        if not structure or (kind != "energy" and not _is_set(structure)):
            return Rates()
        if not isinstance(structure, list):
            raise self.error(key, "should be a list of periods. Download the record again.")
        periods = tuple(self.tiers(key, each, unit, kind == "energy") for each in structure)
        # A schedule says nothing new where there is one period.
        if kind == "flat":
            names = ["flatdemandmonths"]
            given = names[0] in self.fields
            tables = [[[each] * 24 for each in self.by_month(names[0], 0)]] * 2
        else:
            names = [f"{kind}{days}schedule" for days in ("weekday", "weekend")]
            given = all(name in self.fields for name in names)
            tables = [self.fields.pop(name, [[0] * 24] * 12) for name in names]
        if not given and len(periods) > 1:
            raise self.error(key, f"has several periods, and needs {' and '.join(names)}.")
        weekdays, weekends = (
            self.schedule(name, table, len(periods))
            for name, table in zip(names * 2, tables, strict=False)
        )
        return Rates(periods=periods, weekdays=weekdays, weekends=weekends)

    def schedule(self, key: str, table: Any, periods: int) -> tuple[tuple[int, ...], ...]:
        rows = table if isinstance(table, list) else []
        if len(rows) != 12 or any(not isinstance(row, list) or len(row) != 24 for row in rows):
            raise self.error(key, "should have 12 months of 24 hours. Download the record again.")
        for each in (self.number(key, each) for row in rows for each in row):
            if each not in range(periods):
                raise self.error(
                    key, f"names period {each:g}, and there are 0 to {periods - 1}. Correct it."
                )
        return tuple(tuple(int(float(each)) for each in row) for row in rows)

    def tiers(self, key: str, period: Any, unit: str, is_energy: bool) -> tuple[Tier, ...]:
        entries = next(iter(period.values()), None) if isinstance(period, dict) else period
        if not isinstance(entries, list) or not all(isinstance(each, dict) for each in entries):
            raise self.error(
                key, "should list the tiers of each period. Download the record again."
            )
        tiers = [self.tier(key, each, unit, is_energy) for each in entries] or [Tier(price=0)]
        # Only within a block of kWh per kW may a tier without a limit have another after it.
        if not any(tier.per_peak for tier in tiers):
            limits = [math.inf if tier.limit is None else tier.limit for tier in tiers]
            if math.inf in limits[:-1] and _is_set(entries[limits.index(math.inf) + 1 :]):
                raise self.error(
                    key, "has a tier without a max, and another after it. Give the max."
                )
            tiers = tiers[: [*limits, math.inf].index(math.inf) + 1]
            if len({tier.daily for tier in tiers[:-1]}) < 2 and limits[: len(tiers) - 1] != sorted(
                limits[: len(tiers) - 1]
            ):
                raise self.error(key, "has tiers whose max does not rise. Correct it.")
        return tuple(tiers)

    def tier(self, key: str, entry: dict[str, Any], unit: str, is_energy: bool) -> Tier:
        entry = {_api_name(name): each for name, each in entry.items() if each not in (None, "")}
        unit = str(entry.pop("unit", unit))
        form = re.fullmatch(
            r"kwh(/kw)?( daily)?" if is_energy else "kw()( daily)?", unit.strip().lower()
        )
        if form is None:
            raise self.error(
                key,
                f"is in {unit!r}, which cannot be priced from a load in kW. "
                f"Convert it, or pass ignore=[{key!r}].",
            )
        if not ({"rate", "adj"} & set(entry) or form[1]):
            raise self.error(key, "has a tier without a rate. Give one, or 0.")
        known = ("rate", "adj", "max", "sell")[: 4 if is_energy else 3]
        if others := [name for name, each in entry.items() if name not in known and _is_set(each)]:
            raise self.error(
                key, f"has {listed(others)} in a tier, which cannot be priced. Remove it."
            )
        rate, adjustment, sell = (
            self.number(key, entry.get(name, 0)) for name in ("rate", "adj", "sell")
        )
        limit = self.number(key, entry.get("max", _NO_LIMIT))
        if limit < 0 or sell < 0 or (not is_energy and rate + adjustment < 0):
            raise self.error(key, "has a max or a price below zero. Correct it.")
        return Tier(
            price=_KILO * (rate + adjustment),
            sell_price=_KILO * sell,
            limit=None if limit >= _NO_LIMIT else limit if form[1] else limit / _KILO,
            per_peak=bool(form[1]),
            daily=bool(form[2]),
        )

    def ratchet(self) -> Ratchet:
        share, months_back = self.amount("lookbackpercent"), self.amount("lookbackrange")
        flags = self.by_month("lookbackmonths", 0)
        if not 0 <= share <= 1:
            raise self.error("lookbackpercent", f"is {share:g}. Give a fraction, such as 0.8.")
        if not 0 <= months_back <= 120:
            raise self.error("lookbackrange", f"is {months_back:g}. Give up to 120 months.")
        months = tuple(at for at, flag in enumerate(flags, 1) if flag or not any(flags))
        return Ratchet(share=share, months_back=round(months_back) or 11, months=months)

    def charge(self, key: str, units_key: str) -> Charge:
        amount, unit = self.amount(key), str(self.fields.pop(units_key, "$/month"))
        per = {"day": "daily", "month": "monthly", "year": "yearly"}.get(
            unit.lower().rpartition("/")[2].strip()
        )
        if amount and per is None:
            raise self.error(units_key, f"is {unit!r}. Give '$/day', '$/month' or '$/year'.")
        return Charge(**{per or "monthly": amount})

    def fixed(self) -> Charge:
        """Records that have both the newer field and the older one say the same twice."""
        charge, older = (
            self.charge("fixedchargefirstmeter", "fixedchargeunits"),
            self.amount("fixedmonthlycharge"),
        )
        if charge == Charge():
            return Charge(monthly=older)
        return Charge(daily=charge.daily, monthly=charge.monthly + charge.yearly / 12)

    def minimum(self) -> Charge:
        charge = self.charge("mincharge", "minchargeunits")
        monthly, yearly = self.amount("minmonthlycharge"), self.amount("annualmincharge")
        monthly = 0.0 if charge.daily else charge.monthly or monthly
        return Charge(daily=charge.daily, monthly=monthly, yearly=charge.yearly or yearly)

    def metering(self) -> str:
        rule, nets = self.fields.get("dgrules"), self.fields.get("usenetmetering")
        if rule is None and nets is not None:
            return "net_billing" if str(nets).lower() in ("false", "0") else "net_metering"
        known = _METERING.get(str(rule or "net metering").strip().lower())
        if known is None:
            raise self.error(
                "dgrules",
                f"is {rule!r}, which cannot be priced. "
                "Pass metering='net_metering' or 'net_billing'.",
            )
        return known
