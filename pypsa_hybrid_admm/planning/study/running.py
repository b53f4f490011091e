"""Runs a study: reads the files that it names, then plans, sweeps and compares."""

import contextlib
import dataclasses
import logging
import tempfile
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ..core.units import PER_MEGAWATT
from ..model.case import Case, planning_case
from ..report.folder import check_folder, files_of_plan
from ..results.results import Results
from ..solving.chance import prepare
from ..solving.comparison import attempted, compare, input_warnings
from ..solving.planner import plan_case
from ..solving.sizing import announce, log_warnings
from .example import write_study
from .reading import Setup, read_study
from .record import currency_warnings, record_of
from .sources import Sources
from .tables import given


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

    parsed = read_study(Path(study), None if data_folder is None else Path(data_folder))
    solver = given(parsed.solver) | {"progress": progress}
    sources, wording = Sources(), (parsed.heading.currency, parsed.heading.power_unit)

    def cases_of(setups: Sequence[tuple[Any, Setup]]) -> list[tuple[Any, Case | ValueError]]:
        return [(label, attempted(*sources.arguments(each), *wording)) for label, each in setups]

    with _logged_by_readers() as logged:
        base = planning_case(*sources.arguments(parsed.base), *wording)
        sweeps = {parameter: cases_of(points) for parameter, points in parsed.sweeps.items()}
        sites = cases_of(parsed.sites)
    variations = [setup for group in (*parsed.sweeps.values(), parsed.sites) for _, setup in group]
    record = record_of(Path(study), parsed.base, base.assumptions, variations)
    files = tuple(path for _, path, _ in record.files)
    size_for_chance = parsed.chance and prepare(base, parsed.chance)
    if output is not None:
        extras = {"sweeps": parsed.sweeps, "sites": parsed.sites, "chance": parsed.chance}
        names = files_of_plan(base.assumptions, [key for key, part in extras.items() if part])
        check_folder(Path(output), names, files)
    warnings = [*base.warnings, *currency_warnings(record, parsed.heading.currency)]
    warnings += [text for cases in (*sweeps.values(), sites) for text in input_warnings(cases)]
    log_warnings(text for text in dict.fromkeys(warnings) if text not in logged)

    unit = parsed.heading.power_unit
    load, periods = base.load * PER_MEGAWATT[unit], base.calendar.periods
    announce(
        solver,
        f"Planning {len(base.load):,} steps from {base.load.index[0]}"
        f"{f', over {periods} years' * (periods > 1)}: mean load {load.mean():.4g} {unit}, peak "
        f"{load.max():.4g} {unit}.",
    )
    results = dataclasses.replace(
        plan_case(base, solver),
        study=record,
        input_files=files,
        input_warnings=tuple(dict.fromkeys([*logged, *warnings])),
        sweeps={
            parameter: compare(parameter, cases, solver) for parameter, cases in sweeps.items()
        },
        sites=compare("site", sites, solver) if sites else None,
        **dataclasses.asdict(parsed.heading),
    )
    if size_for_chance:
        announce(solver, "Sizing for the chance constraint, then replaying the design.")
        results = dataclasses.replace(results, chance=size_for_chance(solver))
    if output is not None:
        results.write(output)
    return results


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.texts.append(record.getMessage())


@contextlib.contextmanager
def _logged_by_readers() -> Iterator[list[str]]:
    """The warnings about the input files, which belong in the plan's own list."""
    readers, collector = logging.getLogger("pypsa_hybrid_admm.planning.inputs"), _Collector()
    readers.addHandler(collector)
    try:
        yield collector.texts
    finally:
        readers.removeHandler(collector)
