"""Presolve and scale a program as the method and the checkpoint need it."""

from __future__ import annotations

from pathlib import Path

from ..problem.prepared import Prepared
from ..problem.program import Program
from ..problem.quadratic import with_diagonal_hessian
from ..problem.reading.extraction import Extracted
from ..runtime.checkpoint import Checkpoint
from .migration import migrate
from .options import FIRST_ORDER, Options


def prepare(
    program: Program, options: Options, extracted: Extracted | None = None
) -> tuple[Prepared, Checkpoint | None]:
    if options.method == FIRST_ORDER:
        program = with_diagonal_hessian(program)
    checkpoint = None
    if options.checkpoint is not None:
        checkpoint = Checkpoint(Path(options.checkpoint), options.method, program)
        migrate(checkpoint, program, extracted)
    return Prepared.of(program), checkpoint
