"""Solve long PyPSA horizons in parallel chunks.

Importing this adds `Network.optimize_admm` and `solver_name="admm"`.
"""

from importlib.metadata import version

import pypsa

from .network.constants import watch_constants
from .network.optimize import optimize_admm, solve_model
from .network.power_ratio import add_power_ratio_constraints
from .network.solver_name import register_solver_name
from .network.writing import watch_results
from .solver.ending.reduced_costs import reduced_costs
from .solver.entry import chunk_models, solve
from .solver.linopy_state import answer_infeasibility_calls
from .solver.records import chunk_layout, history, nearest_budgets

__all__ = [
    "add_power_ratio_constraints",
    "chunk_layout",
    "chunk_models",
    "history",
    "nearest_budgets",
    "optimize_admm",
    "reduced_costs",
    "solve",
    "solve_model",
]
__version__ = version("pypsa-hybrid-admm")

# On the class: an attribute of the instance would break `n.equals`.
pypsa.Network.optimize_admm = optimize_admm  # type: ignore[attr-defined]
register_solver_name()
watch_constants()
watch_results()
answer_infeasibility_calls()
