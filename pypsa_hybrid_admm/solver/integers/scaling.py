"""Units in which HiGHS's absolute tolerances mean the same for every model, and for every part.

A continuous column is measured against the demand that it serves, and an integer one keeps its
unit. The factors are not rounded, so a change of the model's units gives the same scaled program.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ...problem.program import Point, Program, entry_rows, reduce_rows, with_diagonal
from ...support.arrays import Flags, Floats, Integers
from .parameters import LARGEST_SCALED, SIZE_PASSES, SMALLEST_SHARE, TYPICAL


@dataclass(frozen=True)
class Scaling:
    """x = column_unit * scaled x, and cost = cost_unit * scaled cost.

    It applies to any program in these columns. `is_flow` marks the free, continuous ones.
    """

    column_unit: Floats
    cost_unit: float
    is_flow: Flags

    @classmethod
    def of(cls, program: Program, is_integer: Flags, reach: Floats) -> Scaling:
        """`reach` is the largest size that each column can have, by its implied bounds."""
        is_free = program.lower < program.upper
        is_flow = is_free & ~is_integer
        size = _sizes(program, is_flow, reach)[program.columns.series]
        unit = np.where(is_integer, 1.0, size / TYPICAL)
        costs = (abs(program.cost) + program.hessian.diagonal() * size) * unit
        costs = costs[is_free & (costs > 0)]
        if not len(costs):
            return cls(unit, 1.0, is_flow)
        mean = np.exp(np.log(costs).mean())
        return cls(unit, float(max(mean / TYPICAL, costs.max() / LARGEST_SCALED)), is_flow)

    def forward(self, program: Program) -> Program:
        """The Hessian must be diagonal."""
        unit, row_unit, matrix = self.column_unit, self._row_unit(program), program.matrix
        data = matrix.data * unit[matrix.indices] / row_unit[entry_rows(matrix)]
        scaled = replace(
            program,
            matrix=sp.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape),
            rhs=program.rhs / row_unit,
            lower=program.lower / unit,
            upper=program.upper / unit,
            constant=program.constant / self.cost_unit,
        )
        curvature = program.hessian.diagonal() * unit**2 / self.cost_unit
        return with_diagonal(scaled, program.cost * unit / self.cost_unit, curvature)

    def forward_point(self, program: Program, point: Point) -> Point:
        """A point of the unscaled `program`, in the scaled one."""
        duals = point.duals * self._row_unit(program) / self.cost_unit
        return Point(point.x / self.column_unit, duals)

    def backward_point(self, program: Program, point: Point) -> Point:
        duals = point.duals * self.cost_unit / self._row_unit(program)
        return Point(point.x * self.column_unit, duals)

    def _row_unit(self, program: Program) -> Floats:
        """The largest coefficient of a flow or, in a row without flows, the smallest of all."""
        matrix = program.matrix
        sizes = abs(matrix.data) * self.column_unit[matrix.indices]
        of_flows = reduce_rows(np.maximum, matrix, sizes * self.is_flow[matrix.indices], 0.0)
        smallest = reduce_rows(np.minimum, matrix, sizes, 1.0)
        largest = reduce_rows(np.maximum, matrix, sizes, 1.0)
        return np.where(of_flows > 0, of_flows, np.maximum(smallest, largest / LARGEST_SCALED))


def series_graph(program: Program, entries: Flags) -> sp.coo_array:
    """The mean size of these entries, for each series of rows and each series of columns."""
    matrix, rows, columns = program.matrix, program.rows.series, program.columns.series
    place = rows[entry_rows(matrix)[entries]], columns[matrix.indices[entries]]
    shape = rows.max(initial=0) + 1, columns.max(initial=0) + 1
    sums = sp.csr_array((abs(matrix.data[entries]), place), shape=shape)
    sums.data /= sp.csr_array((np.ones(len(place[0])), place), shape=shape).data
    return sums.tocoo()


def islands(graph: sp.coo_array) -> tuple[Integers, Integers]:
    """The connected component of each series of rows, and of each series of columns."""
    labels = connected_components(sp.block_array([[None, graph], [graph.T, None]]), False)[1]
    return labels[: graph.shape[0]], labels[graph.shape[0] :]


def _sizes(program: Program, is_flow: Flags, reach: Floats) -> Floats:
    """A size for each series of columns, from the nearest demand or else the smallest bound."""
    graph = series_graph(program, is_flow[program.matrix.indices])
    (of_row, of_column), series = islands(graph), program.columns.series
    count, n_islands = graph.shape[1], sum(graph.shape)
    peak = _largest(series, reach, count)

    demand = _demands(program, graph.shape[0])
    steepest = reduce_rows(np.maximum, program.matrix, abs(program.matrix.data), 0.0)
    slope = _largest(program.rows.series, steepest, len(demand))
    slope[slope == 0] = 1.0
    floor = SMALLEST_SHARE * _largest(of_row, demand / slope, n_islands)[of_row] * slope
    size = _spread(graph, np.maximum(demand, floor) * (demand > 0), np.zeros(count), peak)

    stated = np.nan_to_num(abs(np.array([program.lower, program.upper])), posinf=0.0).max(axis=0)
    for bound in (_largest(series, stated, count), peak):
        is_seed = (size == 0) & (bound > 0) & np.isfinite(bound)
        least = np.full(n_islands, np.inf)
        np.minimum.at(least, of_column[is_seed], bound[is_seed])
        size = np.where(is_seed & (bound == least[of_column]), bound, size)
        size = _spread(graph, np.zeros(len(demand)), size, peak)
    return np.where(size > 0, size, np.median(size[size > 0]) if size.any() else TYPICAL)


def _demands(program: Program, count: int) -> Floats:
    """The mean right side of each series of rows that zero does not satisfy.

    A right side in only a few of a series' rows is a stock, such as a store's initial level.
    """
    series = program.rows.series
    demands = (program.rhs != 0) & (program.sense * program.rhs <= 0)
    total = np.bincount(series[demands], abs(program.rhs[demands]), count)
    number = np.bincount(series[demands], minlength=count)
    return total / np.maximum(number, 1) * (4 * number > np.bincount(series, minlength=count))


def _spread(graph: sp.coo_array, of_rows: Floats, of_columns: Floats, peak: Floats) -> Floats:
    """Fill in the sizes that are zero: a row's is its largest term, and a column fits its rows."""
    row, column, slope = graph.row, graph.col, graph.data
    for _ in range(SIZE_PASSES):
        terms = _largest(row, slope * of_columns[column], len(of_rows))
        of_rows = np.where(of_rows > 0, of_rows, terms)
        known = (of_rows[row] > 0) & (of_columns[column] == 0)
        if not known.any():
            break
        new = column[known]
        fits = 1 / _largest(new, slope[known] / of_rows[row[known]], len(peak))[new]
        of_columns[new] = np.clip(peak[new], SMALLEST_SHARE * fits, fits)
    return of_columns


def _largest(groups: Integers, values: Floats, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, groups, values)
    return largest
