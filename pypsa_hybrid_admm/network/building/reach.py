"""Which snapshots PyPSA must see to build the rows of some, just as it would in the whole model.

Rows look back a few snapshots, at a delay's source, and at the ends of investment periods. PyPSA
also asks questions of a whole series, such as whether there is any inflow. For each of those,
every build has a witness: a snapshot that gives the whole horizon's answer.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ...support.arrays import Flags, Integers

Delays = dict[tuple[int, bool], tuple[Integers, Flags]]


@dataclass(frozen=True)
class Reach:
    """Snapshots are counted in the model. Those that are `kept` are counted in the network.

    `delays` has, by length and by whether it is cyclic, each snapshot's source and if that counts.
    """

    in_network: Integers
    look_back: int
    delays: Delays
    period_starts: Integers
    always_built: Integers
    always_kept: Integers

    @classmethod
    def of(cls, n: pypsa.Network, snapshots: pd.Index, has_secant_losses: bool) -> Reach:
        in_network = n.snapshots.get_indexer(snapshots)
        starts, look_back = _period_starts(snapshots), _look_back(n)
        ends = np.r_[starts[1:], len(snapshots)] - 1
        # A model that starts later reads the status and the dispatch of the snapshots before it.
        history = np.arange(max(in_network[0] - look_back - 1, 0), in_network[0])
        kept = np.r_[history, _period_starts(n.snapshots), _big_m_witnesses(n)]
        reach = cls(in_network, look_back, _delays(n, snapshots), starts, ends, kept)
        built = set(reach.built_for(starts).tolist())
        for answers in _answers(n, snapshots, has_secant_losses):
            if answers.any() and not answers[list(built)].any():
                built.add(int(answers.argmax()))
        return replace(reach, always_built=np.array(sorted(built)))

    def built_for(self, wanted: Integers) -> Integers:
        """The snapshots of a model in which the rows of the wanted ones are right."""
        earlier = np.subtract.outer(wanted, np.arange(self.look_back + 1)).clip(0).ravel()
        sources = [source[wanted] for source, _ in self.delays.values()]
        return np.unique(np.concatenate([self.always_built, earlier, *sources]))

    def kept_for(self, built: Integers) -> Integers:
        return np.union1d(self.always_kept, self.in_network[built])

    def delays_within(self, built: Integers) -> Delays:
        """Counted among the built snapshots. A source that is not built serves no wanted row."""
        return {
            kind: (built.searchsorted(source[built]).clip(max=len(built) - 1), counts[built])
            for kind, (source, counts) in self.delays.items()
        }


def _period_starts(snapshots: pd.Index) -> Integers:
    if not isinstance(snapshots, pd.MultiIndex):
        return np.zeros(1, int)
    return np.flatnonzero(np.diff(snapshots.codes[0], prepend=-1))


def _committed(n: pypsa.Network) -> Iterator[tuple[Any, pd.DataFrame]]:
    """Each component with committable assets, and their static data."""
    for component in n.components.values():
        if "committable" in component.static and component.static["committable"].any():
            yield component, component.static[component.static["committable"]]


def _look_back(n: pypsa.Network) -> int:
    times = [units[["min_up_time", "min_down_time"]].max(axis=None) for _, units in _committed(n)]
    return int(np.nanmax([1, *times]))


def _delays(n: pypsa.Network, snapshots: pd.Index) -> Delays:
    """From the whole horizon, where PyPSA adds up the weightings and so rounds them."""
    weights, delays = n.snapshot_weightings["generators"].loc[snapshots].to_numpy(), {}
    for name in n.controllable_branch_components:
        component = n.components[name]
        static = component.static[component.static["active"]]
        for column in filter(re.compile(r"delay\d*").fullmatch, static.columns):
            delayed = static[static[column] >= 1]
            for delay, is_cyclic in zip(delayed[column], delayed[f"cyclic_{column}"], strict=True):
                if (kind := (int(delay), bool(is_cyclic))) not in delays:
                    delays[kind] = component.get_delay_source_indexer(snapshots, weights, *kind)
    return delays


def _answers(n: pypsa.Network, snapshots: pd.Index, has_secant_losses: bool) -> Iterator[Flags]:
    """For each question that PyPSA asks of the horizon, the snapshots that can witness it."""
    # A block of rows or variables is left out where its data is all NaN, or all zero.
    for component in n.components.values():
        is_output = component.defaults["status"] == "Output"
        for attribute, table in component.dynamic.items():
            if not table.empty and "active" in component.static and not is_output.get(attribute):
                values = _series(table, component.active_assets, snapshots)
                for holds in (values.notna(), values > 0, values < 0):
                    yield holds.to_numpy(bool).any(axis=1)
    # A budget is left out where all its weightings are zero.
    counts = n.snapshot_weightings["generators"].loc[snapshots].to_numpy() != 0
    period = _period_starts(snapshots).searchsorted(np.arange(len(snapshots)), "right")
    yield from (counts & (period == own) for own in np.unique(period))

    for component, units in _committed(n):
        names = component.committables.intersection(component.extendables)
        yield from _is_largest(_series(component.dynamic["p_max_pu"], names, snapshots))
        yield from (_series(component.dynamic["p_min_pu"], names, snapshots) < 0).to_numpy().T
        up, down = (
            n.get_switchable_as_dense(component.name, cost, snapshots)[units.index]
            for cost in ("start_up_cost", "shut_down_cost")
        )
        yield from (up != down).to_numpy().T

    # There are as many secants as the branch with the highest losses needs.
    for name in sorted(n.passive_branch_components) if has_secant_losses else ():
        static = n.components[name].static
        rating = static["s_nom_max"].where(static["s_nom_extendable"], static["s_nom"])
        flow = n.get_switchable_as_dense(name, "s_max_pu", snapshots) * rating
        yield from _is_largest((flow * static["r_pu_eff"] ** 0.5).max(axis=1).to_frame())


def _big_m_witnesses(n: pypsa.Network) -> Integers:
    """The big M of an extendable unit comes from peaks over all of the network's snapshots."""
    peaks: list[Flags] = []
    for component, _ in _committed(n):
        if len(names := component.committables.intersection(component.extendables)):
            load = n.get_switchable_as_dense("Load", "p_set").sum(axis=1).abs()
            peaks += _is_largest(load.to_frame())
            peaks += _is_largest(_series(component.dynamic["p_max_pu"], names, n.snapshots))
    return np.array([is_peak.argmax() for is_peak in peaks], int)


def _series(table: pd.DataFrame, names: pd.Index, snapshots: pd.Index) -> pd.DataFrame:
    """Those of these assets that vary, in every scenario."""
    return table.loc[:, table.columns.get_level_values(-1).isin(names)].reindex(snapshots)


def _is_largest(table: pd.DataFrame) -> list[Flags]:
    return list((table == table.max()).to_numpy(bool).T)
