"""The second-order engine of one worker. Its methods are the messages that it answers."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...factorisation.panels.elimination import Block
from ...problem.program import UNTIMED
from ...problem.shards import ShardData
from ...support.arrays import Floats
from .barrier import Barrier, Measure, Proximal
from .penalty import ShardSystem
from .sides import Hold


class Proposal(NamedTuple):
    """A worker's view of the nodes that it shares: all that the coordinator needs of it."""

    measure: Measure
    gradient: Floats
    penalty: Floats
    right_side: Floats


class Shard:
    runs_in_any_thread = True

    def __init__(self, data: ShardData) -> None:
        self._data, self._system = data, (system := ShardSystem(data))
        owned = ~data.ghost
        self._barrier = Barrier(
            data.nodes[owned],
            system.place[owned],
            system.sign,
            system.is_eliminated,
            system.add_product,
        )
        edges = data.edges
        self._barrier.connect(system.place[edges.first], system.place[edges.second], edges.value)

    @cached_property
    def _leeway(self) -> Floats:
        """How much of `Proximal.forgiven` each place gets. A capacity gets none.

        A store's levels get their step's share, since together they weigh against its capacity.
        """
        data, edges = self._data, self._data.edges
        own = 1.0 * ((data.nodes.sign > 0) & (data.step != UNTIMED) & ~data.ghost)
        row_step = data.step[edges.second]
        levels = edges.first[(row_step != data.step[edges.first]) & (row_step != UNTIMED)]
        own[levels] /= data.n_steps
        leeway = np.zeros(self._system.size)
        leeway[self._system.place] = own
        return leeway

    def penalty_pattern(self) -> list[Block]:
        """Its nodes are numbered among the ghosts."""
        return self._system.penalty_pattern

    def flops(self) -> float:
        return self._system.flops

    def local(self, method: str, *arguments: Any) -> Any:
        """An operation of the barrier that involves no other worker."""
        return getattr(self._barrier, method)(*arguments)

    def propose(
        self, agreed: Floats, proximal: Proximal, move: tuple[Floats, Hold, bool] | None
    ) -> Proposal:
        """Finish the last round's move, and begin this round's predictor."""
        barrier, system = self._barrier, self._system
        if move is not None:
            barrier.advance(*move)
        barrier.values[system.ghosts] = agreed
        system.refresh_copies(barrier.values)
        leeway = self._leeway if proximal.forgiven else None
        measure = barrier.linearise(proximal, system.ghosts, leeway=leeway)
        penalty = system.factorise(barrier.diagonal)
        right_side = system.reduce(barrier.aim_at_optimum())
        return Proposal(measure, barrier.gradient[system.ghosts], penalty, right_side)

    def reduce(self, aim: str, *arguments: Any) -> Floats:
        """Begin to solve for the right side that the barrier's method `aim` gives."""
        return self._system.reduce(self.local(aim, *arguments))

    def expand(self, agreed: Floats) -> Floats:
        """Finish the solve with the consensus step, and say how far it can be followed."""
        self._system.expand(self._barrier.trial.vector, agreed)
        return self._barrier.limits()
