"""When budgets make a model infeasible, find the nearest values that can be met."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path
from typing import Any

import linopy
import numpy as np

from ...problem.reading.admission import require_all_rows
from ...problem.reading.naming import as_text
from ...runtime.progress import BRIEF_SECONDS, Progress, Round
from ...support.arrays import Floats
from .. import records
from ..linopy_state import offsets_of
from ..options import Options
from .budgets import POLICY, Budget, budgets_among, limits_in, with_movable_limits

# Solves a model, with a time_limit that counts from the start of the user's call.
Solve = Callable[[linopy.Model, Options, Progress], tuple[str, str]]
# Each takes about as long as the model itself.
MOST_TRIED_ALONE = 3
# At its very edge a budget leaves the plan no room, and its price has no bound.
MARGIN, DIGITS = 1e-4, 5
# Of a limit, or of 1 for a limit of zero: what a solve cannot tell from no move.
NOISE = 1e-7
MOST_LINES = 12
NOT_FOUND = "The nearest budgets that can be met were not found: {}"


def report_nearest_budgets(
    model: linopy.Model,
    dim: str | None,
    options: Options,
    progress: Progress,
    started: float,
    solve: Solve,
) -> None:
    """Log them, and add them to the record of the infeasible model, which stays as it is."""
    if not options.nearest_budgets:
        return
    deadline = started + (options.time_limit or math.inf)
    search = _Search(model, dim, _for_the_search(options), progress, deadline, solve)
    remedies: list[list[dict[str, Any]]] = []
    try:
        for remedy, is_nearest in search.remedies():
            progress.warn(_describe(remedy, is_nearest, is_first=not remedies))
            remedies.append(remedy)
            records.amend(model, nearest_budgets=remedies)
    except _GivenUp as reason:
        if not remedies:
            progress.warn(str(reason))


class _GivenUp(Exception):
    pass


@dataclass(frozen=True)
class _Search:
    model: linopy.Model
    dim: str | None
    options: Options
    progress: Progress
    deadline: float
    solve: Solve

    def remedies(self) -> Iterator[tuple[list[dict[str, Any]], bool]]:
        """Each budget that suffices alone, or else one joint move. True if it is the nearest.

        A budget can suffice alone only if it is part of every conflict.
        """
        involved = self._in_conflict(self.model)
        if not involved:
            return
        self.progress.say("Looking for the nearest budgets that can be met.")
        candidates, is_mended, failed = list(involved), False, []
        for _ in range(MOST_TRIED_ALONE):
            if not candidates:
                break
            tried = [candidates.pop(0)]
            relaxed = self._attempt([involved[name] for name in tried])
            if relaxed.status == "ok":
                is_mended = True
                yield self._remedy(relaxed, [involved[name] for name in tried])
            else:
                failed, further = tried, self._further(relaxed, tried)
                candidates = [name for name in candidates if name in further]
                involved = further | involved
        while not is_mended and len(failed) < len(involved):
            relaxed = self._attempt(list(involved.values()))
            if is_mended := relaxed.status == "ok":
                yield self._remedy(relaxed, list(involved.values()))
            else:
                failed = list(involved)
                involved = self._further(relaxed, failed) | involved
        if not is_mended:
            raise _GivenUp("No values of the budgets make it feasible: it has another conflict.")

    def _in_conflict(self, model: linopy.Model) -> dict[str, Budget]:
        budgets = budgets_among(model, self.dim, model.compute_infeasibilities())
        return {budget.name: budget for budget in budgets}

    def _further(self, relaxed: linopy.Model, moved: list[str]) -> dict[str, Budget]:
        return {name: own for name, own in self._in_conflict(relaxed).items() if name not in moved}

    def _attempt(self, budgets: list[Budget]) -> linopy.Model:
        """The model with these limits movable: solved, or proven infeasible."""
        if time.perf_counter() >= self.deadline:
            raise _GivenUp(NOT_FOUND.format("time_limit"))
        try:
            require_all_rows(self.model)
            relaxed = with_movable_limits(self.model, budgets)
            with _without_linopys_verdict():
                status, condition = self.solve(relaxed, self.options, _LateRounds(self.progress))
        except (MemoryError, ValueError) as error:
            # The verdict on the user's own model stands.
            raise _GivenUp(NOT_FOUND.format(error)) from error
        if status != "ok" and condition != "infeasible":
            raise _GivenUp(NOT_FOUND.format(condition))
        return relaxed

    def _remedy(
        self, relaxed: linopy.Model, budgets: list[Budget]
    ) -> tuple[list[dict[str, Any]], bool]:
        edges = [limits_in(relaxed, budget) for budget in budgets]
        pairs = list(zip(budgets, edges, strict=True))
        limits = [self._with_room(budget, edge) for budget, edge in pairs]
        # An equation may allow nothing beyond its edge.
        if any((budget.sign[budget.movable] == "=").any() for budget in budgets):
            roomy = [replace(own, limit=new) for own, new in zip(budgets, limits, strict=True)]
            check = self._attempt(roomy)
            if any(_has_moved(own, limits_in(check, own)).any() for own in roomy):
                limits = [np.where(_has_moved(own, edge), edge, own.limit) for own, edge in pairs]
        moves = [move for pair in zip(budgets, limits, strict=True) for move in self._moves(*pair)]
        if not moves:
            raise _GivenUp("The budgets are missed by less than a solve can measure. Ease them.")
        return moves, relaxed.termination_condition in ("optimal", "suboptimal")

    def _with_room(self, budget: Budget, edge: Floats) -> Floats:
        """A little beyond the edge, at round numbers in the user's terms."""
        limits, offset = budget.limit.copy(), offsets_of(self.model, budget.name, len(edge))
        for row in np.flatnonzero(_has_moved(budget, edge)):
            way, value = np.sign(edge[row] - limits[row]), edge[row] + offset[row]
            if abs(value) < NOISE * min(1.0, abs(edge[row] - limits[row])):
                value = 0.0
            rounding = Context(DIGITS, ROUND_CEILING if way > 0 else ROUND_FLOOR)
            value = float(rounding.create_decimal(float(value + way * MARGIN * abs(value))))
            limits[row] = value - offset[row]
        return limits

    def _moves(self, budget: Budget, limits: Floats) -> Iterator[dict[str, Any]]:
        block = self.model.constraints[budget.name]
        axes = [block.labels.get_index(dim) for dim in block.coord_dims]
        offset = offsets_of(self.model, budget.name, len(limits))
        for row in np.flatnonzero(budget.movable & (limits != budget.limit)):
            place = np.unravel_index(row, [len(axis) for axis in axes]) if axes else ()
            given, nearest = (
                float(f"{own[row] + offset[row]:.12g}") for own in (budget.limit, limits)
            )
            yield {
                "constraint": budget.name,
                "at": [str(axis[at]) for axis, at in zip(axes, place, strict=True)],
                "given": given,
                "nearest": nearest,
            }


def _has_moved(budget: Budget, limits: Floats) -> Any:
    return budget.movable & (abs(limits - budget.limit) > NOISE * abs(budget.limit).clip(1.0))


def _for_the_search(options: Options) -> Options:
    """Where and for how long to work. The rest was chosen for another objective."""
    has_folder = options.checkpoint is not None and Path(options.checkpoint).is_dir()
    return Options(
        chunk_size=options.chunk_size,
        n_workers=options.n_workers,
        time_limit=options.time_limit,
        polish=False,
        client=options.client,
        worker_timeout=options.worker_timeout,
        checkpoint=options.checkpoint if has_folder else None,
        reformulate_sos=options.reformulate_sos,
    )


@contextmanager
def _without_linopys_verdict() -> Iterator[None]:
    """It would log "Optimization successful" below an infeasible model."""
    logger, thread = logging.getLogger("linopy.constants"), threading.get_ident()

    def is_of_another_solve(record: logging.LogRecord) -> bool:
        return record.thread != thread

    logger.addFilter(is_of_another_solve)
    try:
        yield
    finally:
        logger.removeFilter(is_of_another_solve)


class _LateRounds(Progress):
    """Its ending is not the user's, but a long solve shows that it is alive."""

    def __init__(self, outer: Progress) -> None:
        super().__init__(to_console=False, log_file=None)
        self._outer = outer
        outer.end_table()

    def warn(self, text: str) -> None:
        pass

    def show(self, record: Round) -> None:
        if record["seconds"] > BRIEF_SECONDS:
            self._outer.show(record)


def _describe(remedy: list[dict[str, Any]], is_nearest: bool, is_first: bool) -> str:
    these = "this budget" if len(remedy) == 1 else "these budgets together"
    heading = f"It is feasible with {these}" if is_first else f"Or with {these}"
    heading += ":" if is_nearest else ", though a limit ended the search for the nearest:"
    lines = []
    for move in remedy[:MOST_LINES]:
        name = move["constraint"]
        subject = as_text(name)
        if name.startswith(POLICY):
            subject = f"GlobalConstraint {as_text(name.removeprefix(POLICY))}"
        if move["at"]:
            subject += " at " + ", ".join(map(as_text, move["at"]))
        lines.append(f"{subject}: {move['nearest']:.12g} in place of {move['given']:.12g}")
    if len(remedy) > MOST_LINES:
        lines.append(f"and {len(remedy) - MOST_LINES} more, which nearest_budgets(model) lists")
    return "\n  ".join([heading, *lines])
