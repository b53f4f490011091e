"""Solve a linopy model by consensus, and leave the result in it."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import linopy
import numpy as np
from threadpoolctl import threadpool_limits

from ..consensus.outcome import STALLED
from ..problem.prepared import Prepared
from ..problem.program import Point
from ..problem.quadratic import with_diagonal_hessian
from ..problem.reading.admission import require_convex_numbers, require_supported
from ..problem.reading.blocks import label_count
from ..problem.reading.extraction import Extracted, extract
from ..problem.reading.naming import (
    conflicting_rows,
    explain_infeasible,
    explain_unbounded,
    name_columns,
)
from ..problem.splitting.chunk_models import chunk_models_of
from ..runtime.monitor import Monitor
from ..runtime.pool import Workers
from ..runtime.progress import Progress
from ..runtime.threads import Threads, usable_cores
from ..support.kernels import announcing_compilation
from ..support.together import client_threads
from . import records
from .integers.search import solve_integers
from .linopy_state import forget_earlier_solve, sos_as_binaries, store_conflict
from .options import FIRST_ORDER, Options
from .preparation import prepare
from .result import Result, result_of
from .run import Run

# With fewer, handing a step of the client's work to a thread takes longer than the step.
FEWEST_COLUMNS_FOR_A_THREAD = 100_000
# A cap that is not measured: the parts are short, and take turns at the GIL between their passes.
MOST_CLIENT_THREADS = 8
NO_PRICES = (
    "The plan was written without prices, since they fail the checks. {} The network keeps no "
    "earlier prices for these snapshots."
)
FOR_PRICES = {
    "optimal": "For prices, use the default method.",
    "suboptimal": "The plan has next to no room: for prices, add load shedding or some capacity.",
    "time_limit": "For prices, solve again with a higher time_limit.",
    "iteration_limit": "For prices, solve again with a higher max_iterations.",
}
REASONS = {
    "optimal": "optimal",
    "suboptimal": "the cost is within the tolerance, but the plan is too close to a tie to prove",
    "time_limit": "time_limit was reached",
    "iteration_limit": "max_iterations was reached",
    "infeasible_or_unbounded": "the objective can improve without end, if there is any plan at all",
    STALLED: "the rounds stalled numerically, and nothing proves the model infeasible or unbounded",
}
REASONS_WITH_INTEGERS = REASONS | {
    "suboptimal": "the plan is feasible, but its gap is above mip_gap",
    STALLED: (
        "no plan with whole values was found, and nothing proves that there is none. "
        "Try a longer chunk_size, or add load shedding"
    ),
}


def solve(model: linopy.Model, dim: str = "snapshot", **options: Any) -> tuple[str, str]:
    """Solve a linopy model in chunks along `dim`. Returns (status, condition) as `model.solve`."""
    return solve_with(model, dim, Options.parse(options))


def chunk_models(model: linopy.Model, chunk_size: Any, dim: str = "snapshot") -> list[linopy.Model]:
    """The presolved chunks as linopy models, each with free copies of what it shares."""
    size = Options.parse({"chunk_size": chunk_size}).chunk_length
    if size is None:
        raise ValueError("chunk_size must be given, as snapshots or as a duration such as '7D'.")
    extracted = _admit(model, dim)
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
    started = time.perf_counter()
    progress = Progress(options.shows_progress, options.log_fn and Path(options.log_fn), is_brief)
    _report_unused(options, progress)
    with sos_as_binaries(model, options.reformulate_sos), client_threads(_threads(model, options)):
        extracted = _admit(model, dim, in_name_order=options.checkpoint is not None)
        forget_earlier_solve(model)
        program = extracted.program
        if len(crossed := np.flatnonzero(program.lower > program.upper)):
            heading = "The model is infeasible. The lower bound is above the upper bound for:"
            progress.warn("\n  ".join([heading, *name_columns(extracted, crossed)]))
            store_conflict(model, np.zeros(0, int))
            return extracted.assign_failure("infeasible")
        monitor = Monitor(
            progress=progress,
            max_iterations=options.most_rounds,
            time_limit=options.time_limit or math.inf,
            callback=options.callback,
            started=started,
            in_model_units=extracted.in_model_units,
        )
        return _conclude(extracted, _solve(extracted, options, monitor), options, monitor)


def _threads(model: linopy.Model, options: Options) -> int:
    """For the client's own work, which it does while the workers wait."""
    if label_count(model.variables) < FEWEST_COLUMNS_FOR_A_THREAD:
        return 1
    return min(options.n_workers or MOST_CLIENT_THREADS, MOST_CLIENT_THREADS, usable_cores())


def _solve(extracted: Extracted, options: Options, monitor: Monitor) -> Result:
    with (
        threadpool_limits(1, "blas"),
        _workers(options, monitor.progress) as workers,
        monitor.deferring_interrupts(),
        announcing_compilation(monitor.progress.say),
    ):
        if extracted.is_integer.any():
            return solve_integers(extracted, options, workers, monitor)
        prepared, monitor.checkpoint = prepare(extracted.program, options)
        return result_of(Run(prepared, extracted.horizon, options, workers, monitor))


def _admit(model: linopy.Model, dim: str | None, in_name_order: bool = False) -> Extracted:
    require_supported(model)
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


def _conclude(
    extracted: Extracted, result: Result, options: Options, monitor: Monitor
) -> tuple[str, str]:
    condition, progress = result.condition, monitor.progress
    reason = _reason(result, options.integer_gap if extracted.is_integer.any() else None)
    ending = f"Stopped after {len(monitor.history)} rounds and {monitor.seconds:.1f} s: {reason}."
    figures: dict[str, Any] = dict.fromkeys(
        ("objective", "lower_bound", "upper_bound", "gap", "max_violation")
    )
    if (found := result.figures) is not None:
        objective, bound = map(extracted.in_model_units, (found.objective, found.lower_bound))
        low, high = sorted([objective, bound])
        figures.update(objective=objective, lower_bound=low, upper_bound=high)
        figures.update(gap=found.gap, max_violation=found.max_violation)
        ending += f"\nObjective {objective:.9g}, gap {found.gap:.1e}"
        if extracted.is_integer.any():
            ending += f" to the bound {bound:.9g} (mip_gap {options.integer_gap:g})"
        ending += f", largest violation {found.max_violation:.1e}."

    if result.plan is not None:
        if not result.has_prices:
            ending += "\n" + NO_PRICES.format(FOR_PRICES.get(condition, ""))
        is_whole = condition == "optimal" and result.has_prices
        (progress.conclude if is_whole else progress.warn)(ending)
        plan = _without_helpers(extracted, result.plan)
        duals = plan.duals if result.has_prices else None
        status, condition = extracted.assign(plan.x, duals, condition)
    else:
        progress.warn("\n".join([ending, *_explain(extracted, result), "No result was written."]))
        status, condition = extracted.assign_failure(condition)
    summary = {
        "method": options.method,
        "status": status,
        "condition": condition,
        "has_prices": status == "ok" and result.has_prices,
        "iterations": len(monitor.history),
        "resumed_at": monitor.resumed_at,
        **figures,
        "seconds": monitor.seconds,
        **result.facts,
    }
    records.store(extracted.model, summary, monitor.history)
    return status, condition


def _reason(result: Result, mip_gap: float | None) -> str:
    reasons = REASONS if mip_gap is None else REASONS_WITH_INTEGERS
    reason = reasons.get(result.condition, result.condition)
    is_within = mip_gap is not None and result.figures is not None and result.figures.gap <= mip_gap
    return REASONS["suboptimal"] if is_within and result.condition == "suboptimal" else reason


def _explain(extracted: Extracted, result: Result) -> list[str]:
    """Why there is no optimum, if that is known. A conflict also stays with the model."""
    ray = result.ray and _without_helpers(extracted, result.ray)
    if result.conflict is not None:
        rows = result.conflict[result.conflict < extracted.program.n_rows]
    elif ray is not None and result.condition == "infeasible":
        rows = conflicting_rows(extracted, ray)
    else:
        return [] if ray is None else [explain_unbounded(extracted, ray)]
    store_conflict(extracted.model, extracted.row_labels[rows])
    return [explain_infeasible(extracted, rows, needs_integers=ray is None)]


def _without_helpers(extracted: Extracted, point: Point) -> Point:
    """Writing a quadratic cost as squares appends columns and rows."""
    program = extracted.program
    return Point(point.x[: program.n_columns], point.duals[: program.n_rows])
