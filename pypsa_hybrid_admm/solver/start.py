"""An earlier solution as a start: matched by names and coordinates, and placed in this model."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from ..consensus.second_order.state import state_of_solution
from ..problem.horizon import Horizon, times_of
from ..problem.reading.extraction import Extracted
from ..problem.reading.layout import SCENARIO, SNAPSHOT, Layout
from ..problem.reading.windows import ModelSource
from ..problem.source import Placed
from ..runtime.checkpoint import State
from ..support.arrays import Integers
from .options import SECOND_ORDER, Options

# With fewer, matching the names takes longer than the rounds that it saves.
FEWEST_COLUMNS = 50_000
OF_LEVELS = "-energy_balance"
_solved_before: ContextVar[pypsa.Network | None] = ContextVar("solved_before", default=None)
_series: ContextVar[list[pypsa.Network] | None] = ContextVar("series", default=None)


@dataclass(frozen=True)
class Named:
    """The values of a variable, or the duals of a constraint in a minimisation."""

    name: str
    values: xr.DataArray
    snapshots: pd.Index | None


def is_solved(start: linopy.Model | pypsa.Network) -> bool:
    if isinstance(start, linopy.Model):
        return any("solution" in variable.data for _, variable in start.variables.items())
    return any(
        not component.dynamic["p"].empty for component in (start.c.generators, start.c.buses)
    )


def require_usable(start: Any) -> None:
    if start is None or start is False:
        return
    if not isinstance(start, linopy.Model | pypsa.Network):
        raise ValueError(
            f"start must be a solved network or linopy model, or False, not {type(start).__name__}."
            " Read a file with pypsa.Network(path) first."
        )
    if not is_solved(start):
        raise ValueError("start has no results. Solve it first, or leave start out.")


@contextmanager
def in_series() -> Iterator[None]:
    """A network that is solved within, and has no results, starts from the last one that has."""
    token = _series.set([] if (outer := _series.get()) is None else outer)
    try:
        yield
    finally:
        _series.reset(token)


@contextmanager
def starting_from(n: pypsa.Network, snapshots: Any) -> Iterator[None]:
    """Offer the network's results to the solves within, if they cover these snapshots."""
    dispatch = n.c.generators.dynamic["p"]
    has_results = dispatch.fillna(0.0).any(axis=1)
    if pd.api.types.is_list_like(snapshots):
        has_results = has_results[dispatch.index.isin(snapshots)]
    series = _series.get()
    latest = [own for own in series or () if is_solved(own)]
    if series is not None:
        series[:] = [n, *latest[:1]]
    token = _solved_before.set(n if has_results.mean() > 0.5 else next(iter(latest), None))
    try:
        yield
    finally:
        _solved_before.reset(token)


def start_for(options: Options, read: Extracted | ModelSource) -> State | None:
    """A model or network that has results starts from them unasked. What they lack is zero."""
    require_usable(start := options.start)
    if start is None and read.column_layout.n_labels >= FEWEST_COLUMNS:
        network = _solved_before.get()
        start = read.model if is_solved(read.model) else network
    if start is None or start is False or options.method != SECOND_ORDER:
        return None
    # A network's model has the duals of all rows, and its tables only some.
    if (model := getattr(start, "_model", None)) is not None and is_solved(model):
        start = model
    columns, rows, horizon = read.column_layout, read.row_layout, read.horizon
    is_model = isinstance(start, linopy.Model)
    values = _of_model(start.variables, "solution") if is_model else _of_results(start, columns)
    duals = _of_model(start.constraints, "dual") if is_model else _of_prices(start, rows)
    sign = -1.0 if is_model and start.objective.sense == "max" else 1.0
    return state_of_solution(
        list(_placed(values, columns, horizon)), list(_placed(duals, rows, horizon, sign))
    )


def _placed(
    found: Iterator[Named], layout: Layout, horizon: Horizon, sign: float | None = None
) -> Iterator[Placed]:
    """Duals have a `sign`. Those of flows grow with the length of their snapshot."""
    for named in found:
        block, values = layout.blocks.get(named.name), named.values
        if block is None or not set(values.dims) <= set(block.axes):
            continue
        if not all(index.is_unique for index in values.indexes.values()):
            continue
        dim = next((own for own in block.timed_dims if own != SCENARIO), None)
        if dim in values.dims:
            theirs = values.get_index(dim) if named.snapshots is None else named.snapshots
            values = values.drop_vars([c for c in values.coords if dim in values[c].dims])
            values = values.isel({dim: _nearest(theirs, block.axes[dim])})
            if sign is not None and not str(named.name).endswith(OF_LEVELS):
                values = values * (_duration(horizon.snapshots) / _duration(theirs))
        yield layout.place(named.name, values * (sign or 1.0))


def _nearest(theirs: pd.Index, ours: pd.Index) -> Integers:
    """The same snapshot, else the one that lasts into ours, else the same share of the horizon."""
    if (
        theirs.is_unique
        and (same := theirs.to_flat_index().get_indexer(ours.to_flat_index())).min() >= 0
    ):
        return same
    is_in_time = all(isinstance(own, pd.DatetimeIndex) for own in (theirs, ours))
    if is_in_time and theirs.is_monotonic_increasing:
        latest = theirs.searchsorted(ours, "right") - 1
        if latest.min() >= 0 and latest.min() < len(theirs) - 1:
            return np.asarray(latest)
    return np.arange(len(ours)) * len(theirs) // len(ours)


def _duration(snapshots: pd.Index) -> float:
    times = times_of(snapshots)
    steps = [] if times is None else np.diff(times.to_numpy()) / np.timedelta64(1, "h")
    return max(float(np.median(steps)), 1e-9) if len(steps) else 1.0


def _of_model(container: Any, field: str) -> Iterator[Named]:
    for name, block in container.items():
        if field in block.data and block.data[field].size:
            yield Named(name, block.data[field], None)


def _of_results(n: pypsa.Network, layout: Layout) -> Iterator[Named]:
    """PyPSA names a variable after its component and attribute."""
    components = {component.name: component for component in n.components.values()}
    for name in layout.blocks:
        kind, _, attribute = str(name).partition("-")
        if (component := components.get(kind)) is None:
            continue
        if f"{attribute}_opt" in component.static:
            yield Named(name, _array(component.static[f"{attribute}_opt"]), None)
        else:
            table = component.dynamic.get(
                "p0" if "p0" in component.dynamic and attribute in ("p", "s") else attribute
            )
            if table is not None and not table.empty:
                yield Named(name, _array(table), n.snapshots)


def _of_prices(n: pypsa.Network, layout: Layout) -> Iterator[Named]:
    prices, budgets = n.c.buses.dynamic["marginal_price"], n.c.global_constraints.static["mu"]
    for name in map(str, layout.blocks):
        if name.endswith("nodal_balance") and not prices.empty:
            yield Named(
                name, _array(prices.mul(n.snapshot_weightings.objective, axis=0)), n.snapshots
            )
        elif name.endswith(OF_LEVELS) and not prices.empty:
            yield Named(name, _array(_stored_energy(n, name.partition("-")[0])), n.snapshots)
        elif (
            budget := name.removeprefix("GlobalConstraint-")
        ) in budgets.index and not n.has_scenarios:
            yield Named(name, xr.DataArray(budgets[budget]), None)


def _stored_energy(n: pypsa.Network, kind: str) -> pd.DataFrame:
    """It is worth about what its bus pays."""
    buses, weights = n.c[kind].static["bus"], n.snapshot_weightings
    labels = (
        list(zip(buses.index.get_level_values(0), buses, strict=True)) if n.has_scenarios else buses
    )
    prices = n.c.buses.dynamic["marginal_price"].reindex(columns=labels)
    return prices.set_axis(buses.index, axis=1).mul(weights.objective / weights.stores, axis=0)


def _array(table: pd.DataFrame | pd.Series) -> xr.DataArray:
    """With PyPSA's dimensions, and snapshots by position."""
    assets = table.columns if isinstance(table, pd.DataFrame) else table.index
    dims = (SNAPSHOT, "asset")[-table.ndim :]
    array = xr.DataArray(table.to_numpy(float), dims=dims)
    if not isinstance(assets, pd.MultiIndex):
        return array.rename(asset="name").assign_coords(name=assets.to_numpy())
    levels = xr.Coordinates.from_pandas_multiindex(assets.set_names([SCENARIO, "name"]), "asset")
    return array.assign_coords(levels).unstack("asset")
