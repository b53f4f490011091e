"""Move each chunk's dispatch to a vertex, with all that it shares held at the consensus."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial

import numpy as np

from ..problem.checks.certificates import FEASIBILITY, row_terms, violations
from ..problem.prepared import Prepared, Verdict
from ..problem.program import EQUAL, ROUNDING, Point, Program
from ..problem.splitting.shards import ShardData
from ..problem.splitting.subproblems import Subproblem, entries_by_chunk, subproblem_of
from ..runtime.monitor import Monitor
from ..runtime.pool import Pool, surviving_losses
from ..support.arrays import Flags, Floats, Integers
from ..support.together import each, together
from .simplex import Simplex

# Small enough that moving a few values by it leaves every row within the tolerance.
DUST = FEASIBILITY / 5
SECONDS_PER_MESSAGE = 1.0
# Smaller chunks are solved together, since setting each up would take longer than solving it.
ENTRIES_PER_PROGRAM = 12_000
# What a row may miss by, as a share of its terms: in a plan that was finished, and in another.
EXACT, STRICT = 1e-13, 1e-9
CANCELLED = 1e-14
# A chunk is left as it is after this many simplex iterations times entries, and all that remain
# once the polish has taken this share of the solve's time.
MOST_WORK, MOST_SHARE, LEAST_SECONDS = 200_000_000, 0.25, 10.0


class Polisher:
    """A worker's engine. It works in slices, so that a limit or Ctrl-C can end it soon."""

    def __init__(self, data: ShardData, cost_unit: float, is_finished: bool) -> None:
        self._data, self._cost_unit = data, cost_unit
        self._share = EXACT if is_finished else STRICT
        chunks = entries_by_chunk(data)
        size = max(1, ENTRIES_PER_PROGRAM // max(map(len, chunks), default=1))
        self._waiting = [chunks[start : start + size] for start in range(0, len(chunks), size)]
        self._unpolished = int(np.count_nonzero(np.bincount(data.edges.chunk)))

    def take(self, values: Floats) -> None:
        self._values = values.copy()

    def work(self, seconds_left: float) -> bool:
        """Returns whether all chunks are done."""
        started = time.perf_counter()

        def is_polished(group: list[Integers]) -> bool | None:
            """None once this message's time is up."""
            if time.perf_counter() - started >= SECONDS_PER_MESSAGE:
                return None
            subproblem = subproblem_of(self._data, np.concatenate(group))
            return self._polish(subproblem, started + seconds_left)

        while self._waiting and time.perf_counter() - started < SECONDS_PER_MESSAGE:
            groups, self._waiting = self._waiting, []
            for group, has_succeeded in zip(groups, each(is_polished, groups), strict=True):
                if has_succeeded is None:
                    self._waiting.append(group)
                elif has_succeeded:
                    self._unpolished -= len(group)
                elif len(group) > 1:
                    self._waiting += [[chunk] for chunk in group]
        return not self._waiting

    def result(self) -> tuple[Floats, int]:
        return self._values, self._unpolished

    def _polish(self, subproblem: Subproblem, deadline: float) -> bool:
        data, nodes, rows = self._data, subproblem.column_nodes, subproblem.row_nodes
        # HiGHS's tolerances are absolute, and so is the floor of ours: both need the model's units.
        program, unit = subproblem.in_model_units(data, self._cost_unit)
        x = subproblem.with_shares(self._values[nodes]) * unit
        held = subproblem.is_copy | program.is_quadratic
        budget_sense = np.where(subproblem.is_share, data.nodes[nodes].sense, 0)
        program = replace(
            program,
            lower=np.where(held & (budget_sense <= 0), x, program.lower),
            upper=np.where(held & (budget_sense >= 0), x, program.upper),
        )
        is_open = (program.lower < x) & (x < program.upper) | (
            held & (program.lower < program.upper)
        )
        face = _face(program, x, is_open)
        duals = self._values[rows] * data.unit[rows]
        if (found := _vertex(face, duals, deadline)) is None:
            return False
        before, terms = violations(program, x), row_terms(program, x)
        x[is_open] = _moved(x[is_open], found, program.lower[is_open], program.upper[is_open])
        # A row that is moved to zero keeps the rounding of what it was.
        allowed = before + self._share * np.maximum(row_terms(program, x), terms).clip(min=0.1)
        if (violations(program, x) > allowed).any():
            return False
        self._values[nodes[~held]] = (x / unit)[~held]
        return True


def _face(program: Program, x: Floats, is_open: Flags) -> Program:
    """The moves from x that keep all bounds and rows tight that are so there.

    These rows outnumber their rank. In x itself, their rounding would make them contradict.
    """
    slack = program.rhs - program.matrix @ x
    is_tight = abs(slack) <= ROUNDING * row_terms(program, x)
    moves = replace(
        program,
        sense=np.where(is_tight, np.int8(EQUAL), program.sense),
        rhs=np.where(is_tight, 0.0, slack),
        lower=program.lower - x,
        upper=program.upper - x,
    )
    return moves.with_columns(is_open)


def _moved(x: Floats, move: Floats, lower: Floats, upper: Floats) -> Floats:
    """A move to a bound ends on it exactly."""
    moved, blur = x + move, CANCELLED * abs(move)
    return np.where(moved - lower <= blur, lower, np.where(upper - moved <= blur, upper, moved))


def _vertex(face: Program, duals: Floats, deadline: float) -> Floats | None:
    """Pricing the equations at the consensus changes the cost by a constant, and lets the dual
    simplex start from those prices.
    """
    priced = face.cost - face.matrix.T @ np.where(face.sense == EQUAL, duals, 0.0)
    face = replace(face, cost=priced).with_rows(np.diff(face.matrix.indptr) > 0)
    if not face.n_columns:
        return np.zeros(0)
    iterations = MOST_WORK // max(face.matrix.nnz, 1)
    simplex = Simplex(face, simplex_iteration_limit=iterations)
    found = simplex.solve(deadline - time.perf_counter())
    return None if found is None else np.clip(found.x, face.lower, face.upper)


def polish(
    prepared: Prepared, pool: Pool, monitor: Monitor, verdict: Verdict, tolerance: float
) -> tuple[Verdict, int | None]:
    """The polished plan and the number of chunks left as they were, or the given plan and None."""
    duals, n_columns = verdict.point.duals, prepared.program.n_columns
    values = np.r_[verdict.point.x, duals]
    end = monitor.seconds + min(
        max(MOST_SHARE * monitor.seconds, LEAST_SECONDS), monitor.seconds_left
    )

    def attempt() -> int:
        pool.start(Polisher, prepared.scaled.cost_unit, verdict.is_finished)
        pool.call_each(Polisher.take, [(values[shard.nodes.index],) for shard in pool.pieces])
        while not all(pool.call(Polisher.work, end - monitor.seconds)):
            if monitor.seconds >= end or monitor.limit(counting_rounds=False):
                break
        results = pool.call(Polisher.result)
        for shard, (polished, _) in zip(pool.pieces, results, strict=True):
            values[shard.nodes.index] = polished
        return sum(failed for _, failed in results)

    failed = surviving_losses(pool, attempt)
    x = values[:n_columns]
    if np.array_equal(x, verdict.point.x) and verdict.is_finished:
        return verdict, failed
    for candidate in [x] if verdict.is_finished else [_without_dust(prepared, x), x]:
        if (polished := _judged(prepared, verdict, Point(candidate, duals), tolerance)) is None:
            break
        if polished.is_feasible and polished.gap <= max(tolerance, verdict.gap):
            return replace(polished, is_finished=verdict.is_finished), failed
    return verdict, None


def _judged(prepared: Prepared, before: Verdict, point: Point, tolerance: float) -> Verdict | None:
    """None if a plan that was exact is so no longer.

    A vertex can put a free store's level at its limit of 1e9, where small flows lose digits.
    """
    judge = partial(prepared.judge, point, before.lower_bound)
    if not before.is_finished:
        return judge()
    after, errors = together(judge, partial(prepared.local_errors, point))
    is_exact = errors.are_within(tolerance) and prepared.spares_small_parts(after, errors)
    return after if is_exact and not prepared.loses_small_parts(before, after) else None


def _without_dust(prepared: Prepared, x: Floats) -> Floats:
    """In the first-order method, shared variables stop just short of their bounds."""
    program, dust = prepared.program, DUST / prepared.scaled.column_unit
    x = np.where(program.upper - x <= dust, program.upper, x)
    return np.where(x - program.lower <= dust, program.lower, x)
