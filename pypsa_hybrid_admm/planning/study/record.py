"""What a study was made from, for the report: its files, its settings and their sources."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..core.technologies import Diesel
from ..core.units import fields_of
from ..features.years.stages import family_of
from ..model.assumptions import Assumptions
from ..model.defaults import source_of_assumption, source_of_field
from ..report.folder import file_digest
from ..results.findings import StudyRecord
from .reading import Setup
from .tables import given

_STUDY = "this study"


def record_of(
    path: Path, base: Setup, chosen: Assumptions, variations: Iterable[Setup]
) -> StudyRecord:
    files = {str(path): "study"}
    for setup in (base, *variations):
        for key, table in _file_tables(setup):
            for file in table.file:
                if key not in (known := files.setdefault(file, key)).split(", "):
                    files[file] = f"{known}, {key}"
    tables = [*_file_tables(base), ("horizon", base.horizon)]
    for name in ("solar", "wind"):
        if base.weather and name in chosen.technologies and name not in base.profiles:
            tables.append((name, getattr(base, name)))
    settings = {
        f"{name}.{key}": value
        for name, table in tables
        for key, value in given(table, "file").items()
    }
    return StudyRecord(
        files=tuple(
            (key, Path(file).resolve(), file_digest(Path(file))) for file, key in files.items()
        ),
        settings=settings,
        sources=dict(_sources(base, chosen)),
    )


def currency_warnings(record: StudyRecord, currency: str) -> list[str]:
    """Nothing is converted, so a study in another currency must give every price itself."""
    prices = [
        key.removeprefix("assumptions.")
        for key, source in record.sources.items()
        if key.endswith(("_cost", "_price")) and source != _STUDY
    ]
    if not prices or currency in ("$", "US$", "USD"):
        return []
    return [f"These are still the catalogue's US dollars, not {currency}: {', '.join(prices)}."]


def _file_tables(setup: Setup) -> Iterator[tuple[str, Any]]:
    yield "load", setup.load
    if setup.weather:
        yield "weather", setup.weather
    yield from ((f"profiles.{name}", table) for name, table in setup.profiles.items())
    yield from setup.prices.items()
    if setup.tariff:
        yield "tariff", setup.tariff


def _sources(setup: Setup, chosen: Assumptions) -> Iterator[tuple[str, str]]:
    burns = any(isinstance(entry, Diesel) for entry in chosen.technologies.values())
    for key, value in fields_of(chosen).items():
        source = source_of_assumption(setup.keywords, key)
        if key in setup.keywords:
            yield f"assumptions.{key}", _STUDY
        elif source and (key != "fuel_price" or (burns and value)):
            yield f"assumptions.{key}", source
    for piece, entry in chosen.technologies.items():
        name = piece if piece in setup.changes else family_of(piece)
        changes = setup.changes.get(name, {})
        for key, value in fields_of(entry).items():
            source = source_of_field(setup.keywords, str(changes.get("like", name)), key)
            if key in changes:
                yield f"technologies.{name}.{key}", _STUDY
            elif source and value and key != "fuel_price" and "kind" not in changes:
                yield f"technologies.{name}.{key}", source
