"""How a method ended."""

from __future__ import annotations

from dataclasses import dataclass

from ..problem.prepared import Verdict
from ..problem.program import Point

STALLED = "stalled"


@dataclass(frozen=True)
class Outcome:
    """`condition` is one of linopy's termination conditions, or STALLED.

    `verdict` is the best plan found, feasible or not. `ray` is the scaled certificate of an
    infeasible model (its duals) or of an unbounded one (its x).
    """

    condition: str
    verdict: Verdict | None = None
    ray: Point | None = None
