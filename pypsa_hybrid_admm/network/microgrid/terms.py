"""One component's variables and data, over the snapshots of the model."""

from typing import Any

import pandas as pd
import pypsa
import xarray as xr


def variable(n: pypsa.Network, variables: str, name: str) -> Any:
    return n.model[variables].sel(name=name, drop=True).to_linexpr()


def capacity(n: pypsa.Network, component: str, name: str) -> Any:
    """The variable of an extendable component, or the number of a fixed one."""
    attribute = "e_nom" if component == "Store" else "p_nom"
    row = n.components[component].static.loc[name]
    if row[f"{attribute}_extendable"]:
        return variable(n, f"{component}-{attribute}", name)
    return float(row[attribute])


def unit_size(n: pypsa.Network, name: str) -> float:
    """MW that one unit of a committable generator's status stands for."""
    return float(
        n.c.generators.static.at[name, "p_nom_mod"] or n.c.generators.static.at[name, "p_nom"]
    )


def total(terms: list[Any]) -> Any:
    return sum(terms[1:], terms[0])


def add_cost(n: pypsa.Network, cost: Any) -> None:
    objective = n.model.objective
    n.model.add_objective(objective.expression + cost, overwrite=True, sense=objective.sense)


def snapshots_of(n: pypsa.Network) -> pd.Index:
    """The network's snapshots that the model covers."""
    return n.snapshots if n.has_periods else n.model["Generator-p"].indexes["snapshot"]


def over_time(n: pypsa.Network, series: pd.Series) -> xr.DataArray:
    """A series on the coordinates of the model's own variables."""
    values = series if n.has_periods else series.loc[snapshots_of(n)]
    return n.model["Generator-p"].lower.isel(name=0, drop=True).copy(data=values.to_numpy())


def series_of(n: pypsa.Network, component: str, name: str, attribute: str) -> pd.Series:
    return n.get_switchable_as_dense(component, attribute, inds=pd.Index([name]))[name]
