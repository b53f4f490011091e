"""Lay a worker's chunks side by side, LANES at a time, over the union of their patterns.

A slot is one node of that union: the same series at the same offset in each chunk of a batch.
A chunk that lacks the node leaves its lane empty. A shared node has a copy in each chunk.
Slots that correspond in this way across batches have the same role.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...factorisation.lanes import LANES
from ...problem.program import UNTIMED
from ...problem.splitting.shards import ShardData
from ...problem.splitting.split import NO_CHUNK
from ...support.arrays import Flags, Integers
from ...support.parts import elementwise, positions, select


@dataclass(frozen=True)
class Packing:
    """Occupant k is node[k] of chunk[k], in slot[k]. Edge e joins first[e] and second[e]."""

    lanes: int
    node: Integers
    slot: Integers
    chunk: Integers
    first: Integers
    second: Integers
    slot_is_copy: Flags
    slot_sign: Integers
    slot_role: Integers


def lanes_for(n_chunks: int) -> int:
    """With more than half of them empty, lanes cost more memory traffic than SIMD saves."""
    return LANES if 2 * n_chunks >= LANES else 1


def pack(data: ShardData) -> Packing:
    n_chunks = len(data.chunk_edges) - 1
    lanes = lanes_for(n_chunks)
    is_inner, edges = data.chunk != NO_CHUNK, data.edges
    shared, every = np.flatnonzero(~is_inner), np.arange(len(is_inner), dtype=np.int32)
    inner, inner_chunk = select(is_inner, every, data.chunk)
    # Shared nodes count down from -1, until their copies are known.
    occupant_of = positions(is_inner)
    occupant_of[shared] = -1 - every[: len(shared)]
    occupant = elementwise(occupant_of.take, np.r_[edges.first, edges.second])
    at_copy = np.flatnonzero(occupant < 0)
    touching = edges.chunk.take(at_copy, mode="wrap")
    copies, copy = _distinct((-1 - occupant[at_copy].astype(np.int64)) * n_chunks + touching)
    copy_node, copy_chunk = shared[copies // n_chunks], copies % n_chunks
    occupant[at_copy] = len(inner) + copy

    node = np.concatenate([inner, copy_node], dtype=np.int32)
    chunk = np.concatenate([inner_chunk, copy_chunk], dtype=np.int32)
    n_inner_slots = len(inner)
    if lanes == 1:
        slot = slot_role = np.arange(len(node))
    else:
        inner_step, inner_series = select(is_inner, data.step, data.series)

        def offset_of(step: Integers, chunk: Integers) -> Integers:
            return np.where(step == UNTIMED, 0, step - data.chunk_edges[chunk]).astype(np.int32)

        offset = elementwise(offset_of, inner_step, inner_chunk)
        inner_slot, inner_role = _slots(inner_chunk // lanes, inner_series, offset)
        rank = _rank_of_copies(data, copy_node, copy_chunk)
        copy_slot, copy_role = _slots(copy_chunk // lanes, data.series[copy_node], rank)
        n_inner_slots = len(inner_role)
        slot = np.r_[inner_slot, n_inner_slots + copy_slot]
        slot_role = np.r_[inner_role, inner_role.max(initial=-1) + 1 + copy_role]
    slot_sign = np.empty(len(slot_role), np.int8)
    slot_sign[slot] = data.nodes.sign[node]
    first, second = np.split(occupant, 2)
    return Packing(
        lanes=lanes,
        node=node,
        slot=slot.astype(np.int32, copy=False),
        chunk=chunk,
        first=first,
        second=second,
        slot_is_copy=np.arange(len(slot_sign)) >= n_inner_slots,
        slot_sign=slot_sign,
        slot_role=slot_role,
    )


def _slots(batch: Integers, series: Integers, place: Integers) -> tuple[Integers, Integers]:
    """The slot of each occupant, and the role of each slot."""
    slot = _number(batch, series, place)
    occupant = np.empty(slot.max(initial=-1) + 1, np.int64)
    occupant[slot] = np.arange(len(slot))
    return slot, _number(series[occupant], place[occupant])


def _number(*keys: Integers) -> Integers:
    """Number the distinct tuples of keys from zero."""
    if not len(keys[0]):
        return np.zeros(0, np.int64)
    lows = [key.min() for key in keys]
    sizes = [int(key.max() - low) + 1 for key, low in zip(keys, lows, strict=True)]

    def code_of(*own: Integers) -> Any:
        return np.ravel_multi_index([key - low for key, low in zip(own, lows, strict=True)], sizes)

    return _distinct(elementwise(code_of, *keys))[1]


def _distinct(codes: Integers) -> tuple[Integers, Integers]:
    """As `np.unique` with its inverse, but without sorting where the codes lie close together."""
    if codes.max(initial=0) > 16 * len(codes):
        return np.unique(codes, return_inverse=True)
    present = np.zeros(codes.max(initial=0) + 1, bool)
    present[codes] = True
    return np.flatnonzero(present), positions(present)[codes]


def _rank_of_copies(data: ShardData, node: Integers, chunk: Integers) -> Integers:
    """Count a series' copies in each chunk, so that a cyclic wrap meets the others' starts."""
    step = data.step[node]
    own = (step >= data.chunk_edges[chunk]) & (step < data.chunk_edges[chunk + 1])
    group = _number(chunk, data.series[node], own.astype(np.int8))
    order = np.lexsort((step, group))
    rank = np.empty(len(node), np.int64)
    rank[order] = np.arange(len(node)) - np.searchsorted(group[order], group[order])
    return 2 * rank + own
