"""PyPSA's own routines with solver_name="admm", against the same with HiGHS."""

import subprocess
import sys

import linopy
import numpy as np
import pytest

import pypsa_hybrid_admm as admm

from ..helpers.models import highs_objective, island
from ..helpers.networks import add_store, base, series

OPTIMAL = ("ok", "optimal")
BUILD = {"include_objective_constant": False}
WIND = {"Generator": {"p_nom": {"wind": 1}}}


def triangle():
    n = base(steps=6)
    n.add("Bus", ["east", "west"])
    n.buses["v_nom"] = 380.0
    n.add("Load", "east", bus="east", p_set=series(n, 4, 20, 60))
    n.add("Generator", "west", bus="west", p_nom=150, marginal_cost=series(n, 5, 20, 40))
    n.add("Line", ["a", "b", "c"], bus0=["town", "east", "west"], bus1=["east", "west", "town"],
          type="Al/St 240/40 4-bundle 380.0", length=[30, 50, 70], num_parallel=0.05, s_nom=80,
          s_nom_min=10, s_nom_extendable=True, capital_cost=[11, 13, 17], carrier="AC")  # fmt: skip
    return n


def rolling(n, **solver):
    n.generators["p_nom_extendable"], n.generators["p_nom"] = False, 120.0
    add_store(n, e_nom_extendable=False, e_nom=30, e_initial=20)
    n.optimize.optimize_with_rolling_horizon(horizon=3, **BUILD, **solver)
    return n.generators_t.p


def iterative(n, **solver):
    n.optimize.optimize_transmission_expansion_iteratively(max_iterations=1, **BUILD, **solver)
    return n.lines.s_nom_opt


def secure(n, **solver):
    n.optimize.optimize_security_constrained(branch_outages=["a"], model_kwargs=BUILD, **solver)
    return n.lines.s_nom_opt


def power_flow(n, **solver):
    n.optimize.optimize_and_run_non_linear_powerflow(**BUILD, **solver)
    return n.lines_t.p0


def alternatives(n, **solver):
    assert n.optimize(**solver) == OPTIMAL
    cost, prices = n.objective, n.buses_t.marginal_price["west"].mean()
    assert n.optimize.optimize_mga(weights=WIND, sense="max", **solver) == OPTIMAL
    return [cost, prices, n.generators.p_nom_opt["wind"]]


# PyPSA's routines warn of their own calls.
@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("routine", [alternatives, rolling, iterative, secure, power_flow])
def test_routine_gives_the_result_of_highs(routine, capsys, monkeypatch):
    monkeypatch.setattr(admm.runtime.progress, "BRIEF_SECONDS", np.inf)
    theirs = routine(triangle(), solver_name="highs", log_to_console=False)
    capsys.readouterr()
    n = triangle()
    ours = routine(n, solver_name="admm", solver_options={"chunk_size": 2})
    lines = capsys.readouterr().out.splitlines()
    assert lines
    assert all(line.startswith("pypsa-hybrid-admm: Stopped") for line in lines)
    assert admm.chunk_layout(n)["stop"][0] == 2
    np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-3)


DIRECTIONS = """
if __name__ == "__main__":
    import sys, pypsa, pypsa_hybrid_admm
    n, dimensions = pypsa.Network(sys.argv[1]), {"wind": {"Generator": {"p_nom": {"wind": 1}}}}
    _, found = n.optimize.optimize_mga_in_multiple_directions(
        [{"wind": 1}], dimensions, max_parallel=1, solver_name="admm"
    )
    print(found["wind"].item())
"""


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_spawned_workers_know_the_name_though_the_script_imports_us_late(tmp_path):
    n, script, path = base(steps=6), tmp_path / "directions.py", tmp_path / "n.nc"
    n.optimize(**BUILD, log_to_console=False)
    n.export_to_netcdf(path)
    script.write_text(DIRECTIONS)
    printed = subprocess.run([sys.executable, script, path], capture_output=True, text=True)
    assert printed.returncode == 0, printed.stderr
    with pytest.raises(TypeError, match="Did you mean 'chunk_size'"):
        n.optimize.optimize_mga_in_multiple_directions(
            [{"wind": 1}], {"wind": WIND}, solver_name="admm", solver_options={"chunksize": 2}
        )
    *_, found = n.optimize.optimize_mga_in_direction({"wind": 1}, {"wind": WIND})
    assert float(printed.stdout.split()[-1]) == pytest.approx(found["wind"], rel=1e-5)


def test_options_of_other_solvers_are_named_and_misspellings_refused(caplog):
    foreign = {"threads": 32, "method": 2, "crossover": 0, "BarConvTol": 1e-5, "TimeLimit": 9}
    foreign |= {"MIPGap": 0.1, "solver": "ipm", "barrier.convergetol": 1e-5, "lpmethod": 4}
    model = island(12)
    assert model.solve("admm", "direct", **foreign) == OPTIMAL
    assert all(name in caplog.text for name in ("Not used", "io_api", *foreign))
    for wrong, right in (("chunksize", "chunk_size"), ("MaxWorkers", "n_workers")):
        with pytest.raises(TypeError, match=f"Did you mean '{right}'"):
            model.solve("admm", **{wrong: 2})
    with pytest.raises(ValueError, match="mip_gap must be a share"):
        model.solve("admm", mip_gap=5)


def test_twin_takes_the_same_name_and_options(caplog):
    n = base()
    assert n.optimize_admm(**BUILD, solver_name="admm", solver_options={"chunk_size": 5}) == OPTIMAL
    assert admm.chunk_layout(n)["stop"][0] == 5
    assert "Not used" not in caplog.text


def test_other_names_are_linopys_business():
    with pytest.raises(AssertionError, match="not installed"):
        island(12).solve("admm2")
    with pytest.raises(NotImplementedError):
        island(12).compute_infeasibilities()


def test_model_without_snapshots():
    model = linopy.Model()
    p = model.add_variables(0, np.array([60, 100]), coords={"plant": ["coal", "gas"]}, name="p")
    model.add_constraints(p.sum() == 100)
    model.add_objective((p * np.array([20, 50])).sum())
    assert model.solve(solver_name="admm") == OPTIMAL
    assert model.objective.value == pytest.approx(20 * 60 + 50 * 40)


def test_linopy_keeps_only_the_latest_solve():
    model = island(12)
    highs_objective(model)
    model.add_constraints(model["wind"] <= 0.01, name="little wind")
    assert model.solve("admm") == ("warning", "infeasible")
    assert model.solver_model is None
    assert model.constraints["fuel"].labels.item() in model.compute_infeasibilities()
    assert "little wind" in model.format_infeasibilities()
    model.remove_constraints("little wind")
    assert model.solve("admm") == OPTIMAL
    assert model.compute_infeasibilities() == []
