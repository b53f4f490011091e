"""Outages that a design must get through, beside its normal dispatch, and the fuel tank.

Storage keeps a backup B above its floor in every step. Each outage of the planner's record starts
with that, and has a dispatch of its own, which costs nothing:

    renewables + gensets + delivery - charge >= critical load,
    0 <= stored <= usable capacity,  litres <= the tank.
"""

from typing import Any

import numpy as np
import pypsa

from .marks import FUEL, IDLE_FUEL, META, active, numbers
from .sums import Rows, Sums, over_steps
from .terms import series_of, snapshots_of, unit_size

# The key in the planner's record.
OUTAGES = "outages"


def add_outage_rows(n: pypsa.Network) -> None:
    record = n.meta.get(META, {}).get(OUTAGES)
    if not record:
        return
    if len(snapshots_of(n)) < len(n.snapshots):
        raise ValueError("A microgrid that is sized for outages must be solved on all snapshots.")
    rows, hours = Rows(n, "planning_outage"), n.snapshot_weightings["generators"].to_numpy()
    for steps in record["dated"]:
        rows.at_least(-1 * (_litres_an_hour(n)[steps] * hours[steps]).total(), -record["fuel_tank"])
    if record["starts"]:
        backups = {name: _backup(n, rows, name, record) for name in record["floors"]}
        for outage in record["starts"]:
            _serve(n, rows, outage, backups, record)
    rows.add()


def _size(n: pypsa.Network, component: str, name: str) -> Sums:
    attribute = "e_nom" if component == "Store" else "p_nom"
    row = n.components[component].static.loc[name]
    if not row[f"{attribute}_extendable"]:
        return Sums.number(row[attribute])
    return Sums.of(n.model[f"{component}-{attribute}"].labels.sel(name=name).item())


def _litres_an_hour(n: pypsa.Network) -> Sums:
    litres, generators = Sums.number(np.zeros(len(n.snapshots))), n.c.generators.static
    for name, use in numbers(generators, FUEL).items():
        litres += use * over_steps(n, "Generator-p", name)
    for name, use in numbers(generators, IDLE_FUEL).items():
        litres += use * unit_size(n, name) * over_steps(n, "Generator-status", name)
    return litres


def _backup(n: pypsa.Network, rows: Rows, name: str, record: dict[str, Any]) -> Sums:
    """B, in MWh of the store's capacity when new."""
    backup, size, floor = rows.variables(), _size(n, "Store", name), record["floors"][name]
    stored, health = over_steps(n, "Store-e", name), series_of(n, "Store", name, "e_max_pu")
    kept = stored.labels[:, 0] != -1
    kept[record["released"]] = False
    rows.at_least(stored[kept], (floor * size + backup) * health.to_numpy()[kept])
    return backup


def _serve(
    n: pypsa.Network,
    rows: Rows,
    outage: dict[str, Any],
    backups: dict[str, Sums],
    record: dict[str, Any],
) -> None:
    steps, health, generators = outage["steps"], outage["health"], n.c.generators.static
    hours = n.snapshot_weightings["generators"].iloc[0]
    supply, litres = Sums.number(), Sums.number()
    for name, output in outage["outputs"].items():
        supply += _size(n, "Generator", name) * np.array(output)
    for name, genset in active(generators, "diesel").iterrows():
        if health[name] and record["fuel_tank"] is None:
            supply += _size(n, "Generator", name)
        elif health[name]:
            output = rows.variables(steps)
            rows.at_least(_size(n, "Generator", name), output)
            # At full load. What part load burns besides is found under the controller.
            use = genset[FUEL] + numbers(generators, IDLE_FUEL).get(name, 0.0)
            supply, litres = supply + output, litres + (hours * use * output).total()
    for name, backup in backups.items():
        if health[name]:
            charge, drawn, stored = (rows.variables(steps) for _ in range(3))
            efficiency = n.c.links.static.at[f"{name} charger", "efficiency"]
            retention = (1 - n.c.stores.static.at[name, "standing_loss"]) ** hours
            first = np.arange(len(steps)) == 0
            before = stored[np.arange(len(steps)) - 1] * ~first + backup * (health[name] * first)
            rows.equal(stored, retention * before + hours * (efficiency * charge - drawn))
            usable = health[name] * (1 - record["floors"][name])
            rows.at_least(usable * _size(n, "Store", name), stored)
            rows.at_least(_size(n, "Link", f"{name} charger"), charge)
            rows.at_least(_size(n, "Link", f"{name} discharger"), drawn)
            supply += efficiency * drawn - charge
    rows.at_least(supply, np.array(outage["critical"]))
    if record["fuel_tank"] is not None:
        rows.at_least(-1 * litres, -record["fuel_tank"])
