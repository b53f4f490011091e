"""`solver_name="admm"`. linopy has no registry of solvers, so its public `solve` is wrapped."""

from __future__ import annotations

import functools
import inspect
from typing import Any

import linopy
import pypsa
from pypsa.optimization.mga import OptimizationAbstractMGAMixin as Alternatives
from pypsa.optimization.optimize import OptimizationAccessor

from ..runtime.progress import logger
from ..solver.entry import solve_with
from ..solver.linopy_state import forget_record
from ..solver.options import SOLVER_NAME, Options
from .constants import note_constants
from .optimize import guarded, optimize_by_name


class TravellingName(str):
    """The name on its way to a spawned process, which has to import this package to unpickle it."""


def register_solver_name() -> None:
    _wrap_solve()
    _wrap_directions()
    _guard("__call__")
    _guard("solve_model")


def _wrap_solve() -> None:
    native = linopy.Model.solve
    positional = list(inspect.signature(native).parameters)[1:]

    @functools.wraps(native)
    def solve(self: linopy.Model, *args: Any, **kwargs: Any) -> tuple[str, str]:
        name = args[0] if args else kwargs.get("solver_name")
        if name != SOLVER_NAME:
            forget_record(self)
            return native(self, *args, **kwargs)
        try:
            options = Options.of_named_solver(dict(zip(positional, args, strict=False), **kwargs))
            return solve_with(self, None, options, is_brief=options.progress is None)
        except Exception as error:
            if isinstance(name, TravellingName):
                # PyPSA drops this direction, and does not show why.
                logger.error("%s: %s", type(error).__name__, error)
            raise

    linopy.Model.solve = solve  # type: ignore[method-assign]


def _guard(routine: str) -> None:
    """The name reaches only the model, so the network is guarded where PyPSA still has it."""
    native = getattr(OptimizationAccessor, routine)
    signature = inspect.signature(native)

    @functools.wraps(native)
    def optimize(self: OptimizationAccessor, *args: Any, **kwargs: Any) -> tuple[str, str]:
        given = signature.bind(self, *args, **kwargs).arguments
        if routine == "solve_model" and getattr(self._n, "_model", None) is not None:
            # A workflow may have built its model before it imported us.
            note_constants(self._n)
        solve = functools.partial(native, self, *args, **kwargs)
        name = given.get("solver_name") or pypsa.options.params.optimize.solver_name
        if name != SOLVER_NAME:
            return solve()
        if routine == "__call__":
            solve = functools.partial(optimize_by_name, self._n, given, solve)
        return guarded(self._n, signature, given, solve)

    setattr(OptimizationAccessor, routine, optimize)


def _wrap_directions() -> None:
    native = Alternatives.optimize_mga_in_multiple_directions

    @functools.wraps(native)
    def in_directions(self: Any, *args: Any, **kwargs: Any) -> Any:
        if kwargs.get("solver_name") == SOLVER_NAME:
            # A bad option is an error here, and not an empty result.
            Options.of_named_solver(kwargs.get("solver_options") or {})
            kwargs["solver_name"] = TravellingName(SOLVER_NAME)
        return native(self, *args, **kwargs)

    Alternatives.optimize_mga_in_multiple_directions = in_directions  # type: ignore[method-assign]
