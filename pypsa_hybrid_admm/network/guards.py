"""Protect a network from a failed solve, and a solve from a model that lacks a limit."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd
import pypsa

from ..problem.reading.naming import as_text

_CAPACITIES = ("p_nom", "e_nom", "s_nom")
_KEPT_AFTER_FAILURE = ("_model", "_optimize_window")


def require_capacity_limits(n: pypsa.Network) -> None:
    """Before 1.4, PyPSA can leave a limit without an investment period out of the model."""
    if tuple(map(int, pypsa.__version__.split(".")[:2])) >= (1, 4):
        return
    extendable = {
        carrier
        for component in n.components.values()
        for capacity in _CAPACITIES
        if f"{capacity}_extendable" in component.static and "carrier" in component.static
        for carrier in component.static.query(f"{capacity}_extendable and active")["carrier"]
    }
    limits = n.c.global_constraints.static.query("type == 'tech_capacity_expansion_limit'")
    limits = limits[limits.investment_period.isna() & limits.carrier_attribute.isin(extendable)]
    lost = [name for name in limits.index if f"GlobalConstraint-{name}" not in n.model.constraints]
    if lost:
        raise ValueError(
            f"PyPSA {pypsa.__version__} leaves the GlobalConstraint {as_text(lost[0])} out of the "
            "model, so the plan could break it. Install PyPSA 1.4, or remove the constraint."
        )


def restore_point(n: pypsa.Network) -> Callable[[], None]:
    """Returns a function that undoes what building a model does to the network.

    Building finds the topology anew, and sets the objective constant and some flags. The model
    itself stays, for the user to inspect. The tables stay the objects that the user may hold.
    """
    tables = [(own, own.static, own.static.copy()) for own in n.components.values()]
    flags = {name: value for name, value in vars(n).items() if pd.api.types.is_scalar(value)}
    for name in _KEPT_AFTER_FAILURE:
        flags.pop(name, None)
    known = {*vars(n), *_KEPT_AFTER_FAILURE}

    def restore() -> None:
        for component, table, saved in tables:
            if not table.equals(saved):
                # pandas has no other way to give a table new rows in place.
                pd.DataFrame.__init__(table, saved)
            component.static = table
        vars(n).update(flags)
        for name in vars(n).keys() - known:
            delattr(n, name)

    return restore
