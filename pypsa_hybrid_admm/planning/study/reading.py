"""Reads a study file and checks all of it, sweeps and sites included, before any data is read."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...network.microgrid.tariff.rates import Tariff
from ..core.technologies import Renewable
from ..core.units import PER_MEGAWATT, rescaled
from ..core.validation import check_name, parse, place_of, refusal, suggestion
from ..inputs.urdb import read_tariff
from ..model.assumptions import KEYS, Assumptions
from ..model.defaults import known_technologies, with_defaults
from ..model.operation import Operation
from ..model.variation import merged, tables_for
from ..money.financing import Financing
from ..results.chance_plan import Chance
from . import tables
from .migration import migrated
from .technologies import Tables, changed_catalogue
from .toml_file import read_toml

MAX_PLANS = 500
# Past so many faults, sweeps and sites are left for the next reading.
_MOST_FAULTS = 50

_SIMPLE_TABLES = {"solar": tables.Solar, "wind": tables.Wind, "horizon": tables.Horizon}
# What a site or a sweep may change.
_CASE_TABLES = (
    *("load", "weather", "profiles", *_SIMPLE_TABLES),
    *("assumptions", "technologies", "operation", "finance"),
)
_HEADING = ("title", "description", "currency", "power_unit")
_TOP_LEVEL = ("format", "defaults", *_HEADING, *_CASE_TABLES, "solver", "chance", "sweeps", "sites")


@dataclass(frozen=True)
class Setup:
    """The tables that one plan is made from, with the full path of every file."""

    power_unit: str
    load: tables.LoadFile
    weather: tables.WeatherFile | None
    profiles: Mapping[str, tables.ProfileFile]
    solar: tables.Solar
    wind: tables.Wind
    horizon: tables.Horizon
    prices: Mapping[str, tables.SeriesFile]
    tariff: tables.TariffFile | None
    keywords: Mapping[str, Any]
    """In MW. `Sources` puts in the prices from files, and the catalogue for the site's size."""
    changes: Tables
    """The study's [technologies], as written."""


@dataclass(frozen=True)
class Study:
    heading: tables.Heading
    base: Setup
    solver: tables.Solver
    chance: Chance | None
    sweeps: Mapping[str, list[tuple[Any, Setup]]]
    sites: list[tuple[str, Setup]]


def read_study(path: Path, data_folder: Path | None = None) -> Study:
    """The study in a file, or one ValueError with all its faults.

    Relative paths start from `data_folder`, by default the study's own folder.
    """
    faults: list[str] = []
    document = migrated(path, read_toml(path), faults)
    unit = "kW" if document.get("power_unit") == "kW" else "MW"
    reader = _Reader(data_folder or path.parent, unit, faults)
    reader.refuse_unknown(document, _TOP_LEVEL)
    heading = {key: document[key] for key in _HEADING if key in document}
    parts = {
        "heading": parse(tables.Heading, heading, faults),
        "base": reader.setup(document),
        "solver": reader.table(tables.Solver, document, "solver"),
        "chance": reader.table(Chance, document, "chance") if "chance" in document else None,
        "sweeps": reader.sweeps(document),
        "sites": reader.sites(document),
    }
    if faults:
        raise refusal(str(path), faults)
    return Study(**parts)


class _Reader:
    """Collects faults. What it returns is whole only if there are none."""

    def __init__(self, folder: Path, unit: str, faults: list[str]) -> None:
        self.folder, self.unit, self.faults, self.plans = folder, unit, faults, 0

    def refuse_unknown(self, table: Mapping[str, Any], known: tuple[str, ...], *at: str) -> None:
        for key in table:
            if key not in known:
                way_out = "It goes under [assumptions]." if key in KEYS else suggestion(key, known)
                self.faults.append(f"{place_of([*at, key])}: unknown key. {way_out}")

    def table(self, kind: type, parent: Mapping[str, Any], key: str, *at: str) -> Any:
        fields = parent.get(key, {})
        table = parse(kind, fields, self.faults, [*at, key])
        if "file" not in kind.__dataclass_fields__ or not isinstance(fields, dict):  # type: ignore[attr-defined]
            return table
        names = fields.get("file", [])
        names = names if isinstance(names, list) else [names]
        files = [self.file(name, *at, key, "file") for name in names if isinstance(name, str)]
        return table and dataclasses.replace(table, file=tuple(files))

    def file(self, name: str, *at: str) -> str:
        # A study saved on Windows opens elsewhere too.
        path = self.folder / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111
        # Unlike Path's, these two take any text without raising.
        if not os.path.isfile(path):  # noqa: PTH113
            self.faults.append(f"{place_of(at)}: there is no file {str(path)!r}.")
        return str(path)

    def named_tables(self, document: Mapping[str, Any], key: str) -> dict[str, dict[str, Any]]:
        group = document.get(key, {})
        if not isinstance(group, dict) or not all(isinstance(v, dict) for v in group.values()):
            self.faults.append(f"{key}: should hold named tables, each headed [{key}.NAME].")
            return {}
        for name in group:
            try:
                check_name(name)
            except ValueError as error:
                self.faults.append(f"{key}: {error}.")
        return group

    def setup(self, document: Mapping[str, Any]) -> Any:
        profiles = self.named_tables(document, "profiles")
        for name in ("solar", "wind"):
            if document.get(name) and ("weather" not in document or name in profiles):
                self.faults.append(
                    f"{name}: these settings turn [weather] into output, so they need that "
                    f"table, and no [profiles.{name}]."
                )
        load = self.table(tables.LoadFile, document, "load")
        weather = (
            self.table(tables.WeatherFile, document, "weather") if "weather" in document else None
        )
        files = {
            name: self.table(tables.ProfileFile, profiles, name, "profiles") for name in profiles
        }
        assumed = document["assumptions"] if isinstance(document.get("assumptions"), dict) else {}
        prices = {
            key: self.table(tables.SeriesFile, assumed, key, "assumptions")
            for key in ("import_price", "export_price")
            if isinstance(assumed.get(key), dict)
        }
        tariff, record = self.tariff(assumed) if "tariff" in assumed else (None, None)
        keywords = self.keywords(document, prices, record)
        changes = self.named_tables(document, "technologies")
        self.check_technologies(document, keywords, changes, profiles)
        simple = {key: self.table(kind, document, key) for key, kind in _SIMPLE_TABLES.items()}
        if self.faults:
            return None
        return Setup(
            power_unit=self.unit,
            load=load,
            weather=weather,
            profiles=files,
            prices=prices,
            tariff=tariff,
            keywords=keywords,
            changes=changes,
            **simple,
        )

    def tariff(self, assumed: Mapping[str, Any]) -> tuple[Any, Tariff]:
        """Its table, for which the file's name alone may stand, and the record in that file."""
        stated, known = assumed["tariff"], len(self.faults)
        fields = {"tariff": {"file": stated} if isinstance(stated, str) else stated}
        table = self.table(tables.TariffFile, fields, "tariff", "assumptions")
        try:
            if len(self.faults) == known:
                if len(table.file) > 1:
                    raise ValueError("a site has one tariff. Name one file.")
                return table, read_tariff(table.file[0], **tables.given(table, "file"))
        except ValueError as error:
            self.faults.append(f"assumptions.tariff: {error}")
        return table, Tariff()

    def keywords(
        self, document: Mapping[str, Any], prices: Mapping[str, Any], tariff: Tariff | None
    ) -> dict[str, Any]:
        """Those of `plan` that the study states, in MW. Prices from files are left for later."""
        fields = document.get("assumptions", {})
        if not isinstance(fields, dict):
            self.faults.append("assumptions: should be a table of keys, headed [assumptions].")
            return {}
        if "technologies" in fields:
            self.faults.append("assumptions.technologies: head each with [technologies.NAME].")
        given = {key: document[key] for key in ("defaults",) if key in document}
        if self.table(Operation, document, "operation"):
            given |= document.get("operation", {})
        if "finance" in document and (financing := self.table(Financing, document, "finance")):
            given["finance"] = financing
        given |= fields | dict.fromkeys(prices, 1.0) | ({"tariff": tariff} if tariff else {})
        as_written = parse(Assumptions, with_defaults(given), self.faults, ["assumptions"])
        if as_written is None:
            return {key: given[key] for key in ("defaults",) if key in given}
        scaled = rescaled(as_written, 1 / PER_MEGAWATT[self.unit])
        parse(Assumptions, scaled, self.faults, ["assumptions"])
        return {key: scaled[key] for key in given}

    def check_technologies(
        self,
        document: Mapping[str, Any],
        keywords: Mapping[str, Any],
        changes: Tables,
        profiles: Mapping[str, Any],
    ) -> None:
        # The site's size changes the prices, and is known only once the load is read.
        catalogue = changed_catalogue(
            known_technologies(keywords, 1.0), changes, self.unit, self.faults
        )
        for name in profiles:
            if name not in catalogue:
                self.faults.append(
                    f"{place_of(['profiles', name])}: no technology has this name. Give its "
                    f'costs in a table of [technologies], with kind = "renewable".'
                )
        for name in changes:
            has_output = name in profiles or (name in ("solar", "wind") and "weather" in document)
            if isinstance(catalogue[name], Renewable) and not has_output:
                self.faults.append(
                    f"{place_of(['technologies', name])}: nothing gives its output. Add a table "
                    "of [profiles] with this name or, for solar and wind, [weather]."
                )

    def variation(self, document: Mapping[str, Any], changes: Mapping[str, Any], at: str) -> Any:
        """The setup with the changes. Faults that the study has without them are not repeated."""
        self.plans += 1
        if self.plans == MAX_PLANS + 1:
            self.faults.append(
                f"{at}: sweeps and sites make over {MAX_PLANS} plans. Split the study."
            )
        if self.plans > MAX_PLANS or len(self.faults) > _MOST_FAULTS:
            return None
        reader = _Reader(self.folder, self.unit, [])
        reader.refuse_unknown(changes, _CASE_TABLES)
        setup = reader.setup(merged(document, changes))
        new = [f"{at}: {fault}" for fault in reader.faults if fault not in self.faults]
        self.faults += [fault for fault in new if fault not in self.faults]
        return setup

    def sites(self, document: Mapping[str, Any]) -> Any:
        return [
            (name, self.variation(document, changes, place_of(["sites", name])))
            for name, changes in self.named_tables(document, "sites").items()
        ]

    def sweeps(self, document: Mapping[str, Any]) -> Any:
        entries = document.get("sweeps", [])
        if not isinstance(entries, list):
            self.faults.append("sweeps: head each sweep with [[sweeps]], in double brackets.")
            return {}
        sweeps = {}
        for number, entry in enumerate(entries, start=1):
            at = f"sweeps[{number}]"
            sweep = parse(tables.Sweep, entry, self.faults, [at])
            if sweep is None:
                continue
            if sweep.parameter in sweeps:
                self.faults.append(f"{at}: {sweep.parameter!r} is swept twice. Join the values.")
            # A bare name is an assumption's.
            path = sweep.parameter if "." in sweep.parameter else f"assumptions.{sweep.parameter}"
            sweeps[sweep.parameter] = [
                (value, self.variation(document, tables_for(path, value), at))
                for value in sweep.values
            ]
        return sweeps
