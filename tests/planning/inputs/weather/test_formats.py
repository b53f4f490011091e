"""Each format is written here from a clear sky at known instants, and must give those back."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from pypsa_hybrid_admm.planning.inputs import read_weather, solar_output
from tests.helpers.input_files import (
    HOUR,
    PVGIS_SITE,
    assert_is_the_sky,
    epw,
    hours,
    nsrdb,
    open_meteo,
    plain,
    sam,
    sky,
    tmy3,
)

RESAVED = {
    "as downloaded": lambda text: text.encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
    "title, blank rows": lambda text: ("My site\n" + text.replace("\n", "\n\n")).encode(),
    "capitals": lambda text: text.upper().encode(),
}


@pytest.mark.parametrize("resave", RESAVED)
@pytest.mark.parametrize("form", [tmy3, epw, nsrdb, sam, open_meteo, plain])
def test_formats(write, form, resave):
    starts = hours("2001-06-01")
    weather = read_weather(write(RESAVED[resave]("\n".join(form(starts))), "weather.txt"))
    assert_is_the_sky(weather, starts, HOUR / 2)
    assert weather.typical_year == (form is tmy3)
    assert weather.wind_height == (2 if form is nsrdb else 10)


def test_an_epw_file_from_pvgis_is_in_utc(write):
    starts = hours("2018-06-01", zone="UTC")
    content = epw(starts, HOUR / 4, "Irradiance Time Offset (h):-0.75")
    assert_is_the_sky(read_weather(write(content)), starts, HOUR / 4)


def test_pvgis_typical_year_as_csv_and_json(write):
    starts = hours("2001-01-01", 8760, "UTC")
    names = ["time(UTC)", "T2m", "G(h)", "Gb(n)", "Gd(h)", "WS10m"]
    records = [
        [f"{2005 + t.month % 5}{t:%m%d:%H}00", 20.5, ghi, dni, dhi, 4.5]
        for t, ghi, dni, dhi in sky(starts + HOUR / 4)
    ]
    as_csv = [
        *PVGIS_SITE,
        "Irradiance Time Offset (h): 0.25",
        "month,year",
        *(f"{month},{2005 + month % 5}" for month in range(1, 13)),
        *(",".join(map(str, row)) for row in [names, *records]),
        "",
        "T2m: air temperature",
    ]
    site = {"latitude": 28.6, "longitude": 77.2, "elevation": 200, "irradiance_time_offset": 0.25}
    hourly = [dict(zip(names, record, strict=True)) for record in records]
    as_json = {
        "inputs": {"location": site},
        "meta": {"inputs": {}},
        "outputs": {"months_selected": [], "tmy_hourly": hourly},
    }
    from_csv, from_json = read_weather(write(as_csv)), read_weather(write(json.dumps(as_json)))
    assert_is_the_sky(from_csv, starts, HOUR / 4)
    assert from_json.data.equals(from_csv.data)
    assert from_json.sample_offset == from_csv.sample_offset
    assert from_csv.typical_year and from_json.typical_year


def test_pvgis_hourly_gives_light_on_its_own_plane(write):
    light = sky(hours("2018-06-01 00:10", zone="UTC"))
    content = [
        *PVGIS_SITE,
        "Radiation database:\tPVGIS-ERA5",
        "Gb(i),Time,Gd(i),Gr(i),T2m,WS10m,Int",
        *(f"{ghi},{t:%Y%m%d:%H%M},{dhi},0.0,20.5,4.5,0.0" for t, ghi, _, dhi in light),
    ]
    weather = read_weather(write(content))
    assert weather.data.index[0] == pd.Timestamp("2018-06-01", tz="UTC")
    np.testing.assert_allclose(weather.data["poa_global"], [row[1] + row[3] for row in light])
    with pytest.raises(ValueError, match="model='plane_of_array'"):
        solar_output(weather, model="paper")
    with pytest.raises(ValueError, match="one plane only"):
        solar_output(weather, model="plane_of_array", tilt=20)


def test_the_typical_year_that_pvlib_ships():
    path = Path(pvlib.__file__).parent / "data" / "703165TY.csv"
    weather = read_weather(path)
    assert weather.name == "SAND POINT"
    assert weather.data.index.equals(hours("2001-01-01", 8760, weather.data.index.tz))
    assert weather.data["dni"].tolist() == pd.read_csv(path, skiprows=1)["DNI (W/m^2)"].tolist()


def test_a_typical_february_from_a_leap_year_ends_on_the_28th(write):
    starts = hours("1996-02-28", 24).append(hours("1990-03-01", 24))
    assert list(read_weather(write(tmy3(starts))).data.index) == list(hours("2001-02-28"))


def test_a_left_out_leap_day_repeats_the_day_before(write, caplog):
    starts = hours("2012-02-28", 24).append(hours("2012-03-01", 24))
    light = read_weather(write(nsrdb(starts))).data["ghi"]
    assert light["2012-02-29"].tolist() == light["2012-02-28"].tolist()
    assert "29 February 2012" in caplog.text


def test_several_files(write):
    first, second, third = (
        write(nsrdb(hours(f"2019-06-0{day}", 24)), f"{day}.csv") for day in (1, 2, 3)
    )
    assert_is_the_sky(read_weather([second, first]), hours("2019-06-01"), HOUR / 2)
    with pytest.raises(ValueError, match=r"1\.csv and .*3\.csv leave a gap of 24h"):
        read_weather([first, third])
    with pytest.raises(ValueError, match="overlap by 24h"):
        read_weather([first, first])
    with pytest.raises(ValueError, match="different sites"):
        read_weather([first, write(second.read_text().replace("-,28.6", "-,29.6"))])


@pytest.mark.parametrize(
    ("form", "old", "new", "message"),
    [
        (epw, "90,4.5", "90,999", "line 9: in 'wind_speed', there is a gap"),
        (tmy3, "20.5,4.5", "20.5,-9900", "line 3: in 'wind_speed', there is a gap"),
        (tmy3, "20.5,4.5", "293.5,4.5", "line 3: in 'temp_air', 293.5 is outside"),
        (tmy3, "20.5,4.5", "20.5", "line 3: this row has more or fewer"),
        (nsrdb, "20.5,4.5", "20.5,calm", "line 4: 'calm' in column 'Wind Speed'"),
        (tmy3, "Time (HH:MM)", "Hr", r"line 2: the heading 'Time \(HH:MM\)' is missing"),
        (nsrdb, "77.2", "-77.2", "sunshine .* when it is night"),
        (nsrdb, "28.6", "north", "looks like NSRDB"),
        (nsrdb, "Latitude", "Northing", "does not say where its site is"),
    ],
)
def test_faults(write, form, old, new, message):
    path = write("\n".join(form(hours("2001-06-01"))).replace(old, new, 1), "weather.csv")
    with pytest.raises(ValueError, match=rf"weather\.csv.*{message}"):
        read_weather(path)
    if "gap" in message:
        assert (read_weather(path, fill_gaps="1h").data["wind_speed"] == 4.5).all()
