"""What callers find at `model.solver` and `model.solver_model` after a solve."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field
from typing import Any

import highspy
import linopy
import numpy as np
from linopy.constants import SolverReport, Status

from ..options import SOLVER_NAME
from .reduced_costs import plan_by_label, reduced_costs_by_label


class SolverName(enum.Enum):
    ADMM = SOLVER_NAME


@dataclass(frozen=True)
class SolverModel:
    """linopy has no call for reduced costs, so frameworks ask for them as they ask HiGHS."""

    model: linopy.Model = field(repr=False)
    has_prices: bool

    def getSolution(self) -> highspy.HighsSolution:
        """The columns, in the order of `model.matrices.vlabels`."""
        labels, solution = self.model.matrices.vlabels, highspy.HighsSolution()
        solution.value_valid, solution.dual_valid = True, self.has_prices
        solution.col_value = plan_by_label(self.model)[labels]
        unknown = np.full(len(labels), np.nan)
        solution.col_dual = (
            reduced_costs_by_label(self.model)[labels] if self.has_prices else unknown
        )
        return solution


@dataclass
class FinishedSolver:
    """As much of `linopy.solvers.Solver` as makes sense once it has run."""

    status: Status
    report: SolverReport
    solver_model: SolverModel | None
    solver_name: SolverName = SolverName.ADMM

    @classmethod
    def of(cls, model: linopy.Model, record: dict[str, Any]) -> FinishedSolver:
        report = SolverReport(
            runtime=record["seconds"],
            mip_gap=record["gap"],
            dual_bound=record["upper_bound" if model.objective.sense == "max" else "lower_bound"],
            barrier_iterations=record["iterations"],
        )
        solved = SolverModel(model, record["has_prices"]) if record["status"] == "ok" else None
        return cls(Status.process(model.status, model.termination_condition), report, solved)

    def supports(self, feature: object) -> bool:
        return False

    def close(self) -> None:
        self.solver_model = None
