"""PyPSA's global options for the solver, which `n.optimize()` applies where a call is silent."""

from __future__ import annotations

from typing import Any

import pypsa

from ..solver.options import SOLVER_NAME


def with_pypsas_defaults(given: dict[str, Any]) -> dict[str, Any]:
    """The default `solver_options` count only if they are meant for us."""
    defaults, merged = pypsa.options.params.optimize, dict(given)
    if given.get("log_to_console") is None:
        merged["log_to_console"] = defaults.log_to_console
    is_ours = (given.get("solver_name") or defaults.solver_name) == SOLVER_NAME
    if is_ours and given.get("solver_options") is None and defaults.solver_options:
        merged |= {"solver_name": SOLVER_NAME, "solver_options": dict(defaults.solver_options)}
    return merged
