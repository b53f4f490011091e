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

from ..problem.presolve.passes import STAGES
from ..problem.program import Program
from ..support.atomic import replacing
from .progress import Round

FORMAT, VERSION = "pypsa-hybrid-admm checkpoint", 2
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
    """The state is that of the presolved program, so a run keeps the stages that it began with."""

    def __init__(self, path: Path, method: str, program: Program) -> None:
        self.path = path
        self._identity: dict[str, Any] = {"method": method, "model": fingerprint(program)}
        self._header, self._state = self._load() if path.exists() else ({}, {})
        self.presolve_stages = int(self._header.get("presolve_stages", STAGES))

    def belongs_to(self, presolved: Program) -> None:
        shape = list(presolved.matrix.shape)
        self._identity |= {"presolve_stages": self.presolve_stages, "presolved_shape": shape}
        if self._header and self._header["presolved_shape"] != shape:
            raise self._refusal("the model was presolved differently when it was written")

    def write(self, saved: Saved) -> None:
        header = {"format": FORMAT, "version": VERSION, **self._identity, "history": saved.history}
        arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays, **saved.state)
            file.flush()
            os.fsync(file.fileno())

    def read(self) -> Saved | None:
        """What the file held when it was opened. It is handed over, to be freed after use."""
        state, self._state = self._state, {}
        return Saved(state, self._header["history"]) if state else None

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
            raise self._refusal(f"it is damaged or not a checkpoint ({error})") from error
        if kind != FORMAT:
            raise self._refusal("it is not a checkpoint of this package")
        if version > VERSION:
            raise self._refusal(f"it has format {version}, which needs a newer pypsa-hybrid-admm")
        if header["method"] != self._identity["method"]:
            raise self._refusal(f"it was written with method={header['method']!r}")
        if header["model"] != self._identity["model"]:
            raise self._refusal("it belongs to another model: the data or the constraints differ")
        if version == 1:
            header["presolve_stages"] = 1
        return header, state

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"Cannot continue from {str(self.path)!r}: {reason}. The file is untouched. "
            "Give checkpoint= another path, or delete the file to start anew."
        )
