"""A ring of regions with wind, solar, gas, batteries and hydrogen, under a CO2 cap.

    python example_networks/ring.py            # builds a year and solves it
    python example_networks/ring.py ring.nc    # only writes the network

Weather and load are made up, and the same on every run.
"""

import sys

import numpy as np
import pandas as pd
import pypsa
from scipy.signal import lfilter

import pypsa_hybrid_admm  # noqa: F401  (adds Network.optimize_admm)

CARRIERS = ["AC", "wind", "solar", "gas", "battery", "hydrogen"]


def build(regions=3, hours=8760):
    rng, hour, years = np.random.default_rng(0), np.arange(hours), hours / 8760
    winter, noon = np.cos(2 * np.pi * hour / 8760), -np.cos(2 * np.pi * hour / 24)

    def spells(length):
        """Noise of unit variance that lasts about this many hours."""
        memory = np.exp(-1 / length)
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=hours))

    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    n.add("Carrier", CARRIERS, co2_emissions=[0.2 * (name == "gas") for name in CARRIERS])
    names, front = [f"region {k}" for k in range(regions)], spells(60)
    n.add("Bus", names, v_nom=380)

    def add(component, name, capital_cost, **attributes):
        attributes["e_nom_extendable" if component == "Store" else "p_nom_extendable"] = True
        n.add(component, name, capital_cost=capital_cost * years, **attributes)

    for bus in names:
        load = 1000 * (1 + 0.15 * winter + 0.2 * noon + 0.03 * spells(12))
        speed = 7.3 + winter + 2 * front + 1.7 * spells(20)
        wind = np.clip((speed - 3) / 9, 0, 1) ** 2
        sun = np.clip(noon - 0.25 * winter, 0, 1) * np.clip(0.55 + 0.2 * spells(30), 0.1, 0.9)
        n.add("Load", bus, bus=bus, p_set=load)
        add("Generator", f"{bus} wind", 110e3, bus=bus, carrier="wind", p_max_pu=wind.round(3),
            marginal_cost=1.5)  # fmt: skip
        add("Generator", f"{bus} solar", 45e3, bus=bus, carrier="solar", p_max_pu=sun.round(3))
        add("Generator", f"{bus} gas", 48e3, bus=bus, carrier="gas", efficiency=0.41,
            marginal_cost=75)  # fmt: skip
        for kind, store, charger, discharger in (
            ("battery", 13e3, (20e3, 0.96), (0, 0.96)),
            ("hydrogen", 150, (95e3, 0.65), (45e3, 0.5)),
        ):
            tank = f"{bus} {kind}"
            n.add("Bus", tank, carrier=kind)
            add("Store", tank, store, bus=tank, carrier=kind, e_cyclic=True)
            add("Link", f"{tank} charger", charger[0], bus0=bus, bus1=tank, carrier=kind,
                efficiency=charger[1])  # fmt: skip
            add("Link", f"{tank} discharger", discharger[0], bus0=tank, bus1=bus, carrier=kind,
                efficiency=discharger[1])  # fmt: skip
    if regions > 1:
        n.add("Line", [f"line {k}" for k in range(regions)], bus0=names, bus1=np.roll(names, 1),
              x=30, r=3, carrier="AC", s_nom_extendable=True, capital_cost=9e3 * years)  # fmt: skip
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=",
          constant=10.0 * regions * hours)  # fmt: skip
    return n


if __name__ == "__main__":
    n = build()
    if len(sys.argv) > 1:
        n.export_to_netcdf(sys.argv[1])
    else:
        n.optimize_admm(include_objective_constant=False)
        print(n.statistics.optimal_capacity().round())
        print(f"CO2 price: {-n.global_constraints.mu['co2']:.0f} per tonne")
