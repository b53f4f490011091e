"""The reserve that a dispatch has, and the gensets that must run to give it."""

import numpy as np
import pandas as pd
import pypsa

from ....network.microgrid import reserve as rows
from ....network.microgrid.marks import OWNER, SHED_ROLES, marked
from ....network.microgrid.periods import is_built
from ....network.microgrid.terms import series_of, unit_size
from ...core.parts import result_of
from ..gensets.results import units_running


def reserve_table(n: pypsa.Network, output: pd.DataFrame) -> pd.DataFrame | None:
    """MW of reserve "needed" and "given" in each step, or None if the network keeps none."""
    ratio = rows.load_ratio(n)
    if ratio is None:
        return None

    def power(*roles: str) -> pd.Series:
        return output[marked(n.c.generators.static, *roles).index].sum(axis="columns")

    served, available = rows.covered_load(n) - power(*SHED_ROLES), power("renewable")
    shares = rows.renewable_ratios(n)
    uncertain = output[shares.index] @ shares
    firm = available - uncertain + rows.import_capacity(n) + firm_gensets(n).sum(axis="columns")
    firm += _firm_storage(n)
    delivered = -result_of(n, "Link", "p1")[marked(n.c.links.static, "discharger").index].sum(
        axis="columns"
    )
    to_load = (served - power("diesel", "import") - delivered).clip(0, available)
    needed = ratio * served + uncertain * (to_load / available).fillna(0)
    return pd.DataFrame({"needed": needed, "given": needed + firm - (1 + ratio) * served})


def firm_gensets(n: pypsa.Network) -> pd.DataFrame:
    """MW that each genset can give at once. One that is not committed can give all it has."""
    firm, running = {}, units_running(n)
    for name, size in marked(n.c.generators.static, "diesel")["p_nom_opt"].items():
        on_line = running[name] * unit_size(n, name) if name in running else size
        available = series_of(n, "Generator", name, "p_max_pu") * is_built(n, "Generator", name)
        firm[name] = on_line * available
    return pd.DataFrame(firm, index=n.snapshots, dtype=float)


def gensets_on(
    n: pypsa.Network, output: pd.DataFrame, reserve: pd.DataFrame | None, noise: float
) -> pd.DataFrame:
    """For the gensets that are not committed, whether each delivers or holds reserve."""
    firm = firm_gensets(n).drop(columns=units_running(n).columns, errors="ignore")
    on = output[firm.columns] > noise
    if reserve is not None:
        lacking = reserve["needed"] - reserve["given"] + firm.mask(on, 0.0).sum(axis="columns")
        for name in firm:
            spinning = ~on[name] & (lacking > noise) & (firm[name] > noise)
            on[name] |= spinning
            lacking -= firm[name] * spinning
    return on


def _firm_storage(n: pypsa.Network) -> pd.Series:
    firm, hours = pd.Series(0.0, index=n.snapshots), n.snapshot_weightings["stores"]
    at_start = result_of(n, "Store", "e") + result_of(n, "Store", "p").mul(hours, axis="index")
    for name, link in marked(n.c.links.static, "discharger").iterrows():
        store = link[OWNER]
        usable = (
            at_start[store] - rows.stored_floor(n, store) * n.c.stores.static.at[store, "e_nom_opt"]
        )
        rating = link["p_nom_opt"] * series_of(n, "Link", name, "p_max_pu")
        firm += link["efficiency"] * np.minimum(rating, usable.clip(lower=0) / hours)
    return firm
