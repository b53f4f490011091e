"""Apply the reductions until none is left, and undo them on a solution."""

from __future__ import annotations

from dataclasses import dataclass

from .program import Point, Program
from .reductions import (
    Inverse,
    Values,
    drop_decided_rows,
    drop_fixed_columns,
    fold_singleton_rows,
    open_costless_capacities,
    substitute_free_columns,
)

# Fixing comes after all that tightens bounds, since the solver needs lower < upper.
REDUCTIONS = (
    fold_singleton_rows,
    drop_decided_rows,
    open_costless_capacities,
    drop_fixed_columns,
    substitute_free_columns,
)
# A chain of storage levels can lose one column a pass; the solver handles the rest faster.
WORTH_ANOTHER_PASS = 0.002


@dataclass(frozen=True)
class Presolved:
    program: Program
    inverses: list[Inverse]

    def restore(self, point: Point, *, is_ray: bool = False) -> Point:
        """The point, or ray, in the columns and rows of the original program."""
        if is_ray:
            reduced_costs = -(self.program.matrix.T @ point.duals)
        else:
            reduced_costs = self.program.reduced_costs(point.x, point.duals)
        values = Values(point.x, point.duals, reduced_costs, is_ray)
        for inverse in reversed(self.inverses):
            values = inverse(values)
        return Point(values.x, values.duals)


def presolve(program: Program) -> Presolved:
    inverses: list[Inverse] = []
    while True:
        size = program.n_rows + program.n_columns
        for reduction in REDUCTIONS:
            if (reduced := reduction(program)) is not None:
                program = reduced[0]
                inverses.append(reduced[1])
        if size - program.n_rows - program.n_columns <= WORTH_ANOTHER_PASS * size:
            return Presolved(program, inverses)
