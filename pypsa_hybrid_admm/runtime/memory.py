"""Refuse a factorisation that will not fit, before any of it is allocated."""

from __future__ import annotations

from collections import Counter

from dask.utils import format_bytes

from .pool import Room


def require_room(needs: list[int], rooms: list[Room]) -> None:
    needed: Counter[str] = Counter()
    for need, room in zip(needs, rooms, strict=True):
        needed[room.place] += need
    for room in rooms:
        if needed[room.place] > room.free:
            raise MemoryError(
                f"The chunks need about {format_bytes(needed[room.place])} on {room.place}, where "
                f"{format_bytes(max(room.free, 0))} is free. Pass client= with more workers or "
                "more memory per worker, or try another chunk_size: longer chunks have fewer "
                "penalties, shorter ones less fill."
            )
