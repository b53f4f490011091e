"""The order of the steps: relax, choose a design, make the chunks whole, raise the bound."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...problem.horizon import Chunks
from ...problem.reading.extraction import Extracted
from ...runtime.monitor import Monitor
from ...runtime.pool import Workers
from ..options import Options
from ..records import describe_chunks
from ..result import Result
from .bounds import bound_by_chunks
from .conflict import NoWholePlanError, narrowed
from .crew import Crew
from .design import Node, Tree
from .effort import Effort, effort_for
from .highs import HIGHS_GAP
from .linear import Linear
from .mixed import Mixed
from .standing import Standing, cost_of
from .sweeps import SHARE_OF_GAP, Sweeps
from .whole import solve_whole
from .windows import Layout

# Up to both of these, a model is one chunk.
SMALL_INTEGERS, SMALL_COEFFICIENTS = 2_000, 50_000
# HiGHS's time grows fast with the integers of a chunk, and with its length if there is storage.
INTEGERS_PER_CHUNK, SHORTEST_CHUNK, LONGEST_CHUNK = 5_000, 12, 48


def solve_integers(
    extracted: Extracted, options: Options, workers: Workers, monitor: Monitor
) -> Result:
    mixed = Mixed.of(extracted.program, extracted.is_integer, extracted.horizon)
    return solve_mixed(mixed, options, workers, monitor)


def solve_mixed(mixed: Mixed, options: Options, workers: Workers, monitor: Monitor) -> Result:
    chunks = _chunks(mixed, options)
    _introduce(mixed, chunks, options, workers, monitor)
    with closing(Crew(workers, monitor)) as crew:
        linear = Linear(mixed.horizon, options, workers, monitor, crew)
        standing = Standing(mixed, linear, monitor, options.integer_gap)
        if options.checkpoint is not None:
            standing.resume(Path(options.checkpoint))
        root = linear.relax(mixed.program, is_root=True)
        try:
            result = _from_root(standing, root, chunks)
        except NoWholePlanError as proof:
            result = Result("infeasible", conflict=narrowed(mixed, crew, proof.rows))
    layout = describe_chunks(mixed.horizon, chunks, [range(len(chunks))])
    facts = {
        "chunks": len(chunks),
        "workers": workers.count,
        "layout": layout | {"worker": np.full(len(chunks), -1)},
        "integers": int(mixed.is_integer.sum()),
        "mip_gap": options.integer_gap,
        "relaxation": monitor.in_model_units(cost_of(root)),
    }
    return replace(result, facts=result.facts | facts)


def _from_root(standing: Standing, root: Result, chunks: Chunks) -> Result:
    mixed = standing.mixed
    if root.condition in ("infeasible", "unbounded", "infeasible_or_unbounded"):
        return _without_optimum(standing, root)
    if root.condition == "optimal" and root.plan is not None and root.figures is not None:
        standing.prove(root.figures.lower_bound)
        standing.record()
        if len(chunks) == 1:
            solve_whole(standing, root.plan.x)
        else:
            Search(
                standing, Layout(mixed), chunks, effort_for(standing), Tree(standing, root)
            ).run()
    return standing.result()


def _without_optimum(standing: Standing, root: Result) -> Result:
    mixed = standing.mixed
    if root.condition != "infeasible":
        # A whole plan and the ray would prove it unbounded, but none is known.
        ray = root.ray and replace(root.ray, duals=np.zeros(mixed.original.n_rows))
        return Result("infeasible_or_unbounded", ray=ray)
    certified = standing.linear.certify(mixed.original)
    if certified.condition == "infeasible":
        return certified
    raise NoWholePlanError(np.arange(mixed.original.n_rows))


@dataclass
class Search:
    standing: Standing
    layout: Layout
    chunks: Chunks
    effort: Effort
    tree: Tree
    tried: set[bytes] = field(default_factory=set)
    excess: float = 0.0

    def run(self) -> None:
        standing, mixed, effort = self.standing, self.standing.mixed, self.effort
        if not standing.is_over and (first := self.tree.dive()) is not None:
            self._try(first)
        for node in self.tree.whole_designs(self.tree.solves + effort.relaxations):
            if mixed.n_timed and len(self.tried) >= effort.designs:
                break
            if node.bound + effort.hope * self.excess >= standing.objective:
                break
            self._try(node)
        if self.tree.bound == math.inf and standing.best is None:
            raise NoWholePlanError(np.arange(mixed.original.n_rows))
        for _ in range(effort.bounds if mixed.n_timed and standing.best else 0):
            if standing.is_over or not self._raise_bound():
                break

    def _try(self, node: Node) -> None:
        standing, mixed = self.standing, self.standing.mixed
        assert node.relaxed is not None
        design = np.round(node.relaxed.x[mixed.design]).astype(np.int64).tobytes()
        if design in self.tried:
            return
        self.tried.add(design)
        if not mixed.n_timed:
            standing.offer(node.relaxed.x)
            return
        before = standing.objective
        sweeps = Sweeps(standing, self.layout, self.chunks, self.effort, node.relaxed)
        resumed = standing.best if len(self.tried) == 1 else None
        if (result := resumed or sweeps.first_plan()) is not None:
            sweeps.improve(result)
        if standing.objective < before:
            self.excess = max(standing.objective - node.bound, 0.0)

    def _raise_bound(self) -> bool:
        """Let the chunks raise the least bound of the tree. False if they already have."""
        standing, node = self.standing, min(self.tree.nodes, key=lambda node: node.bound)
        if node.relaxed is None or node.has_chunk_bound:
            return False
        program = standing.mixed.within(node.lower, node.upper)
        slack = SHARE_OF_GAP * standing.target * abs(standing.objective)
        worthwhile = (standing.gap - standing.target) * abs(standing.objective) / 3
        bound = bound_by_chunks(
            self.layout, program, node.relaxed, self.chunks, standing.linear.crew, slack, worthwhile
        )
        node.bound, node.has_chunk_bound = max(node.bound, bound), True
        standing.prove(self.tree.bound)
        standing.record()
        return True


def _chunks(mixed: Mixed, options: Options) -> Chunks:
    whole = Chunks(np.array([0, mixed.n_steps]))
    if options.chunk_length is not None:
        return mixed.horizon.divide(options.chunk_length)
    if mixed.is_open.sum() <= SMALL_INTEGERS and mixed.program.matrix.nnz <= SMALL_COEFFICIENTS:
        return whole
    length = INTEGERS_PER_CHUNK * mixed.n_steps / max(mixed.n_timed, 1)
    length = min(max(length, SHORTEST_CHUNK), LONGEST_CHUNK)
    count = max(round(len(mixed.horizon.snapshots) / length), 1)
    return mixed.horizon.divide(math.ceil(len(mixed.horizon.snapshots) / count))


def _introduce(
    mixed: Mixed, chunks: Chunks, options: Options, workers: Workers, monitor: Monitor
) -> None:
    program = mixed.original
    if len(chunks) == 1:
        aim = min(HIGHS_GAP, options.integer_gap)
        how = f"one chunk, which HiGHS solves whole to a gap of {aim:g}"
    elif not mixed.n_timed:
        how = "no integers in them, so each design is one LP"
    else:
        how = f"{len(chunks):,} of up to {np.diff(chunks.edges).max():,} snapshots, for HiGHS"
    monitor.progress.say(
        "pypsa-hybrid-admm, with integers\n"
        f"  model    {program.n_columns:,} variables and {program.n_rows:,} constraints\n"
        f"  integers {mixed.n_timed:,} with a snapshot and {len(mixed.design):,} without\n"
        f"  chunks   {how}\n"
        f"  mip_gap  {options.integer_gap:g} counts as optimal\n"
        f"  workers  {workers.count} on {workers.description}"
    )
