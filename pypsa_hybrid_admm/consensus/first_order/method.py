"""The rounds of the first-order method, and the feasible plan that it ends with."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ...problem.checks.certificates import FEASIBILITY
from ...problem.horizon import Chunks
from ...problem.prepared import Prepared, Verdict
from ...problem.program import Point
from ...problem.splitting.split import split
from ...runtime.checkpoint import State, fingerprint
from ...runtime.monitor import Monitor
from ...runtime.pool import Pool, surviving_losses
from ...support.arrays import Floats
from ..outcome import STALLED, Outcome
from .chunks import ChunkGroup, QuadraticSolver
from .master import CuttingPlanes, Master
from .parameters import FEWEST_ROUNDS_BETWEEN_PLANS, MOST_TRIALS, ROUNDS_BETWEEN_PLANS
from .penalties import Copies, Iterate, Rule
from .state import iterate_from, state_of, unit_of_copies


class FirstOrder:
    """The coordinator keeps all state, so a lost worker costs only the round that it was in."""

    def __init__(
        self,
        prepared: Prepared,
        chunks: Chunks,
        pool: Pool,
        monitor: Monitor,
        tolerance: float,
        rule: Rule,
        solver: QuadraticSolver | None,
    ) -> None:
        self._prepared, self._chunks, self._pool, self._monitor = prepared, chunks, pool, monitor
        self._tolerance, self._rule, self._solver = tolerance, rule, solver
        held = surviving_losses(pool, self._start_workers)
        self._worker_ends = np.cumsum([sum(map(len, own)) for own in held])[:-1]
        self._master = Master(split(prepared.program, chunks), [c for own in held for c in own])
        self._planes = CuttingPlanes(self._master)
        self._copies = self._describe_copies()
        self._all_planes: list[Floats] = []
        self._cuts = sp.csr_array((0, self._master.program.n_columns))
        self._cut_rhs = np.zeros(0)
        self._bound = -np.inf
        self._best: Verdict | None = None

    def run(self, resumed: State | None) -> Outcome:
        master = self._master
        self._z = np.clip(0.0, master.program.lower, master.program.upper)
        self._multipliers, self._rho = self._copies.cost.copy(), self._rule.start(self._copies)
        if resumed is not None:
            self._restore(resumed)
        self._planned_at = len(self._monitor.history)
        restart = False

        def attempt() -> Outcome:
            nonlocal restart
            if restart:
                self._start_workers()
            restart = True
            while (outcome := self._round()) is None:
                self._monitor.save(self._state, stopping=False)
            self._monitor.save(self._state, stopping=True)
            return outcome

        return surviving_losses(self._pool, attempt)

    def _round(self) -> Outcome | None:
        master, rho, monitor = self._master, self._rho, self._monitor
        before = self._z[master.of]
        linear = self._multipliers - rho * before
        dealt = list(zip(self._deal(linear), self._deal(rho), strict=True))
        updates = [own for own in self._pool.call_each(ChunkGroup.update, dealt) if own]
        if len(updates) < len(dealt):
            return self._give_up()
        x, costs, inexactness = (np.concatenate(part) for part in zip(*updates, strict=True))
        agreed = master.agree(x, self._multipliers, rho)
        if agreed is None:
            return self._give_up()
        self._z, after = agreed.x, agreed.x[master.of]
        self._multipliers = self._multipliers + rho * (x - after)
        iterate = Iterate(x, after, self._multipliers, rho, after - before)
        self._rho = self._rule.adapt(self._copies, iterate, len(monitor.history) + 1)

        slopes = -(linear + rho * x)
        offsets = costs - inexactness - np.bincount(master.chunk, slopes * x, master.n_chunks)
        self._add_planes(np.r_[slopes, offsets, self._z])
        if not self._tighten_bound():
            return Outcome(STALLED)
        cost = master.program.objective(self._z) + costs.sum() + slopes @ (after - x)
        self._record(iterate, float(cost) * self._prepared.scaled.cost_unit)
        return self._finish(agreed)

    def _record(self, iterate: Iterate, estimate: float) -> None:
        """The objective is the chunks' cost, carried over to the consensus along their slopes."""

        def relative(error: Floats, size: Floats) -> float:
            return float(np.linalg.norm(error) / np.maximum(np.linalg.norm(size), 1e-12))

        weight = np.sqrt(iterate.rho)
        primal = relative(
            weight * (iterate.x - iterate.z), weight * np.maximum(abs(iterate.z), 1e-3)
        )
        dual = relative(weight * iterate.moved, np.maximum(abs(iterate.multipliers), 1e-3) / weight)
        gap = abs(estimate - self._bound) / self._prepared.cost_size(estimate, 0.0)
        self._monitor.record(estimate, self._bound, gap, primal, dual)

    def _finish(self, agreed: Point) -> Outcome | None:
        """Seek a plan when one is due, and end if it is good enough or a limit is reached."""
        monitor, latest = self._monitor, self._monitor.history[-1]
        limit, waited = monitor.limit(), len(monitor.history) - self._planned_at
        close = max(latest["gap"], latest["primal_residual"] / 10) <= self._tolerance
        due = waited >= (FEWEST_ROUNDS_BETWEEN_PLANS if close else ROUNDS_BETWEEN_PLANS)
        if due or limit == "iteration_limit" or (close and self._best is None and waited >= 3):
            self._seek_plan(agreed)
            self._planned_at = len(monitor.history)
            if not self._tighten_bound():
                return Outcome(STALLED)
        if self._best is not None:
            size = self._prepared.cost_size(self._best.objective, 0.0)
            gap = abs(self._best.objective - self._bound) / size
            self._best = replace(
                self._best, lower_bound=min(self._bound, self._best.objective), gap=gap
            )
            if gap <= self._tolerance:
                return Outcome("optimal", self._best)
        return None if limit is None else Outcome(limit, self._best)

    def _seek_plan(self, agreed: Point) -> None:
        """Averaged capacities rarely suit all chunks. Move them until no chunk objects."""
        master = self._master
        z: Floats | None = agreed.x
        for _ in range(MOST_TRIALS):
            if len(self._cut_rhs):
                # Moved inwards, or plans would stay a rounding error outside the cuts.
                inside = self._cut_rhs - FEASIBILITY / 100
                z = master.nearest(agreed.x, self._rho, self._cuts, inside)
            if z is None or self._monitor.limit(counting_rounds=False):
                return
            replies = self._pool.call_each(ChunkGroup.try_plan, list(zip(self._deal(z[master.of]))))
            trials = [trial for reply in replies for trial in reply if trial]
            if len(trials) < sum(map(len, replies)):
                return
            shortfall = np.array([trial.shortfall for trial in trials])
            if not shortfall.any():
                self._consider(z, agreed.duals)
                return
            cuts = master.per_chunk(np.concatenate([trial.slope for trial in trials]))[
                shortfall > 0
            ]
            rhs = cuts @ z - shortfall[shortfall > 0]
            self._planes.exclude(cuts, rhs)
            self._cuts = sp.vstack([self._cuts, cuts], format="csr")
            self._cut_rhs = np.r_[self._cut_rhs, rhs]

    def _consider(self, z: Floats, budget_duals: Floats) -> None:
        master, program = self._master, self._prepared.program
        values = np.zeros(program.n_columns + program.n_rows)
        for nodes, own in self._pool.call(ChunkGroup.plan):
            values[nodes] = own
        values[master.columns] = z[: len(master.columns)]
        values[program.n_columns + master.rows] = budget_duals
        verdict = self._prepared.judge(Point(*np.split(values, [program.n_columns])), self._bound)
        if verdict.is_feasible and (self._best is None or verdict.objective < self._best.objective):
            self._best = verdict

    def _give_up(self) -> Outcome:
        self._monitor.progress.say("A subproblem has no optimum, or its solver failed.")
        return Outcome(STALLED)

    def _tighten_bound(self) -> bool:
        """False if the cuts contradict each other."""
        self._bound = max(self._bound, self._planes.bound() * self._prepared.scaled.cost_unit)
        return self._bound < np.inf

    def _add_planes(self, planes: Floats) -> None:
        self._all_planes.append(planes)
        self._planes.add(
            *np.split(planes, np.cumsum([len(self._master.of), self._master.n_chunks]))
        )

    def _start_workers(self) -> list[list[np.ndarray]]:
        self._pool.start(ChunkGroup, self._prepared.scaled.cost_unit, self._solver)
        return self._pool.call(ChunkGroup.copies)

    def _deal(self, per_copy: Floats) -> list[Floats]:
        return np.split(per_copy, self._worker_ends)

    def _describe_copies(self) -> Copies:
        master, scaled = self._master, self._prepared.scaled
        places = scaled.program.columns.followed_by(scaled.program.rows)
        unit = unit_of_copies(self._prepared, master)
        holders = master.total(np.ones(len(master.of)))
        return Copies(
            kind=np.unique(places.series[master.node], return_inverse=True)[1],
            cost=master.program.cost[master.of] / holders[master.of],
            unit=unit,
            rho_unit=unit**2 / scaled.cost_unit,
        )

    def _state(self) -> State:
        state = state_of(self._table(), self._prepared, self._master, self._chunks)
        return state | {"planes": np.array(self._all_planes), "planes_of": self._fingerprint}

    def _restore(self, state: State) -> None:
        table = iterate_from(state, self._table(), self._prepared, self._master)
        self._z[self._master.of], self._multipliers, self._rho = table
        # Planes bound only the very program that they were made for.
        if np.array_equal(state.get("planes_of", []), self._fingerprint):
            for planes in state["planes"]:
                self._add_planes(planes)

    def _table(self) -> Floats:
        return np.array([self._z[self._master.of], self._multipliers, self._rho])

    @cached_property
    def _fingerprint(self) -> Floats:
        program = self._prepared.program
        digest = bytes.fromhex(fingerprint(program))
        return np.r_[np.frombuffer(digest, np.uint8), self._master.node, self._master.chunk]
