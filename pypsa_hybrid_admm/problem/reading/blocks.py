"""The numbers in a linopy model's blocks of variables and constraints, read and written.

linopy's own routines copy and align every block several times, which on a long horizon takes as
long as presolve. They remain the way for scaled, frozen and quadratic models.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import linopy
import numpy as np
import scipy.sparse as sp
from linopy.constants import Result, Solution, Status

from ...support.arrays import Flags, Floats, Integers
from ...support.kernels import kernel
from ...support.together import each
from ..program import AT_LEAST, AT_MOST, no_hessian
from ..sparse import Rows, filled, room_for, sort_rows

# linopy takes coefficients up to this size for zero.
TINY = 1e-10
# A block pads each row to its longest, so it is copied a slab at a time.
TERMS_PER_SLAB = 2**18


@dataclass(frozen=True)
class Numbers:
    """The model without its masked columns and rows, and without rows that have no limit."""

    matrix: sp.csr_array
    sense: Integers
    rhs: Floats
    cost: Floats
    hessian: sp.csr_array
    lower: Floats
    upper: Floats
    column_labels: Integers
    row_labels: Integers


def label_count(blocks: Any) -> int:
    return max((block.range[1] for _, block in blocks.items()), default=0)


def read_numbers(model: linopy.Model) -> Numbers:
    _mask_rows_without_a_limit(model)
    is_linear = isinstance(model.objective.expression, linopy.LinearExpression)
    numbers = _read_directly(model) if is_linear and _is_plain(model) else None
    numbers = numbers or _read_through_linopy(model)
    for entries in (numbers.matrix, numbers.hessian):
        sort_rows(entries)
        entries.sum_duplicates()
        if not entries.data.all():
            entries.eliminate_zeros()
    return numbers


def write_solution(
    model: linopy.Model, primal: Floats, dual: Floats, objective: float, condition: str
) -> tuple[str, str]:
    """The values are by label. `dual` is empty if there are none."""
    status = Status.process("ok", condition)
    if not _is_plain(model):
        return model.assign_result(Result(status, Solution(primal, dual, objective)))
    for blocks, name, values in (
        (model.variables, "solution", primal),
        (model.constraints, "dual", dual),
    ):
        for _, block in blocks.items() if len(values) else ():
            labels = block.data.variables["labels"]
            block.data[name] = labels.dims, values[slice(*block.range)].reshape(labels.shape)
    return model.assign_result(Result(status, Solution(primal[:0], dual[:0], objective)))


def _is_plain(model: linopy.Model) -> bool:
    constraints = [block for _, block in model.constraints.items()]
    if any(type(c) is not linopy.Constraint or getattr(c, "is_indicator", 0) for c in constraints):
        return False
    blocks: list[Any] = [*constraints, *model.variables.data.values()]
    fields = [block.data.variables for block in blocks]
    factors = [_compact(own["scaling"].values) for own in fields if "scaling" in own]
    return all(np.all(own == 1) for own in (getattr(model.objective, "scaling", 1), *factors))


def _compact(values: np.ndarray) -> np.ndarray:
    """An array before it was broadcast."""
    return np.asarray(values[tuple(slice(None if step else 1) for step in values.strides)])


def _sense(signs: np.ndarray) -> Integers:
    first = signs.astype("U1")
    return np.asarray(AT_MOST * (first == "<") + AT_LEAST * (first == ">"), np.int8)


def _mask_rows_without_a_limit(model: linopy.Model) -> None:
    """As `model.solve` does, so that every row that keeps its label gets a dual."""
    for _, block in model.constraints.items():
        on_xarray = isinstance(block, linopy.Constraint)
        if not on_xarray or np.isinf(_compact(block.data.variables["rhs"].values)).any():
            block.sanitize_infinities()
    model.constraints.label_index.invalidate()


def _read_through_linopy(model: linopy.Model) -> Numbers:
    for _, block in model.constraints.items():
        # As `model.solve` does. That is slow on xarray, so it is spared blocks without a need.
        on_xarray = isinstance(block, linopy.Constraint)
        if not on_xarray or not (abs(block.coeffs.values[block.vars.values != -1]) > TINY).all():
            block.sanitize_zeros()
    # Sanitising masks rows, and linopy does not refresh its list of them.
    model.constraints.label_index.invalidate()
    matrices = model.matrices
    size = len(matrices.vlabels)
    return Numbers(
        matrix=sp.csr_array((0, size) if matrices.A is None else matrices.A, dtype=float),
        sense=_sense(matrices.sense),
        rhs=np.asarray(matrices.b, dtype=float),
        cost=matrices.c,
        hessian=no_hessian(size) if matrices.Q is None else sp.csr_array(matrices.Q, copy=True),
        lower=np.asarray(matrices.lb, dtype=float),
        upper=np.asarray(matrices.ub, dtype=float),
        column_labels=matrices.vlabels,
        row_labels=matrices.clabels,
    )


def _read_directly(model: linopy.Model) -> Numbers | None:
    """None where a term names a variable that is gone, which linopy has to deal with."""
    variables = [_fields(block, "lower", "upper") for _, block in model.variables.items()]
    exists = [labels != -1 for labels, _, _ in variables]
    column_labels, lower, upper = (
        np.concatenate([values[mask] for values, mask in zip(field, exists, strict=True)])
        for field in zip(*variables, strict=True)
    )
    size = len(column_labels)
    position = np.full(label_count(model.variables), -1, np.int32)
    position[column_labels] = np.arange(size, dtype=np.int32)

    objective = model.objective.expression
    priced, prices = objective.vars.values.ravel(), objective.coeffs.values.ravel()
    priced, prices = (values[(priced != -1) & (prices != 0)] for values in (priced, prices))
    if priced.max(initial=0) >= len(position) or (position[priced] < 0).any():
        return None

    blocks = [_fields(c, "rhs", "sign", "vars", "coeffs") for _, c in model.constraints.items()]
    if len(position) >= 2**31 or (rows := _read_rows(list(_slabs(blocks)), position)) is None:
        return None
    entries, row_labels, rhs, sense = rows
    return Numbers(
        matrix=filled(entries, size),
        sense=sense,
        rhs=rhs,
        cost=np.bincount(position[priced], prices, size).astype(float, copy=False),
        hessian=no_hessian(size),
        lower=lower.astype(float, copy=False),
        upper=upper.astype(float, copy=False),
        column_labels=column_labels,
        row_labels=row_labels,
    )


def _fields(block: Any, *names: str) -> list[np.ndarray]:
    """The labels and these fields, with their axes in the labels' order and the terms last."""
    fields = block.data.variables
    dims = fields["labels"].dims
    arrays = [fields[name].transpose(*dims, ...).values for name in ("labels", *names)]
    return arrays if dims else [array[None] for array in arrays]


class _Slab(NamedTuple):
    """A view of some rows of a block."""

    labels: Integers
    rhs: Floats
    sense: Integers
    terms: Integers
    coefficients: Floats

    def append_to(self, rows: Rows, first: int, position: Integers) -> tuple[Flags, int]:
        """Which of its rows count, and what `_append_rows` returns."""
        keep, shape = self.labels.ravel() != -1, (-1, self.terms.shape[-1])
        terms = np.require(self.terms, np.int32, ["C", "W"]).reshape(shape)
        coefficients = np.require(self.coefficients, float, ["C", "W"]).reshape(shape)
        return keep, _append_rows(terms, coefficients, position, keep, rows, first)


def _slabs(blocks: list[list[np.ndarray]]) -> Iterator[_Slab]:
    for labels, rhs, signs, terms, coefficients in blocks:
        if not terms.size:
            continue
        senses = np.broadcast_to(_sense(_compact(signs)), labels.shape)
        fields: list[Any] = [labels, rhs, senses, terms, coefficients]
        length = max(1, TERMS_PER_SLAB // terms[0].size)
        for start in range(0, len(labels), length):
            yield _Slab(*(values[start : start + length] for values in fields))


def _read_rows(
    slabs: list[_Slab], position: Integers
) -> tuple[Rows, Integers, Floats, Integers] | None:
    """The entries, labels, right sides and senses. Once counted, slabs can go in any order."""

    def count(slab: _Slab) -> tuple[int, int]:
        keep, n_terms = slab.append_to(room_for(0, 0), 0, position)
        return int(np.count_nonzero(keep)), n_terms

    counts = np.array([(0, 0), *each(count, slabs)])
    firsts = counts.cumsum(axis=0).tolist()
    n_rows, n_terms = firsts[-1]
    if counts.min() < 0 or max(n_rows, n_terms) >= 2**31:
        return None
    starts, columns, values = rows = room_for(n_rows, n_terms)
    labels, rhs, sense = np.empty(n_rows, int), np.empty(n_rows), np.empty(n_rows, np.int8)

    def fill(number: int) -> None:
        slab, (row, term) = slabs[number], firsts[number]
        keep, _ = slab.append_to((starts[row:], columns, values), term, position)
        for whole, new in ((labels, slab.labels), (rhs, slab.rhs), (sense, slab.sense)):
            whole[row : firsts[number + 1][0]] = new.ravel()[keep]

    each(fill, range(len(slabs)))
    return rows, labels, rhs, sense


@kernel
def _append_rows(
    terms: Integers, coefficients: Floats, position: Integers, keep: Flags, rows: Rows, count: int
) -> int:
    """Append to `count` entries, and return their new number, or -1 for an unknown label.

    Rows without a term are unmarked. Without room, this only counts.
    """
    starts, columns, values = rows
    n_rows, has_room = 0, len(values) > 0
    for row in range(len(keep)):
        if keep[row]:
            before = count
            for term in range(terms.shape[1]):
                label = terms[row, term]
                if label != -1 and abs(coefficients[row, term]) > TINY:
                    if not 0 <= label < len(position) or position[label] < 0:
                        return -1
                    if has_room:
                        columns[count], values[count] = position[label], coefficients[row, term]
                    count += 1
            keep[row] = count > before
            if keep[row] and has_room:
                n_rows += 1
                starts[n_rows] = count
    return count
