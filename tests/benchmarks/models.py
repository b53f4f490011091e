"""The benchmark's networks, and their known optima."""

import dataclasses
import importlib

import pandas as pd
import pypsa

from example_networks import sectors
from pypsa_hybrid_admm import add_power_ratio_constraints, planning

from ..helpers import eur

HOOKS = {"sectors": sectors, "eur": eur}
FIRST_YEAR = 2010


def load(case, data, built):
    """The network and the arguments for its model. Generated ones are kept in `built`.

    An earlier release so gets the very same network, which it might not be able to build.
    """
    kind, *arguments = case.source
    if kind in ("file", "eur"):
        path = data / "networks" / arguments[0]
    elif not (path := built / ("-".join(map(str, case.source)) + ".nc")).exists():
        built.mkdir(parents=True, exist_ok=True)
        generate(data, kind, arguments).export_to_netcdf(unfinished := built / "unfinished.nc")
        unfinished.replace(path)
    n = pypsa.Network(path)
    for_model = {"multi_investment_periods": n.has_periods, "include_objective_constant": False}
    if case.snapshots:
        for_model["snapshots"] = n.snapshots[: case.snapshots]
    return n, for_model | case.for_model | (HOOKS[kind].FOR_MODEL if kind in HOOKS else {})


def generate(data, kind, arguments):
    if kind == "microgrid":
        return microgrid(data, *arguments)
    return importlib.import_module(f"example_networks.{kind}").build(*arguments)


def add_constraints(case, n, snapshots):
    if case.source[0] in HOOKS:
        HOOKS[case.source[0]].constraints(n, snapshots)
    add_power_ratio_constraints(n, snapshots)


def known_optimum(case, data, n):
    """For a network with committable plants, that of its relaxation."""
    if case.source[0] != "file":
        return case.optimum
    if not (case.is_integer or case.for_model.get("linearized_unit_commitment")):
        optima = pd.read_csv(data / "networks" / "optima.csv", index_col="file")
        return float(optima["objective"][case.source[1]])
    optima = pd.read_csv(data / "networks" / "integer_optima.csv", index_col=["file", "snapshots"])
    return float(optima["relaxation_optimum"][case.source[1], case.snapshots or len(n.snapshots)])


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
            "solar": [planning.solar_output(year, model="paper") for year in weather],
            "wind": [planning.wind_output(year, model="paper") for year in weather],
        },
        mean_load=1.0,
    )
    diesel = dataclasses.replace(planning.TABLE_I["diesel"], om_cost=111, quadratic_cost=0)
    catalogue = {**planning.TABLE_I, "diesel": diesel}
    return planning.build_network(load, renewables, technologies=catalogue, defaults="paper")
