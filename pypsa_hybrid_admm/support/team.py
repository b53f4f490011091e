"""Several members run the same code, each on its part of the data, and meet in reductions.

Every member must make the same calls in the same order, from one thread. They form a binomial
tree, so none talks to more than a logarithm of their number. A team of one sends nothing.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from .arrays import Floats
from .together import together

Value = TypeVar("Value")
Second = TypeVar("Second")


class Post(Protocol):
    """Messages between two members arrive in order, as copies."""

    def send(self, rank: int, message: Any) -> None: ...

    def receive(self, rank: int) -> Any: ...


@dataclass(frozen=True)
class Team:
    """As the member of this `rank` sees it."""

    rank: int = 0
    size: int = 1
    post: Post | None = None

    @property
    def parent(self) -> int | None:
        return self.rank & (self.rank - 1) if self.rank else None

    @property
    def children(self) -> list[int]:
        ranks = (self.rank + 2**power for power in range(self.size.bit_length()))
        return [rank for rank in ranks if rank in self.subtree(self.rank)]

    def subtree(self, rank: int) -> range:
        return range(rank, min(rank + (rank & -rank or self.size), self.size))

    def send(self, rank: int, message: Any) -> None:
        assert self.post is not None
        self.post.send(rank, message)

    def receive(self, rank: int) -> Any:
        assert self.post is not None
        return self.post.receive(rank)

    def combined(self, value: Any, operation: Callable[[Any, Any], Any]) -> Any:
        """All members' values, combined in the order of their ranks. Each gets the same bits."""
        for child in self.children:
            name, theirs = self.receive(child)
            if name != operation.__name__:
                raise RuntimeError("The members of a team are out of step.")
            value = operation(value, theirs)
        if self.parent is not None:
            self.send(self.parent, (operation.__name__, value))
        return self.agreed(value)

    def agreed(self, value: Value) -> Value:
        """The first member's value."""
        if self.parent is not None:
            value = self.receive(self.parent)
        for child in reversed(self.children):
            self.send(child, value)
        return value

    def sum(self, value: Any) -> Any:
        return self.combined(value, operator.add)

    def max(self, value: Any) -> Any:
        return self.combined(value, np.maximum)

    def min(self, value: Any) -> Any:
        return self.combined(value, np.minimum)

    def any(self, flag: Any) -> bool:
        return bool(self.combined(bool(flag), operator.or_))

    def all(self, flag: Any) -> bool:
        return not self.any(not flag)

    def gathered(self, items: list[Value]) -> list[Value]:
        return list(self.sum(items))

    def joined(self, values: Any) -> Any:
        """The members' arrays, end to end."""
        return np.concatenate(self.gathered([values]), axis=-1)

    def median(self, sizes: Floats) -> float:
        """Of positive numbers, or zero if there are none."""
        if self.size == 1:
            return float(np.median(sizes)) if len(sizes) else 0.0
        # Positive floats sort as their bits do, so the middle ones are found byte by byte.
        bits, count = np.sort(sizes).view(np.int64), self.sum(len(sizes))
        middle, found = np.array([[(count - 1) // 2], [count // 2]]), np.zeros((2, 1), np.int64)
        for shift in range(56, -1, -8):
            tried = found + (np.arange(128 if shift == 56 else 256) << shift)
            below = self.sum(bits.searchsorted(tried))
            found += ((below <= middle).sum(axis=1, keepdims=True) - 1) << shift
        return float(found.view(float).mean()) if count else 0.0

    def together(
        self, first: Callable[[], Value], second: Callable[[], Second]
    ) -> tuple[Value, Second]:
        """For steps that hold reductions, which must keep their order."""
        return together(first, second) if self.size == 1 else (first(), second())


ALONE = Team()


class cached(Generic[Value]):
    """`functools.cached_property`, whose lock in Python 3.11 members in threads would share."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: Any = None) -> Value:
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
