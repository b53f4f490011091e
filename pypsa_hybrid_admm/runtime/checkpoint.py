"""The state of a run on disk: a NumPy .npz archive with a JSON header, and no pickle.

The state comes in parts, one from each member of a team. Part k's arrays are named "k/...".
"""

from __future__ import annotations

import hashlib
import json
import os
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pandas.util import hash_array

from ..problem.program import Program, entry_rows
from ..problem.sparse import rows_in
from ..support.atomic import replacing
from ..support.parts import in_parts
from .progress import Round

FORMAT, VERSION = "pypsa-hybrid-admm checkpoint", 3
State = dict[str, np.ndarray]


def fingerprint(program: Program) -> str:
    """A sum over the numbers, each hashed with its place. No order and no windows change it."""
    columns, rows = program.columns, program.rows
    column_keys, row_keys = columns.keys, rows.keys

    def hashed(*arrays: Any) -> Any:
        result = np.zeros(len(arrays[0]), np.uint64)
        for array in arrays:
            # Adding zero makes -0.0 and 0.0 the same bits.
            bits = array + 0.0 if array.dtype == float else array.astype(np.int64)
            result = hash_array(result + bits.view(np.uint64))
        return result

    def of_entries(matrix: Any, keys: Any) -> int:
        def of(part: slice) -> int:
            own = rows_in(matrix, part)
            return int(
                hashed(keys[part][entry_rows(own)], column_keys[own.indices], own.data).sum()
            )

        return sum(in_parts(len(keys), of))

    curvature = program.hessian.diagonal()
    of_columns = hashed(column_keys, program.cost, curvature, program.lower, program.upper)
    total = int(columns.owned(of_columns).sum())
    total += int(rows.owned(hashed(row_keys, program.sense, program.rhs)).sum())
    total += of_entries(program.matrix, row_keys)
    if program.hessian.nnz > np.count_nonzero(curvature):
        total += of_entries(program.hessian, column_keys)
    return f"{program.team.sum(total) % 2**64:016x}"


def _fingerprint_before_format_3(program: Program) -> str:
    digest = hashlib.sha256()
    for matrix in (program.matrix, program.hessian):
        matrix = matrix if matrix.has_sorted_indices else matrix.sorted_indices()
        digest.update(matrix.indptr.astype("<i8").data)
        digest.update(matrix.indices.astype("<i8").data)
        digest.update(matrix.data.astype("<f8").data)
    for vector in (program.sense, program.rhs, program.cost, program.lower, program.upper):
        digest.update((vector + 0.0).astype("<f8", copy=False).data)
    return digest.hexdigest()


class EarlierFormatError(ValueError):
    """The file can be read only by a process that has the whole program."""


class Checkpoint:
    """For a program, or for its fingerprint. `header` is that of the file, if there is one.

    If `path` is a folder, each model and method has a file of its own in it.
    """

    def __init__(self, path: Path, method: str, program: Program | str) -> None:
        model = program if isinstance(program, str) else fingerprint(program)
        self.path = path / f"{model}.{method}.npz" if path.is_dir() else path
        self._identity: dict[str, Any] = {"method": method, "model": model}
        self.header = self._checked_header(program) if self.path.exists() else {}
        self.migrated: State | None = None

    def write(self, parts: Iterable[State], history: list[Round]) -> None:
        header = {"format": FORMAT, "version": VERSION, **self._identity, "history": history}
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                _add(archive, {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
                for number, part in enumerate(parts):
                    _add(archive, {f"{number}/{name}": array for name, array in part.items()})
            file.flush()
            os.fsync(file.fileno())
        self.header = header

    def parts(self) -> Iterator[State]:
        """One at a time. A file of an earlier format is one part."""
        if self.migrated is not None:
            state, self.migrated = self.migrated, None
            yield state
        elif self.header:
            with self._opened() as archive:
                names = [name.rpartition("/") for name in archive if name != "header"]
                for part in dict.fromkeys(part for part, _, _ in names):
                    yield {name[2]: archive["".join(name)] for name in names if name[0] == part}

    def read(self) -> State | None:
        return joined(self.parts()) if self.header else None

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            with self.path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
                yield archive
        except (
            zipfile.BadZipFile,
            OSError,
            EOFError,
            ValueError,
            KeyError,
            TypeError,
            AttributeError,
            RuntimeError,
        ) as error:
            raise self.refusal(f"it is damaged or not a checkpoint ({error})") from error

    def _checked_header(self, program: Program | str) -> dict[str, Any]:
        with self._opened() as archive:
            header = dict(json.loads(archive["header"].tobytes()))
            kind, version, model = header["format"], int(header["version"]), self._identity["model"]
        if kind != FORMAT:
            raise self.refusal("it is not a checkpoint of this package")
        if version > VERSION:
            raise self.refusal(f"it has format {version}, which needs a newer pypsa-hybrid-admm")
        if header["method"] != self._identity["method"]:
            raise self.refusal(f"it was written with method={header['method']!r}")
        if version < 3 and isinstance(program, str):
            raise EarlierFormatError(
                f"{str(self.path)!r} has format {version}, which needs the whole model. Continue "
                "once with build='client'. After a round the file has the present format."
            )
        if version < 3 and not isinstance(program, str):
            model = _fingerprint_before_format_3(program)
        if header["model"] != model:
            raise self.refusal("it belongs to another model: the data or the constraints differ")
        return header

    def refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"Cannot continue from {str(self.path)!r}: {reason}. The file is untouched. "
            "Delete it to start anew, or give checkpoint= another path. A folder serves any "
            "number of models."
        )


def joined(parts: Iterable[State]) -> State:
    first, *others = parts
    if not others:
        return first
    return {name: np.concatenate([p[name] for p in (first, *others)], axis=-1) for name in first}


def _add(archive: zipfile.ZipFile, arrays: State) -> None:
    for name, array in arrays.items():
        with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            np.save(member, array, allow_pickle=False)
