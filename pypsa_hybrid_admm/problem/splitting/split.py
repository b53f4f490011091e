"""Give every coefficient of a program to one chunk. What two chunks both touch is shared."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Flags, Integers
from ...support.parts import select
from ..horizon import Chunks
from ..program import UNTIMED, Program, entry_rows, reduce_rows, rows_holding

NO_CHUNK = UNTIMED
# A row that would bring more new boundary variables than this is shared itself.
MOST_BOUNDARIES_PER_ROW = 4


@dataclass(frozen=True)
class Split:
    """Nodes are the columns, then the rows. Node i is touched from chunk first[i] to last[i].

    A node that only the coordinator touches, or also the coordinator, has first == NO_CHUNK.
    A single chunk can be split further, into parts that take the place of chunks here. Then
    `order` has each node's turn to be eliminated.
    """

    program: Program
    chunks: Chunks
    entry_chunk: Integers
    cross_terms: sp.coo_array
    cross_term_chunk: Integers
    first: Integers
    last: Integers
    order: Integers | None = None

    @property
    def n_parts(self) -> int:
        return len(self.chunks) if self.order is None else int(self.first.max(initial=0)) + 1

    def for_rescaled(self, program: Program) -> Split:
        return replace(self, program=program, cross_terms=cross_terms_of(program))

    def edges_of(self, run: range) -> Integers:
        """The steps at which these chunks begin and end."""
        edges = self.chunks.edges
        return edges[run.start : run.stop + 1] if self.order is None else edges

    def ranks(self) -> Integers:
        """Shared nodes go by the last chunk that holds them, the widely held ones later.

        That eliminates a block-tridiagonal matrix with an arrow with no fill outside it.
        """
        if self.order is not None:
            return self.order
        shared, rank = np.flatnonzero(self.is_shared), np.zeros(len(self.first), np.int32)
        rank[shared[np.lexsort((-self.first[shared], self.last[shared]))]] = np.arange(len(shared))
        return rank

    @property
    def is_shared(self) -> Flags:
        return (self.first != self.last) | (self.first == NO_CHUNK)

    def shared_by_kind(self) -> dict[str, int]:
        columns, rows = np.split(self.is_shared, [self.program.n_columns])
        program = self.program
        timed = program.columns.step != UNTIMED
        is_budget = (rows & (self.last[len(columns) :] != NO_CHUNK)) | program.rows.is_shared
        return {
            "design": int(program.columns.total(columns & ~timed)),
            "boundary": int(program.columns.total(columns & timed)),
            "budget": int(program.rows.total(is_budget)),
        }


def split(program: Program, chunks: Chunks) -> Split:
    matrix = program.matrix
    lengths, column_chunk = np.diff(matrix.indptr), chunks.of(program.columns.step)
    (native,) = select(matrix.indices, column_chunk)
    home = _homes(program, chunks, column_chunk, native)
    entry_chunk = np.repeat(home, lengths)
    np.copyto(entry_chunk, native, where=entry_chunk == NO_CHUNK)

    cross_terms = cross_terms_of(program)
    cross_term_chunk = np.maximum(column_chunk[cross_terms.row], column_chunk[cross_terms.col])

    first = np.full(program.n_columns, len(chunks), np.int32)
    last = np.full(program.n_columns, NO_CHUNK, np.int32)
    for columns, chunk in (
        (matrix.indices, entry_chunk),
        (cross_terms.row, cross_term_chunk),
        (cross_terms.col, cross_term_chunk),
    ):
        np.minimum.at(first, columns, chunk)
        np.maximum.at(last, columns, chunk)
    first, last = np.r_[np.minimum(first, last), home], np.r_[last, home]
    loose = np.flatnonzero((home == NO_CHUNK) | (lengths == 0))
    entries = matrix[loose]
    for ends, operation in ((first, np.minimum), (last, np.maximum)):
        reached = reduce_rows(operation, entries, column_chunk[entries.indices], NO_CHUNK)
        ends[program.n_columns + loose] = reached
    first[shared_nodes(program)] = NO_CHUNK
    return Split(program, chunks, entry_chunk, cross_terms, cross_term_chunk, first, last)


def split_by_nodes(program: Program, chunk: Chunks, part: Integers, order: Integers) -> Split:
    """One chunk in parts that touch only through the nodes whose part is NO_CHUNK."""
    matrix, cross, part = program.matrix, cross_terms_of(program), part.astype(np.int32)
    entry_part = np.maximum(part[matrix.indices], part[program.n_columns :][entry_rows(matrix)])
    cross_part = np.maximum(part[cross.row], part[cross.col])
    return Split(program, chunk, entry_part, cross, cross_part, part, np.maximum(part, 0), order)


def cross_terms_of(program: Program) -> sp.coo_array:
    hessian = program.hessian
    return sp.coo_array(sp.triu(hessian, 1) if hessian.nnz else hessian.shape)


def _homes(program: Program, chunks: Chunks, column_chunk: Integers, native: Integers) -> Integers:
    """The chunk that holds each row whole, or NO_CHUNK for a budget or a row of the design.

    `native` is the chunk of each entry's column.
    """
    matrix, home = program.matrix, chunks.of(program.rows.step)
    untimed = np.flatnonzero(home == NO_CHUNK)
    entries = matrix[untimed]
    touched = column_chunk[entries.indices]
    latest = reduce_rows(np.maximum, entries, touched, NO_CHUNK)
    touched[touched == NO_CHUNK] = len(chunks)
    is_within = reduce_rows(np.minimum, entries, touched, NO_CHUNK) == latest
    home[untimed[is_within]] = latest[is_within]
    home[program.rows.shared] = NO_CHUNK

    holder = np.repeat(home, np.diff(matrix.indptr))
    foreign = np.flatnonzero((native != NO_CHUNK) & (native != holder) & (holder != NO_CHUNK))
    home[overburdened(rows_holding(matrix, foreign), matrix.indices[foreign])] = NO_CHUNK
    return home


def overburdened(row: Integers, column: Integers) -> Integers:
    """The rows that had better be shared themselves, given the entries that reach elsewhere."""
    burden = np.bincount(row, 1 / np.bincount(column)[column])
    return np.flatnonzero(burden > MOST_BOUNDARIES_PER_ROW)


def shared_nodes(program: Program) -> Integers:
    """Those that the program shares with the other windows."""
    return np.r_[program.columns.shared, program.n_columns + program.rows.shared]
