"""The order of the steps: relax, tighten big Ms, search, and solve small parts on their own."""

from __future__ import annotations

import math
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...problem.horizon import Chunks
from ...problem.program import UNTIMED
from ...problem.reading.extraction import Extracted
from ...runtime.checkpoint import State
from ...runtime.monitor import Monitor
from ...runtime.pool import Workers
from ..options import Options
from ..records import describe_chunks
from ..result import Result
from .conflict import NoWholePlanError, narrowed
from .highs.queue import JobQueue
from .incumbent import Incumbent
from .linear import LinearSolver, Relaxation
from .mixed import Mixed
from .parameters import CEILING, INTEGERS_PER_CHUNK, LONGEST_CHUNK, SHORTEST_CHUNK, TYPICAL
from .parts import small_parts, with_rest_fixed
from .stages import Stages


def solve_integers(
    extracted: Extracted, options: Options, workers: Workers, monitor: Monitor, start: State | None
) -> Result:
    mixed = Mixed.of(extracted.program, extracted.is_integer, extracted.horizon)
    chunks = _chunks(mixed, options)
    _introduce(mixed, chunks, options, workers, monitor)
    with closing(JobQueue(workers, monitor)) as queue:
        linear = LinearSolver(mixed, options, workers, monitor, queue, extracted)
        incumbent = Incumbent(linear, monitor, options.integer_gap)
        if options.checkpoint is not None:
            incumbent.resume(Path(options.checkpoint))
        root, ending = linear.root(start)
        incumbent.linear = replace(linear, known=root.point)
        try:
            if ending.condition in ("infeasible", "unbounded", "infeasible_or_unbounded"):
                result = _without_optimum(linear, ending)
            else:
                _search(incumbent, root)
                result = incumbent.result()
        except NoWholePlanError as proof:
            result = Result("infeasible", conflict=narrowed(mixed, queue, proof.rows))
    layout = describe_chunks(mixed.horizon, chunks, [range(len(chunks))])
    relaxation = ending.figures.objective if root.point and ending.figures else math.inf
    facts = {
        "chunks": len(chunks),
        "workers": workers.count,
        "layout": layout | {"worker": np.full(len(chunks), -1)},
        "integers": int(mixed.is_integer.sum()),
        "mip_gap": options.integer_gap,
        "relaxation": monitor.in_model_units(relaxation),
    }
    return replace(result, facts=result.facts | facts)


def _without_optimum(linear: LinearSolver, root: Result) -> Result:
    n_rows = linear.mixed.original.n_rows
    if root.condition != "infeasible":
        # A whole plan and the ray would prove it unbounded, but none is known.
        ray = root.ray and replace(root.ray, duals=np.zeros(n_rows))
        return Result("infeasible_or_unbounded", ray=ray)
    certified = linear.certify()
    if certified.condition == "infeasible":
        return certified
    raise NoWholePlanError(np.arange(n_rows))


def _search(incumbent: Incumbent, root: Relaxation) -> None:
    mixed = incumbent.linear.mixed
    if root.point is None:
        return
    chunks = _chunks(mixed, incumbent.linear.options)
    incumbent.prove(root.bound)
    incumbent.record()
    if not (mixed.has_big_m and _search_below_a_ceiling(incumbent, root, chunks)):
        Stages(mixed, incumbent, root, chunks).run()
    if incumbent.best is not None and not incumbent.monitor.limit():
        _improve_small_parts(incumbent)


def _search_below_a_ceiling(incumbent: Incumbent, root: Relaxation, chunks: Chunks) -> bool:
    """Limit the flows behind big Ms by what a good plan can cost. False if that settles nothing.

    The first ceiling is a guess. If the best plan costs more, that is the second.
    """
    assert root.point is not None
    mixed = incumbent.linear.mixed
    turnover = max(float(abs(mixed.program.cost) @ abs(root.point.x)), TYPICAL**2 * mixed.n_steps)
    ceiling = root.bound + CEILING * turnover
    for _ in range(2):
        if ceiling == math.inf or (tight := mixed.below(ceiling, root.point)) is mixed:
            break
        incumbent.ceiling = ceiling
        relaxed = incumbent.linear.relax(tight.program)
        incumbent.prove(relaxed.bound)
        if relaxed.point is not None:
            with suppress(NoWholePlanError):
                Stages(tight, incumbent, relaxed, chunks).run()
        incumbent.ceiling = math.inf
        if incumbent.objective <= ceiling or incumbent.monitor.limit():
            return True
        ceiling = incumbent.objective + turnover
    return False


def _improve_small_parts(incumbent: Incumbent) -> None:
    """With the rest fixed they are a model of their own, in which their costs are large."""
    assert incumbent.best is not None
    linear, x = incumbent.linear, incumbent.best.x
    if not (columns := small_parts(linear.mixed, x)).any():
        return
    mixed, options = with_rest_fixed(linear.mixed, columns, x), linear.options
    options = replace(options, checkpoint=None, polish=False)
    own = replace(linear, mixed=mixed, options=options, known=None)
    part = Incumbent(
        own, linear.monitor.inner(options.most_rounds, None, False, True), incumbent.target
    )
    start = np.pad(x[columns], (0, mixed.program.n_columns - columns.sum()))
    part.offer(start)
    first = part.best
    with suppress(NoWholePlanError):
        _search(part, own.relax(mixed.program))
    if part.best is not None and part.best is not first:
        x = x.copy()
        x[columns] = part.best.x[: columns.sum()]
        # The gain may be less than the LP's tolerance on the whole cost.
        incumbent.offer(x, allowance=options.gap * abs(incumbent.objective))


def _chunks(mixed: Mixed, options: Options) -> Chunks:
    if options.chunk_length is not None:
        return mixed.horizon.divide(options.chunk_length)
    if mixed.is_small:
        return Chunks(np.array([0, mixed.n_steps]))
    length = INTEGERS_PER_CHUNK * mixed.n_steps / max(mixed.n_timed, 1)
    length = min(max(length, SHORTEST_CHUNK), LONGEST_CHUNK)
    count = max(round(len(mixed.horizon.snapshots) / length), 1)
    return mixed.horizon.divide(math.ceil(len(mixed.horizon.snapshots) / count))


def _introduce(
    mixed: Mixed, chunks: Chunks, options: Options, workers: Workers, monitor: Monitor
) -> None:
    program = mixed.original
    if not mixed.n_timed and not mixed.is_small:
        how = "none for HiGHS: each choice of the integers is one LP"
    elif len(chunks) == 1:
        how = "one chunk, which HiGHS solves whole"
    else:
        how = f"{len(chunks):,} of up to {np.diff(chunks.edges).max():,} snapshots, for HiGHS"
    timed = int((mixed.is_open & (program.columns.step != UNTIMED)).sum())
    monitor.progress.say(
        "pypsa-hybrid-admm, with integers\n"
        f"  model    {program.n_columns:,} variables and {program.n_rows:,} constraints\n"
        f"  integers {timed:,} with a snapshot and {mixed.is_open.sum() - timed:,} without\n"
        f"  chunks   {how}\n"
        f"  mip_gap  {options.integer_gap:g} counts as optimal\n"
        f"  workers  {workers.count} on {workers.description}"
    )
