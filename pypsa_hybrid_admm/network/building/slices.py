"""Let PyPSA build a model of a few snapshots, and read its rows by the whole model's labels."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import linopy
import numpy as np
import scipy.sparse as sp

from ...problem.program import UNTIMED, Places
from ...problem.reading.blocks import LabelledRows, mask_rows_without_a_limit, read_part
from ...problem.reading.layout import Block, Layout, layouts_of
from ...support.arrays import Integers
from .data import NetworkData
from .reach import Reach
from .refusal import NeedsWholeModel


@dataclass(frozen=True)
class Recipe:
    """`data` has the network's snapshots that are `kept`. `arguments` go to `create_model`."""

    data: NetworkData
    kept: Integers
    reach: Reach
    arguments: dict[str, Any]

    def narrowed_to(self, built: Integers) -> Recipe:
        kept = self.reach.kept_for(built)
        return replace(self, data=self.data.at(self.kept.searchsorted(kept)), kept=kept)

    def model_of(self, built: Integers) -> linopy.Model:
        """Its variables and rows. The objective, with the rows that it brings, is the client's."""
        own, delays = self.narrowed_to(built), self.reach.delays_within(built)
        n = own.data.network()

        def sources(snapshots: Any, weights: Any, delay: int, is_cyclic: bool, periods: Any) -> Any:
            return delays[delay, is_cyclic]

        for name in n.controllable_branch_components:
            n.components[name].get_delay_source_indexer = sources
        snapshots = n.snapshots[own.kept.searchsorted(self.reach.in_network[built])]
        model = n.optimize.create_model(
            snapshots, consistency_check=False, include_objective_constant=False, **self.arguments
        )
        model.remove_objective()
        return model


def rows_of(model: linopy.Model, built: Integers, columns: Layout, rows: Layout) -> LabelledRows:
    """The rows of a model of the `built` snapshots, by the labels of the whole model's layouts."""
    horizon, own_columns, own_rows = layouts_of(model, None)
    starts = np.arange(0, columns.n_steps, columns.n_steps // horizon.n_scenarios)
    steps = np.append(np.add.outer(starts, built), UNTIMED)
    mask_rows_without_a_limit(model)
    _, own = read_part(model, {}, {})
    labels = _whole_labels(own_columns, columns, steps).astype(np.int32)
    entries = own.matrix.data, labels[own.matrix.indices], own.matrix.indptr
    matrix = sp.csr_array(entries, shape=(len(own.labels), columns.n_labels))
    return replace(own, labels=_whole_labels(own_rows, rows, steps)[own.labels], matrix=matrix)


def _whole_labels(own: Layout, whole: Layout, steps: Integers) -> Integers:
    series = [np.zeros(0, np.int32)]
    for name, block in own.blocks.items():
        if name not in whole.blocks or not _has_same_series(block, whole.blocks[name]):
            raise NeedsWholeModel(f"PyPSA gives {name!r} another shape in a part of the horizon")
        series.append(whole.blocks[name].series.ravel())
    places = own.places(np.arange(own.n_labels))
    return whole.labels(Places(steps[places.step], np.concatenate(series)[places.series]))


def _has_same_series(block: Block, other: Block) -> bool:
    ours, theirs = block.series_axes, other.series_axes
    return (
        set(block.timed_dims) == set(other.timed_dims)
        and list(ours) == list(theirs)
        and all(index.equals(theirs[dim]) for dim, index in ours.items())
    )
