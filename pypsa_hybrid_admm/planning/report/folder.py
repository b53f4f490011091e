"""Writes a folder of results. It replaces an earlier run's files, if unchanged, and no other."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

from ..model.assumptions import Assumptions
from ..results.findings import Findings
from .csv_tables import NAMES, names_for, tables_of
from .drafts import drafting, exchange
from .workbook import write_workbook

REPORT, WORKBOOK, NETWORK = "report.html", "workbook.xlsx", "network.nc"
# Has a line with the name and the SHA-256 of each file that a run wrote.
MANIFEST = ".pypsa-hybrid-admm"
_FILES = (REPORT, WORKBOOK, NETWORK, *(f"{table}.csv" for table in NAMES))


def files_of_plan(chosen: Assumptions, extras: Sequence[str]) -> list[str]:
    """What a plan may write, known before the solve. `extras` are sweeps, sites and chance."""
    return [REPORT, WORKBOOK, NETWORK, *(f"{name}.csv" for name in names_for(chosen, extras))]


def check_folder(folder: Path, names: Sequence[str], inputs: Sequence[Path]) -> None:
    """Refuse a folder that cannot be written, or where these files would replace somebody's."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(f"Cannot write results to {folder}: {existing} is not a writable folder.")
    recorded, ours = _manifest(folder), _replaceable(folder, inputs)
    for name in names:
        if name in ours or not os.path.lexists(folder / name):
            continue
        cause = (
            "has changed since a plan wrote it"
            if name in recorded
            else "is not from an earlier plan"
        )
        if _is_input(folder / name, inputs):
            cause = "is an input of this plan"
        raise ValueError(
            f"{folder / name} {cause}, and the results would replace it. Choose another folder, "
            "or rename the file."
        )


def write_folder(results: Findings, folder: Path) -> Path:
    """Write every result, in place of an earlier run's; return the report's path."""
    from .page import render  # matplotlib is slow to import

    tables = tables_of(results)
    # The report goes first and comes last, so that a folder with one is whole.
    names = [*(f"{name}.csv" for name in tables), NETWORK, WORKBOOK, REPORT]
    check_folder(folder, names, results.input_files)
    with drafting(folder) as draft:
        (draft / REPORT).write_text(render(results), encoding="utf-8")
        for name, table in tables.items():
            # The byte-order mark makes Excel read names as UTF-8.
            table.to_csv(draft / f"{name}.csv", encoding="utf-8-sig")
        results.network.export_to_netcdf(draft / NETWORK)
        write_workbook(results, draft / WORKBOOK)
        check_folder(folder, names, results.input_files)
        earlier = _replaceable(folder, results.input_files)
        written = [(name, file_digest(draft / name)) for name in names]
        # Until the files are exchanged, those of both runs are known as ours.
        _record(folder, draft, [*earlier.items(), *written])
        exchange(folder, draft, out=list(earlier), into=names)
        _record(folder, draft, written)
    return folder / REPORT


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _record(folder: Path, draft: Path, files: Sequence[tuple[str, str]]) -> None:
    lines = "".join(f"{name} {digest}\n" for name, digest in files)
    (draft / MANIFEST).write_text(lines, encoding="utf-8")
    (draft / MANIFEST).replace(folder / MANIFEST)


def _manifest(folder: Path) -> dict[str, set[str]]:
    """By file, the digests with which runs wrote it."""
    path, recorded = folder / MANIFEST, dict[str, set[str]]()
    lines = (
        path.read_text(encoding="utf-8", errors="replace").splitlines() if path.is_file() else []
    )
    for name, _, digest in (line.strip().partition(" ") for line in lines):
        file = folder / name
        if name not in _FILES or not file.is_file() or file.is_symlink():
            continue
        # Earlier releases listed only names, once all those files were written.
        if not digest and file.stat().st_mtime_ns <= path.stat().st_mtime_ns:
            digest = file_digest(file)
        recorded.setdefault(name, set()).add(digest)
    return recorded


def _replaceable(folder: Path, inputs: Sequence[Path]) -> dict[str, str]:
    """The digests of the files that are as a run wrote them, and that the plan does not read."""
    recorded = _manifest(folder)
    digests = {name: file_digest(folder / name) for name in _FILES if name in recorded}
    return {
        name: digest
        for name, digest in digests.items()
        if digest in recorded[name] and not _is_input(folder / name, inputs)
    }


def _is_input(path: Path, inputs: Sequence[Path]) -> bool:
    return path.exists() and any(file.exists() and file.samefile(path) for file in inputs)
