"""The numbers in a linopy model's blocks of variables and constraints, whole or in part.

linopy's own routines copy and align every block several times, which on a long horizon takes as
long as presolve. They remain the way for scaled and frozen models, and for a whole quadratic one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import linopy
import numpy as np
import scipy.sparse as sp

from ...support.arrays import Flags, Floats, Integers
from ...support.kernels import kernel
from ...support.parts import in_parts, parts_of
from ...support.together import each
from ..program import AT_LEAST, AT_MOST, no_hessian
from ..sparse import Rows, filled, room_for, sort_rows
from .layout import Part

# linopy takes coefficients up to this size for zero.
TINY = 1e-10
# A block pads each row to its longest, so it is copied a slab at a time.
TERMS_PER_SLAB = 2**18
# In place of a column's position: it is masked or removed, or it is at a step that is not read.
GONE, AWAY = -1, -2
IS_GONE = (
    "{} has a term in a variable that is no longer part of the model. Remove variables with "
    "model.remove_variables()."
)


@dataclass(frozen=True)
class LabelledColumns:
    """`curvature` is the Hessian's diagonal, if there is one."""

    labels: Integers
    cost: Floats
    curvature: Floats | None
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class LabelledRows:
    """The matrix has a column for each of the model's labels."""

    labels: Integers
    matrix: sp.csr_array
    sense: Integers
    rhs: Floats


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
    mask_rows_without_a_limit(model)
    is_linear = isinstance(model.objective.expression, linopy.LinearExpression)
    if is_linear and is_plain(model):
        return numbered(*read_part(model, {}, {}))
    return _tidied(_read_through_linopy(model))


def read_part(
    model: linopy.Model, column_parts: Mapping[Any, Part], row_parts: Mapping[Any, Part]
) -> tuple[LabelledColumns, LabelledRows]:
    """These parts of a plain model's blocks, and the whole of its other blocks.

    The rows of a part keep all their terms, and other rows those in the columns that are read.
    """
    position = np.full(label_count(model.variables), GONE, np.int32)
    fields = []
    for name, block in model.variables.items():
        labels, lower, upper = _fields(block, "lower", "upper")
        exists = labels != -1
        if (part := column_parts.get(name)) is not None:
            position[slice(*block.range)][exists.ravel()] = AWAY
            labels, lower, upper, exists = (v[part.box] for v in (labels, lower, upper, exists))
            exists = exists & part.inside
        fields.append([values[exists] for values in (labels, lower, upper)])
    labels, lower, upper = map(np.concatenate, zip(*fields, strict=True))
    del fields
    position[labels] = np.arange(len(labels), dtype=np.int32)
    bounds = lower.astype(float, copy=False), upper.astype(float, copy=False)
    columns = LabelledColumns(labels, *_read_costs(model, position, len(labels)), *bounds)
    return columns, _read_rows(list(_slabs(model, row_parts)), position)


def numbered(columns: LabelledColumns, rows: LabelledRows) -> Numbers:
    """Number the columns in their order, in the rows' own arrays.

    Other columns that the rows reach come last, free and without a cost.
    """
    own, entries = len(columns.labels), rows.matrix.indices
    # Counted from one, since pages of zeros that are never touched cost no memory.
    number = np.zeros(rows.matrix.shape[1], np.int32)
    number[columns.labels] = np.arange(1, own + 1, dtype=np.int32)
    reached = in_parts(len(entries), lambda part: entries[part][number.take(entries[part]) == 0])
    others = np.unique(np.concatenate(reached))
    size = own + len(others)
    number[others] = np.arange(own + 1, size + 1, dtype=np.int32)
    in_parts(len(entries), lambda part: np.subtract(number.take(entries[part]), 1, entries[part]))

    def padded(values: Any, padding: Any) -> Any:
        return np.r_[values, np.broadcast_to(padding, len(others))] if len(others) else values

    hessian = no_hessian(size)
    if columns.curvature is not None:
        hessian = sp.diags_array(padded(columns.curvature, 0.0), format="csr")
    numbers = Numbers(
        matrix=filled((rows.matrix.indptr, entries, rows.matrix.data), size),
        sense=rows.sense,
        rhs=rows.rhs,
        cost=padded(columns.cost, 0.0),
        hessian=hessian,
        lower=padded(columns.lower, -np.inf),
        upper=padded(columns.upper, np.inf),
        column_labels=padded(columns.labels, others),
        row_labels=rows.labels,
    )
    return _tidied(numbers)


def objective_terms(model: linopy.Model) -> Iterator[tuple[Integers, Integers | None, Floats]]:
    """Runs of terms: a label, the other factor's label or -1, and a coefficient that is not zero.

    A linear objective has no other factors.
    """
    expression = model.objective.expression
    prices, labels = expression.coeffs.values.ravel(), expression.vars
    is_linear = isinstance(expression, linopy.LinearExpression)
    factors = labels.values[None] if is_linear else labels.transpose("_factor", ...).values
    factors = factors.reshape(len(factors), len(prices))
    for part in parts_of(len(prices)):
        first = factors[:, part].max(axis=0)
        counts = (first != -1) & (prices[part] != 0)
        second = None if is_linear else factors[:, part].min(axis=0)[counts]
        yield first[counts], second, prices[part][counts]


def _tidied(numbers: Numbers) -> Numbers:
    for entries in (numbers.matrix, numbers.hessian):
        sort_rows(entries)
        entries.sum_duplicates()
        if not entries.data.all():
            entries.eliminate_zeros()
    return numbers


def is_plain(model: linopy.Model) -> bool:
    """Whether its blocks hold the very numbers that a solver gets, and can be read directly."""
    if label_count(model.variables) >= 2**31:
        return False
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


def mask_rows_without_a_limit(model: linopy.Model) -> None:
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


def _read_costs(model: linopy.Model, position: Integers, size: int) -> tuple[Floats, Floats | None]:
    """The linear costs, and the curvature of an objective whose products are all squares."""
    cost = np.zeros(size)
    curvature = None if model.objective.is_linear else np.zeros(size)
    for labels, others, prices in objective_terms(model):
        if labels.max(initial=0) >= len(position) or ((at := position[labels]) == GONE).any():
            raise ValueError(IS_GONE.format("The objective"))
        is_linear = at != AWAY
        if curvature is not None:
            is_square = is_linear & (others == labels)
            np.add.at(curvature, at[is_square], 2.0 * prices[is_square])
            is_linear &= ~is_square
        np.add.at(cost, at[is_linear], prices[is_linear])
    return cost, curvature


def _fields(block: Any, *names: str) -> list[np.ndarray]:
    """The labels and these fields, with their axes in the labels' order and the terms last."""
    fields = block.data.variables
    dims = fields["labels"].dims
    arrays = [fields[name].transpose(*dims, ...).values for name in ("labels", *names)]
    return arrays if dims else [array[None] for array in arrays]


class _Slab(NamedTuple):
    """A view of some rows of a block. If they `reach_away`, they keep all their terms."""

    reach_away: bool
    inside: Flags
    labels: Integers
    rhs: Floats
    sense: Integers
    terms: Integers
    coefficients: Floats

    def append_to(self, rows: Rows, first: int, position: Integers) -> tuple[Flags, int]:
        """Which of its rows count, and what `_append_rows` returns."""
        keep, shape = ((self.labels != -1) & self.inside).ravel(), (-1, self.terms.shape[-1])
        terms = np.require(self.terms, np.int32, ["C", "W"]).reshape(shape)
        coefficients = np.require(self.coefficients, float, ["C", "W"]).reshape(shape)
        return keep, _append_rows(terms, coefficients, position, self.reach_away, keep, rows, first)


def _slabs(model: linopy.Model, parts: Mapping[Any, Part]) -> Iterator[_Slab]:
    for name, block in model.constraints.items():
        part = parts.get(name, Part((), np.ones(1, bool)))
        arrays = (values[part.box] for values in _fields(block, "rhs", "sign", "vars", "coeffs"))
        labels, rhs, signs, terms, coefficients = arrays
        if not terms.size:
            continue
        senses = np.broadcast_to(_sense(_compact(signs)), labels.shape)
        inside = np.broadcast_to(part.inside, labels.shape)
        fields: list[Any] = [inside, labels, rhs, senses, terms, coefficients]
        length = max(1, TERMS_PER_SLAB // terms[0].size)
        for start in range(0, len(labels), length):
            yield _Slab(name in parts, *(values[start : start + length] for values in fields))


def _read_rows(slabs: list[_Slab], position: Integers) -> LabelledRows:
    """Once counted, slabs can go in any order."""

    def count(slab: _Slab) -> tuple[int, int]:
        keep, n_terms = slab.append_to(room_for(0, 0), 0, position)
        return int(np.count_nonzero(keep)), n_terms

    counts = np.array([(0, 0), *each(count, slabs)])
    if counts.min() < 0:
        raise ValueError(IS_GONE.format("A constraint"))
    firsts = counts.cumsum(axis=0).tolist()
    n_rows, n_terms = firsts[-1]
    # Without room the kernel only counts, which also leaves the starts of empty rows right.
    starts, columns, values = rows = room_for(n_rows, n_terms)
    labels, rhs, sense = np.empty(n_rows, int), np.empty(n_rows), np.empty(n_rows, np.int8)

    def fill(number: int) -> None:
        slab, (row, term) = slabs[number], firsts[number]
        keep, _ = slab.append_to((starts[row:], columns, values), term, position)
        for whole, new in ((labels, slab.labels), (rhs, slab.rhs), (sense, slab.sense)):
            whole[row : firsts[number + 1][0]] = new.ravel()[keep]

    each(fill, range(len(slabs)))
    return LabelledRows(labels, filled(rows, len(position)), sense, rhs)


@kernel
def _append_rows(
    terms: Integers,
    coefficients: Floats,
    position: Integers,
    reach_away: bool,
    keep: Flags,
    rows: Rows,
    count: int,
) -> int:
    """Append to `count` entries, and return their new number, or -1 for an unknown label.

    Rows without a term at any step are unmarked. Without room, this only counts.
    """
    starts, columns, values = rows
    n_rows, has_room = 0, len(values) > 0
    for row in range(len(keep)):
        if keep[row]:
            has_term = False
            for term in range(terms.shape[1]):
                label = terms[row, term]
                if label != -1 and abs(coefficients[row, term]) > TINY:
                    if not 0 <= label < len(position) or position[label] == GONE:
                        return -1
                    has_term = True
                    if reach_away or position[label] != AWAY:
                        if has_room:
                            columns[count], values[count] = label, coefficients[row, term]
                        count += 1
            keep[row] = has_term
            if has_term and has_room:
                n_rows += 1
                starts[n_rows] = count
    return count
