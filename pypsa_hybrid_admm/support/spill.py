"""Move an object's large arrays to a file, from which the system reads them when they are used."""

from __future__ import annotations

import io
import mmap
import pickle
import tempfile
from threading import Lock
from typing import Any, TypeVar
from weakref import WeakSet

import cloudpickle

Value = TypeVar("Value")
SMALLEST_SPILLED = 2**20
_files: WeakSet[mmap.mmap] = WeakSet()
_listing = Lock()


def spilled(value: Value, *kept: Any) -> Value:
    """An equal object, which refers to the very same `kept` ones. The file has no name."""
    spans: list[slice] = []
    with tempfile.TemporaryFile() as file:

        def stays(buffer: pickle.PickleBuffer) -> bool:
            if (size := buffer.raw().nbytes) < SMALLEST_SPILLED:
                return True
            start = file.seek(-file.tell() % mmap.PAGESIZE, io.SEEK_CUR)
            file.write(buffer.raw())
            spans.append(slice(start, start + size))
            return False

        numbers = {id(own): number for number, own in enumerate(kept)}

        class Writer(cloudpickle.Pickler):
            def persistent_id(self, own: Any) -> int | None:
                return numbers.get(id(own))

        class Reader(pickle.Unpickler):
            def persistent_load(self, number: int) -> Any:
                return kept[number]

        Writer(rest := io.BytesIO(), 5, buffer_callback=stays).dump(value)
        if not spans:
            return value
        file.flush()
        mapped = mmap.mmap(file.fileno(), 0)
    with _listing:
        _files.add(mapped)
    rest.seek(0)
    return Reader(rest, buffers=[memoryview(mapped)[span] for span in spans]).load()


def release_pages() -> None:
    """Give back the memory of all that was read from those files. It can be read again."""
    if hasattr(mmap, "MADV_DONTNEED"):
        with _listing:
            for mapped in _files:
                mapped.madvise(mmap.MADV_DONTNEED)
