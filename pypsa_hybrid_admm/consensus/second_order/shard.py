"""The second-order engine of one worker. Its methods are the messages that it answers."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...factorisation.panels.elimination import Block
from ...problem.program import UNTIMED
from ...problem.splitting.shards import ShardData
from ...support.arrays import Floats
from .advancing import Hold
from .barrier import Barrier, Measure, Proximal
from .penalty import ShardSystem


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
            system,
        )
        self._has_leeway = False

    def _give_leeway(self) -> None:
        """Share out `Proximal.forgiven`. A capacity gets none.

        A store's levels get their step's share, since together they weigh against its capacity.
        """
        data, edges = self._data, self._data.edges
        own = 1.0 * ((data.nodes.sign > 0) & (data.step != UNTIMED) & ~data.ghost)
        row_step = data.step[edges.second]
        levels = edges.first[(row_step != data.step[edges.first]) & (row_step != UNTIMED)]
        own[levels] /= data.n_steps
        self._barrier.leeway[self._system.place], self._has_leeway = own, True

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
        if proximal.forgiven and not self._has_leeway:
            self._give_leeway()
        measure = barrier.linearise(proximal, system.ghosts)
        penalty = system.factorise(barrier.diagonal)
        right_side = system.reduce(barrier.aim_at_optimum())
        return Proposal(measure, barrier.gradient[system.ghosts], penalty, right_side)

    def reduce(self, aim: str, *arguments: Any) -> Floats:
        """Begin to solve for the right side that the barrier's method `aim` gives."""
        return self._system.reduce(self.local(aim, *arguments))

    def expand(self, agreed: Floats, *report: Any) -> Floats:
        """Finish the solve with the consensus step. The barrier's method `report` judges that."""
        self._system.expand(self._barrier.trial.vector, agreed)
        return self.local(*report)
