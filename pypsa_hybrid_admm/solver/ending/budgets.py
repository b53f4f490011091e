"""A model's budgets, such as a CO2 limit, and the model that moves them as little as it can."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import linopy
import numpy as np
import xarray as xr

from ...support.arrays import Flags, Floats, Integers

POLICY = "GlobalConstraint-"
_ROW, _UP, _DOWN = "budget_row", "budget_up", "budget_down"


@dataclass(frozen=True, eq=False)
class Budget:
    """A constraint without a snapshot, with its rows laid flat. Only the `movable` are limits."""

    name: str
    exists: Flags
    movable: Flags
    terms: Integers
    coefficients: Floats
    sign: np.ndarray
    limit: Floats

    @property
    def size(self) -> float:
        return float(abs(self.limit[self.movable]).max())


def budgets_among(model: linopy.Model, dim: str | None, labels: Iterable[int]) -> list[Budget]:
    """The budgets that hold any of these rows. PyPSA's global constraints come first.

    A budget limits a sum, or something at a snapshot. So neither a capacity's own bound nor a
    ratio between capacities is one.
    """
    rows = np.fromiter(labels, int)
    is_timed = np.zeros(max(own.range[1] for _, own in model.variables.items()) + 1, bool)
    for _, variable in model.variables.items():
        is_timed[slice(*variable.range)] = dim in variable.dims
    found = []
    for name, block in model.constraints.items():
        dims, (first, stop) = block.coord_dims, block.range
        involved = rows[(rows >= first) & (rows < stop)] - first
        if not len(involved) or dim in dims or (dim is None and dims):
            continue
        labels_of, sign, limit = (
            field.broadcast_like(block.labels).transpose(*dims).values.ravel()
            for field in (block.labels, block.sign, block.rhs)
        )
        terms, coefficients = (
            field.transpose(*dims, ...).values.reshape(len(limit), -1)
            for field in (block.vars, block.coeffs)
        )
        terms = np.where(coefficients != 0, terms, -1)
        is_sum = ((terms != -1).sum(axis=1) > 1) & (limit != 0)
        is_limit = (sign != "=") & (is_sum | is_timed[terms].any(axis=1))
        exists = (labels_of != -1) & np.isfinite(limit)
        movable = exists & (is_limit | name.startswith(POLICY))
        if movable[involved].any():
            found.append(Budget(name, exists, movable, terms, coefficients, sign, limit))
    # Of those, a cap is likelier to be the study's subject than a floor.
    return sorted(found, key=lambda own: (not own.name.startswith(POLICY), own.sign[0] != "<="))


def with_movable_limits(model: linopy.Model, budgets: Sequence[Budget]) -> linopy.Model:
    """A copy that shares the model's arrays, and minimises the limits' relative moves.

    A row `a x <= b` becomes `a x - up <= 0` with `up >= b`, so that the solve's relative gap is
    that of the new limit. An equation can move either way: `a x - up + down = b`.
    """
    relaxed = model.copy(deep=False)
    largest = max(budget.size for budget in budgets) or 1.0
    moves = []
    for budget in budgets:
        origin, rows = _origin(budget), {_ROW: np.arange(len(budget.limit))}
        added = []
        for name, barred, lower in ((_UP, ">=", origin), (_DOWN, "<=", -origin)):
            mask = xr.DataArray(budget.movable & (budget.sign != barred), rows)
            move = relaxed.add_variables(
                xr.DataArray(lower, rows), name=f"{name} {budget.name}", mask=mask
            )
            added.append(move.labels.values)
            moves += [(label, largest / (budget.size or largest)) for label in added[-1][mask]]
        terms = np.column_stack([budget.terms, *added])
        coefficients = np.column_stack([budget.coefficients, np.tile([-1, 1], (len(terms), 1))])
        relaxed.remove_constraints(budget.name)
        relaxed.add_constraints(
            _expression(relaxed, terms, coefficients).assign_coords(rows),
            xr.DataArray(budget.sign, rows),
            xr.DataArray(np.where(budget.exists, budget.limit - origin, 0.0), rows),
            name=budget.name,
            mask=xr.DataArray(budget.exists, rows),
        )
    labels, weights = map(np.array, zip(*moves, strict=True))
    relaxed.add_objective(_expression(relaxed, labels, weights), overwrite=True, sense="min")
    return relaxed


def limits_in(relaxed: linopy.Model, budget: Budget) -> Floats:
    """In the solution of `with_movable_limits`."""
    up, down = (np.nan_to_num(relaxed[f"{name} {budget.name}"].solution) for name in (_UP, _DOWN))
    return budget.limit - _origin(budget) + up - down


def _origin(budget: Budget) -> Floats:
    return np.where(budget.movable & (budget.sign != "="), budget.limit, 0.0)


def _expression(
    model: linopy.Model, terms: Integers, coefficients: Floats
) -> linopy.LinearExpression:
    dims = (_ROW, "_term")[-terms.ndim :]
    data = xr.Dataset({"vars": (dims, terms), "coeffs": (dims, coefficients.astype(float))})
    return linopy.LinearExpression(data, model)
