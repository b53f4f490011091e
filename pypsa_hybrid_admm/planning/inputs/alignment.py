"""Put load and renewable output on the same snapshots."""

from collections.abc import Mapping, Sequence

import pandas as pd


def align(
    load: pd.Series | Sequence[pd.Series],
    renewables: Mapping[str, pd.Series | Sequence[pd.Series]],
    *,
    load_unit: str | None = None,
    mean_load: float | None = None,
    step: str | None = None,
    timezone: str | None = None,
    repeat: bool = False,
) -> tuple[pd.Series, dict[str, pd.Series]]:
    """Return load in MW and per-unit renewables on one regular, time-zone-naive index.

    The load sets the horizon. Typical years are repeated to cover it; a load that is itself a
    typical year is repeated over the dates that the renewables share.

    Parameters
    ----------
    load : One Series, or consecutive ones (a file each).
    renewables : Output per unit of capacity by name, each one Series or consecutive ones.
    load_unit : W, kW, MW or GW, or Wh, kWh, MWh or GWh per step. The default is the unit that
        the file states, or MW for a Series that `read_series` did not make.
    mean_load : Scale each year of load to this mean in MW. The paper uses 1.
    step : Length of a snapshot, such as "1h". The default is the load's.
    timezone : The site's zone. The result is in its standard time, and so are series without a
        zone taken to be. The default is the local zone that the series carry.
    repeat : Reuse whole years of a renewable series for dates that it does not cover.
    """
    raise NotImplementedError
