"""The state of a run on disk: a NumPy .npz archive with a JSON header, and no pickle."""

from __future__ import annotations

import hashlib
import json
import os
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..problem.program import Program
from ..support.atomic import replacing
from .progress import Round

FORMAT, VERSION = "pypsa-hybrid-admm checkpoint", 3
State = dict[str, np.ndarray]


@dataclass(frozen=True)
class Saved:
    state: State
    history: list[Round]


def fingerprint(program: Program) -> str:
    digest = hashlib.sha256()
    for matrix in (program.matrix, program.hessian):
        matrix = matrix if matrix.has_sorted_indices else matrix.sorted_indices()
        digest.update(matrix.indptr.astype("<i8").data)
        digest.update(matrix.indices.astype("<i8").data)
        digest.update(matrix.data.astype("<f8").data)
    for vector in (program.sense, program.rhs, program.cost, program.lower, program.upper):
        # Adding zero makes -0.0 and 0.0 the same bytes.
        digest.update((vector + 0.0).astype("<f8", copy=False).data)
    return digest.hexdigest()


class Checkpoint:
    """`header` and `state` are what the file held when it was opened, if there was one.

    If `path` is a folder, each model and method has a file of its own in it.
    """

    def __init__(self, path: Path, method: str, program: Program) -> None:
        model = fingerprint(program)
        self.path = path / f"{model[:16]}.{method}.npz" if path.is_dir() else path
        self._identity: dict[str, Any] = {"method": method, "model": model}
        self.header, self.state = self._load() if self.path.exists() else ({}, {})

    def write(self, saved: Saved) -> None:
        header = {"format": FORMAT, "version": VERSION, **self._identity, "history": saved.history}
        arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays, **saved.state)
            file.flush()
            os.fsync(file.fileno())

    def read(self) -> Saved | None:
        """What the file held when it was opened. It is handed over, to be freed after use."""
        state, self.state = self.state, {}
        return Saved(state, self.header["history"]) if state else None

    def _load(self) -> tuple[dict[str, Any], State]:
        try:
            with self.path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
                state = dict(archive)
            header = json.loads(state.pop("header").tobytes())
            kind, version = header["format"], int(header["version"])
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
        if kind != FORMAT:
            raise self.refusal("it is not a checkpoint of this package")
        if version > VERSION:
            raise self.refusal(f"it has format {version}, which needs a newer pypsa-hybrid-admm")
        if header["method"] != self._identity["method"]:
            raise self.refusal(f"it was written with method={header['method']!r}")
        if header["model"] != self._identity["model"]:
            raise self.refusal("it belongs to another model: the data or the constraints differ")
        return header, state

    def refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"Cannot continue from {str(self.path)!r}: {reason}. The file is untouched. "
            "Delete it to start anew, or give checkpoint= another path. A folder serves any "
            "number of models."
        )
