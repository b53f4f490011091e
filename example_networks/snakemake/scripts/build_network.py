"""Two made-up countries whose gas turbines emit into an atmosphere store."""

import numpy as np
import pandas as pd
import pypsa

hour = np.arange(snakemake.params.hours)
years, noon = len(hour) / 8760, -np.cos(2 * np.pi * hour / 24)

n = pypsa.Network()
n.set_snapshots(pd.date_range("2030-01-01", periods=len(hour), freq="h"))
n.add("Carrier", ["AC", "gas", "co2", "wind", "solar", "battery", "import"])
n.add("Bus", ["gas", "co2 atmosphere"], carrier=["gas", "co2"])
n.add("Generator", "gas", bus="gas", carrier="gas", p_nom=1e5, marginal_cost=28)
n.add("Store", "co2 atmosphere", bus="co2 atmosphere", carrier="co2", e_nom=np.inf, e_min_pu=-1)


def add(component, name, capital_cost, **attributes):
    attributes["e_nom_extendable" if component == "Store" else "p_nom_extendable"] = True
    n.add(component, name, capital_cost=capital_cost * years, **attributes)


for phase, country in enumerate(["north", "south"]):
    battery = f"{country} battery"
    wind = 0.33 + 0.3 * np.sin(hour / 31 + phase) + 0.15 * np.sin(hour / 7.7 + 2 * phase)
    sun = np.clip(noon, 0, 1) * (0.5 + 0.2 * phase + 0.2 * np.sin(hour / 43))
    n.add("Bus", [country, battery], carrier=["AC", "battery"], country=country)
    n.add("Load", country, bus=country, p_set=1000 + 200 * noon)
    n.add("Generator", f"{country} import", bus=country, carrier="import", p_nom=400,
          marginal_cost=65)  # fmt: skip
    add("Generator", f"{country} wind", 110e3, bus=country, carrier="wind", p_max_pu=wind.clip(0))
    add("Generator", f"{country} solar", 45e3, bus=country, carrier="solar", p_max_pu=sun)
    add("Link", f"{country} turbine", 20e3, bus0="gas", bus1=country, bus2="co2 atmosphere",
        carrier="gas", efficiency=0.41, efficiency2=0.2)  # fmt: skip
    add("Store", battery, 13e3, bus=battery, carrier="battery", e_cyclic=True)
    both = {"carrier": "battery", "efficiency": 0.96}
    add("Link", f"{battery} charger", 20e3, bus0=country, bus1=battery, **both)
    add("Link", f"{battery} discharger", 0, bus0=battery, bus1=country, **both)
add("Link", "interconnector", 15e3, bus0="north", bus1="south", carrier="AC", p_min_pu=-1)

n.export_to_netcdf(snakemake.output.network)
