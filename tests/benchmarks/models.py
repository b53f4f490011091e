"""The benchmark's networks, each with its known optimum or None."""

import dataclasses

import pandas as pd
import pypsa

from example_networks import ring
from pypsa_hybrid_admm import planning

FIRST_YEAR = 2010


def load(data, kind, *arguments):
    if kind == "ring":
        return ring.build(*arguments), None
    if kind == "microgrid":
        return microgrid(data, *arguments), None
    optima = pd.read_csv(data / "networks" / "optima.csv", index_col="file")["objective"]
    return pypsa.Network(data / "networks" / arguments[0]), float(optima[arguments[0]])


def microgrid(data, n_years):
    """ERCOT's load with Dallas's weather, and Table I with diesel at its average cost."""
    years = range(FIRST_YEAR, FIRST_YEAR + n_years)

    def files(folder):
        return [next((data / folder).glob(f"*{year}[._]*")) for year in years]

    weather = [planning.read_weather(path) for path in files("weather/nsrdb_dallas")]
    # ERCOT's file for 2016 lacks one hour.
    load, renewables = planning.align(
        [
            planning.read_series(path, "ERCOT", timezone="America/Chicago", fill_gaps="1h")
            for path in files("ercot")
        ],
        {
            "solar": [planning.solar_output(year) for year in weather],
            "wind": [planning.wind_output(year) for year in weather],
        },
        mean_load=1.0,
    )
    diesel = dataclasses.replace(planning.TABLE_I["diesel"], om_cost=111, quadratic_cost=0)
    catalogue = {**planning.TABLE_I, "diesel": diesel}
    return planning.build_network(load, renewables, technologies=catalogue)
