"""What is on a network after a solve describes its plan, and nothing that failed or came before."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import pypsa_hybrid_admm as admm

OURS = {"n_workers": 1, "progress": False, "include_objective_constant": False}
THEIRS = {"log_to_console": False, "include_objective_constant": False}


def town(load=5.0, hours=4):
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=hours, freq="h"))
    n.add("Bus", "town")
    n.add("Carrier", "coal", co2_emissions=1)
    n.add("Load", "load", bus="town", p_set=load + np.sin(np.arange(hours)))
    n.add("Generator", "coal", bus="town", p_nom=4.5, marginal_cost=10, carrier="coal")
    n.add("Generator", "gas", bus="town", p_nom=6, marginal_cost=50)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=1e3)
    return n


@pytest.mark.parametrize("by_name", [False, True])
def test_tables_held_over_a_failed_solve_are_still_the_networks(by_name):
    n = town(load=20)
    held, before = {c.name: c.static for c in n.components.values()}, n.copy()
    failure = n.optimize(solver_name="admm", **THEIRS) if by_name else n.optimize_admm(**OURS)
    assert failure == ("warning", "infeasible")
    for component in n.components.values():
        assert component.static is held[component.name]
        pd.testing.assert_frame_equal(component.static, before.c[component.name].static)
    held["Generator"].loc["gas", "p_nom"] = 30
    assert n.optimize_admm(**OURS) == ("ok", "optimal")


def test_the_record_follows_the_plan(tmp_path):
    n = with_a_battery(4)
    n.optimize_admm(**OURS)
    n.loads_t.p_set["load"] = 9.0
    n.optimize(solver_name="admm", **THEIRS)
    n.loads_t.p_set["load"] = 99.0
    assert n.optimize_admm(**OURS)[1] == "infeasible"
    assert admm.history(n).objective[-1] == pytest.approx(n.objective, rel=1e-4)
    n.export_to_netcdf(tmp_path / "n.nc")
    n = pypsa.Network(tmp_path / "n.nc")
    assert n.meta["admm"]["objective"] == n.objective == pytest.approx(4 * 4.5 * 60)

    n.loads_t.p_set["load"] = 7.0
    n.optimize_admm(**OURS)
    n.optimize.solve_model(log_to_console=False)
    assert "admm" not in n.meta
    for source in (n, n.model):
        with pytest.raises(ValueError, match="another solver's"):
            admm.history(source)


def test_a_second_solve_replaces_the_results_that_it_writes_and_keeps_the_others():
    n, fresh = town(), town()
    n.optimize_admm(assign_all_duals=True, **OURS)
    n.buses_t.v_mag_pu["town"] = 1.05
    for own in (n, fresh):
        own.generators.loc["coal", "active"] = False
    n.optimize_admm(**OURS)
    fresh.optimize(**THEIRS)
    pd.testing.assert_frame_equal(n.generators_t.p, fresh.generators_t.p)
    pd.testing.assert_frame_equal(n.buses_t.marginal_price, fresh.buses_t.marginal_price)
    assert (n.buses_t.v_mag_pu["town"] == 1.05).all()


def with_a_battery(hours):
    n = town(hours=hours)
    n.add("StorageUnit", "battery", bus="town", p_nom=1, max_hours=2, efficiency_store=0.9)
    return n


def first_feasible_limit():
    """The fewest rounds after which there is a plan."""
    model = with_a_battery(48).optimize.create_model(include_objective_constant=False)
    return next(k for k in range(1, 20) if model.solve("admm", max_iterations=k)[0] == "ok")


@pytest.mark.parametrize("by_name", [False, True])
def test_a_plan_at_a_limit_has_no_prices_and_keeps_no_earlier_ones(by_name, caplog):
    n, limit = with_a_battery(48), {"max_iterations": first_feasible_limit()}
    n.optimize(assign_all_duals=True, **THEIRS)
    caplog.clear()
    if by_name:
        outcome = n.optimize(solver_name="admm", solver_options=limit, **THEIRS)
    else:
        outcome = n.optimize_admm(**limit, **OURS)
    assert outcome == ("ok", "iteration_limit")
    assert n.buses_t.p["town"].abs().max() < 1e-5
    assert n.buses_t.marginal_price.empty and n.generators_t.mu_upper.empty
    assert n.global_constraints.mu.isna().all()
    assert not n.meta["admm"]["has_prices"]
    assert "without prices" in caplog.text


def test_a_window_without_prices_stays_so_while_others_are_solved():
    n, exact = with_a_battery(144), with_a_battery(144)
    for window in (exact.snapshots[48:96], exact.snapshots[96:]):
        exact.optimize(window, **THEIRS)
    limit = first_feasible_limit()
    n.optimize_admm(n.snapshots[48:96], **OURS)
    assert n.optimize_admm(n.snapshots[:48], max_iterations=limit, **OURS)[1] == "iteration_limit"
    n.optimize_admm(n.snapshots[96:], **OURS)
    prices = n.buses_t.marginal_price["town"]
    assert prices[:48].isna().all()
    assert prices[48:].mean() == pytest.approx(
        exact.buses_t.marginal_price["town"][48:].mean(), 0.02
    )
