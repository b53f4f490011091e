"""Each chunk as a program of its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from ...support.arrays import Flags, Floats, Integers
from ..program import EQUAL, Places, Program, no_hessian, with_diagonal
from ..scaling import rescaled
from .shards import ShardData
from .split import NO_CHUNK


@dataclass(frozen=True)
class Subproblem:
    """A chunk's rows, its own columns and its copies of what it shares.

    The copy of a budget row is a column too: the chunk's share of it, defined by an equation.
    Copies cost nothing here. `column_nodes` and `row_nodes` index the shard's nodes.
    """

    program: Program
    column_nodes: Integers
    row_nodes: Integers
    is_copy: Flags
    is_share: Flags

    def in_model_units(self, data: ShardData, cost_unit: float) -> tuple[Program, Floats]:
        """The program unscaled, and the unit of each column."""
        unit = data.unit[self.column_nodes]
        unit = np.where(self.is_share, cost_unit / unit, unit)
        row_unit = cost_unit / data.unit[self.row_nodes]
        return rescaled(self.program, row_unit, 1 / unit, 1 / cost_unit), unit


def subproblems(data: ShardData) -> Iterator[Subproblem]:
    """One for each chunk that holds anything. Off-diagonal terms of the Hessian are left out."""
    return (_subproblem_of(data, held) for held in _entries_by_chunk(data))


def _entries_by_chunk(data: ShardData) -> list[Integers]:
    """The edges that are entries of the matrix, for each chunk that has some."""
    edges = data.edges
    in_rows = np.flatnonzero(data.nodes.sign[edges.second] < 0)
    in_rows = in_rows[np.argsort(edges.chunk[in_rows], kind="stable")]
    ends = np.searchsorted(edges.chunk[in_rows], np.arange(len(data.chunk_edges)))
    return [in_rows[start:stop] for start, stop in pairwise(ends) if start < stop]


def _subproblem_of(data: ShardData, held: Integers) -> Subproblem:
    edges = data.edges
    column_nodes, column = np.unique(edges.first[held], return_inverse=True)
    row_nodes, row = np.unique(edges.second[held], return_inverse=True)
    is_budget = data.chunk[row_nodes] == NO_CHUNK
    budgets = np.flatnonzero(is_budget)
    values = np.r_[edges.value[held], -np.ones(len(budgets))]
    coordinates = np.r_[row, budgets], np.r_[column, len(column_nodes) + np.arange(len(budgets))]
    column_nodes = np.r_[column_nodes, row_nodes[budgets]]

    columns, rows = data.nodes[column_nodes], data.nodes[row_nodes]
    is_copy, is_share = data.chunk[column_nodes] == NO_CHUNK, columns.sign < 0
    places = Places(data.step, data.series)
    program = Program(
        matrix=sp.csr_array((values, coordinates), shape=(len(rows), len(columns))),
        sense=np.where(is_budget, np.int8(EQUAL), rows.sense),
        rhs=np.where(is_budget, 0.0, -rows.linear),
        cost=np.where(is_copy, 0.0, columns.linear),
        hessian=no_hessian(len(columns)),
        lower=np.where(is_share, -np.inf, columns.lower),
        upper=np.where(is_share, np.inf, columns.upper),
        columns=places[column_nodes],
        rows=places[row_nodes],
    )
    program = with_diagonal(program, program.cost, np.where(is_copy, 0.0, columns.curvature))
    return Subproblem(program, column_nodes, row_nodes, is_copy, is_share)
