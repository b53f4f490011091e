"""The constraints that PyPSA-Eur's workflow adds to a sector-coupled network."""

import pandas as pd

FOR_MODEL = {"transmission_losses": {"mode": "tangents", "segments": 2}}
COLUMNS = [
    "left",
    "left_name",
    "left_factor",
    "right",
    "right_name",
    "right_factor",
    "sense",
    "limit",
]


def constraints(n, snapshots):
    """The rows between two capacities that `n.meta` lists, and the cap on the atmosphere."""
    table = pd.DataFrame(n.meta["capacity_rows"], columns=COLUMNS).rename_axis("row")
    for (left, right, sense), rows in table.groupby(["left", "right", "sense"]):

        def term(variable, side, rows=rows):
            chosen = n.model[variable].loc[rows[f"{side}_name"].to_list()]
            return chosen.rename(name="row").assign_coords(row=rows.index) * rows[f"{side}_factor"]

        lhs = term(left, "left") + term(right, "right")
        n.model.add_constraints(lhs, sense, rows["limit"], name=f"{left} {sense} {right}")
    carbon_cap(n, snapshots)


def carbon_cap(n, snapshots):
    """All that a dispatch with fixed capacities needs."""
    level = n.model["Store-e"].loc[snapshots[-1], ["co2 atmosphere"]]
    limit = n.global_constraints.constant["CO2Limit"]
    n.model.add_constraints(level <= limit, name="GlobalConstraint-CO2Limit")
