"""How a method ended."""

from __future__ import annotations

from dataclasses import dataclass

from ..problem.prepared import Verdict
from ..problem.program import Point
from ..support.arrays import Floats

STALLED = "stalled"


@dataclass(frozen=True)
class Outcome:
    """`condition` is one of linopy's termination conditions, or STALLED.

    `verdict` is the best plan found, feasible or not. `ray` is the scaled certificate of an
    infeasible model (its duals) or of an unbounded one (its x). `tie` is a scaled direction along
    the optimal face, which is zero in the columns that are unique.
    """

    condition: str
    verdict: Verdict | None = None
    ray: Point | None = None
    tie: Floats | None = None
