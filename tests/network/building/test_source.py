"""What the workers' build serves, what it refuses, and what it leaves on the network."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.network.building import piece
from pypsa_hybrid_admm.network.building.choice import estimated_columns, source_for_workers
from pypsa_hybrid_admm.network.building.refusal import NeedsWholeModel
from pypsa_hybrid_admm.network.building.source import network_source
from pypsa_hybrid_admm.problem.reading.extraction import extract
from pypsa_hybrid_admm.problem.reading.naming import name_places

from ...helpers.networks import STEPS, assert_unchanged, base, build
from ...helpers.windows import assert_windows_are, dealt

pytestmark = pytest.mark.skipif(not pypsa.__version__.startswith("1.4."), reason="needs PyPSA 1.4")
KEYWORDS = {"include_objective_constant": False}
BALANCE = "Bus-nodal_balance"


def meddling_hook(n, snapshots):
    """It reads the objective, and changes data that PyPSA has read by then."""
    assert BALANCE in n.model.constraints
    n.model.add_constraints(n.model.objective.expression <= 1e9, name="GlobalConstraint-cost")
    n.c.loads.dynamic["p_set"] *= 2


@pytest.fixture(scope="module")
def solved():
    """A network that HiGHS solved, its program, and a twin with its source."""
    (whole, _), (n, _) = build("co2_cap"), build("co2_cap")
    whole.optimize(
        **KEYWORDS, extra_functionality=meddling_hook, assign_all_duals=True, log_to_console=False
    )
    return whole, extract(whole.model, None).program, n, network_source(n, KEYWORDS, meddling_hook)


def test_a_long_window_is_built_in_slices(solved, monkeypatch):
    _, program, _, source = solved
    monkeypatch.setattr(piece, "COLUMNS_OF_A_SLICE", 35)
    assert len(source.piece(range(STEPS)).slices) == 2
    assert_windows_are(program, source, [range(STEPS)])


def test_results_and_prices_land_as_ever(solved):
    whole, program, n, source = solved
    x, duals = whole.model.matrices.sol, whole.model.matrices.dual
    source.assign(dealt(program, x, duals, [range(5), range(5, STEPS)]), whole.objective, "optimal")
    n.optimize.assign_solution()
    n.optimize.assign_duals(assign_all_duals=True)
    n.optimize.post_processing()
    assert n.objective == whole.objective
    assert n.c.global_constraints.static.at["co2", "mu"] < 0
    for theirs in whole.components.values():
        ours = n.components[theirs.name]
        tables = (own.static.drop(columns="obj", errors="ignore") for own in (ours, theirs))
        pd.testing.assert_frame_equal(*tables)
        assert ours.dynamic.keys() == theirs.dynamic.keys()
        for name, table in theirs.dynamic.items():
            pd.testing.assert_frame_equal(ours.dynamic[name], table)


def test_a_model_without_its_rows_is_never_solved(solved, tmp_path):
    _, program, n, source = solved
    for attempt in (
        lambda: n.optimize.solve_model(solver_name="highs"),
        lambda: n.copy().model.solve(),
        lambda: admm.solve(n.model),
        lambda: n.model.to_file(tmp_path / "model.lp"),
    ):
        with pytest.raises(ValueError, match='made with build="workers"'):
            attempt()
    assert name_places(source.row_layout, program.rows[np.array([-2])]) == [
        "'GlobalConstraint-co2'"
    ]


def test_rows_that_differ_in_an_overlap_are_an_error(solved):
    source = solved[-1]
    sent = source.piece(range(4, 9))
    blind = replace(sent.slices[0], built=np.r_[sent.recipe.reach.always_built, 4:10])
    blind = replace(blind, built=np.setdiff1d(blind.built, [3]))
    reports = [source.piece(range(4))().report, replace(sent, slices=[blind])().report]
    with pytest.raises(ValueError, match=r"build=.*rows at 2030-01-01 12:00 differ"):
        source.admit(reports)


def changes_a_row(n, snapshots):
    try:
        n.model.constraints[BALANCE].update(rhs=0)
    except ValueError:
        n.c.loads.dynamic["p_set"] *= 2
        n.add("Bus", "elsewhere")


@pytest.mark.parametrize(
    ("hook", "reason"),
    [
        (changes_a_row, BALANCE),
        (lambda n, _: n.model.remove_constraints(BALANCE), BALANCE),
        (lambda n, _: n.model.add_variables(binary=True, name="open"), "'open' is binary"),
    ],
)
def test_a_hook_that_needs_the_whole_model_is_refused(hook, reason):
    n = base()
    before = n.copy()
    with pytest.raises(NeedsWholeModel, match=f'build="workers".*{reason}'):
        source_for_workers(n, KEYWORDS, hook, "workers", lambda count: True)
    del n.model
    assert_unchanged(n, before)


def test_the_default_takes_the_workers_only_for_what_does_not_fit(monkeypatch, caplog):
    n = base()
    assert estimated_columns(n) == 2 * STEPS
    assert source_for_workers(n, KEYWORDS, None, "client", lambda count: False) is None
    some = KEYWORDS | {"snapshots": n.snapshots[:5]}
    assert source_for_workers(n, some, None, None, lambda count: count <= 10) is None
    assert source_for_workers(n, KEYWORDS, None, None, lambda count: count <= 10).builds_on_workers
    monkeypatch.setattr(pypsa, "__version__", "1.2.4")
    assert source_for_workers(n, KEYWORDS, None, None, lambda count: False) is None
    assert "this is PyPSA 1.2.4" in caplog.text
