"""NaN is refused by name, unless the model is the same without it."""

import numpy as np
import pandas as pd
import pypsa
import pytest

from pypsa_hybrid_admm.network.gaps import gaps_in, require_numbers
from pypsa_hybrid_admm.problem.reading.extraction import extract
from pypsa_hybrid_admm.runtime.checkpoint import fingerprint

OPTIMAL = ("ok", "optimal")


def two_periods():
    """Wind, a battery and an import cable exist in 2040 alone, and coal in 2030 alone."""
    n, rng = pypsa.Network(), np.random.default_rng(0)
    n.set_snapshots(pd.date_range("2030-01-01", periods=4, freq="h"))
    n.investment_periods = [2030, 2040]

    def draw(low, high):
        return pd.Series(rng.uniform(low, high, 8), n.snapshots)

    late = {"build_year": 2040, "lifetime": 25}
    n.add("Bus", ["town", "abroad"])
    n.add("Load", "demand", bus="town", p_set=draw(90, 160))
    n.add("Generator", ["gas", "import"], bus=["town", "abroad"], p_nom=200, marginal_cost=[70, 9])
    n.add("Generator", "coal", bus="town", p_nom=30, marginal_cost=draw(20, 30), build_year=2000,
          lifetime=35)  # fmt: skip
    n.add("Generator", "wind", bus="town", p_nom=80, p_max_pu=draw(0.1, 0.9), **late)
    n.add("Link", "cable", bus0="abroad", bus1="town", p_nom=20, efficiency=draw(0.8, 0.9), **late)
    n.add("StorageUnit", "dam", bus="town", p_nom=9, max_hours=4, inflow=draw(1, 3),
          standing_loss=draw(0, 0.1), **late)  # fmt: skip
    return n


def test_gaps_that_the_model_never_reads():
    arguments = {"multi_investment_periods": True, "include_objective_constant": False}
    n, clean = two_periods(), two_periods()
    dams = n.storage_units_t
    for series in (n.generators_t.p_max_pu, n.links_t.efficiency, dams.inflow, dams.standing_loss):
        series.loc[2030] = np.nan
    n.generators_t.marginal_cost.loc[2040] = np.nan
    n.generators_t.marginal_cost["wind"] = np.nan
    n.generators.loc["wind", "efficiency"] = np.nan
    n.snapshot_weightings["generators"] = np.nan
    assert clean.optimize(**arguments, log_to_console=False) == OPTIMAL
    assert n.optimize_admm(**arguments) == OPTIMAL
    assert n.objective == pytest.approx(clean.objective, rel=1e-6)


def test_gaps_that_would_change_the_plan():
    n = two_periods()
    n.generators_t.p_max_pu.loc[2040] = np.nan
    n.generators_t.marginal_cost.iloc[1] = np.nan
    n.snapshot_weightings["stores"] = np.nan
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=9)
    n.generators.loc["gas", ["carrier", "efficiency"]] = "gas", np.nan
    with pytest.raises(ValueError, match="has NaN") as refusal:
        require_numbers(n, None)
    assert [line.partition(" at ")[0].strip() for line in str(refusal.value).splitlines()[1:]] == [
        "snapshot_weightings.stores",
        "p_max_pu of Generator 'wind'",
        "marginal_cost of Generator 'coal'",
        "efficiency of Generator 'gas'",
    ]


def test_blank_series_that_hides_a_static_cost_is_refused():
    n = two_periods()
    n.generators_t.marginal_cost["gas"] = np.nan
    with pytest.raises(ValueError, match="marginal_cost of Generator 'gas'"):
        require_numbers(n, None)


def test_gaps_in_one_scenario():
    n = two_periods()
    n.set_scenarios({"calm": 0.5, "windy": 0.5})
    n.generators_t.p_max_pu.loc[2030] = np.nan
    require_numbers(n, None)
    n.generators_t.p_max_pu[("calm", "wind")] = np.nan
    with pytest.raises(ValueError, match=r"p_max_pu of Generator .*calm.*wind"):
        require_numbers(n, None)


def everything(with_periods):
    """Each kind of component, as fixed, extendable and committable, with costs and limits."""
    n = pypsa.Network(snapshots=pd.date_range("2030", periods=3, freq="h"))
    if with_periods:
        n.investment_periods = [2030, 2040]
    n.add("Carrier", ["gas", "idle"], co2_emissions=0.2, max_growth=50, max_relative_growth=1)
    n.add("Bus", ["a", "b", "c", "heat"], v_nom=380)
    n.add("Load", "load", bus="b", p_set=5)
    n.add("ShuntImpedance", "shunt", bus="a", g=1)
    n.add("GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=90)
    ends = {"bus0": "a", "bus1": "b"}
    for kind, size, own in (
        ("Generator", "p_nom", {"bus": "a", "carrier": "gas", "e_sum_max": 99}),
        ("StorageUnit", "p_nom", {"bus": "a", "inflow": 1, "spill_cost": 1}),
        ("Store", "e_nom", {"bus": "a", "e_initial": 1, "e_initial_per_period": True}),
        ("Link", "p_nom", {**ends, "bus2": "heat", "efficiency2": 0.3}),
        ("Process", "p_nom", {**ends, "bus2": "heat", "rate2": 0.3}),
        ("Line", "s_nom", {**ends, "x": 1, "r": 0.1}),
        ("Transformer", "s_nom", {"bus0": "b", "bus1": "c", "x": 1, "r": 0.1}),
    ):
        own |= {size: 9, "capital_cost": 3, "fom_cost": 1, "lifetime": 30, "build_year": 2020}
        n.add(kind, f"{kind} fixed", **own)
        n.add(kind, f"{kind} new", **own, **{f"{size}_extendable": True, f"{size}_max": 20})
        if "committable" in n.c[kind].static:
            switching = {"start_up_cost": 2, "stand_by_cost": 1, "min_up_time": 2}
            n.add(kind, f"{kind} switched", **own, **switching, committable=True)
    n.add("Line", "typed", **ends, type="Al/St 240/40 4-bundle 380.0", length=9, s_nom=9)
    n.add("Link", "two ports", **ends, p_nom=1)
    n.add("Store", "cyclic", bus="a", e_nom=1, e_cyclic=True)
    n.add("Link", "off", **ends, p_nom=1, active=False)
    return n


def numeric_inputs(n):
    for component in n.components.values():
        table, static = component.defaults, component.static
        is_input = table["status"].reindex(static.columns).fillna("Input").str.startswith("Input")
        for attribute in static.loc[:, is_input].select_dtypes("number"):
            if static[attribute].notna().any():
                yield component, attribute


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("with_periods", [pytest.param(False, marks=pytest.mark.slow), True])
def test_every_numeric_attribute_is_refused_or_leaves_the_model_as_it_is(with_periods):
    def model_of(n):
        model = n.optimize.create_model(
            multi_investment_periods=with_periods,
            transmission_losses={"mode": "tangents", "segments": 2},
            include_objective_constant=False,
        )
        return fingerprint(extract(model, None, in_name_order=True).program)

    n = everything(with_periods)
    for component, attribute in list(numeric_inputs(n)):
        before = component.static[attribute].copy()
        component.static[attribute] = np.nan
        faults = gaps_in(n, component, attribute, n.snapshots.isin(n.snapshots))
        is_refused = [f"{attribute} of {component.name} {own!r}" in faults for own in before.index]
        component.static[attribute] = before.where(is_refused)
    require_numbers(n, None)
    assert np.isnan(n.c.generators.static.at["Generator fixed", "capital_cost"])
    assert model_of(n) == model_of(everything(with_periods))


@pytest.mark.parametrize(
    ("kind", "name", "attribute"),
    [
        ("Carrier", "gas", "co2_emissions"),
        ("Link", "Link fixed", "efficiency2"),
        ("Generator", "Generator fixed", "lifetime"),
        ("Store", "Store fixed", "e_initial"),
    ],
)
def test_a_gap_is_refused_under_the_solver_name_too(kind, name, attribute):
    n = everything(with_periods=True)
    n.c[kind].static.loc[name, attribute] = np.nan
    with pytest.raises(ValueError, match=f"{attribute} of {kind} {name!r}"):
        n.optimize(solver_name="admm", multi_investment_periods=True)


def test_gaps_in_weightings_and_in_the_series_of_a_further_port():
    n = everything(with_periods=True)
    n.investment_period_weightings.loc[2040, "objective"] = np.nan
    n.links_t.efficiency2["Link fixed"] = [0.5, np.nan, 0.5, 0.5, 0.5, 0.5]
    with pytest.raises(ValueError, match=r"(?s)weightings.objective at 2040.*efficiency2 of Link"):
        n.optimize_admm(multi_investment_periods=True)
