import numpy as np
import pandas as pd
import pytest

from pypsa_hybrid_admm.planning.inputs import align, read_series


def series(values, start="2021-01-01", step="h", zone=None, **attrs):
    index = pd.date_range(start, periods=len(values), freq=step, tz=zone)
    made = pd.Series(values, index=index, dtype=float)
    made.attrs = attrs
    return made


def date_code(index):
    """A per-unit value that tells the month, day and hour."""
    return np.asarray(index.month / 100 + index.day / 10**4 + index.hour / 10**6)


def coded_year(year=2001, zone=None, **attrs):
    index = pd.date_range(f"{year}", f"{year}-12-31 23:00", freq="h")
    return series(date_code(index), f"{year}", zone=zone, **attrs)


@pytest.mark.parametrize(
    ("unit", "megawatts"), [("kW", 0.25), ("kWh", 1), ("MWh", 1000), ("W", 0.00025)]
)
def test_energy_per_step_is_not_power(unit, megawatts):
    load, _ = align(series([250] * 8, step="15min", unit=unit), {}, step="1h")
    assert load.tolist() == pytest.approx([megawatts] * 2)


def test_an_unknown_or_outdated_unit_is_asked_for(write):
    rows = ["2021-01-01 00:00,500", "2021-01-01 01:00,300"]
    unstated, in_kw = (read_series(write([f"time,{name}", *rows])) for name in ("load", "kW"))
    assert align(in_kw, {})[0].tolist() == [0.5, 0.3]
    assert align(unstated, {}, load_unit="kW")[0].tolist() == [0.5, 0.3]
    assert align(unstated, {}, mean_load=2)[0].tolist() == [2.5, 1.5]
    for load in (unstated, in_kw / 1000):
        with pytest.raises(ValueError, match=r"load\.csv.*load_unit="):
            align(load, {})


def test_step_lengths_conserve_energy():
    fine = series([0, 0.2, 0.4, 0.6, 0.8, 1], step="20min")
    coarse = series([0.3, 0.9])
    load, output = align(series([1, 2, 3, 4], step="30min"), {"fine": fine, "coarse": coarse})
    assert load.tolist() == [1, 2, 3, 4]
    assert output["fine"].tolist() == pytest.approx([0.2 / 3, 1 / 3, 2 / 3, 2.8 / 3])
    assert output["coarse"].tolist() == pytest.approx([0.3, 0.3, 0.9, 0.9])


def test_samples_at_ten_past_cover_the_first_hour():
    _, output = align(series([1, 1]), {"pv": series([0.6, 0], "2021-01-01 00:10")})
    assert output["pv"].tolist() == pytest.approx([0.6, 0.1])


def test_parts_are_joined_whatever_their_order_unit_and_step():
    later = series([1000, 2000], "2021-01-01 02:00", "30min", unit="kWh")
    load, _ = align([later, series([5, 6])], {}, step="1h")
    assert load.tolist() == pytest.approx([5, 6, 3])


def test_a_typical_year_is_repeated_over_a_leap_year():
    load, output = align(series([1] * 17544, "2019-07-01"), {"pv": coded_year(typical_year=True)})
    leap_day = (load.index.month == 2) & (load.index.day == 29)
    assert leap_day.sum() == 24
    np.testing.assert_allclose(output["pv"], date_code(load.index) - leap_day / 10**4)
    assert output["pv"].index.equals(load.index)


def test_a_typical_load_takes_the_dates_of_the_weather():
    load, _ = align(coded_year(2024, typical_year=True), {"pv": coded_year(2015)})
    assert (load.index[0], len(load)) == (pd.Timestamp("2015"), 8760)
    np.testing.assert_allclose(load, date_code(load.index))


def test_other_years_are_reused_only_on_request():
    load, two_years = series([1] * 26280, "2021"), [coded_year(2010), 2 * coded_year(2011)]
    with pytest.raises(ValueError, match=r"'pv' covers 2010.*repeat=True"):
        align(load, {"pv": two_years})
    _, output = align(load, {"pv": two_years}, repeat=True)
    np.testing.assert_allclose(output["pv"] / date_code(load.index), np.repeat([2, 1, 2], 8760))


def test_utc_is_moved_to_the_sites_standard_time():
    load, renewables = series([1] * 8760), {"pv": coded_year(zone="UTC", typical_year=True)}
    with pytest.raises(ValueError, match=r"no time zone.*'pv' is in UTC.*timezone="):
        align(load, renewables)
    for aligned, output in (
        align(load, renewables, timezone="America/Chicago"),
        align(series([1] * 8760, zone="America/Chicago"), renewables),
    ):
        assert aligned.index.equals(load.index)
        np.testing.assert_allclose(output["pv"], date_code(load.index + pd.Timedelta(hours=6)))


def test_a_load_without_a_zone_shares_the_weathers_local_time():
    _, output = align(series([1, 1]), {"pv": series([0.1, 0.2], zone="Etc/GMT+9")})
    assert output["pv"].tolist() == [0.1, 0.2]
    assert output["pv"].index.tz is None


def test_each_year_is_scaled_to_the_mean():
    first, second = np.tile([1, 3], 4380), np.tile([30, 10], 4380 + 100)
    load, _ = align(series(np.concatenate([first, second]), "2021-07-01"), {}, mean_load=4)
    np.testing.assert_allclose(load, np.concatenate([first * 2, second / 5]))


@pytest.mark.parametrize(
    ("load", "output", "options", "message"),
    [
        (series([1, np.nan]), None, {}, "nan at 2021-01-01 01:00"),
        (series([1, -1]), None, {}, "-1 at 2021-01-01 01:00"),
        (series([1, 2, 3, 4]).iloc[[0, 1, 3]], None, {}, "even steps at 2021-01-01 03:00"),
        (pd.Series([1, 2]), None, {}, "indexed by time"),
        ([series([1, 2]), series([1, 2], "2021-01-02")], None, {}, "next part starts"),
        (series(range(99), unit="kWh"), None, {}, "running total"),
        (series([1, 2, 3]), None, {"step": "2h"}, "no whole number of 2h steps"),
        (series([1] * 400), None, {"step": "1s"}, "limit is 1,100,000"),
        (series([1, 2]), None, {"load_unit": "hp"}, "'hp' is not known"),
        (series([1, 2]), None, {"mean_load": 0}, "mean_load=0"),
        (series([1, 2]), series([0, 800]), {}, "divide it by the rated power"),
        (series([1, 2, 3]), series([0, 1]), {"repeat": True}, "a whole year"),
    ],
)
def test_faults(load, output, options, message):
    with pytest.raises(ValueError, match=message):
        align(load, {} if output is None else {"pv": output}, **options)
