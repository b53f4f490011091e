"""A year of hours with whole plants to build and to commit, storage and a CO2 cap.

    python example_networks/whole_units.py            # builds a year and solves it
    python example_networks/whole_units.py units.nc   # only writes the network

Weather and load are made up, and the same on every run.
"""

import sys

import numpy as np
import pandas as pd
import pypsa
from scipy.signal import lfilter

import pypsa_hybrid_admm  # noqa: F401  (adds Network.optimize_admm)


def build(hours=8760):
    hour, years = np.arange(hours), hours / 8760
    winter, noon = np.cos(2 * np.pi * hour / 8760), -np.cos(2 * np.pi * hour / 24)
    noise = np.random.default_rng(0).normal(size=(hours, 3))
    front, cloud, bustle = lfilter([np.sqrt(1 - 0.97**2)], [1, -0.97], noise, axis=0).T
    wind = np.clip((4.3 + winter + 2.6 * front) / 9, 0, 1) ** 2
    sun = np.clip(noon - 0.25 * winter, 0, 1) * np.clip(0.55 + 0.2 * cloud, 0.1, 0.9)

    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    n.add("Carrier", ["AC", "wind", "solar", "battery", "shedding"])
    n.add("Carrier", ["coal", "gas"], co2_emissions=[0.34, 0.2])
    n.add("Bus", "grid")
    n.add("Load", "demand", bus="grid", p_set=1500 * (1 + 0.15 * winter + 0.2 * noon) + 50 * bustle)

    def add(component, name, capital_cost, **attributes):
        n.add(component, name, bus="grid", p_nom_extendable=True,
              capital_cost=capital_cost * years, **attributes)  # fmt: skip

    add("Generator", "wind", 120e3, carrier="wind", p_max_pu=wind.round(3), p_nom_mod=50)
    add("Generator", "solar", 45e3, carrier="solar", p_max_pu=sun.round(3))
    add("StorageUnit", "battery", 70e3, carrier="battery", max_hours=4, efficiency_store=0.9,
        cyclic_state_of_charge=True)  # fmt: skip
    add("Generator", "combined cycle", 90e3, carrier="gas", efficiency=0.58, marginal_cost=55,
        p_nom_mod=300, committable=True, p_min_pu=0.45, min_up_time=4, up_time_before=0,
        start_up_cost=12e3, stand_by_cost=1200)  # fmt: skip
    add("Generator", "turbine", 48e3, carrier="gas", efficiency=0.39, marginal_cost=85,
        p_nom_mod=100, committable=True, p_min_pu=0.3, up_time_before=0, start_up_cost=1500,
        stand_by_cost=400)  # fmt: skip
    n.add("Generator", ["old coal", "new coal"], bus="grid", carrier="coal", p_nom=[250, 400],
          efficiency=[0.36, 0.44], marginal_cost=[34, 28], committable=True, p_min_pu=0.4,
          min_up_time=8, min_down_time=6, up_time_before=8, start_up_cost=[15e3, 24e3])  # fmt: skip
    n.add("Generator", "shedding", bus="grid", carrier="shedding", p_nom=3000, marginal_cost=5000)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=",
          constant=250.0 * hours)  # fmt: skip
    return n


if __name__ == "__main__":
    n = build()
    if len(sys.argv) > 1:
        n.export_to_netcdf(sys.argv[1])
    else:
        n.optimize_admm(include_objective_constant=False, mip_gap=0.01)
        print(n.statistics.optimal_capacity().round())
        print(f"CO2 price: {-n.global_constraints.mu['co2']:.0f} per tonne")
