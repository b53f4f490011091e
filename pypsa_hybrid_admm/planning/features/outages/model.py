"""Shuts the grid during the named outages, and keeps storage full for them."""

import numpy as np
import pandas as pd
import pypsa

from ....network.microgrid.marks import marked
from ....network.microgrid.periods import period_numbers, times_of
from ...core.parts import Part, add_parts, demand_at, scale_attribute, set_attribute
from .settings import OutageSettings

# Storage has this long, after it was needed, to be back at its backup level.
RECOVERY = pd.Timedelta(days=1)


def critical_shares(settings: OutageSettings, steps: pd.Index) -> pd.Series:
    """The share of the load to serve in each step without the grid; NaN while the grid is up."""
    shares = np.full(len(steps), np.nan)
    for outage in settings.outages:
        own, covered = outage.critical_load_ratio, outage.covers(steps)
        shares[covered] = np.fmax(
            shares[covered], settings.critical_load_ratio if own is None else own
        )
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
    periods = called_on.set_axis(times_of(n)).groupby(period_numbers(n))
    for name, store in marked(n.c.stores.static, "storage").iterrows():
        released = np.concatenate([_released(each, store["e_cyclic"]) for _, each in periods])
        floor = store["e_min_pu"]
        kept = np.where(released, floor, floor + (1 - floor) * level)
        set_attribute(n, "Store", name, "e_min_pu", kept)


def _released(called_on: pd.Series, cyclic: bool) -> np.ndarray:
    released = called_on.astype(float)
    # The end of a cyclic horizon runs on into its start, and a given start may be low.
    if not cyclic or called_on[called_on.index > called_on.index[-1] - RECOVERY].any():
        released.iloc[0] = 1.0
    return released.rolling(RECOVERY, closed="both").max().to_numpy()
