import pytest

from tests.helpers.microgrids import (
    QUIET,
    STRICT,
    battery,
    fixed,
    genset,
    hourly,
    paper,
)

LOAD = hourly([1, 1, 1, 3])
CHECKED = {"strategy": "load_following", "solver": QUIET}


def test_design_that_needs_foresight_gets_a_margin_at_a_stated_cost():
    """The optimum charges ahead of the peak from 1.5 MW of diesel. Load following never would."""
    catalogue = {"set": genset(investment_cost=1e6), "store": battery(investment_cost=1e5)}
    results = paper.plan(LOAD, {}, technologies=catalogue, **CHECKED, **STRICT)
    margins = results.margins
    assert margins["hours_beyond_limit"].tolist() == [1, 0]
    assert margins["capacity of set"].tolist() == pytest.approx([1.5, 3], rel=0.02)
    assert margins["annual_cost"].diff()[2] == pytest.approx(1.5e5 - 1.5e4, rel=0.03)
    assert results.operation.summary.at["unserved_mwh", "plan"] == pytest.approx(0, abs=1e-6)


def test_design_that_no_margin_can_save_says_so():
    catalogue = {"set": genset(**fixed(2)), "store": battery(investment_cost=1e5)}
    results = paper.plan(LOAD, {}, technologies=catalogue, **CHECKED, **STRICT)
    assert results.margins["hours_beyond_limit"].tolist() == [1]
    assert "falls short" in str(results)


def test_outage_that_comes_unannounced_raises_the_backup_level():
    results = paper.plan(
        hourly([1] * 60), {}, technologies={"store": battery(investment_cost=1e5)}, **CHECKED,
        import_price=100, import_limit=3, outages=[{"start": "2023-01-02 20:00", "duration": "2h"}],
    )  # fmt: skip
    assert results.margins["hours_beyond_limit"].tolist() == [2, 0]
    assert results.assumptions.backup_level * results.capacities["store"] == pytest.approx(
        2, rel=0.02
    )
    assert results.outages["unserved_mwh"].tolist() == pytest.approx([0], abs=1e-4)
    assert results.summary.at["unserved_mwh", "present bill"] == pytest.approx(2)
