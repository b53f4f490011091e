import dataclasses
import logging
import math

import pandas as pd
import pytest

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning.model import catalogue
from pypsa_hybrid_admm.planning.model.case import planning_case
from pypsa_hybrid_admm.planning.model.defaults import check_assumptions
from pypsa_hybrid_admm.planning.model.plausibility import price_warnings
from pypsa_hybrid_admm.planning.study.reading import read_study
from pypsa_hybrid_admm.planning.study.sources import Sources
from tests.helpers.microgrids import hourly

HEAD = 'format = 2\npower_unit = "{}"\n[load]\nfile = "load.csv"\nunit = "kW"\n'


@pytest.fixture
def study(tmp_path):
    hourly([15, 25] * 12).rename("load").to_csv(tmp_path / "load.csv")
    hourly([-0.01, 0.03, 0.2, 0.2] * 12, freq="30min").rename("price").to_csv(tmp_path / "spot.csv")

    def write(text="", unit="kW"):
        (tmp_path / "study.toml").write_text(HEAD.format(unit) + text)
        return tmp_path / "study.toml"

    return write


def case_of(path):
    return planning_case(*Sources().arguments(read_study(path).base))


def test_study_in_kilowatts_is_the_same_as_in_megawatts(study):
    text = """mean = {}
    [assumptions]
    import_price = [{{ price = {} }}]
    import_limit = {}
    demand_charge = {}
    [technologies.diesel]
    unit_size = {}
    idle_fuel_use = {}
    start_cost = 3
    cost_steps = [[{}, {}]]
    [technologies.li-ion]
    investment_cost = {}
    """
    small = case_of(study(text.format(40, 0.17, 55, 12, 30, 0.05, 20, 0.02, 310)))
    large = case_of(study(text.format(0.04, 170, 0.055, 12e3, 0.03, 50, 0.02, 20, 310e3), "MW"))
    assert small.assumptions == large.assumptions
    assert small.load.tolist() == pytest.approx(large.load.tolist())
    assert small.load.mean() == pytest.approx(0.04)


def test_defaults_are_todays_for_the_size_of_the_site(study):
    village = case_of(study()).assumptions
    assert (village.shortfall_ratio, village.reserve_load_ratio) == (0, 0.1)
    small, large = (
        Sources().arguments(read_study(study(text)).base)[2]["technologies"]
        for text in ("", "mean = 5000")
    )
    assert small == planning.current_catalogue(0.02)
    assert list(small) == ["solar", "wind", "li-ion", "diesel"]
    prices = [
        [each[name].investment_cost / 1000 for name in ("solar", "wind")] for each in (small, large)
    ]
    assert prices == [[2232, 5776], [1920, 2896]]
    assert "lead-acid" in case_of(study("[technologies.lead-acid]")).assumptions.technologies


def test_every_figure_of_the_catalogue_has_a_source():
    for name, entry in catalogue.whole_catalogue(1).items():
        for field in dataclasses.fields(entry):
            if getattr(entry, field.name) not in (field.default, 0, name):
                assert "20" in catalogue.SOURCES[name][field.name], (name, field.name)


def test_price_from_a_file_is_averaged_onto_the_loads_steps(study):
    chosen = case_of(study('[assumptions]\nimport_price = { file = "spot.csv" }')).assumptions
    assert chosen.import_price.tolist() == pytest.approx([10, 200] * 12)
    assert (chosen.import_limit, chosen.reserve_load_ratio) == (math.inf, 0)


def test_slip_of_a_thousand_is_named_in_the_users_unit(study, tmp_path, caplog):
    path = study(
        "[technologies.diesel]\ninvestment_cost = 880_000\n[technologies.li-ion]\nenabled = false"
    )
    path.write_text('currency = "€"\n' + path.read_text(), encoding="utf-8")
    with caplog.at_level(logging.WARNING):
        results = planning.run_study(path, progress=False)
    slip, _, dollars = results.warnings
    assert "investment_cost is 880,000 per kW, where about 1,500 is usual" in slip
    assert "US dollars, not €: fuel_price, technologies.diesel." in dollars
    assert slip in caplog.text
    assert "a thousand times too high" in " ".join(str(results).split())


def test_real_prices_get_no_warning_in_any_currency():
    for size in (0.002, 0.02, 0.5, 5):
        today = {"technologies": catalogue.whole_catalogue(size), "fuel_price": 0.59}
        assert price_warnings(check_assumptions(today)) == []
    assert price_warnings(check_assumptions({"import_price": 150})) == []
    in_shillings = {
        name: dataclasses.replace(entry, investment_cost=2500 * entry.investment_cost, om_cost=1e5)
        for name, entry in planning.TABLE_I.items()
    }
    assert (
        price_warnings(check_assumptions({"technologies": in_shillings, "fuel_price": 0}), "TSh")
        == []
    )
    (warning,) = price_warnings(check_assumptions({"import_price": pd.Series([0.1, 0.2])}))
    assert "import_price is 0.15 per MWh" in warning
    assert "too low" in warning
