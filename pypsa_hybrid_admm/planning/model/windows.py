"""Independent windows of history, laid end to end in one network (the paper's Remark 2).

A set-up snapshot of no duration goes before each window. In it every store loses what it held
and is filled to the window's drawn level, so that no row reaches from one window to the next.
PyPSA's own scenarios would do the same, but take time quadratic in their number to build.
"""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import marked
from ..core.horizon import step_hours
from ..core.parts import Part, add_parts
from ..core.technologies import Diesel, Storage
from .case import Case
from .network import add_microgrid, empty_network


@dataclasses.dataclass(frozen=True, eq=False)
class Windows:
    """Drawn windows, each `steps` long."""

    starts: np.ndarray
    """The position in history of each window's first step."""
    steps: int
    charge: pd.DataFrame
    """By window and storage, the share of the usable capacity that is full at the start."""

    @property
    def snapshots_each(self) -> int:
        return self.steps + 1

    def lay_out(self, series: pd.Series) -> pd.Series:
        """The series in all windows, with a zero in each set-up snapshot."""
        values = series.to_numpy()[self.starts[:, None] + np.arange(self.steps)]
        return pd.Series(np.pad(values, ((0, 0), (1, 0))).ravel()).rename_axis("snapshot")


def possible_starts(usable: np.ndarray, steps: int) -> np.ndarray:
    """The positions from which `steps` steps in a row are all usable."""
    count = np.concatenate([[0], np.cumsum(usable)])
    return np.flatnonzero(count[steps:] - count[: max(0, len(count) - steps)] == steps)


def draw_windows(
    generator: np.random.Generator,
    count: int,
    starts: np.ndarray,
    steps: int,
    storages: list[str],
    charge_range: tuple[float, float],
) -> Windows:
    """Draw with replacement, so that the windows are independent and identically distributed."""
    drawn = generator.choice(starts, size=count)
    charge = generator.uniform(*charge_range, size=(count, len(storages)))
    return Windows(drawn, steps, pd.DataFrame(charge, columns=storages))


def network_of_windows(case: Case, windows: Windows, reference_load: pd.Series) -> pypsa.Network:
    """One microgrid over all windows; diesel's limit and cost refer to `reference_load`."""
    load, renewables, assumptions = case.load, case.renewables, case.assumptions
    demand = windows.lay_out(load)
    position = pd.Series(demand.index % windows.snapshots_each, index=demand.index)
    set_up = position == 0
    n = empty_network(demand.index, step_hours(load))
    n.snapshot_weightings.loc[set_up, ["objective", "generators"]] = 0.0

    technologies = dict(assumptions.technologies)
    for name, technology in technologies.items():
        if isinstance(technology, Diesel) and technology.reference_power is None:
            mean = float(reference_load.mean())
            technologies[name] = dataclasses.replace(technology, reference_power=mean)
        elif isinstance(technology, Storage):
            technologies[name] = dataclasses.replace(technology, initial_energy=0.0)
    profiles = {name: windows.lay_out(profile) for name, profile in renewables.items()}
    assumptions = dataclasses.replace(assumptions, technologies=technologies)
    add_microgrid(n, Case(demand, profiles, assumptions), peak=reference_load.max())

    idle = {
        "Generator": marked(n.c.generators.static, "diesel").index,
        "Link": marked(n.c.links.static, "charger", "discharger").index,
    }
    for component, names in idle.items():
        for name in names:
            _override(n, component, name, "p_max_pu", set_up, 0.0)
        for attribute in ("ramp_limit_up", "ramp_limit_down"):
            limits = n.get_switchable_as_dense(component, attribute).dropna(axis=1, how="all")
            for name in limits:
                _override(n, component, name, attribute, position <= 1, np.nan)
    for name, charge in windows.charge.items():
        _set_initial_charge(n, name, set_up, charge.to_numpy())
    return n


def add_refill_constraints(n: pypsa.Network, windows: Windows) -> None:
    """Over all windows together, each storage must end with as much energy as it was given.

    Without this the initial charge is free energy, and a plan builds storage just to receive it.
    """
    if n.c.stores.static.empty:
        return
    level = n.model["Store-e"]
    first = level.isel(snapshot=slice(0, None, windows.snapshots_each))
    last = level.isel(snapshot=slice(windows.steps, None, windows.snapshots_each))
    gain = (last.sum("snapshot") - first.sum("snapshot")) / len(windows.starts)
    n.model.add_constraints(gain >= 0, name="Store-refill")


def _set_initial_charge(n: pypsa.Network, name: str, set_up: pd.Series, charge: np.ndarray) -> None:
    floor, full = n.c.stores.static.loc[name, ["e_min_pu", "e_max_pu"]]
    level = floor + (full - floor) * charge
    _override(n, "Store", name, "standing_loss", set_up, 1.0)
    _override(n, "Store", name, "e_min_pu", set_up, level)
    _override(n, "Store", name, "e_max_pu", set_up, level)
    source = {
        "bus": n.c.stores.static.at[name, "bus"],
        "p_nom": math.inf,
        "p_max_pu": set_up.astype(float),
    }
    owner = f"{name} initial charge"
    add_parts(n, owner, [Part("Generator", owner, "initial charge", source)])


def _override(
    n: pypsa.Network, component: str, name: str, attribute: str, where: pd.Series, value: Any
) -> None:
    series = n.get_switchable_as_dense(component, attribute, inds=pd.Index([name]))[name].copy()
    series[where] = value
    n.components[component].dynamic[attribute][name] = series
