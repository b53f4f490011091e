"""Many small rows of different shapes, which go into the model in a few calls.

linopy takes milliseconds for each operation, and a bill has thousands in a project's years.
"""

from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
import scipy.sparse
import xarray as xr

from .terms import add_cost, over_time, snapshots_of


@dataclass(frozen=True, eq=False)
class Sums:
    """Linear expressions, one in each row. One alone combines with any number of others."""

    labels: np.ndarray
    coefficients: np.ndarray
    constant: np.ndarray
    __array_ufunc__ = None

    @classmethod
    def of(cls, labels: Any) -> "Sums":
        """The variables with these labels. linopy's -1 stands for none."""
        column = np.reshape(labels, (-1, 1))
        return cls(column, (column != -1).astype(float), np.zeros(len(column)))

    @classmethod
    def number(cls, value: Any = 0.0) -> "Sums":
        constant = np.atleast_1d(value).astype(float)
        return cls(np.zeros((len(constant), 0), int), np.zeros((len(constant), 0)), constant)

    def __add__(self, other: Any) -> "Sums":
        other = other if isinstance(other, Sums) else Sums.number(other)
        constant = self.constant + other.constant

        def joined(*parts: np.ndarray) -> np.ndarray:
            return np.hstack(
                [np.broadcast_to(each, (len(constant), each.shape[1])) for each in parts]
            )

        return Sums(
            joined(self.labels, other.labels),
            joined(self.coefficients, other.coefficients),
            constant,
        )

    def __mul__(self, factor: Any) -> "Sums":
        coefficients = self.coefficients * np.reshape(factor, (-1, 1))
        labels = np.broadcast_to(self.labels, coefficients.shape)
        return Sums(labels, coefficients, self.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> "Sums":
        return self + -1 * other

    def __getitem__(self, rows: Any) -> "Sums":
        rows = [rows] if np.ndim(rows) == 0 and not isinstance(rows, slice) else rows
        return Sums(self.labels[rows], self.coefficients[rows], self.constant[rows])

    def total(self) -> "Sums":
        used = self.coefficients != 0
        return Sums(
            self.labels[used][None], self.coefficients[used][None], self.constant.sum(keepdims=True)
        )


def over_steps(n: pypsa.Network, variables: str, name: str) -> Sums:
    """A component's variable in each of the model's snapshots."""
    return Sums.of(n.model[variables].labels.sel(name=name).to_numpy())


class Rows:
    """Collects new variables, rows and costs for `add`."""

    def __init__(self, n: pypsa.Network, name: str) -> None:
        self._n, self._name = n, name
        self._steps: list[int] = []
        self._rows: dict[str, list[Sums]] = {">=": [], "=": []}
        self._costs: list[Sums] = []

    def variables(self, steps: Any = (-1,)) -> Sums:
        """New variables of at least 0, one at each of these snapshots' positions, or one at none.

        The solver keeps a variable in the chunk of its snapshot, and shares one without any.
        """
        first = len(self._steps)
        self._steps += list(steps)
        return Sums.of(-2 - np.arange(first, len(self._steps)))

    def at_least(self, larger: Sums, smaller: Any = 0.0) -> None:
        self._rows[">="].append(larger - smaller)

    def equal(self, left: Sums, right: Any = 0.0) -> None:
        self._rows["="].append(left - right)

    def highest(self, *floors: Any) -> Sums:
        """A variable that is at least 0 and each of these; a cost on it makes it their maximum."""
        variable = self.variables()
        for floor in floors:
            self.at_least(variable, floor)
        return variable

    def cost(self, cost: Sums) -> None:
        self._costs.append(cost.total())

    def is_like(self, other: "Rows") -> bool:
        """Whether both have the same rows and costs, but for rounding."""
        pairs = zip(
            *([*each._rows[">="], *each._rows["="], *each._costs] for each in (self, other)),
            strict=False,
        )
        return self._steps == other._steps and all(
            np.array_equal(a.labels, b.labels)
            and np.allclose(a.coefficients, b.coefficients)
            and np.allclose(a.constant, b.constant)
            for a, b in pairs
        )

    def add(self) -> None:
        model, new = self._n.model, self._add_variables()
        for sign, rows in self._rows.items():
            matrix, constant = _matrix(rows, new)
            # Rows of like length go together, since linopy pads them all to the longest.
            sizes = np.ceil(np.log2(np.diff(matrix.indptr) + 1))
            for size in np.unique(sizes[sizes > 0]):
                name = f"{self._name}_{'equal' if sign == '=' else 'least'}_{size:.0f}"
                sides = xr.DataArray(-constant[sizes == size], dims=name)
                model.add_constraints(
                    _expression(model, matrix[sizes == size], name), sign, sides, name=name
                )
        matrix, constant = _matrix(self._costs, new)
        if matrix.nnz:
            add_cost(
                self._n,
                _expression(model, scipy.sparse.csr_array(matrix.sum(axis=0)[None]), "cost").sum(),
            )
        if constant.sum():
            # linopy's objective takes no constant.
            one = model.add_variables(lower=1, upper=1, name=f"{self._name}_constant")
            add_cost(self._n, float(constant.sum()) * one)

    def _add_variables(self) -> np.ndarray:
        model, steps = self._n.model, np.array(self._steps, dtype=int)
        labels, shared = np.zeros(len(steps), dtype=int), steps < 0
        if shared.any():
            numbers = pd.RangeIndex(shared.sum(), name=f"{self._name}_number")
            labels[shared] = model.add_variables(lower=0, coords=[numbers], name=self._name).labels
        if not shared.all():
            step = steps[~shared]
            place = pd.Series(step).groupby(step).cumcount().to_numpy()
            zero = over_time(self._n, pd.Series(0.0, snapshots_of(self._n)))
            lower = zero.expand_dims({f"{self._name}_place": np.arange(place.max() + 1)})
            mask = np.zeros(lower.shape, dtype=bool)
            mask[place, step] = True
            added = model.add_variables(
                lower=lower, mask=lower.copy(data=mask), name=f"{self._name}_in_step"
            )
            labels[~shared] = added.labels.transpose(*lower.dims).to_numpy()[place, step]
        return labels


def _matrix(parts: list[Sums], new: np.ndarray) -> tuple[scipy.sparse.csr_array, np.ndarray]:
    """The rows by linopy's labels, with each variable once in a row, and their constants."""
    parts = [Sums.number(), *parts]
    lengths = np.concatenate([np.full(len(each.labels), each.labels.shape[1]) for each in parts])
    labels = np.concatenate([each.labels.ravel() for each in parts])
    values = np.concatenate([each.coefficients.ravel() for each in parts])
    labels[labels < -1] = new[-2 - labels[labels < -1]]
    rows = np.repeat(np.arange(len(lengths)), lengths)
    matrix = scipy.sparse.csr_array(
        (values, (rows, labels.clip(min=0))), shape=(len(lengths), labels.max(initial=0) + 1)
    )
    matrix.eliminate_zeros()
    return matrix, np.concatenate([each.constant for each in parts])


def _expression(model: linopy.Model, matrix: scipy.sparse.csr_array, dimension: str) -> Any:
    lengths = np.diff(matrix.indptr)
    filled = np.arange(lengths.max()) < lengths[:, None]
    labels, values = np.full(filled.shape, -1), np.full(filled.shape, np.nan)
    labels[filled], values[filled] = matrix.indices, matrix.data
    terms = {"vars": labels, "coeffs": values}
    data = xr.Dataset({key: ((dimension, "_term"), each) for key, each in terms.items()})
    return linopy.LinearExpression(data.assign_coords({dimension: np.arange(len(lengths))}), model)
