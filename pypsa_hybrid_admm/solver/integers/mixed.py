"""A program with integer columns, and what is known of it before any solve."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...problem.horizon import Horizon
from ...problem.presolve.reductions import drop_decided_rows, fold_singleton_rows
from ...problem.program import UNTIMED, Point, Program, entry_rows, reduce_rows
from ...problem.quadratic import with_diagonal_hessian
from ...support.arrays import Flags, Floats, Integers
from . import parameters
from .scaling import Scaling
from .tightening import bounds_below, implied_bounds, with_tight_coefficients
from .totals import without_totals


@dataclass(frozen=True)
class Mixed:
    """Three programs with the same columns and the same whole points.

    `reduced` has far fewer rows than `original`, and smaller big Ms or no totals if it
    `is_tightened`. `program` is `reduced` in the units of `scaling`.
    The search works in those alone.
    """

    original: Program
    reduced: Program
    program: Program
    scaling: Scaling
    is_integer: Flags
    horizon: Horizon
    is_tightened: bool

    @classmethod
    def of(cls, original: Program, is_integer: Flags, horizon: Horizon) -> Mixed:
        program = original = with_diagonal_hessian(original)
        is_integer = np.pad(is_integer, (0, original.n_columns - len(is_integer)))
        program = (fold_singleton_rows(program) or (program,))[0]
        folded, program = program, without_totals(program, is_integer)
        has_totals = program is not folded
        program = (drop_decided_rows(program) or (program,))[0]
        lower, upper = implied_bounds(program, is_integer)
        program = _with_bounds(program, is_integer, lower[is_integer], upper[is_integer])
        reduced = with_tight_coefficients(program, is_integer, lower, upper)
        scaling = Scaling.of(reduced, is_integer, np.maximum(abs(lower), abs(upper)))
        scaled = scaling.forward(reduced)
        is_tightened = has_totals or reduced is not program
        return cls(original, reduced, scaled, scaling, is_integer, horizon, is_tightened)

    def below(self, ceiling: float, relaxed: Point) -> Mixed:
        """With a `program` whose smaller big Ms may cut off plans that cost more than `ceiling`."""
        bounds = bounds_below(self.program, self.is_integer, relaxed, ceiling)
        tight = with_tight_coefficients(self.program, self.is_integer, *bounds)
        return self if tight is self.program else replace(self, program=tight)

    @property
    def n_steps(self) -> int:
        return len(self.horizon.snapshots) * self.horizon.n_scenarios

    @property
    def simplex_work(self) -> int:
        """The simplex method's work grows with the coefficients times the steps."""
        return int(self.program.matrix.nnz) * self.n_steps

    @cached_property
    def is_open(self) -> Flags:
        """The integer columns that have a choice."""
        return self.is_integer & (self.program.lower != self.program.upper)

    @cached_property
    def is_small(self) -> bool:
        return bool(
            self.is_open.sum() <= parameters.FEW_INTEGERS
            and self.program.matrix.nnz <= parameters.FEW_COEFFICIENTS
        )

    @cached_property
    def has_big_m(self) -> bool:
        return bool((leverage(self.program)[self.is_open] > parameters.BIG_M).any())

    @cached_property
    def design(self) -> Integers:
        """The open integers to branch on: those without a snapshot, or a large model's few."""
        takes_all = self.is_open.sum() <= parameters.BRANCHED_INTEGERS and not self.is_small
        return np.flatnonzero(self.is_open & ((self.program.columns.step == UNTIMED) | takes_all))

    @cached_property
    def n_timed(self) -> int:
        return int(self.is_open.sum()) - len(self.design)

    def within(self, lower: Floats, upper: Floats) -> Program:
        """The program with these bounds on the integer design."""
        return _with_bounds(self.program, self.design, lower, upper)

    def fixed_at(self, x: Floats) -> Program:
        """The original rows, whose duals are the prices, with the integers at their values in x."""
        whole = np.round(x[self.is_integer]) + 0.0
        return _with_bounds(self.original, self.is_integer, whole, whole)


def _with_bounds(
    program: Program, columns: Integers | Flags, lower: Floats, upper: Floats
) -> Program:
    program = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
    program.lower[columns], program.upper[columns] = lower, upper
    return program


def leverage(program: Program) -> Floats:
    """How many typical flows one unit of each scaled column moves, and at least one."""
    largest = np.full(program.n_columns, parameters.TYPICAL)
    np.maximum.at(largest, program.matrix.indices, abs(program.matrix.data))
    return largest / parameters.TYPICAL


def nearly_rounded(program: Program, x: Floats) -> Floats:
    """Round the values that are nearly whole. A binary at 1e-7 that carries real flow is not."""
    whole = np.round(x) + 0.0
    return np.where(abs(x - whole) * leverage(program) <= parameters.NEARLY_WHOLE, whole, x)


def step_range(program: Program) -> tuple[Integers, Integers]:
    """The first and the last step of each row's columns. UNTIMED for a row of the design alone."""
    step = program.columns.step[program.matrix.indices]
    last = reduce_rows(np.maximum, program.matrix, step, UNTIMED)
    timed = np.where(step == UNTIMED, step.max(initial=0), step)
    return np.minimum(reduce_rows(np.minimum, program.matrix, timed, UNTIMED), last), last


def without_idle_switches(program: Program, is_integer: Flags, x: Floats, whole: Flags) -> Floats:
    """Lower the costless integers as far as their rows allow, keeping the `whole` ones whole.

    A solver may leave a shut-down on for a plant that is off anyway, which would forbid the next
    chunk to start it. Of those in one row only the least bound moves, so no two use one slack.
    """
    matrix, row = program.matrix, entry_rows(program.matrix)
    is_idle = is_integer & (program.cost == 0) & ~program.is_quadratic & np.isfinite(program.lower)
    locks = np.flatnonzero(is_idle[matrix.indices] & (program.sense[row] * matrix.data <= 0))
    row, column = row[locks], matrix.indices[locks]
    rank = np.bincount(column, minlength=len(x))[column] * np.int64(len(x)) + column
    least = np.full(program.n_rows, np.iinfo(np.int64).max)
    np.minimum.at(least, row, rank)
    slack = np.maximum(program.sense * (program.rhs - matrix @ x), 0.0)
    fall = np.where(is_idle, np.maximum(x - program.lower, 0.0), 0.0)
    np.minimum.at(fall, column, (rank == least[row]) * slack[row] / abs(matrix.data[locks]))
    return x - np.where(whole, np.floor(fall + 1e-9), fall)
