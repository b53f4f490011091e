"""Models written as flixopt writes them: totals in columns, and switches tied by equations."""

from concurrent.futures import ThreadPoolExecutor

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.problem.program import UNTIMED, Point
from pypsa_hybrid_admm.problem.reading.extraction import extract
from pypsa_hybrid_admm.solver.integers.chunks.windows import Draft, TimeWindow, WindowCutter
from pypsa_hybrid_admm.solver.integers.highs.job import Job, solve_job
from pypsa_hybrid_admm.solver.integers.mixed import Mixed

from ...helpers.models import highs_objective

TIME = pd.RangeIndex(12, name="time")


def boiler(most_fuel=np.inf, fewest_hours=0):
    model = linopy.Model()
    on, start, stop = (model.add_variables(coords=[TIME], binary=True, name=k) for k in "osx")
    burn, buy = (model.add_variables(0, coords=[TIME], name=k) for k in ("burn", "buy"))
    fuel = model.add_variables(0, most_fuel, name="fuel")
    hours = model.add_variables(fewest_hours, name="hours")
    running, cost = (model.add_variables(name=k) for k in ("running", "cost"))
    model.add_constraints(burn + buy >= xr.DataArray(3 + 3 * np.sin(TIME.values), [TIME]))
    model.add_constraints(burn - 5 * on <= 0)
    model.add_constraints(burn - 2 * on >= 0)
    model.add_constraints(start - stop - on + on.roll(time=1) == 0)
    model.add_constraints(fuel - 2 * burn.sum() == 1)
    model.add_constraints(hours - on.sum() == 0)
    model.add_constraints(running - (4 * start + 9 * buy).sum() == 0)
    model.add_constraints(2 * cost - running - fuel == 7)
    model.add_objective(3 * cost)
    return model


def in_highs(job):
    """In a new thread, since HiGHS keeps the number of threads that it first had in each."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(solve_job, job, lambda: False).result()


def mixed_of(model):
    extracted = extract(model, "time")
    return Mixed.of(extracted.program, extracted.is_integer, extracted.horizon)


@pytest.mark.parametrize("limits", [{}, {"most_fuel": 40}, {"fewest_hours": 11}])
def test_totals_leave_the_search_and_keep_their_limits(limits):
    model, optimum = boiler(**limits), highs_objective(boiler(**limits))
    mixed = mixed_of(model)
    assert (mixed.reduced.columns.step[mixed.reduced.matrix.indices] != UNTIMED).all()
    answer = in_highs(Job(mixed.reduced, mixed.is_integer))
    assert mixed.reduced.objective(answer.x) == pytest.approx(optimum, rel=1e-4)
    assert admm.solve(model, progress=False) == ("ok", "optimal")
    assert model.objective.value == pytest.approx(optimum, rel=1e-4)


def test_rounding_in_the_relaxation_leaves_an_equation_of_switches_whole():
    mixed = mixed_of(boiler())
    relaxed = in_highs(Job(mixed.program, mixed.is_integer & False))
    x = in_highs(Job(mixed.program, mixed.is_integer)).x
    x[np.flatnonzero(mixed.is_integer & (mixed.program.columns.step == 6))[-1]] += 9e-6
    draft = Draft(WindowCutter(mixed), x, Point(x, relaxed.duals), is_whole=False)
    piece = draft.piece(TimeWindow(4, 8, 2), 1)
    assert in_highs(Job(piece.program, piece.is_integer)).x is not None
