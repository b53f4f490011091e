"""Chunks as linopy models, for any solver that linopy knows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from ...support.arrays import Flags
from ..horizon import Chunks
from ..prepared import Prepared
from ..program import AT_LEAST, AT_MOST, EQUAL, Point, Program, entry_rows
from .shards import deal
from .split import split
from .subproblems import subproblems

_SIGNS = {AT_MOST: "<=", EQUAL: "=", AT_LEAST: ">="}


def chunk_models_of(prepared: Prepared, chunks: Chunks) -> list[linopy.Model]:
    scaled = prepared.scaled
    _, (shard,) = deal(split(scaled.program, chunks), [range(len(chunks))], scaled.node_unit)
    models = []
    for subproblem in subproblems(shard):
        model = to_linopy(subproblem.in_model_units(shard, scaled.cost_unit)[0])
        shared = np.where(subproblem.is_copy, shard.nodes.index[subproblem.column_nodes], -1)
        model.parameters = xr.Dataset({"shared": ("column", shared)})
        models.append(model)
    return models


def to_linopy(program: Program) -> linopy.Model:
    """One variable `x` over `column`, for a program with a diagonal Hessian."""
    model = linopy.Model()
    columns = pd.RangeIndex(program.n_columns, name="column")
    x = model.add_variables(
        pd.Series(program.lower, columns), pd.Series(program.upper, columns), name="x"
    )
    for name, chosen in _row_groups(program).items():
        matrix, sense = program.matrix[chosen], program.sense[chosen][0]
        row = entry_rows(matrix)
        term = np.arange(matrix.nnz) - matrix.indptr[row]
        labels = np.full((matrix.shape[0], term.max() + 1), -1)
        coefficients = np.zeros(labels.shape)
        labels[row, term], coefficients[row, term] = matrix.indices, matrix.data
        dims, coords = (f"{name}_row", "_term"), {f"{name}_row": np.flatnonzero(chosen)}
        terms = xr.Dataset({"coeffs": (dims, coefficients), "vars": (dims, labels)}, coords)
        rhs = xr.DataArray(program.rhs[chosen], coords)
        model.add_constraints(linopy.LinearExpression(terms, model), _SIGNS[sense], rhs, name=name)
    objective: Any = (x * pd.Series(program.cost, columns)).sum()
    if program.hessian.nnz:
        curved = x.isel(column=np.flatnonzero(program.is_quadratic))
        weights = pd.Series(program.hessian.diagonal() / 2, columns)[program.is_quadratic]
        objective = (curved * curved * weights).sum() + objective
    model.add_objective(objective)
    return model


def solve_with_linopy(name: str, options: Mapping[str, Any], program: Program) -> Point | None:
    model = to_linopy(program)
    if name == "highs":
        options = {"output_flag": False, **options}
    # Each worker runs a solver of its own, so none of them may take all the cores.
    options = {key: 1 if key.lower() == "threads" else value for key, value in options.items()}
    direct = linopy.solvers.SolverFeature.DIRECT_API
    solver = getattr(linopy.solvers, linopy.solvers.SolverName(name).name)
    io_api = "direct" if solver.supports(direct) else None
    if model.solve(name, io_api=io_api, progress=False, **options)[1] != "optimal":
        return None
    duals = np.zeros(program.n_rows)
    for group, chosen in _row_groups(program).items():
        duals[chosen] = model.constraints[group].dual.to_numpy()
    return Point(model.variables["x"].solution.to_numpy(), duals)


def _row_groups(program: Program) -> dict[str, Flags]:
    """Rows by sense and length, since linopy pads all rows of a constraint to its longest."""
    size = np.ceil(np.log2(np.diff(program.matrix.indptr) + 1) / 3).astype(int)
    return {
        f"{word}_{length}": (program.sense == sense) & (size == length)
        for sense, word in ((AT_MOST, "at_most"), (EQUAL, "equal"), (AT_LEAST, "at_least"))
        for length in np.unique(size[program.sense == sense])
    }
