"""The island of Ouessant as the notebook Microgrid_Wind-Solar of Microgrids.py (MIT) has it."""

import numpy as np
import pandas as pd

from pypsa_hybrid_admm import planning

DESIGN = {"diesel": 1.8, "battery": 5.0, "solar": 3.0, "wind": 0.9}
PUBLISHED_COST = 21_890_028


def series(data_folder):
    table = pd.read_csv(data_folder / "user_files/Ouessant_data_2016.csv", skiprows=1, index_col=0)
    # The file has 365 days of a leap year, and the notebook takes them for a whole one.
    table.index = pd.date_range("2017-01-01", periods=len(table), freq="h")
    speed = 1.059 * table["Wind"]
    power = 0.5 * 0.521 * 1.225 * speed**3 / 423.79
    wind = (-np.log(np.exp(-3.1) + np.exp(-3.1 * power)) / 3.1).clip(lower=0).where(speed <= 25, 0)
    return table["Load"] / 1000, {"solar": table["Ppv1k"] / 1000, "wind": wind}


def assumptions(unit_size=1.8):
    technologies = {
        "diesel": planning.Diesel(
            investment_cost=400_000, lifetime=25, lifetime_hours=15_000, om_cost=0,
            running_cost=20, fuel_use=240, unit_size=unit_size, min_load=0,
        ),
        "battery": planning.Storage(
            investment_cost=350_000, fixed_om_cost=10_000, lifetime=15, cycle_life=3000,
            om_cost=1e-3, round_trip_efficiency=0.95 / 1.05, full_charge_hours=1, initial_energy=0,
        ),
        "solar": planning.Renewable(
            investment_cost=1_200_000, fixed_om_cost=20_000, lifetime=25, om_cost=0
        ),
        "wind": planning.Renewable(
            investment_cost=3_500_000, fixed_om_cost=100_000, lifetime=25, om_cost=0
        ),
    }  # fmt: skip
    money = {"fuel_price": 1, "discount_rate": 0.05, "project_years": 25, "salvage": "linear"}
    return {
        "technologies": technologies,
        **{f"reserve_{each}_ratio": 0 for each in ("load", "solar", "wind")},
    } | money
