"""The integer program of one chunk, with the rest of the horizon held at a given point."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ....problem.checks.certificates import FEASIBILITY, excess
from ....problem.program import (
    EQUAL,
    UNTIMED,
    Places,
    Point,
    Program,
    no_hessian,
    reduce_rows,
    with_diagonal,
)
from ....support.arrays import Flags, Floats, Integers
from ..mixed import Mixed, step_range
from ..parameters import MARKUP, PRICE_FLOOR, STIFF


@dataclass(frozen=True)
class TimeWindow:
    """Steps from `start` up to `stop` become whole. The dispatch may change `margin` further.

    In a stiff window budgets bind, and rows of continuous columns at its edges may give way.
    """

    start: int
    stop: int
    margin: int
    is_stiff: bool = False

    @property
    def steps(self) -> slice:
        return slice(self.start, self.stop)

    def widened(self, n_steps: int) -> TimeWindow:
        half = (self.stop - self.start + 1) // 2
        start, stop = max(self.start - half, 0), min(self.stop + half, n_steps)
        return TimeWindow(start, stop, 2 * self.margin, is_stiff=True)


@dataclass(frozen=True)
class WindowProgram:
    """A window's program. Its first columns are `columns`; the others let rows give way.

    `may_give` says which of `rows` can. Of those, `is_rationed` ones were given only a share of
    their slack, so that windows need not agree on them.
    """

    program: Program
    is_integer: Flags
    columns: Integers
    rows: Integers
    base: Floats
    may_give: Flags
    is_rationed: Flags


class WindowCutter:
    """The program, arranged so that cutting a window out costs no more than the window's size."""

    def __init__(self, mixed: Mixed) -> None:
        self.mixed, program = mixed, mixed.program
        step, is_free = program.columns.step, program.lower < program.upper
        self.by_column = program.matrix.tocsc()
        self.first, self.last = step_range(program)
        self.has_integers = reduce_rows(
            np.logical_or, program.matrix, mixed.is_open[program.matrix.indices], False
        )
        self.free_rhs = program.rhs - program.matrix @ np.where(is_free, 0.0, program.lower)
        self.design = np.flatnonzero(is_free & (step == UNTIMED))
        self.design_rows = np.flatnonzero(self.last == UNTIMED)
        self._design_part = program.matrix[:, self.design]
        self.design_entries = sp.coo_array(self._design_part)
        timed = np.flatnonzero(is_free & (step != UNTIMED))
        self._timed = timed[np.argsort(step[timed], kind="stable")]
        self._starts = np.searchsorted(step[self._timed], np.arange(mixed.n_steps + 1))
        self._curvature = program.hessian.diagonal()

    def columns_in(self, start: int, stop: int) -> Integers:
        return self._timed[
            self._starts[max(start, 0)] : self._starts[min(stop, len(self._starts) - 1)]
        ]

    def cut(self, timed: Integers) -> tuple[Program, Integers, Integers]:
        """The program in these columns and the design, on their rows. Also its columns and rows."""
        program, part = self.mixed.program, self.by_column[:, timed]
        rows = np.union1d(part.indices, self.design_rows)
        entries = part.data, np.searchsorted(rows, part.indices), part.indptr
        own = sp.csc_array(entries, shape=(len(rows), len(timed)))
        columns = np.r_[timed, self.design]
        piece = Program(
            matrix=sp.hstack([own, self._design_part[rows]], format="csr"),
            sense=program.sense[rows],
            rhs=program.rhs[rows],
            cost=program.cost[columns],
            hessian=no_hessian(len(columns)),
            lower=program.lower[columns],
            upper=program.upper[columns],
            columns=program.columns[columns],
            rows=program.rows[rows],
        )
        return with_diagonal(piece, piece.cost, self._curvature[columns]), columns, rows


class Draft:
    """A point on its way to being whole. It keeps every row but those that were let give way."""

    def __init__(self, cutter: WindowCutter, x: Floats, relaxed: Point, is_whole: bool) -> None:
        self.cutter, self.x, self._relaxed = cutter, x.copy(), relaxed
        program = cutter.mixed.program
        self.is_decided = np.full(cutter.mixed.n_steps, is_whole)
        self._activity = program.matrix @ x
        largest = reduce_rows(np.maximum, program.matrix, abs(program.matrix.data), 1.0)
        self._size = np.maximum(abs(program.matrix) @ abs(x), largest)
        self._turnover = max(float(abs(program.cost) @ abs(x)), abs(program.cost).max(), 1e-9)

    def piece(self, window: TimeWindow, n_windows: int) -> WindowProgram:
        """`n_windows` are cut at once, and share the slack or the debt of each budget."""
        cutter, mixed = self.cutter, self.cutter.mixed
        start, stop = window.start - window.margin, window.stop + window.margin
        timed = cutter.columns_in(start, stop)
        step = mixed.program.columns.step[timed]
        in_core = (step >= window.start) & (step < window.stop)
        is_free = in_core | ~(mixed.is_integer[timed] & self.is_decided[step])
        program, columns, rows = cutter.cut(timed[is_free])
        is_integer = mixed.is_integer[columns]
        is_integer[: is_free.sum()] &= in_core[is_free]

        first, last, has_integers = cutter.first[rows], cutter.last[rows], cutter.has_integers[rows]
        crosses = (last != UNTIMED) & ((first < start) | (last >= stop))
        is_budget = crosses & (program.rows.step == UNTIMED) & (last - first > window.margin)
        may_give = is_budget | (crosses & ~has_integers & window.is_stiff)
        is_rationed = is_budget & ~has_integers & (not window.is_stiff)

        base, slack = self.x[columns], program.rhs - self._activity[rows]
        slack[is_rationed] /= n_windows
        # What the relaxation's own rounding leaves over must not make the window infeasible.
        missed = excess(program, self._activity[rows], program.rhs)
        is_rounding = (missed > 0) & (missed <= 100 * FEASIBILITY * self._size[rows])
        # But no whole values satisfy an equation that is moved by a fraction.
        is_exact = has_integers & (program.sense == EQUAL) & ~crosses
        slack[is_rounding & ~may_give & ~is_exact] = 0.0
        program = replace(program, rhs=program.matrix @ base + slack)
        self._limit_design(program, rows)
        unit = self._turnover / self._size[rows]
        dual = self._relaxed.duals[rows]
        penalty = np.where(
            is_rationed, MARKUP * abs(dual) + PRICE_FLOOR * unit, STIFF * (abs(dual) + unit)
        )
        room = np.where(may_give, np.inf, 0.0)
        # Fractions further out are only a guess, which whole values here may overrule.
        guessed = np.flatnonzero(crosses & has_integers & ~may_give & (program.sense != EQUAL))
        room[guessed] = self._room_of_guesses(rows[guessed], start, stop)
        penalty[guessed] = (MARKUP * abs(dual) + PRICE_FLOOR * unit / mixed.n_steps)[guessed]
        may_give = room > 0
        program = _giving_way(program, dual, penalty, room)
        is_integer = np.pad(is_integer, (0, program.n_columns - len(columns)))
        return WindowProgram(program, is_integer, columns, rows, base, may_give, is_rationed)

    def take(
        self, window: TimeWindow, piece: WindowProgram, values: Floats, *, regardless: bool
    ) -> bool:
        """Adopt a window's answer, unless it clashes with those adopted since it was cut."""
        program, now = self.cutter.mixed.program, self.x[piece.columns]
        # Where two windows have both enlarged a capacity, the larger serves both.
        keeps = (program.columns.step[piece.columns] == UNTIMED) & (
            abs(values - piece.base) <= abs(now - piece.base)
        )
        new = np.where(keeps, now, values)
        moved = np.flatnonzero(new != now)
        part = self.cutter.by_column[:, piece.columns[moved]]
        rows, position = np.unique(part.indices, return_inverse=True)
        shifts = part.data * np.repeat((new - now)[moved], np.diff(part.indptr))
        activity = self._activity[rows] + np.bincount(position, shifts, len(rows))
        if not regardless and self._clashes(piece, values, rows, activity):
            return False
        self.x[piece.columns], self._activity[rows] = new, activity
        self.is_decided[window.steps] = True
        return True

    def _clashes(
        self, piece: WindowProgram, values: Floats, rows: Integers, activity: Floats
    ) -> bool:
        program, own = self.cutter.mixed.program, piece.program
        sense, rhs = program.sense[rows], program.rhs[rows]
        allowed = _missed(sense, self._activity[rows] - rhs)
        giving = np.flatnonzero(piece.may_give)
        foreseen = own.matrix[giving][:, : len(values)] @ values - own.rhs[giving]
        foreseen = _missed(program.sense[piece.rows[giving]], foreseen)
        foreseen[piece.is_rationed[giving]] = np.inf
        _, here, there = np.intersect1d(rows, piece.rows[giving], return_indices=True)
        allowed[here] = np.maximum(allowed[here], foreseen[there])
        tolerance = 10 * FEASIBILITY * self._size[rows]
        return bool((_missed(sense, activity - rhs) > allowed + tolerance).any())

    def _limit_design(self, program: Program, rows: Integers) -> None:
        """The design may move, at its full cost, as far as the rows outside the window let it."""
        cutter, whole = self.cutter, self.cutter.mixed.program
        entries, count = cutter.design_entries, len(cutter.design)
        outside = ~np.isin(entries.row, rows, kind="table")
        row, column, slope = entries.row[outside], entries.col[outside], entries.data[outside]
        room = np.maximum(whole.sense[row] * (whole.rhs[row] - self._activity[row]), 0.0)
        pressure, own = whole.sense[row] * slope, slice(program.n_columns - count, None)
        for bounds, way, tighter in (
            (program.upper, 1, np.minimum),
            (program.lower, -1, np.maximum),
        ):
            stops, reach = way * pressure >= 0, np.full(count, np.inf)
            np.minimum.at(reach, column[stops], room[stops] / abs(slope[stops]))
            bounds[own] = tighter(bounds[own], self.x[cutter.design] + way * reach)

    def _room_of_guesses(self, rows: Integers, start: int, stop: int) -> Floats:
        """How far the undecided integers outside these steps could ease each inequality."""
        mixed = self.cutter.mixed
        program, matrix = mixed.program, mixed.program.matrix[rows]
        column, step = matrix.indices, program.columns.step[matrix.indices]
        is_guess = mixed.is_integer[column] & (step != UNTIMED) & ~self.is_decided[step]
        is_guess &= (step < start) | (step >= stop)
        pressure = np.repeat(program.sense[rows], np.diff(matrix.indptr)) * matrix.data
        easiest = np.where(pressure > 0, program.lower[column], program.upper[column])
        ease = np.where(is_guess, pressure * (self.x[column] - easiest), 0.0)
        return reduce_rows(np.add, matrix, ease, 0.0)


def _giving_way(program: Program, dual: Floats, penalty: Floats, room: Floats) -> Program:
    """Each row with room becomes activity - over + under = rhs, priced around its dual."""
    giving = np.flatnonzero(room > 0)
    if not (count := len(giving)):
        return program
    way, row = np.repeat([-1.0, 1.0], count), np.tile(giving, 2)
    is_slack = way * program.sense[row] > 0
    cost = penalty[row] + way * dual[row]
    relief = sp.csr_array((way, (row, np.arange(2 * count))), shape=(program.n_rows, 2 * count))
    wider = replace(
        program,
        matrix=sp.hstack([program.matrix, relief], format="csr"),
        sense=np.where(room > 0, EQUAL, program.sense),
        lower=np.pad(program.lower, (0, 2 * count)),
        upper=np.r_[program.upper, np.where(is_slack, np.inf, room[row])],
        columns=program.columns.followed_by(Places.untimed(2 * count)),
    )
    cost = np.r_[program.cost, np.where(is_slack, np.minimum(cost, 0.0), cost)]
    return with_diagonal(wider, cost, np.pad(program.hessian.diagonal(), (0, 2 * count)))


def _missed(sense: Integers, over: Floats) -> Floats:
    return np.where(sense * over < 0, 0.0, abs(over))
