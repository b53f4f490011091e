"""Providers' own files, against plain readings of them with the layout spelled out."""

import numpy as np
import pandas as pd
import pytest

from pypsa_hybrid_admm.planning.inputs import (
    align,
    read_series,
    read_weather,
    solar_output,
    wind_output,
)


def test_the_papers_inputs(data_folder):
    years = [
        read_series(data_folder / f"ercot/{year}_ercot_hourly_load_data.xls", "ERCOT")
        for year in (2008, 2009, 2010)
    ]
    weather = read_weather(data_folder / "weather/tmy3/722530TYA.CSV")
    renewables = {
        "solar": solar_output(weather, model="paper"),
        "wind": wind_output(weather, model="paper"),
    }
    load, output = align(years, renewables, mean_load=1)
    assert load.index.equals(pd.date_range("2008", periods=26_304, freq="h"))
    assert (load.max(), load.min()) == pytest.approx((1.809, 0.556), abs=5e-4)
    assert (output["solar"].mean(), output["wind"].mean()) == pytest.approx((0.21, 0.10), abs=5e-3)


def test_ercot_with_24_00_and_dst_marks(data_folder):
    path = data_folder / "ercot/Native_Load_2018.xlsx"
    series = read_series(path, "ERCOT")
    assert series.index.equals(pd.date_range("2018", periods=8760, freq="h"))
    assert series.tolist() == pd.read_excel(path, engine="calamine")["ERCOT"].tolist()


def test_ercots_empty_row(data_folder):
    with pytest.raises(ValueError, match="row 7465: there is a gap of 1h"):
        read_series(data_folder / "ercot/Native_Load_2016.xlsx", "ERCOT")


@pytest.mark.parametrize(
    ("name", "column", "layout", "start", "unit"),
    [
        ("entsoe", "Actual Total Load", {}, "2019-01-01 00:00+01:00", "MW"),
        ("ninja", None, {"skiprows": 3}, "2019-01-01 00:00Z", "kW"),
        ("smard", "Gesamt", {"sep": ";", "decimal": ",", "thousands": "."}, "2023-01-01", "MWh"),
        ("pvgis", "G(i)", {"skiprows": 10, "nrows": 26_304}, "2018-01-01 00:00Z", None),
    ],
)
def test_exports(data_folder, name, column, layout, start, unit):
    (path,) = (data_folder / "user_files").glob(f"{name}*.csv")
    series = read_series(path, column)
    assert series.tolist() == pd.read_csv(path, **layout).iloc[:, 2].dropna().tolist()
    assert (series.index[0], series.index.freq) == (pd.Timestamp(start), "h")
    assert series.attrs["unit"] == unit


@pytest.mark.parametrize(
    "name", ["user_files/pvgis_tmy_45_8.epw", "weather/nsrdb_dallas/701624_32.77_-96.82_2012.csv"]
)
def test_the_sun_stands_where_the_provider_had_it(data_folder, name):
    # Global less diffuse light is direct light on a flat panel, but only at the right instant.
    weather = read_weather(data_folder / name)
    direct = 1400 * solar_output(weather, model="paper", tilt=0, efficiency=1, rated_power=1400)
    assert np.abs(weather.data["ghi"] - weather.data["dhi"] - direct).mean() < 1


def test_plane_of_array_is_near_pvgis_own_output(data_folder):
    (path,) = (data_folder / "user_files").glob("pvgis*.csv")
    ours = solar_output(read_weather(path), model="plane_of_array").to_numpy()
    theirs = pd.read_csv(path, skiprows=10, nrows=26_304)["P"] / 1000
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.07)
    assert np.corrcoef(ours, theirs)[0, 1] > 0.999


@pytest.mark.parametrize(
    ("name", "column", "options", "start", "count", "total"),
    [
        ("microgridspy_Demand", "1", {}, "2001-01-01", 8760, 82_993_722.2),
        (
            "ramp_output_3_days",
            None,
            {"start": "2023-01-01", "step": "1min"},
            "2023-01-01",
            4320,
            47_117_318.8,
        ),
        ("homer_pro_hourly_dc", "DC Primary Load", {}, "2007-01-01", 8760, 4112.9619),
        ("nem12_month_solar", "E1", {}, "2023-03-01 00:00+10:00", 8928, 270.738),
        ("Ouessant_data_2016", "Load", {}, "2016-01-01", 8760, 6_774_979),
    ],
)
def test_loads_from_other_programs(data_folder, name, column, options, start, count, total):
    series = read_series(data_folder / f"user_files/{name}.csv", column, **options)
    assert (series.index[0], len(series)) == (pd.Timestamp(start), count)
    assert series.sum() == pytest.approx(total)


@pytest.mark.parametrize(
    ("name", "brightest", "sums"),
    [
        ("nsrdb_tmy_phoenix", "2001-06-17 12:00-07:00", [2_115_088, 2_677_510, 15_649.6]),
        ("sam_nasa_power_blythe", "2001-05-03 11:00-08:00", [2_150_425, 2_833_842, 30_408.7]),
        ("named_columns_berlin_2017", "2017-06-01 11:00Z", [1_036_874, 838_429, 31_481.3]),
        ("open_meteo_solar_minnesota", "2023-06-11 18:00Z", [1_578_795, 1_917_146, 44_511.1]),
    ],
)
def test_weather_from_other_programs(data_folder, name, brightest, sums):
    data = read_weather(data_folder / f"user_files/{name}.csv").data
    assert data["ghi"].idxmax() == pd.Timestamp(brightest)
    assert data[["ghi", "dni", "wind_speed"]].sum().tolist() == pytest.approx(sums, rel=1e-4)


def test_the_yield_at_golden(data_folder):
    weather = read_weather(data_folder / "user_files/nsrdb_tmy_golden.csv")
    yields = [
        solar_output(weather, model=model, tilt=40).sum()
        for model in ("pvwatts", "plane_of_array", "paper")
    ]
    assert yields == pytest.approx([1593, 1671, 2356], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "pvwatts"),
    [
        ("weather/tmy3/722530TYA.CSV", 1480),
        ("weather/tmy3/724340TYA.CSV", 1370),
        ("weather/tmy3/724940TYA.CSV", 1543),
        ("user_files/nsrdb_tmy_phoenix.csv", 1780),
        ("user_files/nsrdb_tmy_golden.csv", 1565),
    ],
)
def test_the_default_solar_yield_is_sams(data_folder, name, pvwatts):
    """PySAM 7.1.1's Pvwattsv8 on an open rack, at our tilt and a DC/AC ratio of 1.2."""
    output = solar_output(read_weather(data_folder / name))
    assert output.sum() == pytest.approx(pvwatts, rel=0.02)
