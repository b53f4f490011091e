"""Made-up sites for the planner's tests."""

import dataclasses
import functools
from types import SimpleNamespace

import numpy as np
import pandas as pd

from pypsa_hybrid_admm import planning

QUIET = {"progress": False}
# The planner's calls with the paper's defaults, which leave out all that a test does not ask for.
paper = SimpleNamespace(
    **{
        name: functools.partial(getattr(planning, name), defaults="paper")
        for name in (
            *("plan", "build_network", "simulate", "replay"),
            *("sweep", "compare_sites", "plan_for_chance"),
        )
    }
)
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
        extra_functionality=hook,
        include_objective_constant=False,
        log_to_console=False,
        multi_investment_periods=n.has_periods,
    )
    assert status == ("ok", "optimal")
    return n


def hourly(values, start="2023-01-02", freq="h"):
    """A series from a Monday's midnight."""
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq), dtype=float)


def genset(**fields):
    return planning.Diesel(**{"investment_cost": 0, "lifetime": 10, "om_cost": 100} | fields)


def battery(**fields):
    ideal = {"investment_cost": 0, "lifetime": 10, "om_cost": 1e-6, "round_trip_efficiency": 1}
    rating = {} if "power_cost" in fields else {"full_charge_hours": 1}
    return planning.Storage(**ideal | rating | fields)


def renewable(**fields):
    return planning.Renewable(**{"investment_cost": 0, "lifetime": 25, "om_cost": 0} | fields)


def fixed(size):
    return {"min_capacity": size, "max_capacity": size}


# No limit on diesel, and no shortfall.
STRICT = {"diesel_capacity_ratio": float("inf"), "shortfall_ratio": 0}


def by_highs(load, renewables, **assumptions):
    """The results of PyPSA's own solve with our hook, whose costs must add up to its objective."""
    n = solve_with_highs(paper.build_network(load, renewables, **STRICT | assumptions))
    results = planning.summarize(n)
    assert np.isclose(results.summary.at["total_cost", "plan"], n.objective, rtol=1e-7)
    return results


def sunny_site(days=7, start="2023-07-03"):
    """A load of about 200 kW, in MW, and clear-sky solar per unit."""
    index = pd.date_range(start, periods=24 * days, freq="h")
    hour = index.hour.to_numpy()
    load = pd.Series(0.2 + 0.06 * np.sin((hour - 12) * np.pi / 12), index)
    return load, pd.Series(0.7 * np.sin((hour - 5.5) * np.pi / 12).clip(0), index)


def only(*names):
    """These entries of today's catalogue for that site."""
    return {name: planning.current_catalogue(0.2)[name] for name in names}
