"""Columns and rows in the user's terms."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ...support.arrays import Floats, Integers
from ..program import Point, reduce_rows
from .extraction import Extracted
from .layout import Layout

MOST_BLOCKS, MOST_EXAMPLES = 12, 3
NEGLIGIBLE = 1e-6
INFEASIBLE = "The model is infeasible. These constraints cannot all hold {}:"
WITHIN_BOUNDS = "within the variables' bounds"
UNBOUNDED = (
    "The model is unbounded: these variables can improve the objective without end. "
    "Give one a limit, such as p_nom_max, or check the signs of their costs:"
)


def name_columns(extracted: Extracted, columns: Integers) -> list[str]:
    return name_labels(extracted.column_layout, extracted.column_labels[columns])


def name_rows(extracted: Extracted, rows: Integers) -> list[str]:
    return name_labels(extracted.row_layout, extracted.row_labels[rows])


def conflicting_rows(extracted: Extracted, ray: Point) -> Integers:
    """The rows that a Farkas certificate combines, those that demand most first."""
    program, duals = extracted.program, ray.duals
    weight = abs(duals) * reduce_rows(np.maximum, program.matrix, abs(program.matrix.data), 1.0)
    demand = abs(duals * program.rhs)
    rows = np.flatnonzero(_matters(weight) | _matters(demand))
    # A budget is one row among thousands, and the likeliest to be at fault.
    return rows[np.lexsort((-weight[rows], -demand[rows], program.rows.step[rows] >= 0))]


def explain_infeasible(extracted: Extracted, rows: Integers, needs_integers: bool) -> str:
    where = "at whole values" if needs_integers else WITHIN_BOUNDS
    return listing(INFEASIBLE.format(where), name_rows(extracted, rows))


def explain_unbounded(extracted: Extracted, ray: Point) -> str:
    columns = np.flatnonzero(_matters(abs(ray.x)))
    columns = columns[np.argsort((extracted.program.cost * ray.x)[columns], kind="stable")]
    return listing(UNBOUNDED, name_columns(extracted, columns))


def listing(heading: str, lines: list[str]) -> str:
    return "\n  ".join([heading, *lines])


def _matters(sizes: Floats) -> Any:
    return sizes > NEGLIGIBLE * sizes.max(initial=0.0)


def name_labels(layout: Layout, labels: Integers) -> list[str]:
    """A line for each variable or constraint with any of the labels, in the labels' order."""
    found = []
    for name, block in layout.blocks.items():
        start, stop = block.first_label, block.first_label + math.prod(block.shape)
        inside = np.flatnonzero((labels >= start) & (labels < stop))
        if len(inside):
            axes = list(block.axes.values())
            line = repr(name)
            if axes:
                examples = labels[inside[:MOST_EXAMPLES]] - start
                line += " at " + "; ".join(_coordinates(axes, flat) for flat in examples)
            if len(inside) > MOST_EXAMPLES:
                line += f"; and {len(inside) - MOST_EXAMPLES} more"
            found.append((inside[0], line))
    lines = [line for _, line in sorted(found)]
    if len(lines) > MOST_BLOCKS:
        lines[MOST_BLOCKS:] = [f"and {len(lines) - MOST_BLOCKS} more kinds"]
    return lines


def _coordinates(axes: list[pd.Index], flat: int) -> str:
    positions = np.unravel_index(flat, [len(axis) for axis in axes])
    return ", ".join(as_text(axis[at]) for axis, at in zip(axes, positions, strict=True))


def as_text(value: Any) -> str:
    """Names are quoted and escaped, so that none can forge a line of the log."""
    if isinstance(value, tuple):
        return " ".join(map(as_text, value))
    if isinstance(value, pd.Timestamp):
        return value.strftime("%Y-%m-%d %H:%M:%S").removesuffix(":00")
    return repr(str(value)) if isinstance(value, str) else str(value)
