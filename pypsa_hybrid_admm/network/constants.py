"""Remember how each GlobalConstraint's `constant` relates to its row, to report in its terms.

The two differ by the initial levels of the stores that the constraint counts.
"""

from __future__ import annotations

import functools
from typing import Any

import linopy
import pypsa
from pypsa.optimization.optimize import OptimizationAccessor

from ..solver.ending.budgets import POLICY
from ..solver.linopy_state import store_offsets


def watch_constants() -> None:
    native = OptimizationAccessor.create_model

    @functools.wraps(native)
    def create_model(self: OptimizationAccessor, *args: Any, **kwargs: Any) -> linopy.Model:
        model = native(self, *args, **kwargs)
        note_constants(self._n)
        return model

    OptimizationAccessor.create_model = create_model  # type: ignore[method-assign]


def note_constants(n: pypsa.Network) -> None:
    constants, offsets = n.c.global_constraints.static["constant"], {}
    for name, stated in constants.groupby(level=-1):
        if (label := f"{POLICY}{name}") not in n.model.constraints:
            continue
        limit = n.model.constraints[label].rhs
        if n.has_scenarios and limit.dims == ("scenario",):
            stated = stated.droplevel(-1).reindex(limit.indexes["scenario"])
        if len(stated) == limit.size:
            offsets[label] = (stated - limit.values.ravel()).fillna(0.0).tolist()
    store_offsets(n.model, offsets)
