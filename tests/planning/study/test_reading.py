import dataclasses
import re
import tomllib

import pandas as pd
import pytest

from pypsa_hybrid_admm import planning
from pypsa_hybrid_admm.planning.model.assumptions import Assumptions
from pypsa_hybrid_admm.planning.model.defaults import check_assumptions
from pypsa_hybrid_admm.planning.study import tables
from pypsa_hybrid_admm.planning.study.reading import read_study
from pypsa_hybrid_admm.planning.study.sources import Sources

# Written for format 1. Every later release must read it to the same values: never edit it.
FORMAT_1 = """
format = 1
title = "Île d'Yeu"
[load]
file = "load.csv"
unit = "kW"
[profiles.tidal]
file = "tide.csv"
rated_output = 50
[horizon]
step = "2h"
start = 2023-01-02
[assumptions]
shortfall_ratio = 0.1
[technologies.tidal]
kind = "renewable"
investment_cost = 3e6
lifetime = 25
om_cost = 8
[technologies.li-ion]
power_cost = 150_000
[technologies.flywheel]
enabled = false
[[sweeps]]
parameter = "technologies.tidal.lifetime"
values = [20, 30]
[[sweeps]]
parameter = "load.mean"
values = [5]
[sites."St. Ives"]
assumptions.co2_tax = 80
[chance]
alpha = 0.1
"""


@pytest.fixture
def study(tmp_path):
    index = pd.date_range("2023-01-01", periods=48, freq="h", name="time")
    pd.Series([400, 600] * 24, index, name="load").to_csv(tmp_path / "load.csv")
    pd.Series([10, 30] * 24, index, name="tide").to_csv(tmp_path / "tide.csv")

    def write(text=FORMAT_1, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return tmp_path / "study.toml"

    return write


def test_format_1_is_read_to_the_same_values(study):
    parsed = read_study(study())
    load, renewables, keywords = Sources().arguments(parsed.base)
    assumptions = check_assumptions(keywords)
    assert list(load.index) == list(pd.date_range("2023-01-02", periods=12, freq="2h"))
    assert load.tolist() == pytest.approx([0.5] * 12)
    assert {name: list(each) for name, each in renewables.items()} == {
        "tidal": pytest.approx([0.4] * 12)
    }
    assert (assumptions.shortfall_ratio, assumptions.diesel_capacity_ratio) == (0.1, 0.5)
    assert list(assumptions.technologies) == [
        "li-ion",
        "pumped",
        "solar",
        "wind",
        "diesel",
        "tidal",
    ]
    battery = assumptions.technologies["li-ion"]
    assert (battery.power_cost, battery.full_charge_hours, battery.lifetime) == (150_000, None, 15)
    lifetimes = [
        Sources().arguments(setup)[2]["technologies"]["tidal"].lifetime
        for _, setup in parsed.sweeps["technologies.tidal.lifetime"]
    ]
    assert lifetimes == [20, 30]
    assert Sources().arguments(parsed.sweeps["load.mean"][0][1])[0].mean() == pytest.approx(5)
    ((name, site),) = parsed.sites
    assert (name, site.keywords["co2_tax"], site.keywords["shortfall_ratio"]) == (
        "St. Ives",
        80,
        0.1,
    )
    assert parsed.chance == planning.Chance(alpha=0.1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_study_saved_on_windows(study, encoding):
    expected = read_study(study())
    windows = FORMAT_1.replace("\n", "\r\n").replace('"load.csv"', r"'.\load.csv'")
    assert read_study(study(windows, encoding)) == expected


def test_all_faults_come_in_one_message_and_once(study):
    text = (
        FORMAT_1.replace("title", "titel")
        .replace('"tide.csv"', '"tides.csv"')
        .replace("unit =", "units =")
        .replace("shortfall_ratio = 0.1", "shortfall_ratio = 10\ndiscount = 0.05")
        .replace("om_cost = 8\n", "")
        .replace("[20, 30]", "[20, -1]")
        .replace("co2_tax = 80", 'co2_tax = "80"')
        .replace("alpha", "alfa")
    )
    with pytest.raises(ValueError, match="9 faults") as error:
        read_study(study(text))
    for fault in [
        "titel: unknown key. Did you mean 'title'?",
        "load.units: unknown key. Did you mean 'unit'?",
        "profiles.tidal.file: there is no file",
        "assumptions.shortfall_ratio: should be less than or equal to 1, not 10.",
        "assumptions.discount: unknown key. Did you mean 'discount_rate'?",
        "technologies.tidal.om_cost: is required.",
        "chance.alfa: unknown key. Did you mean 'alpha'?",
        "sweeps[1]: technologies.tidal.lifetime: should be greater than 0, not -1.",
        "sites.St. Ives: assumptions.co2_tax: should be a valid number, not '80'.",
    ]:
        assert str(error.value).count(fault) == 1


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 3", "Upgrade"),
        ("format = 1", 'format = "1"', "with no quotes"),
        ("format = 1", "format =\N{NO-BREAK SPACE}1", "no-break spaces"),
        (
            "technologies.flywheel]\nenabled = false",
            "technologies.wind]",
            "nothing gives its output",
        ),
        ("format = 1", "co2_tax = 1", r"goes under \[assumptions\]"),
        ("format = 1", "solver = 3", "should be a table"),
        ("= 0.1\n[tech", "= 0,1\n[tech", r"not valid TOML.*line 14"),
        ("technologies.li-ion", "technologies.liion", "needs kind.*Did you mean 'li-ion'"),
        ("profiles.tidal", "profiles.wave", "no technology has this name"),
        ("[horizon]", "[wind]\nhub_height = 30\n[horizon]", r"turn \[weather\] into output"),
        ('"load.mean"', '"chance.alpha"', "chance: unknown key"),
        ('"load.mean"', '"technologies.tidal.lifetime"', "swept twice"),
        ("2023-01-02", '"02/01/2023"', "date such as"),
        ("2023-01-02", "2022-01-02", "must lie within the load"),
        ('step = "2h"', "step = 2", "horizon.step"),
        ("enabled = false", 'enabled = "no"', "true or false"),
    ],
)
def test_bad_study_is_refused_before_anything_is_written(study, tmp_path, old, new, message):
    assert old in FORMAT_1
    with pytest.raises(ValueError, match=message):
        planning.run_study(study(FORMAT_1.replace(old, new)), tmp_path / "results")
    assert not (tmp_path / "results").exists()


def test_written_study_shows_every_key_and_each_is_accepted(tmp_path):
    path = planning.write_study(tmp_path)
    text = path.read_text(encoding="utf-8")
    kinds = [tables.LoadFile, tables.ProfileFile, tables.Solar, tables.Wind, tables.Horizon]
    kinds += [tables.Solver, Assumptions, planning.Chance, planning.Storage, planning.Diesel]
    kinds += [tables.WeatherFile, tables.Heading, planning.Renewable, planning.Financing]
    keys = {field.name for kind in kinds for field in dataclasses.fields(kind)} - {"technologies"}
    assert [key for key in keys if not re.search(rf"\b{key}\b", text)] == []

    # All settings on, but for those that exclude another.
    text = re.sub(r"(?m)^# (?!\[profiles|file = |rated_output)(\[|[\w.]+ = )", r"\1", text)
    path.write_text(text, encoding="utf-8")
    assert "hydrogen" in tomllib.loads(text)["technologies"]
    assert read_study(path).base.keywords["finance"].tariff == 450


def test_written_study_replaces_no_file(tmp_path):
    (tmp_path / "synthetic_load.csv").write_text("mine")
    with pytest.raises(ValueError, match="exists already"):
        planning.write_study(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["synthetic_load.csv"]
