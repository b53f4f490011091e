"""The second-order engine of one worker. Its methods are the messages that it answers."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from ...factorisation.panels.elimination import Block
from ...problem.program import UNTIMED
from ...problem.splitting.shards import ShardData
from ...support.arrays import Floats
from ..second_order.interface import Measure, Regularisation, Step
from .barrier import Barrier
from .schur import ShardSystem

Result = TypeVar("Result")


class Proposal(NamedTuple):
    """A worker's view of the nodes that it shares: all that the coordinator needs of it."""

    measure: Measure
    gradient: Floats
    schur_complement: Floats
    right_side: Floats


class Shard:
    runs_in_any_thread = True

    def __init__(self, data: ShardData) -> None:
        self._system = system = ShardSystem(data)
        nodes, place = data.nodes[~data.ghost], system.place[~data.ghost]
        self._barrier = Barrier(nodes, place, system.sign, system.is_eliminated, system)
        self._barrier.leeway[system.place] = _leeway(data)

    def schur_pattern(self) -> list[Block]:
        """Its nodes are numbered among the ghosts."""
        return self._system.schur_pattern

    def flops(self) -> float:
        return self._system.flops

    def local(self, operation: Callable[[Barrier], Result]) -> Result:
        """An operation that involves no other worker."""
        return operation(self._barrier)

    def propose(self, agreed: Floats, proximal: Regularisation, step: Step | None) -> Proposal:
        """Take the last round's step, and begin this round's predictor."""
        barrier, system = self._barrier, self._system
        if step is not None:
            barrier.advance(step)
        barrier.values[system.ghosts] = agreed
        system.refresh_copies(barrier.values)
        measure = barrier.linearise(proximal, system.ghosts)
        schur_complement = system.factorise(barrier.diagonal)
        right_side = system.reduce(barrier.aim_at_optimum())
        return Proposal(measure, barrier.gradient[system.ghosts], schur_complement, right_side)

    def reduce(self, right_side: Callable[[Barrier], Floats]) -> Floats:
        """Begin a solve. Returns the right side for the ghosts."""
        return self._system.reduce(right_side(self._barrier))

    def expand(self, agreed: Floats, report: Callable[[Barrier], Floats]) -> Floats:
        """Finish the solve with the consensus step, and report on it."""
        self._system.expand(self._barrier.trial.vector, agreed)
        return report(self._barrier)


def _leeway(data: ShardData) -> Floats:
    """A capacity's cost may not shift. A store's levels weigh against it, so they share one."""
    edges, step = data.edges, data.step
    leeway = 1.0 * ((data.nodes.sign > 0) & (step != UNTIMED) & ~data.ghost)
    row_step = step[edges.second]
    leeway[edges.first[(row_step != step[edges.first]) & (row_step != UNTIMED)]] /= data.n_steps
    return leeway
