"""The columns with which the planner marks its components.

They are saved with the network, so their names and values are a stored format.
"""

import pandas as pd

OWNER = "planning_technology"
ROLE = "planning_role"
INVESTMENT = "planning_investment_cost"
FUEL = "planning_fuel_use"
CO2 = "planning_co2"
IDLE_FUEL = "planning_idle_fuel_use"
FUEL_PRICE = "planning_fuel_price"
RESERVE = "planning_reserve_ratio"
DEMAND_CHARGE = "planning_demand_charge"
LIFE_IN_USE = "planning_life_in_use"
WEAR_COST = "planning_wear_cost"
REPLACEMENT = "planning_replacement_cost"
LIFE_LEFT = "planning_life_left"
PRICE_ESCALATION = "planning_price_escalation"
LIFETIME = "planning_lifetime"
FAMILY = "planning_family"
FAMILY_LIMIT = "planning_family_limit"
# The key of the planner's record in `n.meta`.
META = "planning"

# Load that is not served: within the limit, beyond it in a given design, and let go in an outage.
SHED_ROLES = ("unserved", "excess", "interrupted")


def marked(table: pd.DataFrame, *roles: str) -> pd.DataFrame:
    """The rows of a component table that have one of the roles."""
    if ROLE not in table or OWNER not in table:
        table = table.reindex(columns=table.columns.union([OWNER, ROLE], sort=False))
    return table[table[ROLE].isin(roles)]


def active(table: pd.DataFrame, *roles: str) -> pd.DataFrame:
    """The same, without the components that the model leaves out."""
    table = marked(table, *roles)
    return table[table["active"].astype(bool)]


def numbers(table: pd.DataFrame, column: str) -> pd.Series:
    """A column of marks, for the active components that have a value in it."""
    if column not in table:
        return pd.Series(index=table.index[:0], dtype=float)
    return table.loc[table["active"].astype(bool), column].astype(float).dropna()


def lifetimes(table: pd.DataFrame) -> pd.Series:
    """Years. With investment periods PyPSA's `lifetime` would retire what we replace."""
    return numbers(table, LIFETIME).reindex(table.index).fillna(table["lifetime"])
