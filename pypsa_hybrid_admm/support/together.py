"""Run two independent steps of the client's own work side by side. NumPy releases the GIL."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

First = TypeVar("First")
Second = TypeVar("Second")

_has_second_core = ContextVar("has_second_core", default=False)


@contextmanager
def second_core(is_allowed: bool) -> Iterator[None]:
    """Whether `together` may start a thread, when it is called from the present one."""
    token = _has_second_core.set(is_allowed)
    try:
        yield
    finally:
        _has_second_core.reset(token)


def together(first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """Neither may change what the other reads."""
    if not _has_second_core.get():
        return first(), second()
    on_errors = np.geterr()

    def beside() -> Second:
        with np.errstate(**on_errors):
            return second()

    with second_core(False), ThreadPoolExecutor(1, "admm-client") as thread:
        pending = thread.submit(beside)
        return first(), pending.result()
