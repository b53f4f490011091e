"""Where a model's variables and constraints lie: names and coordinates, labels, and places."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from ...support.arrays import Flags, Integers
from ...support.parts import elementwise
from ..horizon import Horizon
from ..program import UNTIMED, Places
from ..source import Placed

SNAPSHOT, SCENARIO = "snapshot", "scenario"


@dataclass(frozen=True)
class Part:
    """The entries of a block at some steps: those within `box` at which `inside` is set."""

    box: tuple[slice, ...]
    inside: Flags


@dataclass(frozen=True)
class Block:
    """One named variable or constraint. `step` and `series` broadcast to its shape."""

    axes: dict[Any, pd.Index]
    timed_dims: tuple[Any, ...]
    first_label: int
    first_series: int
    step: Integers

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(index) for index in self.axes.values())

    @property
    def series_axes(self) -> dict[Any, pd.Index]:
        """The axes that tell its series apart."""
        return {dim: index for dim, index in self.axes.items() if dim not in self.timed_dims}

    @property
    def n_series(self) -> int:
        return math.prod(map(len, self.series_axes.values()))

    @property
    def series(self) -> Integers:
        shape = [1 if dim in self.timed_dims else len(index) for dim, index in self.axes.items()]
        return self.first_series + np.arange(self.n_series, dtype=np.int32).reshape(shape)

    def part(self, steps: range) -> Part:
        inside = (steps.start <= self.step) & (self.step < steps.stop)
        box = [slice(None)] * inside.ndim
        for axis, (dim, at) in enumerate(zip(self.axes, inside.nonzero(), strict=True)):
            if dim in self.timed_dims:
                box[axis] = slice(at.min(), at.max() + 1) if len(at) else slice(0, 0)
        return Part(tuple(box), inside[tuple(box)])

    def offsets(self, dims: Any) -> Integers:
        """What the coordinates along these dimensions add to a label, in the labels' order."""
        offsets = np.zeros(1, np.int64)
        for axis, (dim, index) in enumerate(self.axes.items()):
            if dim in dims:
                along = np.arange(len(index)) * math.prod(self.shape[axis + 1 :])
                offsets = np.add.outer(offsets, along).ravel()
        return offsets


@dataclass(frozen=True)
class Layout:
    """Of all variables, or of all constraints. It holds no numbers of the model, and is small.

    Series are numbered through the blocks in the order of their names, since the order in which
    PyPSA adds them differs between processes.
    """

    blocks: dict[Any, Block]
    n_steps: int

    @classmethod
    def of(cls, container: Any, dim: str, horizon: Horizon) -> Layout:
        """`container` is `model.variables` or `model.constraints`."""
        blocks, next_series = {}, 0
        for name, block in sorted(container.items(), key=lambda item: str(item[0])):
            axes = axes_of(block)
            strides = _strides(axes, dim, horizon)
            step = np.full([1] * len(axes), 0 if strides else UNTIMED, np.int32)
            for timed, stride in strides.items():
                step = step + stride.reshape([-1 if own == timed else 1 for own in axes])
            first_label = int(block.range[0])
            blocks[name] = Block(axes, tuple(strides), first_label, next_series, step)
            next_series += blocks[name].n_series
        return cls(blocks, horizon.n_scenarios * len(horizon.snapshots))

    @property
    def n_labels(self) -> int:
        return max((b.first_label + math.prod(b.shape) for b in self.blocks.values()), default=0)

    def parts(self, steps: range) -> dict[Any, Part]:
        """Of the blocks that lie on the horizon."""
        return {name: block.part(steps) for name, block in self.blocks.items() if block.timed_dims}

    def places(self, labels: Integers) -> Places:
        if (labels[1:] < labels[:-1]).any():
            ascending, inverse = np.unique(labels, return_inverse=True)
            return self.places(ascending)[inverse]
        step, series = np.empty(len(labels), np.int32), np.empty(len(labels), np.int32)
        for block in self.blocks.values():
            shape, first = block.shape, block.first_label
            ends = np.array([first, first + math.prod(shape)], labels.dtype)
            own = slice(*labels.searchsorted(ends))
            flat = labels[own] - first
            for found, field in ((step, block.step), (series, block.series)):
                spread = np.broadcast_to(field, shape)
                # Copying the block is quicker, but a short window must not need room for it.
                found[own] = (spread.ravel() if 8 * len(flat) > spread.size else spread.flat)[flat]
        return Places(step, series)

    def labels(self, places: Places) -> Integers:
        first, line, offsets = self._label_tables

        def label(step: Integers, series: Integers) -> Integers:
            return first[series] + offsets[line[series], step]

        return np.asarray(elementwise(label, places.step, places.series))

    def place(self, name: Any, values: xr.DataArray) -> Placed:
        """Values by the coordinates of one block, which may come from another model or a table.

        NaN is left out, and so is what the block does not have. They are repeated along the
        block's dimensions that they lack, and must have no others. Along one without coordinates,
        they are taken in their order.
        """
        block = self.blocks[name]
        table = values.variable.set_dims(list(block.axes)).values
        known = np.ones([1] * table.ndim, bool)
        for axis, (dim, index) in enumerate(block.axes.items()):
            if dim in values.indexes and not (own := values.get_index(dim)).equals(index):
                at = own.get_indexer(index)
                table = table.take(at, axis)
                known = known & (at >= 0).reshape([-1 if d == dim else 1 for d in block.axes])
        known = np.broadcast_to(known & ~np.isnan(table), block.shape)
        step, series, table = (
            np.broadcast_to(field, block.shape)[known]
            for field in (block.step, block.series, table)
        )
        return Placed(Places(step, series), table.astype(float, copy=False))

    @cached_property
    def _label_tables(self) -> tuple[Integers, Integers, Integers]:
        """label = first[series] + offsets[line[series], step]. UNTIMED reads the last column."""
        first, line = [np.zeros(0, np.int64)], [np.zeros(0, np.int32)]
        offsets = [np.zeros(self.n_steps + 1, np.int64)]
        for block in self.blocks.values():
            first.append(block.first_label + block.offsets(block.series_axes))
            line.append(np.full(block.n_series, len(offsets) if block.timed_dims else 0, np.int32))
            if block.timed_dims:
                offsets.append(np.zeros(self.n_steps + 1, np.int64))
                offsets[-1][block.step.ravel()] = block.offsets(block.timed_dims)
        return np.concatenate(first), np.concatenate(line), np.array(offsets)


def layouts_of(model: linopy.Model, dim: str | None) -> tuple[Horizon, Layout, Layout]:
    """The horizon, the columns and the rows.

    `dim=None` takes the snapshots, and a model without any has one step.
    """
    horizon = _find_horizon(model, dim)
    dim = SNAPSHOT if dim is None else dim
    columns, rows = (Layout.of(own, dim, horizon) for own in (model.variables, model.constraints))
    return horizon, columns, rows


def axes_of(block: Any) -> dict[Any, pd.Index]:
    """The index along each dimension of a variable or a constraint, in the order of its labels."""
    on_xarray = isinstance(block, linopy.Variable | linopy.Constraint)
    dims = block.data.variables["labels"].dims if on_xarray else block.coord_dims
    indexes = block.indexes
    return {
        dim: indexes[dim] if dim in indexes else pd.RangeIndex(block.sizes[dim]) for dim in dims
    }


def _find_horizon(model: linopy.Model, named: str | None) -> Horizon:
    dim = SNAPSHOT if named is None else named
    axes = [axes_of(variable) for _, variable in model.variables.items()]
    snapshots = _union([axis[dim] for axis in axes if dim in axis])
    known = sorted({str(name) for axis in axes for name in axis})
    if snapshots is None and (named is None or not known):
        return Horizon(pd.RangeIndex(1))
    if snapshots is None:
        raise ValueError(
            f"No variable has the dimension {dim!r}, so there is nothing to split along. "
            f"Pass dim= one of {known}."
        )
    timed = [axis for axis in axes if dim in axis and dim != SCENARIO]
    return Horizon(snapshots, _union([axis[SCENARIO] for axis in timed if SCENARIO in axis]))


def _union(indexes: list[pd.Index]) -> pd.Index | None:
    if not indexes:
        return None
    union = max(indexes, key=len).unique()
    for index in indexes:
        if not index.equals(union) and not index.isin(union).all():
            union = union.union(index.unique())
    return union


def _strides(axes: dict[str, pd.Index], dim: str, horizon: Horizon) -> dict[str, Integers]:
    """What each coordinate adds to the step. Empty for a block that is not on the horizon."""
    if dim not in axes:
        return {}
    strides = {dim: horizon.snapshots.get_indexer(axes[dim])}
    if SCENARIO in axes and horizon.scenarios is not None:
        strides[SCENARIO] = horizon.scenarios.get_indexer(axes[SCENARIO]) * len(horizon.snapshots)
    regular = all(axes[name].is_unique and (steps >= 0).all() for name, steps in strides.items())
    return {name: steps.astype(np.int32) for name, steps in strides.items()} if regular else {}
