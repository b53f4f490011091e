"""Write a file so that a crash leaves either the old one or the new one."""

from __future__ import annotations

import glob
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import combinations
from pathlib import Path

import psutil


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside `path`, which takes its place and its permissions if the block succeeds."""
    target = path.resolve()
    prefix = f".{target.name[:100]}.draft-"
    draft = target.with_name(f"{prefix}{os.getpid()}-{uuid.uuid4().hex[:8]}{target.suffix}")
    try:
        _remove_abandoned(target.parent, prefix)
        if target.exists():
            # Until it has the old file's permissions, nobody else may read it.
            draft.touch(0o600)
        yield draft
        if target.exists():
            _copy_permissions(target, draft)
        draft.replace(target)
    except (OSError, RuntimeError) as error:
        # netCDF reports a full disk as a RuntimeError.
        if not isinstance(error, OSError) and not str(error).startswith("NetCDF"):
            raise
        raise OSError(
            f"{str(path)!r} could not be written ({getattr(error, 'strerror', None) or error}), "
            "and is as it was. Check that its folder exists and that the disk is not full."
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(source: Path, draft: Path) -> None:
    owner = source.stat()
    if hasattr(os, "chown"):
        # Only root may give a file away, but anyone may keep it in a group of their own.
        for user in (-1, owner.st_uid):
            with suppress(PermissionError):
                os.chown(draft, user, owner.st_gid)
    shutil.copymode(source, draft)


def _remove_abandoned(folder: Path, prefix: str) -> None:
    """A process that is killed cannot remove its own draft."""
    for draft in folder.glob(f"{glob.escape(prefix)}*"):
        writer = draft.name.removeprefix(prefix).partition("-")[0]
        if writer.isdecimal() and not psutil.pid_exists(int(writer)):
            with suppress(OSError):
                draft.unlink()


def require_writable(path: Path, option: str, *, is_appended: bool = False) -> None:
    """Fail now, and not after hours of solving. Appending to a file needs no room for a draft."""

    def refusal(reason: str, advice: str = "Give another path.") -> ValueError:
        return ValueError(f"{option} is {str(path)!r}, which {reason}. {advice}")

    try:
        if path.is_dir():
            raise refusal("is a folder", "Give a file's path.")
        if path.exists():
            if not os.access(path, os.W_OK):
                raise refusal("is read-only", "Change its permissions, or give another path.")
            if is_appended:
                return
            if not path.is_file():
                raise refusal("is a device or a pipe")
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        advice = "Create its folder, or give another path."
        raise refusal(f"cannot be written ({error.strerror})", advice) from error


def is_same_file(one: Path, other: Path) -> bool:
    """Also through links, and for files that do not exist yet."""
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()


def require_distinct(paths: Mapping[str, str | os.PathLike[str] | None]) -> None:
    """Refuse two roles for one file, since one would spoil the other. The keys name the roles."""
    given = [(role, Path(path)) for role, path in paths.items() if path is not None]
    for (role, path), (other_role, other) in combinations(given, 2):
        if is_same_file(path, other):
            raise ValueError(
                f"{role} and {other_role} are the same file, {str(path)!r}. "
                f"Give {other_role} a path of its own."
            )
