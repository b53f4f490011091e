"""Run independent steps side by side. NumPy, HiGHS and the kernels release the GIL."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Second = TypeVar("Second")

_helpers: ContextVar[tuple[Executor, int] | None] = ContextVar("helpers", default=None)


@contextmanager
def helped_by(helpers: Executor, count: int) -> Iterator[None]:
    """Let what the present thread calls ask this many other threads for help."""
    token = _helpers.set((helpers, count) if count else None)
    try:
        yield
    finally:
        _helpers.reset(token)


@contextmanager
def client_threads(count: int) -> Iterator[None]:
    """The present thread is one of them."""
    with (
        ThreadPoolExecutor(max(count - 1, 1), "admm-client") as threads,
        helped_by(threads, count - 1),
    ):
        yield


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The work on every item. None may change what another reads.

    The calling thread takes the first, and whichever thread is free takes the next. It never waits
    for a helper to begin, so calls can be nested.
    """
    if len(items) < 2 or (helpers := _helpers.get()) is None:
        return [work(item) for item in items]
    results: list[Any] = [None] * len(items)
    waiting = deque(range(1, len(items)))

    def take() -> int | None:
        try:
            return waiting.popleft()
        except IndexError:
            return None

    def serve(number: int | None) -> None:
        try:
            while number is not None:
                results[number] = work(items[number])
                number = take()
        finally:
            waiting.clear()

    threads, count = helpers
    # The context carries NumPy's error settings.
    asked = [
        threads.submit(copy_context().run, lambda: serve(take()))
        for _ in range(min(count, len(waiting)))
    ]
    try:
        serve(0)
    finally:
        if begun := [helper for helper in asked if not helper.cancel()]:
            wait(begun)
    for helper in begun:
        helper.result()
    return results


def together(first: Callable[[], Result], second: Callable[[], Second]) -> tuple[Result, Second]:
    """The first runs in the calling thread. A helper that is done with the second joins it."""
    results: list[Any] = each(lambda step: step(), (first, second))
    return results[0], results[1]
