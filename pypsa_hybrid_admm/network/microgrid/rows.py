"""Adds all of a microgrid's own rows to a network's model, once."""

import warnings
from typing import Any

import pypsa

from .demand_charge import add_demand_charges
from .marks import DEMAND_CHARGE, FAMILY_LIMIT, META, RESERVE, ROLE, WEAR_COST, numbers
from .outages import OUTAGES, add_outage_rows
from .periods import has_project_years
from .reserve import add_reserve
from .rounding import add_balance_cuts
from .stages import add_family_limits, discount_starts
from .tariff.rows import add_bill, has_bill_rows
from .wear import add_wear

_ADDED = "planning_rows"


def needs_rows(n: pypsa.Network) -> bool:
    """Whether PyPSA's model alone would leave out a cost or a limit of this network."""
    marks = [(n.c.loads.static, RESERVE), (n.c.generators.static, DEMAND_CHARGE)]
    marks += [(n.c.generators.static, WEAR_COST), (n.c.stores.static, WEAR_COST)]
    marks += [
        (table, FAMILY_LIMIT)
        for table in (n.c.generators.static, n.c.stores.static, n.c.links.static)
    ]
    return has_recorded_rows(n) or any(not numbers(table, column).empty for table, column in marks)


def has_recorded_rows(n: pypsa.Network) -> bool:
    """Whether the grid's bill or outages need rows."""
    return OUTAGES in n.meta.get(META, {}) or has_bill_rows(n)


def add_microgrid_rows(n: pypsa.Network) -> None:
    if ROLE not in n.c.generators.static or has_rows(n.model):
        return
    if n.has_scenarios or (n.has_periods and not has_project_years(n)):
        if needs_rows(n):
            raise ValueError(
                "Operating reserve, tariffs, demand charges and lives in cycles or running hours "
                "work on one horizon, or on the planner's own years. Leave them out, or use "
                "neither scenarios nor investment periods of your own."
            )
        return
    if n.has_periods and not n._multi_invest:
        raise ValueError(
            "This microgrid has an investment period for each year. Solve it with "
            "multi_investment_periods=True."
        )
    with warnings.catch_warnings():
        if n.has_periods:
            # Notices about PyPSA's own MultiIndex and masks, which it silences too.
            warnings.filterwarnings("ignore", r"(?s).*linopy\.options\['semantics'\]")
        add_reserve(n)
        add_demand_charges(n)
        add_bill(n)
        add_outage_rows(n)
        add_wear(n)
        add_balance_cuts(n)
        add_family_limits(n)
        discount_starts(n)
    n.model.parameters = n.model.parameters.assign({_ADDED: 1})


def has_rows(model: Any) -> bool:
    """Whether the microgrid's rows went into this model."""
    return _ADDED in model.parameters
