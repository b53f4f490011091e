"""What a round would cost in time and memory, from the symbolic factorisation alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...factorisation.panels.symbolic import PER_ENTRY, WIDEST_PANEL
from ...factorisation.tree import Tree
from ...support.arrays import Flags, Floats
from ..newton.parameters import (
    BYTES_PER_NODE,
    BYTES_PER_SHORT_ENTRY,
    BYTES_PER_TALL_ENTRY,
    PER_SHORT_ENTRY,
    PER_SHORT_FLOP,
    PER_TALL_FLOP,
    WITHOUT_LANES,
)
from ..newton.schur import for_panels
from ..second_order.parameters import PER_NODE

# The coordinator keeps a place for each entry of each worker's Schur complement.
BYTES_PER_PLACE = np.dtype(np.int32).itemsize


@dataclass(frozen=True)
class Cost:
    """Of one round: its time, and the bytes on the busiest worker and on the coordinator.

    `linking` is the part of the time that goes into the boundaries between chunks. `shared`
    counts the nodes that a worker leaves to others.
    """

    time: float
    flops: float
    on_worker: float
    on_coordinator: float
    linking: float = 0.0
    shared: float = 0.0


def column_costs(tree: Tree, is_shared: Flags, lanes: int) -> tuple[Floats, Floats]:
    """The time and the bytes of each column. Shared ones count as nodes only."""
    counts = np.where(is_shared[tree.sequence], 0.0, tree.counts)
    tall = for_panels(tree, is_shared, lanes)
    slowdown = 1.0 if lanes > 1 else WITHOUT_LANES
    if_short = slowdown * (PER_SHORT_ENTRY + PER_SHORT_FLOP * counts) * counts
    time = slowdown * PER_NODE + np.where(tall, tall_time(counts), if_short)
    size = BYTES_PER_NODE + counts * np.where(tall, BYTES_PER_TALL_ENTRY, BYTES_PER_SHORT_ENTRY)
    return time, size


def tall_time(counts: Floats) -> Floats:
    return (PER_ENTRY + PER_TALL_FLOP * counts) * counts


def block_bytes(width: float, below: float = 0.0) -> float:
    """Of dense panels with this many columns, and rows below them."""
    return 8 * width * (below + (width + min(width, WIDEST_PANEL)) / 2)


def block_counts(width: float, below: float = 0.0) -> Floats:
    return below + np.arange(1.0, round(width) + 1)
