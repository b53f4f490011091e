"""Models without an optimum, and models that are refused. The network stays as it was."""

import numpy as np
import pytest

import pypsa_hybrid_admm as admm

from ..helpers.networks import add_store, assert_unchanged, base

OPTIONS = {"include_objective_constant": False, "chunk_size": 3, "progress": False}
METHODS = ["second-order", "first-order"]


def fails_with(n, condition, **options):
    before = n.copy()
    assert n.optimize_admm(**OPTIONS, **options) == ("warning", condition)
    assert_unchanged(n, before)


def refused(n, message, error=ValueError, **options):
    before = n.copy()
    with pytest.raises(error, match=f"(?s){message}"):
        n.optimize_admm(**OPTIONS, **options)
    assert_unchanged(n, before)


@pytest.mark.parametrize("method", METHODS)
def test_unmet_load_names_the_bus_and_the_hour(caplog, method):
    n = base()
    n.generators["p_nom_max"] = 150.0
    n.loads_t.p_set.loc["2030-01-01 17:00", "demand"] = 400.0
    fails_with(n, "infeasible", method=method)
    (line,) = (line for line in caplog.text.splitlines() if "Bus-nodal_balance" in line)
    assert sorted(line.split(" at ")[1].split(", ")) == ["'town'", "2030-01-01 17:00"]


@pytest.mark.parametrize("method", METHODS)
def test_budget_missed_by_a_fifth_of_a_percent(caplog, method):
    n = base()
    n.generators.loc["wind", "p_nom_max"] = 60.0
    residual = n.loads_t.p_set["demand"] - 60 * n.generators_t.p_max_pu["wind"]
    least = residual.clip(lower=0).sum() * 0.2 / 0.45
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=",
          constant=0.998 * least)  # fmt: skip
    fails_with(n, "infeasible", method=method)
    assert "GlobalConstraint-co2" in caplog.text
    n.global_constraints["constant"] = 1.002 * least
    assert n.optimize_admm(**OPTIONS) == ("ok", "optimal")


def test_crossed_capacity_limits_are_named(caplog):
    n = base()
    n.generators.loc["wind", ["p_nom_min", "p_nom_max"]] = [5.0, 4.0]
    fails_with(n, "infeasible")
    assert "'wind'" in caplog.text


@pytest.mark.parametrize("method", METHODS)
def test_unbounded_names_the_variable(caplog, method):
    n = base()
    n.add("Generator", "export", bus="town", p_nom_extendable=True, p_min_pu=-1, p_max_pu=0,
          marginal_cost=500)  # fmt: skip
    fails_with(n, "unbounded", method=method)
    assert "'Generator-p_nom' at" in caplog.text
    assert "'export'" in caplog.text


def test_stall_is_called_one(caplog):
    n = base()
    add_store(n, e_cyclic=True)
    fails_with(n, "stalled", tolerance=1e-300)
    assert "stalled numerically" in caplog.text


def test_name_cannot_forge_a_line_of_the_log(caplog):
    n = base()
    n.add("Generator", "x\nStopped: optimal", bus="town", p_nom_extendable=True, capital_cost=-1)
    fails_with(n, "unbounded")
    assert "\nStopped: optimal" not in caplog.text


def test_semi_continuous_variable():
    def hook(n, snapshots):
        n.model.add_variables(2, 5, name="batch", semi_continuous=True)

    refused(base(), r"'batch' is semi-continuous.*a binary", extra_functionality=hook)


def test_sos_constraint():
    def hook(n, snapshots):
        weight = n.model.add_variables(0, 1, coords={"point": [0, 1, 2]}, name="weight")
        n.model.add_sos_constraints(weight, sos_type=2, sos_dim="point")

    refused(
        base(), r"'weight' is in an SOS.*reformulate_sos.*n\.optimize\(\)", extra_functionality=hook
    )


def test_indicator_constraint():
    def hook(n, snapshots):
        switch = n.model.add_variables(binary=True, name="switch")
        size = n.model["Generator-p_nom"].sum()
        n.model.add_indicator_constraints(switch, 1, size <= 5, name="if on")

    refused(base(), "'if on' is an indicator", extra_functionality=hook)


def test_concave_cost():
    n = base()
    n.generators.loc["gas", "marginal_cost_quadratic"] = -0.1
    refused(n, r"not convex.*n\.optimize\(\).*'gas'")


@pytest.mark.parametrize(
    ("table", "attribute", "name"),
    [("loads_t", "p_set", "demand"), ("generators_t", "p_max_pu", "wind")],
)
def test_nan_in_a_series(table, attribute, name):
    n = base()
    getattr(n, table)[attribute].iloc[9] = np.nan
    refused(n, f"{attribute} of .* '{name}' at 2030-01-01 17:00")


def test_nan_cost():
    n = base()
    n.generators.loc["gas", "capital_cost"] = np.nan
    refused(n, "capital_cost of Generator 'gas'")


def test_model_too_large_for_the_memory(monkeypatch, tmp_path):
    limit = tmp_path / "memory.max"
    limit.write_text("1000")
    monkeypatch.setattr(admm.runtime.memory, "_CONTAINER_LIMITS", [limit])
    refused(
        base(),
        r"need about \d.*B on this machine.*client=.*chunk_size",
        MemoryError,
        build="client",
    )
    refused(base(), r"need about \d.*B on this machine.*client=", MemoryError)


def test_error_in_a_callback():
    refused(base(), "division", ZeroDivisionError, callback=lambda record: 1 / 0)
