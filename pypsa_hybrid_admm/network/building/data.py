"""A network's tables, apart from the network: to cut along the horizon, and to send."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pypsa

from ...support.arrays import Integers

# PyPSA finds the first anew, and reads the second only for maps.
_LEFT_OUT = ("SubNetwork", "Shape")


@dataclass(frozen=True)
class NetworkData:
    """A copy, so that what a hook does to the network changes no row, as in a whole build."""

    static: dict[str, pd.DataFrame]
    dynamic: dict[str, dict[str, pd.DataFrame]]
    snapshots: pd.DataFrame
    periods: pd.DataFrame
    scenarios: pd.DataFrame

    @classmethod
    def of(cls, n: pypsa.Network) -> NetworkData:
        components = [own for own in n.components.values() if own.name not in _LEFT_OUT]
        return cls(
            {own.name: own.static.copy() for own in components},
            {own.name: {k: table.copy() for k, table in own.dynamic.items()} for own in components},
            n._snapshots_data.copy(),
            n._investment_periods_data.copy(),
            n._scenarios_data.copy(),
        )

    def at(self, positions: Integers) -> NetworkData:
        """These snapshots alone, among which is one of each investment period."""
        snapshots = self.snapshots.iloc[positions].assign(objective=self._period_hours(positions))
        dynamic = {
            name: {attribute: _at(table, snapshots.index) for attribute, table in tables.items()}
            for name, tables in self.dynamic.items()
        }
        return replace(self, dynamic=dynamic, snapshots=snapshots)

    def network(self) -> pypsa.Network:
        n = pypsa.Network(ignore_standard_types=True)
        # An index of periods loses this name in a pickle.
        index = self.snapshots.index.copy()
        index.name = "snapshot"
        n._snapshots_data = self.snapshots.set_axis(index)
        n._investment_periods_data, n._scenarios_data = self.periods, self.scenarios
        for name, static in self.static.items():
            component = n.components[name]
            component.static = static.copy()
            component.dynamic.update({k: v.set_axis(index) for k, v in self.dynamic[name].items()})
        return n

    def restore_series(self, n: pypsa.Network) -> None:
        """Undo what a hook did to the time series and the weightings."""
        for name, tables in self.dynamic.items():
            dynamic = n.components[name].dynamic
            for attribute in dynamic.keys() - tables.keys():
                del dynamic[attribute]
            dynamic.update({k: v for k, v in tables.items() if not v.equals(dynamic.get(k))})
        for attribute, table in (
            ("_snapshots_data", self.snapshots),
            ("_investment_periods_data", self.periods),
            ("_scenarios_data", self.scenarios),
        ):
            if not table.equals(getattr(n, attribute)):
                setattr(n, attribute, table)

    def _period_hours(self, positions: Integers) -> np.ndarray:
        """Objective weightings with each period's whole sum on its first snapshot.

        The rows read only that sum, `n.nyears`, by which an `overnight_cost` becomes a capital
        cost. The objective itself is the client's.
        """
        weights, hours = self.snapshots["objective"], np.zeros(len(positions))
        if isinstance(weights.index, pd.MultiIndex):
            periods = weights.index[positions].get_level_values("period")
            is_first = ~periods.duplicated()
            hours[is_first] = weights.groupby(level="period").sum()[periods[is_first]]
        else:
            hours[0] = weights.sum()
        return hours


def _at(table: pd.DataFrame, snapshots: pd.Index) -> pd.DataFrame:
    if table.columns.empty:
        return pd.DataFrame(index=snapshots, columns=table.columns, dtype=float)
    return table.reindex(snapshots)
