"""The paper's G_t of a solved network."""

import numpy as np
import pandas as pd
import pypsa

from ...network.microgrid.marks import ROLE, marked
from ...network.microgrid.reserve import load_ratio
from ..core.parts import result_of
from ..features.reserve.results import reserve_table
from ..features.tariff.resale import generators_at
from ..model.exchange import SHORTFALL_ROLES, SURPLUS_ROLES


def net_generation(n: pypsa.Network) -> pd.DataFrame:
    """Generator output in which no bus is short and in surplus at once.

    Free shortfall can be taken and dumped at no cost, so a solver may return both. The paper has
    the one variable G_t; cancelling the overlap gives it, at the same cost. Load that is shed to
    keep the reserve stays shed.
    """
    output = result_of(n, "Generator", "p")
    for source, row in marked(n.c.generators.static, *SHORTFALL_ROLES).iterrows():
        for sink in generators_at(n, row["bus"], *SURPLUS_ROLES).index:
            overlap = np.minimum(output[source], output[sink]).clip(lower=0)
            if not overlap.any():
                continue
            if row[ROLE] != "import" and (reserve := reserve_table(n, output)) is not None:
                spare = (reserve["given"] - reserve["needed"]) / (1 + (load_ratio(n) or 0))
                overlap = np.minimum(overlap, spare.clip(lower=0))
            output[source] -= overlap
            output[sink] -= overlap
    return output
