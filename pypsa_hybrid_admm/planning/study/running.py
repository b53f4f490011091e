"""Runs a study: reads the files that it names, then plans, sweeps and compares."""

import dataclasses
import logging
import sys
import tempfile
from os import PathLike
from pathlib import Path

from ...support.console import show
from ..analysis import chance as chance_planning
from ..analysis.comparison import compare
from ..analysis.phrases import plain
from ..analysis.planner import plan_case
from ..analysis.results import Results
from ..model.network import checked_case
from ..model.plausibility import price_warnings
from ..model.units import PER_MEGAWATT
from ..report.folder import check_folder
from .example import write_study
from .reading import read_study
from .record import currency_warnings, record_of
from .sources import Sources
from .tables import given

logger = logging.getLogger(__name__)


def run_study(
    study: str | PathLike[str] | None = None,
    output: str | PathLike[str] | None = None,
    *,
    data_folder: str | PathLike[str] | None = None,
    progress: bool = True,
) -> Results:
    """Run a study file, or the bundled example, and write the results to `output` if given.

    The study's relative paths start from `data_folder`, by default from its own folder.
    Every input is read and checked before the first solve.
    """
    if study is None:
        if data_folder is not None:
            raise ValueError("The bundled example has its own data. Name a study for that folder.")
        with tempfile.TemporaryDirectory() as folder:
            return run_study(write_study(folder), output, progress=progress)

    def announce(text: str) -> None:
        if progress:
            show(text, sys.stderr)

    parsed = read_study(Path(study), None if data_folder is None else Path(data_folder))
    if output is not None:
        check_folder(Path(output), further=parsed.operation is not None)
    sources = Sources()
    base = checked_case(*sources.case(parsed.base))
    sweeps = {
        parameter: [(value, sources.case(setup)) for value, setup in points]
        for parameter, points in parsed.sweeps.items()
    }
    sites = [(name, sources.case(setup)) for name, setup in parsed.sites]
    variations = [setup for group in (*parsed.sweeps.values(), parsed.sites) for _, setup in group]
    record = record_of(Path(study), sources.for_its_size(parsed.base), variations)
    currency, unit = parsed.heading.currency, parsed.heading.power_unit
    warnings = price_warnings(base.assumptions, currency, unit) + currency_warnings(
        record, currency
    )
    for warning in warnings:
        logger.warning("%s", plain(warning))
    size_for_chance = parsed.chance and chance_planning.prepare(
        base.load, base.renewables, parsed.chance, base.assumptions
    )
    solver = given(parsed.solver) | {"progress": progress}

    load = base.load * PER_MEGAWATT[unit]
    announce(
        f"Planning {len(base.load):,} steps from {base.load.index[0]}: mean load "
        f"{load.mean():.4g} {unit}, peak {load.max():.4g} {unit}."
    )
    results = dataclasses.replace(
        plan_case(base, solver, parsed.operation),
        study=record,
        warnings=tuple(warnings),
        sweeps={
            parameter: compare(parameter, cases, solver) for parameter, cases in sweeps.items()
        },
        sites=compare("site", sites, solver) if sites else None,
        **dataclasses.asdict(parsed.heading),
    )
    if size_for_chance:
        announce("Sizing for the chance constraint, then replaying the design.")
        results = dataclasses.replace(results, chance=size_for_chance(solver))
    if output is not None:
        results.write(output)
    return results
