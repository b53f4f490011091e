"""The default case of MicroGridsPy (EUPL-1.1): a village whose load grows for twenty years."""

import pandas as pd

from pypsa_hybrid_admm import planning


def series(data_folder):
    """The first year's load and sun."""
    index = pd.date_range("2023-01-01", periods=8760, freq="h")
    demand = pd.read_csv(data_folder / "village/demand_20_years.csv", sep=";", decimal=",")
    sun = pd.read_csv(data_folder / "village/renewables.csv")["1.0"]
    return (demand["1"] / 1e6).set_axis(index), {"solar": (0.98 * sun / 1000).set_axis(index)}


ASSUMPTIONS = {
    "technologies": {
        "solar": planning.Renewable(
            investment_cost=950_000, fixed_om_cost=17_100, om_cost=0, lifetime=25
        ),
        "battery": planning.Storage(
            investment_cost=150_000, fixed_om_cost=9000, om_cost=10.4167, lifetime=20,
            round_trip_efficiency=0.9604, full_charge_hours=5, min_level=0.2,
        ),
        "diesel": planning.Diesel(
            investment_cost=400_000, fixed_om_cost=32_000, om_cost=0, lifetime=20, fuel_use=328.731
        ),
    },
    "fuel_price": 1.17,
    "discount_rate": 0.2,
    "project_years": 20,
    "load_growth": 0.05,
    "reserve_load_ratio": 0,
    "reserve_solar_ratio": 0,
    "strategy": None,
}  # fmt: skip
