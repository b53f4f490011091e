"""What a worker is sent, and how it makes its window from that."""

from __future__ import annotations

import gc
import logging
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ...problem.program import UNTIMED, entry_rows
from ...problem.reading.admission import Faults
from ...problem.reading.blocks import LabelledColumns, LabelledRows
from ...problem.reading.layout import Layout
from ...problem.reading.windows import window_of
from ...problem.source import Window
from ...support.arrays import Flags, Integers
from .overlap import Checksum, checksum
from .reach import Reach
from .refusal import NeedsWholeModel
from .slices import Recipe, rows_of

# PyPSA's build peaks at about 400 bytes a variable, and takes seconds however short it is. So a
# long window is built in this many slices, or in fewer if they would have fewer columns than this.
SLICES_OF_A_WINDOW, COLUMNS_OF_A_SLICE = 3, 500_000
# The indexes of pandas are not safe in threads. Taking turns also keeps a process's peak low.
IN_PANDAS = threading.RLock()


@dataclass(frozen=True)
class Slice:
    """One build: the snapshots whose rows it gives, those that it compares, and all that it has."""

    own: Integers
    compared: Integers
    built: Integers

    @classmethod
    def of(cls, own: Integers, seams: Integers, reach: Reach) -> Slice:
        """`seams` are snapshots at which another slice starts or stops."""
        compared = np.union1d(reach.period_starts, np.intersect1d(seams, np.r_[own, own + 1]))
        compared = compared[compared < len(reach.in_network)]
        return cls(own, compared, reach.built_for(np.union1d(own, compared)))


@dataclass(frozen=True)
class Report:
    faults: Faults
    checksums: list[Checksum]


def slices_for(steps: range, columns: Layout, reach: Reach) -> list[Slice]:
    """Each slice has all scenarios, since PyPSA reads some data across them."""
    length = len(reach.in_network)
    snapshots = np.unique(np.asarray(steps) % length)
    n_built = len(snapshots) * columns.n_steps // length
    fewest = COLUMNS_OF_A_SLICE * columns.n_steps / columns.n_labels
    most = math.ceil(max(fewest, len(steps) / SLICES_OF_A_WINDOW))
    owns = np.array_split(snapshots, min(math.ceil(n_built / most), len(snapshots)))
    seams = np.array([steps.start, steps.stop, *(own[0] for own in owns)]) % length
    return [Slice.of(own, seams, reach) for own in owns]


@dataclass(frozen=True)
class Labelling:
    """The whole model's layouts, and its number of snapshots."""

    columns: Layout
    rows: Layout
    length: int

    def snapshot(self, step: Integers) -> Integers:
        return np.where(step == UNTIMED, UNTIMED, step % self.length)

    def checksums(self, rows: LabelledRows, compared: Integers, reach: Reach) -> list[Checksum]:
        snapshot = self.snapshot(self.rows.places(rows.labels).step)
        untimed = _some(rows, snapshot == UNTIMED)
        of_terms = self.snapshot(self.columns.places(untimed.matrix.indices).step)
        shared = _with_terms(untimed, np.isin(of_terms, np.r_[UNTIMED, reach.always_built]))
        timed = [(int(at), checksum(_some(rows, snapshot == at))) for at in compared]
        return [(UNTIMED, checksum(shared)), *timed]


@dataclass(frozen=True)
class Piece:
    """`columns` and `rows` are the window's share of the client's model."""

    steps: range
    slices: list[Slice]
    recipe: Recipe
    labelling: Labelling
    columns: LabelledColumns
    rows: LabelledRows
    direction: float

    def __call__(self) -> Window:
        timed, untimed, checksums = [self.rows], [], []
        for part in self.slices:
            rows = self._build(part)
            checksums += self.labelling.checksums(rows, part.compared, self.recipe.reach)
            step = self.labelling.rows.places(rows.labels).step
            timed.append(_some(rows, self._owns(part, step)))
            rows = _some(rows, step == UNTIMED)
            step = self.labelling.columns.places(rows.matrix.indices).step
            is_shared = (step == UNTIMED) & (part is self.slices[0])
            untimed.append(_with_terms(rows, self._owns(part, step) | is_shared))
        rows = _stacked([*timed, _added(untimed)])
        del timed
        layouts = self.labelling.columns, self.labelling.rows
        window = window_of(self.columns, rows, self.direction, *layouts)
        step = window.program.columns.step[len(self.columns.labels) :]
        if ((step == UNTIMED) | self._is_within(step)).any():
            raise NeedsWholeModel("PyPSA's rows have a variable that the client's model lacks")
        return Window(window.program, Report(window.report, checksums))

    def _build(self, part: Slice) -> LabelledRows:
        layouts = self.labelling.columns, self.labelling.rows
        with IN_PANDAS, _quietly():
            rows = rows_of(self.recipe.model_of(part.built), part.built, *layouts)
            # A model and its blocks refer to each other.
            gc.collect()
        return rows

    def _is_within(self, step: Integers) -> Flags:
        return (self.steps.start <= step) & (step < self.steps.stop)

    def _owns(self, part: Slice, step: Integers) -> Flags:
        return self._is_within(step) & np.isin(step % self.labelling.length, part.own)


@contextmanager
def _quietly() -> Iterator[None]:
    """The client's own build has shown PyPSA's remarks once."""
    logger = logging.getLogger("pypsa")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


def _some(rows: LabelledRows, which: Flags | Integers) -> LabelledRows:
    return LabelledRows(rows.labels[which], rows.matrix[which], rows.sense[which], rows.rhs[which])


def _with_terms(rows: LabelledRows, keep: Flags) -> LabelledRows:
    matrix = rows.matrix
    starts = np.r_[0, np.cumsum(keep)][matrix.indptr].astype(matrix.indptr.dtype)
    entries = matrix.data[keep], matrix.indices[keep], starts
    return replace(rows, matrix=sp.csr_array(entries, shape=matrix.shape))


def _added(parts: Sequence[LabelledRows]) -> LabelledRows:
    """The same rows, with the terms of all parts."""
    if any(not np.array_equal(part.labels, parts[0].labels) for part in parts):
        raise NeedsWholeModel("two builds have different rows without a snapshot")
    entries = [(own.matrix.data, entry_rows(own.matrix), own.matrix.indices) for own in parts]
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    matrix = sp.csr_array((values, (rows, columns)), shape=parts[0].matrix.shape)
    return replace(parts[0], matrix=matrix)


def _stacked(parts: Sequence[LabelledRows]) -> LabelledRows:
    """In the whole model's order."""
    vectors = [(own.labels, own.sense, own.rhs) for own in parts]
    labels, sense, rhs = map(np.concatenate, zip(*vectors, strict=True))
    rows = LabelledRows(labels, sp.vstack([own.matrix for own in parts], "csr"), sense, rhs)
    return _some(rows, np.argsort(labels, kind="stable"))
