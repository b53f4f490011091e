"""PyPSA's side: let it build the model, solve that by consensus, and let it write the results."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import pypsa

from ..runtime.progress import logger
from ..solver.entry import solve_source, solve_with
from ..solver.forecast import fits_whole
from ..solver.options import Options
from ..solver.start import require_usable, starting_from
from ..solver.windows.choice import allows_windows
from .building.choice import source_for_workers
from .defaults import with_pypsas_defaults
from .gaps import require_numbers
from .guards import require_capacity_limits, restore_point
from .power_ratio import add_power_ratio_constraints
from .writing import modelled_snapshots

# Of PyPSA's named arguments, these steer the solver; the others steer the model.
_SOLVER_ARGUMENTS = ("solver_name", "solver_options", "log_to_console")


def optimize_admm(n: pypsa.Network, *args: Any, **kwargs: Any) -> tuple[str, str]:
    """Optimise the network in parallel horizon chunks. Returns (status, condition).

    Takes every argument of `n.optimize()`, and these keywords:

    method : "second-order" (default) or "first-order"
    chunk_size : snapshots per chunk, or a duration such as "7D"; chosen from the model by default
    n_workers : parallel workers; by default the usable cores, or the cluster's threads
    tolerance : relative gap; 1e-6 by default, 1e-3 for first-order
    mip_gap : the gap that counts as optimal in a model with integers; 1e-4 by default
    max_iterations, time_limit : limits for this call, in rounds and in seconds
    polish : of all optimal plans, return the smallest (default True)
    progress : print the rounds (default True)
    callback : called with each round's record, a dict
    client, worker_timeout : a dask cluster, and how long to wait when it has no worker
    build : "client" or "workers", who builds the model; by default the workers, if it does not fit
    start : a solved network or linopy model to start from; False for none, not even this one
    checkpoint : a file or folder to save to, and to continue from
    nearest_budgets : after an infeasible end, find the nearest that can be met (default True)
    penalty, rho, tau, mu : the first-order method's penalty

    The network gets results only if the status is "ok". `n.meta["admm"]` then describes the run.
    """
    return _optimize(n, n.optimize, args, kwargs)


def solve_model(n: pypsa.Network, *args: Any, **kwargs: Any) -> tuple[str, str]:
    """The twin of `n.optimize.solve_model`, with the keywords of `optimize_admm`."""
    if getattr(n, "_model", None) is None:
        raise ValueError(
            "The network has no model yet. Call n.optimize.create_model() first, "
            "or use n.optimize_admm(), which builds it."
        )
    return _optimize(n, n.optimize.solve_model, args, kwargs)


class _Built(Exception):
    """Leaves PyPSA's own routine at the point where it would call a solver."""


def _optimize(
    n: pypsa.Network, native: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]
) -> tuple[str, str]:
    signature = inspect.signature(native)
    for_model = signature.bind(*args, **kwargs).arguments
    for_solver = for_model.pop("kwargs", {})
    for_solver |= {name: for_model.pop(name) for name in _SOLVER_ARGUMENTS if name in for_model}
    for_solver = with_pypsas_defaults(for_solver)
    options = Options.parse(for_solver, also_known=tuple(signature.parameters))
    hook = for_model.pop("extra_functionality", None)

    def finish(n: pypsa.Network, snapshots: Any) -> None:
        if hook:
            hook(n, snapshots)
        add_power_ratio_constraints(n, snapshots)
        require_capacity_limits(n)

    def finish_and_leave(n: pypsa.Network, snapshots: Any) -> None:
        finish(n, snapshots)
        raise _Built

    def solve() -> tuple[str, str]:
        is_to_build = "snapshots" in signature.parameters
        if is_to_build and (outcome := _solve_on_workers(n, for_model, finish, options)):
            return outcome
        with suppress(_Built):
            # No solver is reached. Naming one keeps a default of "admm" from guarding twice.
            native(**for_model, extra_functionality=finish_and_leave, solver_name="highs")
        return solve_with(n.model, None, options)

    return _write(n, for_model, *guarded(n, signature, for_model, solve))


def optimize_by_name(
    n: pypsa.Network, arguments: dict[str, Any], native: Callable[[], tuple[str, str]]
) -> tuple[str, str]:
    """`n.optimize(solver_name="admm")`, which is PyPSA's own routine unless the workers build."""
    given = with_pypsas_defaults(arguments)
    options = Options.of_named_solver(
        {
            **(given.get("solver_options") or {}),
            **given.get("kwargs", {}),
            **{name: given[name] for name in ["log_to_console"] if given[name] is not None},
        }
    )
    hook = arguments.get("extra_functionality")
    outcome = _solve_on_workers(n, arguments, hook, options, is_brief=options.progress is None)
    return native() if outcome is None else _write(n, arguments, *outcome)


def _solve_on_workers(
    n: pypsa.Network, arguments: dict[str, Any], hook: Any, options: Options, is_brief: bool = False
) -> tuple[str, str] | None:
    """None where the client is to build."""
    require_usable(options.start)
    if not allows_windows(options):
        return None
    fits = partial(fits_whole, options=options)
    source = source_for_workers(n, arguments, hook, options.build, fits)
    return None if source is None else solve_source(source, options, is_brief)


def _write(
    n: pypsa.Network, arguments: dict[str, Any], status: str, condition: str
) -> tuple[str, str]:
    if condition == "infeasible" and arguments.get("compute_infeasibilities"):
        logger.info("%s", n.model.format_infeasibilities())
    if status == "ok":
        n.optimize.assign_solution()
        n.optimize.assign_duals(arguments.get("assign_all_duals", False))
        n.optimize.post_processing()
    return status, condition


def guarded(
    n: pypsa.Network,
    signature: inspect.Signature,
    arguments: dict[str, Any],
    solve: Callable[[], tuple[str, str]],
) -> tuple[str, str]:
    """Refuse gaps in the data first, and leave the network as it was unless a plan is found.

    The signature is that of PyPSA's routine: one that takes no snapshots has its model already.
    """
    is_to_build = "snapshots" in signature.parameters
    snapshots = arguments.get("snapshots") if is_to_build else modelled_snapshots(n)
    require_numbers(n, snapshots)
    status, restore = "error", restore_point(n)
    try:
        with starting_from(n, snapshots):
            status, condition = solve()
    finally:
        if status != "ok":
            restore()
    return status, condition
