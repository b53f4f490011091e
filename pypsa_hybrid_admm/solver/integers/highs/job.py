"""One linear or integer program in HiGHS, on one thread."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import highspy
import numpy as np

from ....problem.checks.certificates import FEASIBILITY, max_violation
from ....problem.program import Program
from ....support.arrays import Flags, Floats
from ..parameters import HIGHS_GAP, STRICT_WHOLENESS, WHOLE_PROGRESS, WHOLENESS

_Status, _Event = highspy.HighsModelStatus, highspy.cb.HighsCallbackType
# HiGHS takes coefficients up to the first for zero. The second is the least that it can be told.
DROPPED_BY_DEFAULT, ALWAYS_DROPPED = 1e-9, 1e-12
# HiGHS's searches within the search, and what else only pays in a long one.
WITHOUT_SUBSEARCHES = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}


class Freedom(IntEnum):
    """What may differ from the relaxation, and from the start if there is one."""

    ROUNDING = 0  # Each integer lies between the whole values on either side of them.
    SERIES = 1  # A plant that is undecided at any snapshot is free at all of them.
    ALL = 2


@dataclass(frozen=True)
class Job:
    """A scaled program without quadratic costs, and how much effort it deserves.

    HiGHS aims at the two gaps. After `enough_nodes` or `enough_seconds` a plan within
    `enough_gap` will do. After `most_nodes`, or `patience` checks of its limits without progress,
    it stops with whatever it has. The `freedom` grows while the plan costs more than the
    relaxation and the `tolerable_loss`.
    """

    program: Program
    is_integer: Flags
    start: Floats | None = None
    relative_gap: float = HIGHS_GAP
    absolute_gap: float = 1e-6
    enough_nodes: float = math.inf
    enough_seconds: float = math.inf
    enough_gap: float = math.inf
    most_nodes: float = math.inf
    patience: float = math.inf
    freedom: Freedom = Freedom.ALL
    tolerable_loss: float = math.inf
    has_subsearches: bool = True
    wholeness: float = WHOLENESS


@dataclass(frozen=True)
class Answer:
    """`bound` is infinite for an infeasible program. Only a linear one has `duals`."""

    x: Floats | None = None
    bound: float = -math.inf
    duals: Floats | None = None
    is_cut_short: bool = False

    @property
    def is_infeasible(self) -> bool:
        return self.bound == math.inf


def solve_job(job: Job, must_stop: Callable[[], bool]) -> Answer:
    if must_stop():
        return Answer()
    answer = _run(job, must_stop)
    if answer.x is None or not job.is_integer.any():
        return answer
    if max_violation(job.program, answer.x) <= FEASIBILITY or must_stop():
        return answer
    # Times a large coefficient, a value that HiGHS takes for zero can switch a whole plant on.
    again = _run(replace(job, wholeness=STRICT_WHOLENESS), must_stop)
    return answer if again.x is None else replace(again, bound=max(again.bound, answer.bound))


def _run(job: Job, must_stop: Callable[[], bool]) -> Answer:
    has_integers, watch = job.is_integer.any(), _Watch(job)

    def check(_kind: Any, _text: str, state: Any, reply: Any, _data: Any) -> None:
        reply.user_interrupt = must_stop() or (has_integers and watch.has_enough(state))

    highs = _loaded(job)
    highs.setCallback(check, None)
    highs.startCallback(
        _Event.kCallbackMipInterrupt if has_integers else _Event.kCallbackSimplexInterrupt
    )
    highs.run()
    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    if status == _Status.kInfeasible:
        return Answer(bound=math.inf)
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
        return Answer()
    x = np.array(solution.col_value)
    if not has_integers:
        if status != _Status.kOptimal:
            return Answer()
        return Answer(x, job.program.objective(x), np.array(solution.row_dual))
    is_sound = status in (_Status.kOptimal, _Status.kInterrupt) and info.mip_dual_bound < math.inf
    bound = info.mip_dual_bound if is_sound else -math.inf
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(bound=bound)
    return Answer(
        np.where(job.is_integer, np.round(x) + 0.0, x), bound, None, status != _Status.kOptimal
    )


class _Watch:
    """Follows one run of HiGHS through its checks of limits."""

    def __init__(self, job: Job) -> None:
        self._job, self._started = job, time.perf_counter()
        self._gap, self._idle_checks = math.inf, 0

    def has_enough(self, state: Any) -> bool:
        job, nodes = self._job, state.mip_node_count
        if state.mip_gap < WHOLE_PROGRESS * self._gap:
            self._gap, self._idle_checks = state.mip_gap, 0
        # Without a plan and a bound there is no gap to watch, until the root node is done.
        self._idle_checks += self._gap < math.inf or nodes > 0
        seconds = time.perf_counter() - self._started
        is_tired = nodes >= job.enough_nodes or seconds >= job.enough_seconds
        will_do = state.mip_primal_bound < math.inf and not state.mip_gap > job.enough_gap
        is_spent = nodes >= job.most_nodes or self._idle_checks > job.patience
        return bool(is_spent or (is_tired and will_do))


def _loaded(job: Job) -> Any:
    # The Python wrapper prints a banner before any option can silence it.
    highs: Any = highspy._core._Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": job.relative_gap,
        "mip_abs_gap": job.absolute_gap,
        "mip_feasibility_tolerance": job.wholeness,
        **({} if job.has_subsearches else WITHOUT_SUBSEARCHES),
    }
    program, matrix = job.program, job.program.matrix
    if abs(matrix.data).min(initial=1.0) <= DROPPED_BY_DEFAULT:
        options["small_matrix_value"] = ALWAYS_DROPPED
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {name}={value!r}.")
    status = highs.passModel(
        *(program.n_columns, program.n_rows, matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), program.constant),
        *(program.cost, program.lower, program.upper),
        np.where(program.sense > 0, -np.inf, program.rhs),
        np.where(program.sense < 0, np.inf, program.rhs),
        *(matrix.indptr, matrix.indices, matrix.data, job.is_integer.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise ValueError(
            "HiGHS cannot take the integer model: a coefficient is over 1e13 times the flows "
            "beside it, and nothing else limits those. Lower the big M: the p_nom or p_nom_max "
            "of committable components, or committable_big_m."
        )
    if job.start is not None:
        highs.setSolution(len(job.start), np.arange(len(job.start), dtype=np.int32), job.start)
    return highs
