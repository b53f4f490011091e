"""From the relaxation to a plan and its proof: a coarse stage, HiGHS on the whole, a fine stage."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...problem.horizon import Chunks
from . import parameters
from .branching import BranchingTree, Node
from .chunks.bounds import bound_by_chunks
from .chunks.sweeps import Sweeps
from .chunks.windows import WindowCutter
from .conflict import NoWholePlanError
from .highs.job import Freedom
from .incumbent import Incumbent
from .linear import Relaxation
from .mixed import Mixed
from .whole import solve_whole


@dataclass(frozen=True)
class Stage:
    """The most relaxations in this stage, and the most designs in all stages so far.

    Sweeps improve a plan with each of the `freedoms` while that pays. Their chunks are solved as
    exactly as a gap of `precision` needs.
    """

    relaxations: int
    designs: int
    hope: float
    freedoms: tuple[Freedom, ...]
    precision: float


class Stages:
    def __init__(
        self, mixed: Mixed, incumbent: Incumbent, root: Relaxation, chunks: Chunks
    ) -> None:
        assert root.point is not None
        self._mixed, self._incumbent, self._chunks = mixed, incumbent, chunks
        self._relaxed, self._tree = root.point.x, BranchingTree(mixed, incumbent, root)
        self._cutter = WindowCutter(mixed)
        self._tried: set[bytes] = set()
        # The sweeps that found the best plan, and what that costs above their relaxation.
        self._leader: Sweeps | None = None
        self._excess = 0.0
        self._rounds_of_a_sweep = 0

    def run(self) -> None:
        mixed, incumbent = self._mixed, self._incumbent
        incumbent.aim = incumbent.target
        if len(self._chunks) == 1 and (mixed.is_small or mixed.n_timed):
            solve_whole(mixed, incumbent, self._relaxed, math.inf)
            return
        self._coarse()
        rounds, incumbent.aim = incumbent.rounds, incumbent.target
        # Whoever sets a time limit has said how long they will wait.
        is_patient = incumbent.monitor.time_limit < math.inf
        last_round = math.inf if is_patient else parameters.REFINEMENT_ROUNDS * rounds
        if mixed.is_small:
            self._whole()
        elif not mixed.n_timed:
            # An LP by consensus is far faster than one of HiGHS's nodes here.
            self._fine(math.inf if self._branches_to_the_end else last_round)
            self._whole()
        elif is_patient or incumbent.target < parameters.COARSE_GAP:
            self._whole()
            self._fine(last_round)
            self._raise_bounds()
        else:
            self._raise_bounds()
            self._whole()

    @property
    def _branches_to_the_end(self) -> bool:
        return not self._mixed.n_timed and len(self._mixed.design) <= parameters.BRANCHED_INTEGERS

    def _whole(self) -> None:
        mixed, work = self._mixed, self._mixed.simplex_work
        if mixed.is_open.sum() <= parameters.FEW_INTEGERS:
            work //= parameters.FAVOUR_OF_FEW
        if not self._incumbent.is_over and (mixed.is_small or work <= parameters.WHOLE_LARGEST):
            patience = math.inf if mixed.is_small else parameters.WHOLE_PATIENCE / work
            solve_whole(mixed, self._incumbent, self._relaxed, patience)

    def _coarse(self) -> None:
        incumbent = self._incumbent
        incumbent.aim = aim = max(incumbent.target, parameters.COARSE_GAP)
        stage = Stage(*parameters.COARSE_COUNTS, parameters.COARSE_HOPE, (Freedom.SERIES,), aim)
        if not incumbent.is_over and (first := self._tree.dive()) is not None:
            self._try(first, stage)
        if not self._mixed.is_small:
            self._branch_and_bound(stage)

    def _fine(self, last_round: float) -> None:
        incumbent = self._incumbent
        incumbent.last_round = last_round
        left = parameters.REFINEMENT_PRECISION * incumbent.gap
        precision = min(max(incumbent.target, left), parameters.COARSE_GAP)
        freedoms = Freedom.SERIES, Freedom.ALL
        stage = Stage(*parameters.FINE_COUNTS, parameters.FINE_HOPE, freedoms, precision)
        if self._branches_to_the_end:
            stage = replace(stage, relaxations=parameters.BRANCHED_RELAXATIONS)
        if self._leader is not None and incumbent.best is not None:
            before = incumbent.objective
            replace(self._leader, precision=precision).improve(incumbent.best, freedoms)
            self._excess -= before - incumbent.objective
        elif not incumbent.is_over and not self._tried and (first := self._tree.dive()):
            self._try(first, stage)
        self._branch_and_bound(stage)
        incumbent.last_round = math.inf

    def _branch_and_bound(self, stage: Stage) -> None:
        mixed, incumbent, tree = self._mixed, self._incumbent, self._tree
        for node in tree.whole_designs(tree.solves + stage.relaxations):
            if mixed.n_timed and len(self._tried) >= stage.designs:
                break
            if incumbent.rounds + self._rounds_of_a_sweep > incumbent.last_round:
                break
            if node.bound + stage.hope * self._excess >= incumbent.objective:
                break
            self._try(node, stage)
        if tree.bound == math.inf and incumbent.best is None:
            raise NoWholePlanError(np.arange(mixed.original.n_rows))

    def _try(self, node: Node, stage: Stage) -> None:
        incumbent, mixed = self._incumbent, self._mixed
        assert node.relaxed is not None
        design = np.round(self._tree.values(node)) + 0.0
        if design.tobytes() in self._tried:
            return
        self._tried.add(design.tobytes())
        if not mixed.n_timed:
            incumbent.offer(mixed.within(design, design).lower)
            return
        before, started = incumbent.objective, incumbent.rounds
        sweeps = Sweeps(incumbent, self._cutter, self._chunks, node.relaxed, stage.precision)
        resumed = incumbent.best if len(self._tried) == 1 else None
        plan = resumed or sweeps.first_plan()
        self._rounds_of_a_sweep = max(self._rounds_of_a_sweep, incumbent.rounds - started)
        if plan is not None:
            sweeps.improve(plan, stage.freedoms)
        if incumbent.objective < before or resumed:
            self._leader, self._excess = sweeps, max(incumbent.objective - node.bound, 0.0)

    def _raise_bounds(self) -> None:
        """Let the chunks raise the least bounds of the tree."""
        incumbent = self._incumbent
        for _ in range(parameters.LAGRANGIAN_BOUNDS):
            node = min(self._tree.nodes, key=lambda node: node.bound)
            if not incumbent.best or incumbent.is_over or not node.relaxed or node.has_chunk_bound:
                return
            program = self._mixed.within(node.lower, node.upper)
            allowed = incumbent.target * abs(incumbent.objective)
            missing = incumbent.objective - allowed - incumbent.bound
            worthwhile = incumbent.bound - node.bound + parameters.WORTHWHILE_BOUND * missing
            bound = bound_by_chunks(
                self._cutter,
                program,
                node.relaxed,
                self._chunks,
                incumbent.queue,
                parameters.SHARE_OF_GAP * allowed,
                worthwhile,
            )
            gain = bound - node.bound
            node.bound, node.has_chunk_bound = max(node.bound, bound), True
            incumbent.prove(self._tree.bound)
            incumbent.record()
            if gain < worthwhile:
                return
