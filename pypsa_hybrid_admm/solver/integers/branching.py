"""Branch and bound over the integers without a snapshot, with those of the chunks relaxed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...problem.program import Point
from ...support.arrays import Flags, Floats, Integers
from .incumbent import Incumbent
from .linear import Relaxation
from .mixed import Mixed, leverage
from .parameters import NEARLY_WHOLE


@dataclass(eq=False)
class Node:
    """The designs within `lower` and `upper`. No plan with one of them costs less than `bound`."""

    lower: Floats
    upper: Floats
    bound: float
    relaxed: Point | None = None
    is_closed: bool = False
    has_chunk_bound: bool = False

    def narrowed(self, which: Integers | int, lower: Floats | float, upper: Floats | float) -> Node:
        node = Node(self.lower.copy(), self.upper.copy(), self.bound)
        node.lower[which], node.upper[which] = lower, upper
        return node


class BranchingTree:
    """Its nodes always cover every design that may be feasible, so their least bound is a proof."""

    def __init__(self, mixed: Mixed, incumbent: Incumbent, root: Relaxation) -> None:
        self._mixed, self._incumbent, self._design = mixed, incumbent, mixed.design
        program = mixed.program
        self._leverage = leverage(program)[self._design]
        box = program.lower[self._design], program.upper[self._design]
        self.nodes = [Node(*box, root.bound, self._kept(root).point)]
        self._results: dict[bytes, Relaxation] = {}

    @property
    def solves(self) -> int:
        return len(self._results)

    @property
    def bound(self) -> float:
        return min((node.bound for node in self.nodes), default=math.inf)

    def dive(self) -> Node | None:
        """A first whole design: round the coarsest third and solve, so the rest can make up."""
        node, is_rounded = self.nodes[0], np.zeros(len(self._design), bool)
        while node.relaxed is not None and not self._incumbent.monitor.limit():
            value = self.values(node)
            coarseness = self._coarseness(value)
            if not (count := np.count_nonzero(coarseness)):
                return node
            batch = np.argsort(-coarseness, kind="stable")[: max(count // 3, 1)]
            node = self._best_rounding(node, batch, value[batch], is_rounded[batch])
            is_rounded[batch] = True
        return None

    def _best_rounding(self, parent: Node, batch: Integers, value: Floats, fix: Flags) -> Node:
        """To the nearest; if that costs much, all up or all down. A second rounding is final."""
        tolerable = parent.bound + self._incumbent.aim / 4 * abs(parent.bound)
        children = []
        for whole in (np.round(value), np.ceil(value), np.floor(value)):
            lower = np.where(fix | (whole > value), whole, parent.lower[batch])
            upper = np.where(fix | (whole < value), whole, parent.upper[batch])
            child = self._solved(parent.narrowed(batch, lower, upper))
            if child.relaxed is not None and child.bound <= tolerable:
                return child
            children.append(child)
        return min(children, key=lambda child: (child.relaxed is None, child.bound))

    def whole_designs(self, most_solves: int) -> Iterator[Node]:
        """Nodes whose relaxation has a whole design, best first, while one may beat the plan."""
        incumbent = self._incumbent
        while not incumbent.is_over:
            node = min(
                (node for node in self.nodes if not node.is_closed),
                key=lambda node: (node.bound, node.relaxed is None),
                default=None,
            )
            if node is None or node.bound == math.inf or not self._may_hide_better(node):
                return
            if node.relaxed is None:
                if self.solves >= most_solves:
                    return
                self._solved(node)
                node.is_closed = node.relaxed is None
                incumbent.prove(self.bound)
                continue
            value = self.values(node)
            if not self._coarseness(value).any():
                yield node
                if not self._may_hide_better(node):
                    return
            self._branch(node, value)

    def _branch(self, node: Node, value: Floats) -> None:
        if (coarseness := self._coarseness(value)).any():
            column = int(coarseness.argmax())
            below, above, children = math.floor(value[column]), math.ceil(value[column]), []
        elif (node.lower < node.upper).any():
            # Whole commitments can change the designs' ranks.
            doubt = np.round(abs(value - np.round(value)) * self._leverage, 10)
            column = int(np.where(node.lower < node.upper, doubt, -1.0).argmax())
            whole = round(value[column])
            below, above = whole - 1, whole + 1
            # The relaxation stays the child's own only if fixing the value changes nothing.
            relaxed = None if doubt[column] else node.relaxed
            children = [replace(node.narrowed(column, whole, whole), relaxed=relaxed)]
        else:
            node.is_closed = True
            return
        for lower, upper in ((node.lower[column], below), (above, node.upper[column])):
            if lower <= upper:
                children.append(node.narrowed(column, lower, upper))
        self.nodes.remove(node)
        self.nodes += children

    def _may_hide_better(self, node: Node) -> bool:
        return self._incumbent.gap_to(node.bound) > self._incumbent.aim / 2

    def _solved(self, node: Node) -> Node:
        incumbent, box = self._incumbent, (np.r_[node.lower, node.upper] + 0.0).tobytes()
        if (result := self._results.get(box)) is None:
            result = self._kept(incumbent.linear.relax(self._mixed.within(node.lower, node.upper)))
            self._results[box] = result
            incumbent.record()
        node.bound, node.relaxed = max(node.bound, result.bound), result.point
        return node

    def values(self, node: Node) -> Floats:
        """The design in the node's relaxation."""
        assert node.relaxed is not None
        x = node.relaxed.x
        return np.clip(x[self._design] if self._mixed.n_timed else x, node.lower, node.upper)

    def _kept(self, relaxation: Relaxation) -> Relaxation:
        """Only sweeps need more than the design, and hundreds of whole points would fill memory."""
        if self._mixed.n_timed or relaxation.point is None:
            return relaxation
        return replace(relaxation, point=Point(relaxation.point.x[self._design], np.zeros(0)))

    def _coarseness(self, value: Floats) -> Floats:
        """The share of each value that rounding would change. Zero for a whole one."""
        distance = abs(value - np.round(value))
        is_whole = distance * self._leverage <= NEARLY_WHOLE
        return np.where(is_whole, 0.0, distance / np.maximum(abs(value), 1.0))
