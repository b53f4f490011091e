"""How a method ended."""

from __future__ import annotations

from dataclasses import dataclass

from ..problem.prepared import Verdict
from ..problem.program import Point
from ..support.arrays import Flags, Floats

STALLED, CLOSABLE = "stalled", "closable"
LIMITS = ("iteration_limit", "time_limit", "user_interrupt")
# Where the rounds begin: at an iterate, or at the usual start drawn towards a scaled point.
Start = Floats | Point


@dataclass(frozen=True)
class Outcome:
    """`condition` is one of linopy's termination conditions, or STALLED.

    `verdict` is the best plan found, feasible or not. `ray` is the scaled certificate of an
    infeasible model (its duals) or of an unbounded one (its x). `tied` are the original columns
    that are not unique, and `tied_rows` the presolved rows.

    CLOSABLE breaks off the rounds, to go on from the `start` without the `closed` columns.
    """

    condition: str
    verdict: Verdict | None = None
    ray: Point | None = None
    tied: Flags | None = None
    tied_rows: Flags | None = None
    closed: Flags | None = None
    start: Start | None = None
