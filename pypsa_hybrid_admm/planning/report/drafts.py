"""Moves files into a folder all together or not at all, and clears up after a killed run."""

import contextlib
import os
import re
import shutil
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import psutil

_PREFIX = ".draft-"
# The time at which it was made, in nanoseconds, and the process that made it.
_NAME = re.compile(rf"{re.escape(_PREFIX)}(\d+)-(\d+)")
# Those of releases that did not name their process.
_UNNAMED = re.compile(rf"{re.escape(_PREFIX)}[a-z0-9_]{{8}}")
_POLL_SECONDS = 0.1


@contextlib.contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """A draft folder inside `folder`. Runs that write there at once take turns."""
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f"{_PREFIX}{time.time_ns()}-{os.getpid()}"
    draft.mkdir()
    try:
        for other in sorted(folder.glob(f"{_PREFIX}*")):
            while other.name < draft.name and _is_in_use(other):
                time.sleep(_POLL_SECONDS)
            is_ours = _NAME.fullmatch(other.name) or _UNNAMED.fullmatch(other.name)
            if is_ours and other != draft and not _is_in_use(other):
                shutil.rmtree(other, ignore_errors=True)
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _is_in_use(draft: Path) -> bool:
    named = _NAME.fullmatch(draft.name)
    if not named or not draft.exists():
        return False
    try:
        process = psutil.Process(int(named[2]))
        # A process that started later has only inherited the number.
        is_older = process.create_time() < int(named[1]) / 1e9 + 1
        return is_older and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def exchange(folder: Path, draft: Path, out: Sequence[str], into: Sequence[str]) -> None:
    """Take some files out of the folder, and then move the draft's in; on an error, undo it.

    So even a killed run leaves files of one run only.
    """
    earlier = draft / "earlier"
    earlier.mkdir()
    moves = [(folder / name, earlier / name) for name in out]
    moves += [(draft / name, folder / name) for name in into]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            if (earlier / target.name).exists() and source.parent == draft:
                shutil.copymode(earlier / target.name, source)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            with contextlib.suppress(OSError):
                shutil.move(target, source)
        raise
