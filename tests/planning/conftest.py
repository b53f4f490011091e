import dataclasses

import numpy as np
import pandas as pd
import pytest

from pypsa_hybrid_admm import planning

QUIET = {"progress": False}
LINEAR = {
    **planning.TABLE_I,
    "diesel": dataclasses.replace(planning.TABLE_I["diesel"], om_cost=111, quadratic_cost=0),
}


def made_up_series(steps, freq="h", start="2023-06-01"):
    """A load of about 1 MW with an evening peak, sun by day, and wind that comes in spells."""
    index = pd.date_range(start, periods=steps, freq=freq)
    hour = np.asarray((index - index[0]) / pd.Timedelta(hours=1))
    load = 1 + 0.35 * np.cos(2 * np.pi * (hour - 19) / 24) + 0.1 * np.sin(hour / 9.7)
    solar = np.clip(np.cos(2 * np.pi * (hour - 12) / 24), 0, None) * (0.7 + 0.3 * np.sin(hour / 17))
    wind = np.clip(0.25 + 0.3 * np.sin(hour / 7.3) + 0.15 * np.sin(hour / 1.9), 0, 1)
    return pd.Series(load, index), {
        "solar": pd.Series(solar, index),
        "wind": pd.Series(wind, index),
    }


def solve_with_highs(n, hook=planning.add_power_ratio_constraints):
    status = n.optimize(
        extra_functionality=hook, include_objective_constant=False, log_to_console=False
    )
    assert status == ("ok", "optimal")
    return n


@pytest.fixture(scope="session")
def week():
    return made_up_series(168)


@pytest.fixture(scope="session")
def planned(week):
    """A week with the paper's catalogue, in which pumped storage is capped so that a mix pays."""
    pumped = dataclasses.replace(planning.TABLE_I["pumped"], max_capacity=1)
    return planning.plan(*week, technologies={**planning.TABLE_I, "pumped": pumped}, solver=QUIET)
