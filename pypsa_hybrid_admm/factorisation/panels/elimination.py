"""A symmetric matrix in dense panels, whose unshared nodes can be eliminated again and again."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Flags, Floats, Integers
from ...support.kernels import kernel
from ..graph import Graph, find, inverse
from ..lanes import LANES, at, load, store
from . import numeric, solves
from .numeric import Factor, Scratch
from .symbolic import WIDEST_PANEL, Layout, lay_out, list_updates, panel_of_columns

# Below these, starting threads and passing panels between them costs more than it saves.
FLOPS_FOR_THREADS, FLOPS_FOR_A_TASK = 1e9, 5e6
NOWHERE = -1


class Block(NamedTuple):
    """A panel of a Schur complement: its rows' nodes, of which the first are its columns too."""

    nodes: Integers
    width: int

    def entries(self) -> tuple[Integers, Integers]:
        """The two nodes of each stored value. Above the diagonal the first is NOWHERE."""
        columns = np.tile(self.nodes[: self.width], (len(self.nodes), 1))
        columns[np.triu_indices(self.width, 1)] = NOWHERE
        return columns.ravel(), np.repeat(self.nodes, self.width)


class Panels:
    """`clear`, `add` the entries, `factorise`, and solve. Node i is at position[i] of a vector."""

    def __init__(
        self, graph: Graph, sequence: Integers, kept: Flags, signs: Integers, threads: int = 1
    ) -> None:
        """Nodes go in this sequence, but for the kept ones. `signs` are those of their pivots."""
        self._nodes, self._layout = nodes, layout = lay_out(graph, sequence, kept)
        self.size, self.position = graph.size, inverse(nodes)
        self.kept, self.signs = kept[nodes], signs[nodes].astype(np.int8)
        self._updates, self._panel_of = list_updates(layout), panel_of_columns(layout)
        # The solves read up to LANES past the end. The last value takes what is added NOWHERE.
        values = np.zeros(layout.value_start[-1] + LANES + 1)
        self._factor = Factor(values, self.signs.astype(float), np.zeros(self.size))
        self._diagonal, self._spare = self.locate(nodes, nodes), np.zeros(WIDEST_PANEL + LANES)
        flops = self._flops_by_panel()
        self.flops = float(flops.sum())
        threads = threads if self.flops > FLOPS_FOR_THREADS else 1
        self._scratches = [Scratch.for_size(self.size) for _ in range(threads)]
        full = np.flatnonzero(np.diff(np.cumsum(flops) // FLOPS_FOR_A_TASK, prepend=0))
        large = np.flatnonzero(flops > FLOPS_FOR_A_TASK)
        self._tasks = np.unique(np.r_[0, full + 1, large, len(flops)])

    def locate(self, first: Integers, second: Integers) -> Integers:
        """Where `add` must put the entries between these nodes."""
        kind: Any = np.int32 if len(self._factor.values) < 2**31 else np.int64
        targets = np.full(len(first), len(self._factor.values) - 1, kind)
        ends = (np.ascontiguousarray(end, np.int32) for end in (first, second))
        _locate(self._layout, self._panel_of, self.position, *ends, targets)
        return targets

    def clear(self) -> None:
        self._factor.values.fill(0.0)

    def add(self, targets: Integers, values: Floats, rows: Integers | None = None) -> None:
        """One value for each target: all of a vector, or these rows of a matrix."""
        if rows is None:
            _add(self._factor.values, targets, values)
        else:
            _add_rows(self._factor.values, targets, values, rows)

    def factorise(self, diagonal: Floats) -> None:
        """Factorise what was added, plus the diagonal."""
        values = self._factor.values
        values[self._diagonal] += diagonal[: self.size]
        np.abs(values[self._diagonal], out=self._factor.magnitude)
        if len(self._scratches) == 1:
            self._advance(
                self._scratches[0], 0, len(self._layout.height), 0, self._updates.starts[-1]
            )
            return
        tasks = iter(range(len(self._tasks) - 1))
        done = [Event() for _ in self._tasks[1:]]
        with ThreadPoolExecutor(len(self._scratches), "admm") as threads:
            list(threads.map(lambda scratch: self._work(scratch, tasks, done), self._scratches))

    def schur_blocks(self) -> list[Block]:
        """The pattern of `schur`, which holds these blocks one after the other."""
        layout = self._layout
        return [
            Block(
                self._nodes[layout.rows[layout.row_start[panel] :][: layout.height[panel]]],
                int(layout.first[panel + 1] - layout.first[panel]),
            )
            for panel in range(layout.n_eliminated, len(layout.height))
        ]

    @property
    def schur(self) -> Floats:
        """A view, which the next `clear` ends."""
        starts = self._layout.value_start
        return self._factor.values[starts[self._layout.n_eliminated] : starts[-1]]

    def forward(self, vector: Floats) -> None:
        solves.forward(self._layout, self._factor, vector, self._spare)

    def backward(self, vector: Floats) -> None:
        solves.backward(self._layout, self._factor, vector, self._spare)

    def _advance(self, scratch: Scratch, *ranges: Any) -> None:
        numeric.advance(self._layout, self._updates, self._factor, scratch, *map(int, ranges))

    def _work(self, scratch: Scratch, tasks: Iterator[int], done: list[Event]) -> None:
        """Take runs of panels in turn, and apply each update once its source is finished.

        The order of the updates is fixed, so the result does not depend on the threads.
        """
        starts = self._updates.starts
        for task in tasks:
            panel, end_panel = self._tasks[task : task + 2]
            begin, end = starts[panel], starts[end_panel]
            try:
                needed = np.searchsorted(self._tasks, self._updates.source[begin:end], "right") - 1
                offset = begin
                for other, place in _in_order_of_first_use(needed):
                    if other != task and not done[other].is_set():
                        self._advance(scratch, panel, end_panel, begin, offset + place)
                        begin = offset + place
                        panel = np.searchsorted(starts, begin, "right") - 1
                        done[other].wait()
                self._advance(scratch, panel, end_panel, begin, end)
            finally:
                done[task].set()

    def _flops_by_panel(self) -> Floats:
        layout, updates = self._layout, self._updates
        widths = np.diff(layout.first).astype(float)
        across = updates.bottom - updates.top
        down = layout.height[updates.source] - updates.top - across / 2
        collecting = np.r_[0.0, np.cumsum(2 * widths[updates.source] * across * down)]
        eliminating = widths**2 * (layout.height - 2 * widths / 3)
        eliminating[layout.n_eliminated :] = 0.0
        return np.diff(collecting[updates.starts]) + eliminating


def _in_order_of_first_use(values: Integers) -> list[tuple[int, int]]:
    distinct, places = np.unique(values, return_index=True)
    return sorted(zip(distinct.tolist(), places.tolist(), strict=True), key=lambda pair: pair[1])


@kernel
def _locate(
    layout: Layout,
    panel_of: Integers,
    position: Integers,
    first: Integers,
    second: Integers,
    targets: Integers,
) -> None:
    last_panel = last_row = origin = -1
    for entry in range(len(targets)):
        if at(first, entry) == NOWHERE or at(second, entry) == NOWHERE:
            continue
        one, other = at(position, at(first, entry)), at(position, at(second, entry))
        column, row = min(one, other), max(one, other)
        panel = at(panel_of, column)
        if panel != last_panel or row != last_row:
            last_panel, last_row, start = panel, row, at(layout.row_start, panel)
            offset = find(layout.rows, start, start + at(layout.height, panel), row) - start
            left, right = at(layout.first, panel), at(layout.first, panel + 1)
            origin = at(layout.value_start, panel) + offset * (right - left) - left
        targets[entry] = origin + column


@kernel
def _add(result: Floats, targets: Integers, values: Floats) -> None:
    for entry in range(len(targets)):
        store(result, at(targets, entry), load(result, at(targets, entry)) + load(values, entry))


@kernel
def _add_rows(result: Floats, targets: Integers, values: Floats, rows: Integers) -> None:
    width = values.shape[1]
    for k in range(len(rows)):
        row = values[at(rows, k)]
        for column in range(width):
            target = at(targets, k * width + column)
            store(result, target, load(result, target) + load(row, column))
