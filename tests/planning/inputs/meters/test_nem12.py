import pandas as pd
import pytest

from pypsa_hybrid_admm.planning.inputs import align, read_series
from tests.helpers.input_files import METER_VALUES, NEM12, meter_channel, meter_day

FIRST, SECOND = METER_VALUES[:48], METER_VALUES[48:]


@pytest.mark.parametrize(
    "lines",
    [
        NEM12,
        NEM12[1:],
        [line + "," * (60 - line.count(",")) for line in NEM12],
        [line.replace(",", ";").replace(".", ",").upper() for line in NEM12],
        [*NEM12[:7], "900", "", *NEM12[:4], *NEM12[7:]],
    ],
    ids=["plain", "no 100 record", "padded", "semicolons", "two files in one"],
)
def test_a_channel_is_energy_from_midnight_in_market_time(write, lines):
    series = read_series(write(lines), "e1")
    assert series.tolist() == METER_VALUES
    assert list(series.index) == list(
        pd.date_range("2023-03-01 00:00+10:00", periods=96, freq="30min")
    )
    assert (series.name, series.attrs["unit"]) == ("E1", "kWh")
    assert align(series, {})[0].iloc[0] == pytest.approx(0.25 * 2 / 1000)


def test_the_sites_clock_does_not_move_the_readings(write):
    series = read_series(write(NEM12), "E1", timezone="Australia/Adelaide")
    assert str(series.index[0]) == "2023-02-28 23:30:00+09:30"
    western = [line.replace("6000000001", "8001000001") for line in NEM12]
    assert read_series(write(western), "E1").index[0] == pd.Timestamp("2023-03-01")


def test_choosing_a_channel(write):
    with pytest.raises(ValueError, match=r"several channels\. Pass column= one of 'B1', 'E1'"):
        read_series(write(NEM12))
    reactive = [meter_channel("Q1", unit="kVArh"), meter_day(20230301, [9] * 48), *NEM12[3:]]
    assert read_series(write(reactive)).tolist() == METER_VALUES
    path = write([*NEM12, meter_channel("E1", meter="6000000002"), meter_day(20230301, SECOND)])
    with pytest.raises(ValueError, match="'6000000001 E1', '6000000002 E1'"):
        read_series(path, "E1")
    assert read_series(path, "6000000002 E1").tolist() == SECOND


def test_a_change_of_step_keeps_the_energy(write):
    lines = [*NEM12[3:5], meter_channel("E1", 15), meter_day(20230302, METER_VALUES)]
    halves = [value / 2 for value in FIRST for _ in range(2)]
    assert read_series(write(lines)).tolist() == [*halves, *METER_VALUES]


def test_the_latest_reading_of_a_day_counts(write, caplog):
    revised = meter_day(20230301, SECOND, updated="20230501000000")
    assert read_series(write([NEM12[3], revised, NEM12[4]])).tolist() == SECOND
    assert "repeats 1 days" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("400,21,48,A", "400,21,24,N", "line 5: there is a gap of 2h from 2023-03-01 10:00"),
        (",V,", ",N,", "line 5: there is a gap of 24h"),
        ("20230302", "20230303", "gap of 24h from 2023-03-02"),
        ("20230302", "20230230", "line 8: the date"),
        ("E1,N1,M7,kWh,30", "E1,N1,M7,kWh,15", "line 5: .*96 values"),
        ("E1,N1,M7,kWh,30", "E1,N1,M7,kWh,60", "line 5: .*24 values"),
        ("E1,N1,M7,kWh,30", "E1,N1,M7,kWh,0", "line 4: cell 9 should be a whole number"),
        ("0.75", "x", "line 5: 'x' in column 'E1'"),
        ("NEM12", "NEM13", "line 1: NEM13 has a meter's totals"),
    ],
)
def test_faults(write, old, new, message):
    with pytest.raises(ValueError, match=message):
        read_series(write("\n".join(NEM12).replace(old, new, 1)), "E1")
