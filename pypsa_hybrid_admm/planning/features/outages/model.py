"""Shuts the grid during the named outages, and keeps storage full for them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ....network.microgrid.marks import META, marked
from ....network.microgrid.outages import OUTAGES
from ....network.microgrid.periods import period_numbers, times_of
from ...core.parts import Part, add_parts, demand_at, scale_attribute, set_attribute
from .settings import OutageSettings

# Storage has this long, after it was needed, to be back at its backup level.
RECOVERY = pd.Timedelta(days=1)


def critical_shares(settings: OutageSettings, steps: pd.Index) -> pd.Series:
    """The share of the load to serve in each step without the grid; NaN while the grid is up."""
    shares = np.full(len(steps), np.nan)
    for outage in settings.dated_outages:
        covered = outage.covers(steps)
        shares[covered] = np.fmax(shares[covered], settings.critical_share_in(outage))
    return pd.Series(shares, index=steps)


def add_outages(n: pypsa.Network, bus: str, critical_share: pd.Series) -> None:
    """Shut the import, the export and the shortfall, and let go of what is not critical."""
    is_up, demand = critical_share.isna(), demand_at(n, bus)
    if is_up.all():
        return
    for name in marked(n.c.generators.static, "import", "export", "unserved").index:
        scale_attribute(n, "Generator", name, "p_max_pu", is_up.astype(float))
    dropped = (1 - critical_share.fillna(1)) * demand / demand.max()
    load = {"bus": bus, "p_nom": demand.max(), "p_min_pu": dropped, "p_max_pu": dropped}
    add_parts(n, "not critical", [Part("Generator", "not critical", "interrupted", load)])


def hold_backup(n: pypsa.Network, level: float, called_on: pd.Series) -> None:
    """Keep storage at the level, except while the grid cannot serve the load and just after."""
    for name, store in marked(n.c.stores.static, "storage").iterrows():
        released = _released_steps(n, called_on, _is_cyclic(n)[name])
        floor = store["e_min_pu"]
        kept = np.where(released, floor, floor + (1 - floor) * level)
        set_attribute(n, "Store", name, "e_min_pu", kept)


def record_outages(
    n: pypsa.Network,
    settings: OutageSettings,
    starts: Sequence[Mapping[str, Any]],
    floors: Mapping[str, float],
    is_up: pd.Series,
    called_on: pd.Series,
) -> None:
    """Keep with the network what `microgrid/outages.py` makes its rows of.

    `floors` has the lowest level of each storage, as a share of its capacity.
    """
    has_tank, down = settings.fuel_tank < math.inf, np.flatnonzero(~is_up)
    if not starts and not (has_tank and down.size):
        return
    dated = np.split(down, np.flatnonzero(np.diff(down) > 1) + 1) if has_tank and down.size else []
    released = _released_steps(n, called_on, _is_cyclic(n).all())
    n.meta[META][OUTAGES] = {
        "fuel_tank": settings.fuel_tank if has_tank else None,
        "dated": [steps.tolist() for steps in dated],
        "starts": list(starts),
        "floors": dict(floors),
        "released": np.flatnonzero(released).tolist(),
    }


def _released_steps(n: pypsa.Network, called_on: pd.Series, cyclic: bool) -> np.ndarray:
    periods = called_on.set_axis(times_of(n)).groupby(period_numbers(n))
    return np.concatenate([_released(each, cyclic) for _, each in periods])


def _released(called_on: pd.Series, cyclic: bool) -> np.ndarray:
    released = called_on.astype(float)
    # The end of a cyclic horizon runs on into its start, and a given start may be low.
    if not cyclic or called_on[called_on.index > called_on.index[-1] - RECOVERY].any():
        released.iloc[0] = 1.0
    return released.rolling(RECOVERY, closed="both").max().to_numpy()


def _is_cyclic(n: pypsa.Network) -> pd.Series:
    return n.c.stores.static["e_cyclic_per_period" if n.has_periods else "e_cyclic"]
