"""Refuse NaN in a network's data. linopy would drop the term or the row without a word.

Every numeric input in PyPSA's own tables counts, unless NaN is its default. So an attribute that
PyPSA adds is checked too. The exceptions are the values that the model is known not to read.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ..problem.reading.naming import as_text

_MOST_FAULTS = 10
_RUNNING_COSTS = ("marginal_cost", "marginal_cost_quadratic", "marginal_cost_storage")
# For maps, clustering and the full power flow.
_NEVER_READ = ("q_set", "weight", "terrain_factor", "b", "g", "v_mag_pu_set")
_NEVER_READ_OF_BUSES = ("x", "y", "v_mag_pu_min", "v_mag_pu_max")
_OF_COMMITMENT = (
    *("start_up_cost", "shut_down_cost", "stand_by_cost"),
    *("min_up_time", "min_down_time", "down_time_before"),
)
_CYCLIC = {"e_initial": "e_cyclic", "state_of_charge_initial": "cyclic_state_of_charge"}


def require_numbers(n: pypsa.Network, snapshots: Any) -> None:
    """Refuse each NaN that the model of these snapshots would read."""
    used = n.snapshots.isin(pd.Index(snapshots)) if pd.api.types.is_list_like(snapshots) else None
    if used is None or not used.any():
        used = n.snapshots.isin(n.snapshots)
    faults = list(_gaps_in_weightings(n, used))
    for component in n.components.values():
        for attribute in _numeric_inputs(n, component):
            faults += gaps_in(n, component, attribute, used)
    if faults:
        more = [f"and {len(faults) - _MOST_FAULTS} more"] * (len(faults) > _MOST_FAULTS)
        heading = "The network has NaN where the model needs a number. Fill in:"
        raise ValueError("\n  ".join([heading, *faults[:_MOST_FAULTS], *more]))


def _gaps_in_weightings(n: pypsa.Network, used: Any) -> Iterator[str]:
    has_limits = not n.c.global_constraints.static.empty
    sums = n.c.generators.static[["e_sum_min", "e_sum_max"]].to_numpy(float)
    is_read = {
        "objective": True,
        "weight": True,
        "stores": not (n.c.stores.static.empty and n.c.storage_units.static.empty),
        "generators": has_limits or np.isfinite(sums).any() or _has_delays_or_maintenance(n),
        "years": has_limits or np.isfinite(sums).any(),
    }
    tables = {"snapshot_weightings": n.snapshot_weightings[used]}
    if n.has_periods:
        periods = n.snapshots[used].unique(0)
        tables["investment_period_weightings"] = n.investment_period_weightings.loc[periods]
    if n.has_scenarios:
        tables["scenario_weightings"] = n.scenario_weightings
    for title, table in tables.items():
        gaps = table.isna()
        for name in gaps.columns[gaps.any()]:
            if is_read.get(name):
                yield f"{title}.{name} at {as_text(gaps[name].idxmax())}"


def _has_delays_or_maintenance(n: pypsa.Network) -> bool:
    """Both are counted in the generators' weightings."""
    columns = (c.static.filter(regex=r"^(delay\d*|maintainable)$") for c in n.components.values())
    return any(own.any(axis=None) for own in columns)


def _numeric_inputs(n: pypsa.Network, component: Any) -> list[str]:
    static, table = component.static, component.defaults
    if static.empty:
        return []
    is_numeric = table["type"].str.contains("float|int|series")
    names = table.index[is_numeric & table["status"].str.startswith("Input")]
    names = names[table["default"][names].notna()].tolist()
    # PyPSA lists a further port only once it builds, and a limit may name any column of carriers.
    names += static.filter(regex=r"^(efficiency|rate|delay)\d+$").columns.tolist()
    if component.name == "Carrier":
        names += _budgeted_attributes(n)
    return [name for name in dict.fromkeys(names) if name in static]


def gaps_in(n: pypsa.Network, component: Any, attribute: str, used: Any) -> list[str]:
    """The places where this attribute is NaN, and is read in the snapshots that are `used`."""
    static, series = component.static, component.dynamic.get(attribute)
    if not static[attribute].hasnans and (series is None or not pd.isna(series.to_numpy()).any()):
        return []
    if series is None:
        series = pd.DataFrame(index=n.snapshots)
    is_unset = static[attribute].isna() & ~static.index.isin(series.columns)
    gaps = series.isna().loc[used, series.columns.isin(static.index)]
    is_read = pd.Series(_is_read(n, component, attribute), static.index)
    active = _activity(n, component, attribute)[used] & is_read.to_numpy()
    gaps &= active[gaps.columns].to_numpy()
    if attribute in _RUNNING_COSTS:
        # What reindexing a table of prices leaves for those that have none.
        blank = gaps.columns[(gaps == active[gaps.columns].to_numpy()).all() & gaps.any()]
        # Unless it hides a cost, which PyPSA would then drop.
        gaps = gaps.drop(columns=blank[static.loc[blank, attribute].fillna(0) == 0])
    places = [(name, f" at {as_text(gaps[name].idxmax())}") for name in gaps.columns[gaps.any()]]
    places += [(name, "") for name in static.index[is_unset & active.any()]]
    return [f"{attribute} of {component.name} {as_text(name)}{at}" for name, at in places]


def _activity(n: pypsa.Network, component: Any, attribute: str) -> pd.DataFrame:
    """Snapshots by components: false before the build year, after the lifetime, or if inactive."""
    static = component.static
    if "active" not in static:
        return pd.DataFrame(True, n.snapshots, static.index)
    if attribute in ("build_year", "lifetime"):
        return pd.DataFrame(True, n.snapshots, static.index) & static["active"].to_numpy(bool)
    return component.get_activity_mask().astype(bool)


def _is_read(n: pypsa.Network, component: Any, attribute: str) -> Any:
    """For all components of this kind, or for each: whether the model reads the attribute."""
    static, kind = component.static, component.name
    limits = n.c.global_constraints.static["type"]

    def flag(name: str) -> Any:
        return static[name].to_numpy(bool) if name in static else np.zeros(len(static), bool)

    def is_given(name: str) -> Any:
        return static[name].notna().to_numpy() if name in static else False

    if attribute in _NEVER_READ or kind == "ShuntImpedance":
        return False
    if kind == "Bus":
        ends = n.c.lines.static["bus0"]
        return attribute not in _NEVER_READ_OF_BUSES and _names(static).isin(ends)
    if kind in ("LineType", "TransformerType"):
        return static.index.get_level_values(-1).isin(n.c[kind[:-4]].static["type"])
    if kind == "Carrier":
        return _is_read_of_carrier(n, attribute)
    if port := re.fullmatch(r"(?:efficiency|rate|delay)(\d+)", attribute):
        return static.get(f"bus{port[1]}", pd.Series("", static.index)).fillna("").ne("").to_numpy()
    is_extendable = flag("p_nom_extendable") | flag("e_nom_extendable") | flag("s_nom_extendable")
    has_type = static["type"].ne("").to_numpy() if kind in ("Line", "Transformer") else False
    if re.fullmatch(r"[pes]_nom_(min|max|mod)|fom_cost", attribute):
        return is_extendable | (attribute.endswith("mod") & flag("committable"))
    if attribute == "capital_cost":
        return is_extendable & ~is_given("overnight_cost")
    if attribute in ("p_nom", "e_nom", "s_nom"):
        # A transformer's impedance is per unit of its size.
        return ~is_extendable | (kind == "Transformer")
    if attribute in ("build_year", "lifetime"):
        return n.has_periods | ((attribute == "lifetime") & is_given("overnight_cost"))
    if attribute in _OF_COMMITMENT:
        return flag("committable")
    if attribute == "up_time_before":
        return flag("committable") | is_given("ramp_limit_up") | is_given("ramp_limit_down")
    if attribute.startswith("maintenance_"):
        return flag("maintainable")
    if attribute in _CYCLIC:
        return ~flag(_CYCLIC[attribute]) | flag(f"{attribute}_per_period")
    if attribute == "efficiency" and kind == "Generator":
        return static["carrier"].isin(_budgeted_carriers(n)).to_numpy()
    if attribute == "length":
        return has_type | limits.eq("transmission_volume_expansion_limit").any()
    if attribute == "num_parallel":
        return has_type
    if attribute in ("x", "r"):
        return np.logical_not(has_type)
    return True


def _is_read_of_carrier(n: pypsa.Network, attribute: str) -> Any:
    if attribute in ("max_growth", "max_relative_growth"):
        return n.has_periods
    emitters = pd.concat([n.c[kind].static["carrier"] for kind in ("Generator", "StorageUnit")])
    stores = n.c.stores.static
    # A store without a carrier gets that of its bus.
    buses = n.c.buses.static
    of_buses = buses["carrier"][_names(buses).isin(stores["bus"][stores["carrier"] == ""])]
    is_used = _names(n.c.carriers.static).isin([*emitters, *stores["carrier"], *of_buses])
    return is_used & (attribute in _budgeted_attributes(n))


def _budgeted_attributes(n: pypsa.Network) -> list[str]:
    limits = n.c.global_constraints.static
    return limits.loc[limits["type"] == "primary_energy", "carrier_attribute"].tolist()


def _budgeted_carriers(n: pypsa.Network) -> pd.Index:
    """A generator's efficiency counts only towards a limit on its carrier's primary energy."""
    carriers = n.c.carriers.static
    counted = carriers.loc[:, carriers.columns.isin(_budgeted_attributes(n))].ne(0).any(axis=1)
    return _names(carriers)[counted]


def _names(static: pd.DataFrame) -> pd.Index:
    """Without the scenarios."""
    return static.index.get_level_values(-1)
