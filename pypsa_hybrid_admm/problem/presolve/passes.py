"""Apply the reductions until none is left, and undo them on a solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..program import UNTIMED, Point, Program
from .cones import close_empty_cones
from .doubletons import merge_doubletons
from .interior import close_unfed_stores, merge_parallel_rows
from .reductions import (
    Inverse,
    Reduction,
    Values,
    drop_decided_rows,
    drop_fixed_columns,
    fold_singleton_rows,
    open_costless_capacities,
)
from .substitution import substitute_free_columns

Reductions = tuple[Callable[[Program], Reduction], ...]
# Fixing comes after all that tightens bounds, since the solver needs lower < upper.
TIDYING = (fold_singleton_rows, drop_decided_rows, open_costless_capacities, drop_fixed_columns)
CHEAP = (*TIDYING, substitute_free_columns)
THOROUGH = (
    *(close_empty_cones, drop_fixed_columns),
    *(merge_parallel_rows, merge_doubletons, close_unfed_stores),
)
# A chain of storage levels can lose one column a pass; the solver handles the rest faster.
WORTH_ANOTHER_PASS = 0.002


@dataclass(frozen=True)
class Presolved:
    program: Program
    inverses: list[Inverse]

    def restore(self, point: Point, *, is_ray: bool = False) -> Point:
        """The point, or ray, in the columns and rows of the original program."""
        program = self.program
        if is_ray:
            reduced_costs = -program.columns.summed(program.matrix.T @ point.duals)
        else:
            reduced_costs = program.reduced_costs(point.x, point.duals)
        values = Values(point.x, point.duals, reduced_costs, is_ray)
        for inverse in reversed(self.inverses):
            values = inverse(values)
        return Point(values.x, values.duals)


def presolve(
    program: Program, cheap: Reductions = CHEAP, thorough: Reductions = THOROUGH
) -> Presolved:
    """Repeat the cheap reductions while they pay, and then the thorough ones."""
    inverses: list[Inverse] = []

    def apply(reductions: Reductions) -> bool:
        """Returns whether any reduction found something."""
        nonlocal program
        before = len(inverses)
        for reduction in reductions:
            if (reduced := reduction(program)) is not None:
                program = reduced[0]
                inverses.append(reduced[1])
        return len(inverses) > before

    while True:
        size = program.n_nodes
        apply(cheap)
        if size - program.n_nodes <= WORTH_ANOTHER_PASS * size:
            break
    while True:
        size, design = program.n_nodes, _design(program)
        if not apply(thorough):
            break
        apply(TIDYING)
        # A design variable is in every chunk, so even one fewer pays for a pass.
        if size - program.n_nodes <= WORTH_ANOTHER_PASS * size and _design(program) == design:
            break
    return Presolved(program, inverses)


def _design(program: Program) -> float:
    """What windows share counts too, since a reduction goes on from there in the next window."""
    columns = program.columns
    return columns.total((columns.step == UNTIMED) | columns.is_shared)
