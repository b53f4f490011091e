"""Solve a linopy model by consensus, and leave the result in it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import linopy
import numpy as np
from threadpoolctl import threadpool_limits

from ..problem.prepared import Prepared
from ..problem.quadratic import with_diagonal_hessian
from ..problem.reading.admission import require_convex_numbers, require_supported
from ..problem.reading.blocks import label_count
from ..problem.reading.dimension import SNAPSHOT, time_dimension
from ..problem.reading.extraction import Extracted, extract
from ..problem.reading.windows import ModelSource
from ..problem.splitting.chunk_models import chunk_models_of
from ..runtime.checkpoint import EarlierFormatError
from ..runtime.monitor import Monitor
from ..runtime.pool import Workers
from ..runtime.progress import Progress
from ..runtime.threads import Threads, usable_cores
from ..support.kernels import announcing_compilation
from ..support.together import client_threads
from .ending.conclusion import conclude_crossed_bounds, conclude_whole, conclude_windows
from .ending.nearest import report_nearest_budgets
from .integers.search import solve_integers
from .linopy_state import forget_earlier_solve, sos_as_binaries
from .options import FIRST_ORDER, Options
from .preparation import prepare
from .result import result_of
from .run import Run
from .start import start_for
from .windows.choice import source_for
from .windows.client import solve_in_windows

# With fewer, handing a step of the client's work to a thread takes longer than the step.
FEWEST_COLUMNS_FOR_A_THREAD = 100_000
# A cap that is not measured: the parts are short, and take turns at the GIL between their passes.
MOST_CLIENT_THREADS = 8


def solve(model: linopy.Model, dim: str | None = None, **options: Any) -> tuple[str, str]:
    """Solve a linopy model in chunks along `dim`, which is by default the one that is time.

    Returns (status, condition), as `model.solve` does.
    """
    return solve_with(model, dim, Options.parse(options))


def chunk_models(
    model: linopy.Model, chunk_size: Any, dim: str | None = None
) -> list[linopy.Model]:
    """The presolved chunks as linopy models, each with free copies of what it shares."""
    size = Options.parse({"chunk_size": chunk_size}).chunk_length
    if size is None:
        raise ValueError("chunk_size must be given, as snapshots or as a duration such as '7D'.")
    require_supported(model)
    extracted = _admit(model, dim or time_dimension(model))
    if extracted.is_integer.any():
        raise ValueError(
            "chunk_models() takes no integer variables. Pass linearized_unit_commitment=True "
            "to create_model(), or relax them."
        )
    prepared = Prepared.of(with_diagonal_hessian(extracted.program))
    return chunk_models_of(prepared, extracted.horizon.divide(size))


def solve_with(
    model: linopy.Model, dim: str | None, options: Options, is_brief: bool = False
) -> tuple[str, str]:
    started, progress = _begin(options, is_brief)
    dim = dim or options.dim or time_dimension(model)
    _report_dimension(dim, options, progress)
    solve_once = partial(_solve_once, dim, started)
    status, condition = solve_once(model, options, progress)
    if condition == "infeasible":
        for_budgets = replace(options, start=False)
        report_nearest_budgets(model, dim, for_budgets, progress, started, solve_once)
    return status, condition


def solve_source(source: ModelSource, options: Options, is_brief: bool = False) -> tuple[str, str]:
    """For a model that its workers build."""
    started, progress = _begin(options, is_brief)
    status, condition = _solve_in_windows(source, options, progress, started)
    if condition == "infeasible" and options.nearest_budgets:
        progress.warn("For the nearest budgets that can be met, solve with build='client'.")
    return status, condition


def _begin(options: Options, is_brief: bool) -> tuple[float, Progress]:
    started = time.perf_counter()
    progress = Progress(options.shows_progress, options.log_fn and Path(options.log_fn), is_brief)
    _report_unused(options, progress)
    return started, progress


def _solve_once(
    dim: str | None, started: float, model: linopy.Model, options: Options, progress: Progress
) -> tuple[str, str]:
    with sos_as_binaries(model, options.reformulate_sos), client_threads(_threads(model, options)):
        require_supported(model)
        if (source := source_for(model, dim, options)) is not None:
            # A checkpoint of an earlier format needs the whole model.
            with suppress(*[EarlierFormatError] * (options.build is None)):
                return _solve_in_windows(source, options, progress, started)
        extracted = _admit(model, dim, in_name_order=options.checkpoint is not None)
        # Within mip_gap, a start can lead to another whole plan. So that takes none unasked.
        is_cold = options.start is None and extracted.is_integer.any()
        start = None if is_cold else start_for(options, extracted)
        forget_earlier_solve(model)
        monitor = _monitor(extracted, options, progress, started)
        program = extracted.program
        if len(crossed := np.flatnonzero(program.lower > program.upper)):
            return conclude_crossed_bounds(extracted, program.columns[crossed], monitor)
        with _working(options, monitor) as workers:
            if extracted.is_integer.any():
                result = solve_integers(extracted, options, workers, monitor, start)
            else:
                prepared, monitor.checkpoint = prepare(program, options, extracted)
                run = Run(prepared, extracted.horizon, options, workers, monitor, start=start)
                del start
                result = result_of(run)
                del run, prepared
        return conclude_whole(extracted, result, options, monitor)


def _solve_in_windows(
    source: ModelSource, options: Options, progress: Progress, started: float
) -> tuple[str, str]:
    start = start_for(options, source)
    forget_earlier_solve(source.model)
    monitor = _monitor(source, options, progress, started)
    with _working(options, monitor) as workers:
        solved = solve_in_windows(source, options, workers, monitor, start)
    if solved.crossed is not None:
        return conclude_crossed_bounds(source, solved.crossed, monitor)
    return conclude_windows(source, solved, options, monitor)


def _monitor(
    model: Extracted | ModelSource, options: Options, progress: Progress, started: float
) -> Monitor:
    return Monitor(
        progress=progress,
        max_iterations=options.most_rounds,
        time_limit=options.time_limit or math.inf,
        callback=options.callback,
        started=started,
        in_model_units=model.in_model_units,
    )


def _threads(model: linopy.Model, options: Options) -> int:
    """For the client's own work, which it does while the workers wait."""
    if label_count(model.variables) < FEWEST_COLUMNS_FOR_A_THREAD:
        return 1
    return min(options.n_workers or MOST_CLIENT_THREADS, MOST_CLIENT_THREADS, usable_cores())


@contextmanager
def _working(options: Options, monitor: Monitor) -> Iterator[Workers]:
    with (
        threadpool_limits(1, "blas"),
        _workers(options, monitor.progress) as workers,
        monitor.deferring_interrupts(),
        announcing_compilation(monitor.progress.say),
    ):
        yield workers


def _admit(model: linopy.Model, dim: str | None, in_name_order: bool = False) -> Extracted:
    extracted = extract(model, dim, in_name_order)
    require_convex_numbers(extracted)
    return extracted


def _report_unused(options: Options, progress: Progress) -> None:
    unused = list(options.unused)
    if options.method != FIRST_ORDER or options.solver_name is None:
        unused += [f"solver_name={options.solver_name!r}"] * (options.solver_name is not None)
        unused += map(repr, options.solver_options or {})
    if unused:
        progress.warn(f"Not used, as they are meant for another solver: {', '.join(unused)}.")


def _report_dimension(dim: str | None, options: Options, progress: Progress) -> None:
    if dim is None and options.chunk_size is not None:
        progress.warn("No dimension looks like time, so chunk_size is not used. Name one as dim.")
    elif dim not in (None, SNAPSHOT):
        progress.say(f"pypsa-hybrid-admm takes the dimension {dim!r} for the snapshots.")


@contextmanager
def _workers(options: Options, progress: Progress) -> Iterator[Workers]:
    if options.client is None:
        yield Threads(options.n_workers or usable_cores())
        return
    # Importing distributed takes longer than solving a small model.
    from ..runtime.cluster import Cluster

    cluster = Cluster(options.client, options.n_workers, options.worker_timeout, progress)
    with closing(cluster):
        yield cluster
