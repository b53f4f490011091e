"""The places that a certificate of infeasibility or of unboundedness blames."""

from __future__ import annotations

import numpy as np

from ...support.arrays import Flags, Floats
from ..program import Places, Point, Program, reduce_rows
from .certificates import highest

NEGLIGIBLE = 1e-6


def culprits_of(program: Program, ray: Point, condition: str) -> Places:
    return (_conflicting_rows if condition == "infeasible" else _running_columns)(program, ray)


def _conflicting_rows(program: Program, ray: Point) -> Places:
    """The rows that a Farkas certificate combines, those that demand most first."""
    rows, matrix = program.rows, program.matrix
    largest = rows.largest(reduce_rows(np.maximum, matrix, abs(matrix.data), 1.0))
    weight, demand = abs(ray.duals) * largest, abs(ray.duals * program.rhs)
    matters = _matters(program, weight) | _matters(program, demand)
    # A budget is one row among thousands, and the likeliest to be at fault.
    return _in_order(rows, matters, -weight, -demand, rows.step >= 0)


def _running_columns(program: Program, ray: Point) -> Places:
    """The columns that move along a ray, those that gain most first."""
    return _in_order(program.columns, _matters(program, abs(ray.x)), program.cost * ray.x)


def _matters(program: Program, sizes: Floats) -> Flags:
    return sizes > NEGLIGIBLE * highest(program, sizes)


def _in_order(places: Places, chosen: Flags, *criteria: Floats | Flags) -> Places:
    chosen, joined = places.owned(chosen), places.team.joined
    order = np.lexsort([joined(criterion[chosen]) for criterion in criteria])
    return Places.of_keys(joined(places.keys[chosen])[order])
