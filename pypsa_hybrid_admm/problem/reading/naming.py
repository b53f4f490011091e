"""Columns and rows in the user's terms."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ...support.arrays import Integers
from ..program import Places
from .layout import Layout

MOST_BLOCKS, MOST_EXAMPLES = 12, 3


def name_places(layout: Layout, places: Places) -> list[str]:
    return name_labels(layout, layout.labels(places))


def listing(heading: str, lines: list[str]) -> str:
    return "\n  ".join([heading, *lines])


def name_labels(layout: Layout, labels: Integers) -> list[str]:
    """A line for each variable or constraint with any of the labels, in the labels' order."""
    found = []
    for name, block in layout.blocks.items():
        start, stop = block.first_label, block.first_label + math.prod(block.shape)
        inside = np.flatnonzero((labels >= start) & (labels < stop))
        if len(inside):
            axes = list(block.axes.values())
            line = repr(name)
            if axes:
                examples = labels[inside[:MOST_EXAMPLES]] - start
                line += " at " + "; ".join(_coordinates(axes, flat) for flat in examples)
            if len(inside) > MOST_EXAMPLES:
                line += f"; and {len(inside) - MOST_EXAMPLES} more"
            found.append((inside[0], line))
    lines = [line for _, line in sorted(found)]
    if len(lines) > MOST_BLOCKS:
        lines[MOST_BLOCKS:] = [f"and {len(lines) - MOST_BLOCKS} more kinds"]
    return lines


def _coordinates(axes: list[pd.Index], flat: int) -> str:
    positions = np.unravel_index(flat, [len(axis) for axis in axes])
    return ", ".join(as_text(axis[at]) for axis, at in zip(axes, positions, strict=True))


def as_text(value: Any) -> str:
    """Names are quoted and escaped, so that none can forge a line of the log."""
    if isinstance(value, tuple):
        return " ".join(map(as_text, value))
    if isinstance(value, pd.Timestamp):
        return value.strftime("%Y-%m-%d %H:%M:%S").removesuffix(":00")
    return repr(str(value)) if isinstance(value, str) else str(value)
