"""A model that can be had one window of the horizon at a time, so that no process holds it all.

A column or a row is known everywhere by its place: its series and its step. Series are numbered
by the names of their blocks, so they are the same in every process and for any windows.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from ..support.arrays import Floats
from .horizon import Horizon
from .program import Places, Program


@dataclass(frozen=True)
class Window:
    """The part of a minimisation that belongs to a run of steps. Its Hessian is diagonal.

    Columns: those of its steps, all untimed ones, and those of other steps that its rows reach.
    The last kind stands last, and its costs and bounds are not read.

    Rows: those of its steps with all their terms, and every untimed row with its terms in the
    untimed columns and in those of its steps. So an untimed row can be empty here.

    `report` is what the source needs to admit the model, and is small.
    """

    program: Program
    report: Any = None


@dataclass(frozen=True)
class Placed:
    """Values of some columns, or of some rows."""

    places: Places
    values: Floats


class Source(Protocol):
    """It stays with the client."""

    horizon: Horizon
    n_columns: int
    builds_on_workers: bool

    def piece(self, steps: range) -> Callable[[], Window]:
        """What a worker is sent, and calls. It can be asked for again."""

    def admit(self, reports: Sequence[Any]) -> Places:
        """Raise ValueError for a model that is refused. Returns the columns with crossed bounds."""
