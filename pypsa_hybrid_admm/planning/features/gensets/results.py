"""How many gensets run, how often they start, and what they burn."""

import pandas as pd
import pypsa

from ....network.microgrid.marks import FUEL, IDLE_FUEL, numbers
from ....network.microgrid.periods import is_built
from ....network.microgrid.terms import series_of, unit_size
from ...core.parts import result_of


def units_running(n: pypsa.Network) -> pd.DataFrame:
    """For each committable generator. Files leave out a status that is always 1."""
    names = n.c.generators.static.index[n.c.generators.static["committable"].astype(bool)]
    status = n.c.generators.dynamic["status"].reindex(
        index=n.snapshots, columns=names, fill_value=1.0
    )
    for name in names:
        # A unit that may give nothing has any status at no cost.
        may_run = series_of(n, "Generator", name, "p_max_pu") > 0
        status[name] = status[name].where(may_run & is_built(n, "Generator", name), 0.0)
    return status


def starts(n: pypsa.Network) -> pd.DataFrame:
    """The units that start in each step."""
    running = units_running(n)
    before = (n.c.generators.static.loc[running.columns, "up_time_before"] > 0).astype(float)
    return running.diff().fillna(running - before).clip(lower=0)


def idle_litres(n: pypsa.Network) -> pd.DataFrame:
    """Litres an hour that the running units burn whatever they deliver."""
    rates = numbers(n.c.generators.static, IDLE_FUEL)
    running = units_running(n).reindex(columns=rates.index, fill_value=0.0)
    return running * (rates * [unit_size(n, name) for name in rates.index])


def litres(n: pypsa.Network) -> pd.DataFrame:
    """The fuel that each generator burns in each step."""
    rates = numbers(n.c.generators.static, FUEL)
    per_hour = result_of(n, "Generator", "p")[rates.index] * rates
    per_hour = per_hour.add(idle_litres(n), fill_value=0.0)
    return per_hour.mul(n.snapshot_weightings["generators"], axis="index")
