import json

import pytest

from tests.helpers.tariffs import TIME_OF_USE, tariff_of


def test_a_record_is_found_however_it_is_wrapped(tmp_path):
    plain = tariff_of(tmp_path, TIME_OF_USE)
    assert plain.flat_demand.periods[1][0].price == 13_500
    whole_database = {key: each for key, each in TIME_OF_USE.items() if "energy" not in key} | {
        "energyRateStrux": [
            {"energyRateTiers": each} for each in TIME_OF_USE["energyratestructure"]
        ],
        "energyWeekdaySched": TIME_OF_USE["energyweekdayschedule"],
        "energyWeekendSched": TIME_OF_USE["energyweekendschedule"],
    }
    text = json.dumps(TIME_OF_USE)
    for document in (
        {"items": [TIME_OF_USE]},
        json.dumps(text),
        {"response": text},
        [whole_database],
    ):
        assert tariff_of(tmp_path, document) == plain


def test_one_of_several_records_is_chosen_by_its_label(tmp_path):
    answer = {"items": [TIME_OF_USE | {"label": label, "name": label.upper()} for label in "ab"]}
    with pytest.raises(ValueError, match="label= one of 'a', 'b'"):
        tariff_of(tmp_path, answer)
    assert tariff_of(tmp_path, answer, label="b").name == "B"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"coincidentratestructure": [[{"rate": 3}]]},
            "cannot be priced: 'coincidentratestructure'",
        ),
        ({"demandreactivepowercharge": 0.5}, "ignore=\\['demandreactivepowercharge'\\]"),
        ({"demandratchetpercentage": [0.5] * 12}, "'demandratchetpercentage'"),
        ({"flatdemandunit": "kVA"}, "flatdemandstructure is in 'kVA'"),
        ({"energyratestructure": [[{"rate": 1, "unit": "kWh/hp"}]] * 3}, "'kWh/hp'"),
        ({"dgrules": "Buy All Sell All"}, "dgrules is 'Buy All Sell All'"),
        ({"energyratestructure": [[{"rate": 1}]] * 2}, "names period 2"),
        ({"energyratestructure": [[{"rate": None}], [{"rate": 1}], []]}, "without a rate"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]] * 3}, "without a max"),
        ({"energyratestructure": [[{"unit": "kWh"}]] * 3}, "without a rate"),
        ({"energyweekendschedule": None}, "needs energyweekdayschedule and energyweekendschedule"),
        ({"fixedchargeunits": "$/week"}, "fixedchargeunits is"),
        ({"lookbackpercent": 80}, "Give a fraction"),
        ({"mincharge": "n/a"}, "where a number belongs"),
    ],
)
def test_what_cannot_be_priced_is_refused_by_name(tmp_path, changes, message):
    with pytest.raises(ValueError, match=message):
        tariff_of(tmp_path, TIME_OF_USE | changes)


def test_a_charge_that_is_left_out_is_a_warning(tmp_path):
    record = TIME_OF_USE | {
        "demandreactivepowercharge": 0.5,
        "coincidentratestructure": [[{"rate": 0}]],
    }
    (warning,) = tariff_of(tmp_path, record, ignore=["demandreactivepowercharge"]).warnings
    assert "leaves out 'demandreactivepowercharge'" in warning
