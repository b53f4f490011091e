"""Keep a network's record and prices true to its plan, whoever asks PyPSA to write results."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from pypsa.optimization.optimize import OptimizationAccessor

from ..solver import records


def watch_results() -> None:
    _wrap_solution()
    _wrap_duals()


def modelled_snapshots(n: pypsa.Network) -> pd.Index:
    if (window := getattr(n, "_optimize_window", None)) is not None:
        return window.network_index
    return n.model.parameters.indexes.get("snapshots", n.snapshots)


def _wrap_solution() -> None:
    native = OptimizationAccessor.assign_solution

    @functools.wraps(native)
    def assign_solution(self: OptimizationAccessor) -> None:
        n, record = self._n, records.of_model(self._n.model)
        with _replacing_results(n) if record else nullcontext():
            native(self)
        if record is not None and n.model.solver is not None:
            # PyPSA refuses to copy a network while its model has a solver_model.
            n.model.solver.close()
        # A new dict, since copies of a network can share the old one.
        if record is not None:
            n.meta = {**n.meta, records.KEY: record}
        elif records.KEY in n.meta:
            n.meta = {key: value for key, value in n.meta.items() if key != records.KEY}

    OptimizationAccessor.assign_solution = assign_solution  # type: ignore[method-assign]


def _wrap_duals() -> None:
    native = OptimizationAccessor.assign_duals

    @functools.wraps(native)
    def assign_duals(self: OptimizationAccessor, *args: Any, **kwargs: Any) -> None:
        n, record = self._n, records.of_model(self._n.model)
        if record is None:
            return native(self, *args, **kwargs)
        is_modelled = n.snapshots.isin(modelled_snapshots(n))
        if not record.get("has_prices", True):
            return _remove_prices(n, is_modelled)
        prices = n.c.buses.dynamic["marginal_price"]
        is_unpriced = prices.isna().all(axis=1).to_numpy() & ~is_modelled & (not prices.empty)
        with _replacing_results(n):
            native(self, *args, **kwargs)
        # PyPSA writes zeros for an earlier window of a rolling horizon that got no prices.
        if is_unpriced.any():
            for tables, name in _price_tables(n):
                tables[name].loc[is_unpriced] = np.nan

    OptimizationAccessor.assign_duals = assign_duals  # type: ignore[method-assign]


@contextmanager
def _replacing_results(n: pypsa.Network) -> Iterator[None]:
    """Hide the earlier results if all snapshots get new ones. What is not written comes back.

    PyPSA merges old and new column by column, which can take a third as long as the solve.
    """
    earlier = []
    if n.snapshots.isin(modelled_snapshots(n)).all():
        for component in n.components.values():
            tables, status = component.dynamic, component.defaults["status"]
            names = [k for k in tables if status.get(k) == "Output" and not tables[k].empty]
            earlier += [(tables, name, tables[name]) for name in names]
    for tables, name, table in earlier:
        tables[name] = table.iloc[:, :0]
    try:
        yield
    finally:
        for tables, name, table in earlier:
            if tables[name].empty:
                tables[name] = table


def _remove_prices(n: pypsa.Network, is_modelled: Any) -> None:
    """Other snapshots keep their plan, and so its prices."""
    buses = n.c.buses
    if buses.dynamic["marginal_price"].empty:
        buses.dynamic["marginal_price"] = pd.DataFrame(np.nan, n.snapshots, buses.static.index)
    for tables, name in _price_tables(n):
        if is_modelled.all():
            tables[name] = tables[name].iloc[:, :0]
        else:
            tables[name].loc[is_modelled] = np.nan
    n.c.global_constraints.static["mu"] = np.nan


def _price_tables(n: pypsa.Network) -> Iterator[tuple[Any, str]]:
    for component in n.components.values():
        for name, table in list(component.dynamic.items()):
            if (name == "marginal_price" or name.startswith("mu_")) and not table.empty:
                yield component.dynamic, name
