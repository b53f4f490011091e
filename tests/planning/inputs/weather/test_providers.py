"""The variations of SAM, NSRDB, NASA POWER and Open-Meteo files."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pypsa_hybrid_admm.planning.inputs import align, read_weather, wind_output
from tests.helpers.input_files import (
    HOUR,
    SITE,
    assert_is_the_sky,
    hours,
    nasa_power,
    nsrdb,
    open_meteo,
    sam,
    sky,
    tmy3,
)

STARTS = hours("2019-06-01")


def test_a_typical_year_whose_months_were_joined_in_utc(write):
    starts = hours("2001-01-01", 8760)
    lines = nsrdb(starts)
    years = 2004 + (starts - 7 * HOUR).month * 5 % 7
    lines[3:] = [f"{year}{line[4:]}" for year, line in zip(years, lines[3:], strict=True)]
    weather = read_weather(write(lines))
    assert weather.typical_year
    assert_is_the_sky(weather, starts, HOUR / 2)


def test_the_nsrdb_in_utc_comes_on_the_sites_clock(write):
    starts = STARTS.tz_convert("UTC") + HOUR / 2
    lines = [line.replace("77.2,5.5", "77.2,0") for line in nsrdb(starts)]
    weather = read_weather(write(lines))
    assert_is_the_sky(weather, starts, HOUR / 2)
    assert weather.data.index[0].utcoffset() == 5.5 * HOUR


def test_sam_without_minutes_has_means(write):
    assert read_weather(write(sam(STARTS))).sample_offset is None
    assert read_weather(write(nsrdb(STARTS))).sample_offset == HOUR / 2


def test_sam_with_hours_from_one_a_row_of_units_and_no_real_year(write):
    starts = hours("2001-06-01")
    lines = sam(starts)[:3]
    lines.append(",,,,W/m2,W/m2,W/m2,C,C,m/s")
    for t, ghi, dni, dhi in sky(starts + HOUR / 2):
        lines.append(f"9999,6,{t.day},{t.hour + 1},{dni},{dhi},{ghi},20.5,3.5,4.5")
    weather = read_weather(write(lines))
    assert_is_the_sky(weather, starts, HOUR / 2)
    assert weather.typical_year


def test_sam_with_quarter_hours_and_no_minutes(write):
    starts = pd.date_range(STARTS[0], periods=96, freq="15min")
    lines = sam(starts[:1])[:3]
    for t, ghi, dni, dhi in sky(starts + HOUR / 8):
        lines.append(f"2019,6,1,{t.hour},{dni},{dhi},{ghi},20.5,3.5,4.5")
    assert_is_the_sky(read_weather(write(lines)), starts, HOUR / 8)


def test_sam_without_global_light(write):
    weather = read_weather(write([line.replace(",gh,", ",other,") for line in sam(STARTS)]))
    expected = [ghi for _, ghi, _, _ in sky(STARTS + HOUR / 2)]
    np.testing.assert_allclose(weather.data["ghi"], expected, atol=1)


@pytest.mark.parametrize(("clock", "zone"), [("UTC", "UTC"), ("LST", "Etc/GMT-5")])
@pytest.mark.parametrize(
    ("unit", "per_watt"), [("Wh/m^2", 1), ("W m-2", 1), ("MJ/hr", 0.0036), ("kW-hr/m^2", 0.001)]
)
def test_nasa_power(write, clock, zone, unit, per_watt):
    starts = hours("2019-06-01", zone=zone)
    weather = read_weather(write(nasa_power(starts, clock, unit, per_watt)))
    assert (weather.latitude, weather.longitude, weather.altitude) == (28.6, 77.2, 200)
    assert list(weather.data.index) == list(starts)
    np.testing.assert_allclose(weather.data["ghi"], [row[1] for row in sky(starts + HOUR / 2)])
    assert weather.wind_height == 10
    assert weather.data[["wind_speed", "wind_speed_50m"]].mean().tolist() == [4.5, 6.5]


def test_nasa_power_as_json(write):
    starts = hours("2019-06-01", zone="Etc/GMT-5")
    light = {f"{t:%Y%m%d%H}": ghi for t, ghi, _, _ in sky(starts + HOUR / 2)}
    series = {"ALLSKY_SFC_SW_DWN": light, "T2M": dict.fromkeys(light, -999.0)}
    document = {
        "geometry": {"coordinates": [77.2, 28.6, 200]},
        "properties": {"parameter": series},
        "header": {"time_standard": "LST"},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}, "T2M": {"units": "C"}},
    }
    expected = read_weather(write(nasa_power(starts, "LST"))).data[["ghi", "dni", "dhi"]]
    assert read_weather(write(json.dumps(document))).data.equals(expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",HR,", ",X,", "daily or monthly means"),
        ("Wh/m^2", "langley", "in 'langley', which is not known"),
        ("20.5,4.5", "-999,4.5", "line 13: in 'temp_air', there is a gap"),
        ("in UTC", "in LST", "when it is night"),
    ],
)
def test_faults_of_nasa_power(write, old, new, message):
    text = "\n".join(nasa_power(hours("2019-06-01", zone="UTC"))).replace(old, new, 1)
    with pytest.raises(ValueError, match=message):
        read_weather(write(text))


def test_open_meteo_as_json_and_as_a_workbook(write, tmp_path):
    names, site, _, headings, *rows = (line.split(",") for line in open_meteo(STARTS))
    rows = [[row[0], *map(float, row[1:])] for row in rows]
    variables = [heading.rstrip(")").partition(" (")[::2] for heading in headings]
    document = dict(zip(names, [*map(float, site[:4]), *site[4:]], strict=True)) | {
        "hourly_units": dict(variables),
        "hourly": {name: [row[at] for row in rows] for at, (name, _) in enumerate(variables)},
    }
    for encoding in ("utf-8", "utf-16"):
        path = write(json.dumps(document), encoding=encoding)
        assert_is_the_sky(read_weather(path), STARTS, HOUR / 2)
    book = openpyxl.Workbook()
    for row in [names, site, [], headings, *([pd.Timestamp(row[0]), *row[1:]] for row in rows)]:
        book.active.append(row)
    book.save(tmp_path / "weather.xlsx")
    assert_is_the_sky(read_weather(tmp_path / "weather.xlsx"), STARTS, HOUR / 2)


def test_open_meteo_with_instants_unix_times_and_other_tables(write):
    lines = [
        *open_meteo(STARTS)[:3],
        *("time,temperature_2m (°C)", "1700000000,3.5", ""),
        "time,temperature_2m (°F),shortwave_radiation_instant (W/m²),"
        "direct_radiation_instant (W/m²),windspeed_10m (km/h),wind_gusts_10m (km/h)",
        *(
            f"{t.timestamp():.0f},68.9,{ghi},{ghi - dhi:.1f},16.2,40"
            for t, ghi, _, dhi in sky(STARTS + HOUR / 2)
        ),
        *("", "time,shortwave_radiation_sum (MJ/m²)", "1559327400,25.5", "1559413800,26.5"),
    ]
    weather = read_weather(write(lines))
    assert (weather.data.index[0], weather.sample_offset) == (STARTS[0] + HOUR / 2, 0 * HOUR)
    assert weather.data[["temp_air", "wind_speed"]].mean().tolist() == pytest.approx([20.5, 4.5])
    high = SITE.get_solarposition(STARTS + HOUR / 2)["elevation"].to_numpy() > 15
    expected = np.array([row[1:] for row in sky(STARTS + HOUR / 2)])
    np.testing.assert_allclose(weather.data[["ghi", "dni", "dhi"]][high], expected[high], rtol=0.01)


def test_open_meteo_keeps_the_summer_offset_of_its_download_all_year(write):
    times = pd.date_range("2023-03-25", periods=72, freq="h")
    lines = [
        open_meteo(STARTS[:1])[0],
        "52.5,13.4,NaN,7200,Europe/Berlin,GMT+2",
        "time,wind_speed_10m (kn),wind_speed_100m (mp/h)",
        *(f"{time:%Y-%m-%dT%H:%M},10,20" for time in times),
    ]
    weather = read_weather(write(lines))
    assert weather.data.index.tz_localize(None).equals(times - HOUR)
    assert weather.data.mean().tolist() == pytest.approx([5.14444, 8.9408], rel=1e-5)
    assert weather.has_wind and not weather.has_sun


def test_a_year_that_lacks_its_last_step_still_covers_the_load(write):
    weather = read_weather(write(open_meteo(hours("2018-12-31 23:00", 8760))))
    load = pd.Series(1.0, pd.date_range("2019", periods=8760, freq="h"))
    assert align(load, {"wind": wind_output(weather, model="paper")})[1][
        "wind"
    ].tolist() == pytest.approx([0.45**3] * 8760)


def test_open_meteo_for_two_sites(write):
    lines = open_meteo(STARTS)
    with pytest.raises(ValueError, match="line 3: this is a second site"):
        read_weather(write([*lines[:2], *lines[1:]]))


def test_options_for_a_format_that_fixes_its_own(write):
    path = write(tmy3(hours("2001-06-01")))
    assert read_weather(path, wind_height=6, altitude=0).wind_height == 6
    with pytest.raises(ValueError, match="is TMY3, which fixes its clock"):
        read_weather(path, timezone="UTC")


def test_the_nsrdb_after_a_spell_in_a_spreadsheet(write):
    lines = nsrdb(STARTS)
    rows = [f'"2,019"{line[4:]}' for line in lines[3:]]
    lines = [
        *lines[:2],
        "My site",
        lines[2],
        "," + ",-" * 8,
        *rows,
        "Total,,,,,1.5,2.5,3.5,4.5,5.5",
    ]
    assert_is_the_sky(read_weather(write(lines)), STARTS, HOUR / 2)


def test_open_meteo_in_an_asian_code_page(write):
    weather = read_weather(write(open_meteo(STARTS), encoding="cp949"))
    assert_is_the_sky(weather, STARTS, HOUR / 2)


def test_open_meteo_with_its_columns_reversed(write):
    lines = [",".join(line.split(",")[::-1]) for line in open_meteo(STARTS)]
    assert_is_the_sky(read_weather(write(lines)), STARTS, HOUR / 2)


def test_sams_wind_resource(write):
    lines = [
        "17,city??,TX,country??,2013,30.5,-101.5,Not Available,1,8760",
        "Made-up wind",
        "Temperature,Pressure,Speed,Direction,Temperature,Pressure,Speed,Direction",
        "C,atm,m/s,Degrees,C,atm,m/s,Degrees",
        "80,80,80,80,100,100,100,100",
        *["12.5,0.9,7.5,180,12.25,0.9,8.5,180"] * 8760,
    ]
    weather = read_weather(write(lines))
    assert (weather.latitude, weather.wind_height, weather.typical_year) == (30.5, 80, True)
    means = {"temp_air": 12.5, "wind_speed": 7.5, "wind_speed_100m": 8.5}
    assert weather.data.mean().to_dict() == means


def test_means_from_half_past_are_not_moved_to_the_hour(write):
    starts = STARTS + HOUR / 2
    assert_is_the_sky(read_weather(write(open_meteo(starts))), starts, HOUR / 2)
