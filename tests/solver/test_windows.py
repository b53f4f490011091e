"""A team of threads, each with one window, against HiGHS and against the whole solve."""

import numpy as np
import pytest
import xarray as xr

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.runtime.memory import Room
from pypsa_hybrid_admm.runtime.pool import Pool
from pypsa_hybrid_admm.runtime.teamwork import Teamwork
from pypsa_hybrid_admm.solver import aside
from pypsa_hybrid_admm.solver.forecast import require_room_for_windows
from pypsa_hybrid_admm.solver.records import summary
from pypsa_hybrid_admm.support import spill

from ..helpers import teams
from ..helpers.models import engines, highs_objective, island
from ..helpers.random_programs import highs_answer, random_program

OPTIMAL = ("ok", "optimal")


def in_windows(model, count, **options):
    return admm.solve(model, build="workers", n_workers=count, progress=False, **options)


@pytest.mark.parametrize("size", [2, 5, 8])
def test_reductions_of_a_team(size):
    values = np.array_split(np.random.default_rng(size).lognormal(0, 9, 7 + size), size)

    def task(line):
        team, own = line.team, values[line.team.rank]
        return team.gathered([(team.median(own), team.joined(own), len(team.children))])

    medians, wholes, children = zip(*Teamwork(Pool(range(size))).run(task, None), strict=True)
    assert set(medians) == {np.median(np.concatenate(values))}
    np.testing.assert_array_equal(wholes, [np.concatenate(values)] * size)
    assert max(children) == np.ceil(np.log2(size))


@pytest.mark.parametrize("seed", range(14))
def test_random_programs(seed):
    program, horizon = random_program(seed, solvable=seed % 4 > 0)
    condition, optimum = highs_answer(program)
    solved, plan, _ = teams.solve(program, horizon, 2 + seed % 3, chunk_size=1 + seed % 5)
    assert solved.result.condition == condition
    if condition == "optimal":
        assert program.objective(plan.x) == pytest.approx(optimum, rel=1e-7, abs=1e-7)
        reduced = program.reduced_costs(plan.x, plan.duals)
        assert reduced[plan.x > program.lower + 1e-7].max(initial=0) < 1e-5
        assert reduced[plan.x < program.upper - 1e-7].min(initial=0) > -1e-5
        assert abs(plan.duals * (program.activity(plan.x) - program.rhs)).max() < 1e-5


def test_a_row_at_one_snapshot_that_sums_them_all(monkeypatch):
    """With all that the rounds do not use in a file."""
    monkeypatch.setattr(aside, "FEWEST_COLUMNS_TO_SPILL", 0)
    monkeypatch.setattr(spill, "SMALLEST_SPILLED", 64)
    whole, model = island(), island()
    for own in (whole, model):
        own.add_constraints(own["p"].isel(snapshot=[5]) + own["p"].sum() <= 9, name="long")
    assert in_windows(model, 3) == OPTIMAL
    assert model.objective.value == pytest.approx(highs_objective(whole), rel=1e-8)
    assert summary(model)["shared"]["boundary"] < 96 / 2
    xr.testing.assert_allclose(*(own.constraints["long"].dual for own in (model, whole)))


@pytest.mark.parametrize(("first", "second"), [(3, 2), (None, 4), (2, None)])
def test_a_checkpoint_continues_with_other_windows_or_none(first, second, tmp_path):
    def solve(count, **options):
        model, how = island(), {"build": "workers", "n_workers": count} if count else {}
        admm.solve(model, progress=False, **how, **options)
        return summary(model)

    calm = solve(second)
    solve(first, checkpoint=tmp_path, max_iterations=8)
    resumed = solve(second, checkpoint=tmp_path)
    assert (resumed["condition"], resumed["resumed_at"]) == ("optimal", 8)
    assert resumed["objective"] == pytest.approx(calm["objective"], rel=1e-9)
    assert resumed["iterations"] <= calm["iterations"] + 3


def test_a_conflict_is_named(caplog):
    model = island(cap=-0.1)
    assert in_windows(model, 2, nearest_budgets=False) == ("warning", "infeasible")
    assert "'fuel'" in caplog.text
    assert model.constraints["fuel"].labels.item() in model.compute_infeasibilities()


@pytest.mark.parametrize(("model", "options"), [(engines, {}), (island, {"method": "first-order"})])
def test_what_needs_the_whole_model_is_refused(model, options):
    with pytest.raises(ValueError, match="build='workers' cannot be used"):
        in_windows(model(), 2, **options)


def test_too_little_memory_is_refused_before_the_build():
    rooms = [Room("worker a", 2 * 10**9), Room("worker b", 2 * 10**9)]
    with pytest.raises(MemoryError, match=r"worker a.*6 or more places"):
        require_room_for_windows(10**7, rooms)
