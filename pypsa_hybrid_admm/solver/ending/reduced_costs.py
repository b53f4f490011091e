"""Reduced costs, c + Q x - A'y, from the plan and the duals that a linopy model holds."""

from __future__ import annotations

import linopy
import numpy as np
import xarray as xr

from ...problem.reading.admission import require_all_rows
from ...problem.reading.blocks import label_count
from ...support.arrays import Floats, Integers
from .. import records


def reduced_costs(model: linopy.Model) -> dict[str, xr.DataArray]:
    """For each variable, what the objective gains per unit by which its active bound rises."""
    if not records.summary(model).get("has_prices"):
        raise ValueError("The latest solve left no prices, and so there are no reduced costs.")
    values = np.append(reduced_costs_by_label(model), np.nan)
    return {
        name: variable.labels.copy(data=values[variable.labels.values]).rename(name).drop_attrs()
        for name, variable in model.variables.items()
    }


def plan_by_label(model: linopy.Model) -> Floats:
    x = np.zeros(label_count(model.variables))
    for _, variable in model.variables.items():
        x[slice(*variable.range)] = variable.solution.transpose(*variable.dims).values.ravel()
    return x


def reduced_costs_by_label(model: linopy.Model) -> Floats:
    require_all_rows(model)
    objective, count = model.objective.expression, label_count(model.variables)
    terms, coefficients = objective.vars, objective.coeffs.values
    if "_factor" in terms.dims:
        # A linear term's second factor has the label -1.
        x, (one, other) = (
            np.append(plan_by_label(model), 1.0),
            terms.transpose("_factor", ...).values,
        )
        costs = _sums(one, coefficients * x[other], count) + _sums(
            other, coefficients * x[one], count
        )
    else:
        costs = _sums(terms.values, coefficients, count)
    for _, block in model.constraints.items():
        labels = block.vars
        prices = block.coeffs.variable * block.dual.variable
        costs -= _sums(labels.values, prices.transpose(*labels.dims).values, count)
    return costs


def _sums(labels: Integers, values: Floats, count: int) -> Floats:
    exists = (labels != -1) & ~np.isnan(values)
    return np.bincount(labels[exists], values[exists], count).astype(float, copy=False)
