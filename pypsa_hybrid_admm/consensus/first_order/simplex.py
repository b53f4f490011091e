"""The linear part of a program in HiGHS, kept there so that changes solve from the last basis."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from ...problem.program import Point, Program
from ...support.arrays import Floats, Integers


class Simplex:
    def __init__(self, program: Program, **options: Any) -> None:
        # The Python wrapper prints a banner before any option can silence it.
        self._highs: Any = highspy._core._Highs()
        # The thread count stays unset: HiGHS refuses to change what an earlier run in this
        # thread chose, and its simplex solver uses one thread anyway.
        self._set(output_flag=False, solver="simplex", **options)
        self._highs.addVars(program.n_columns, program.lower, program.upper)
        self.set_costs(program.cost)
        self.add_rows(program.matrix, program.sense, program.rhs)

    def add_rows(self, matrix: sp.csr_array, sense: Integers, rhs: Floats) -> None:
        lower, upper = np.where(sense > 0, -np.inf, rhs), np.where(sense < 0, np.inf, rhs)
        status = self._highs.addRows(
            len(rhs), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        if status == highspy.HighsStatus.kError:
            raise RuntimeError("HiGHS refused a chunk's rows: a coefficient is out of its range.")

    def set_costs(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def set_bounds(self, columns: Integers, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def solve(self, seconds: float = np.inf) -> Point | None:
        """The optimal vertex, or None if there is none or the time is up."""
        self._set(time_limit=self._highs.getRunTime() + max(seconds, 0.0))
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        return Point(np.array(solution.col_value), np.array(solution.row_dual))

    @property
    def found_infeasible(self) -> bool:
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible)

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS refused the option {name}={value!r}.")
