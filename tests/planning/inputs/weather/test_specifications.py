"""Made-up weather in the layouts of providers, read as each of them specifies."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from pypsa_hybrid_admm.planning.inputs import (
    align,
    read_series,
    read_weather,
    solar_output,
    wind_output,
)

DAYS = pd.date_range("2019-06-16", periods=96, freq="h")
HOUR = pd.Timedelta("1h")
HALF_HOUR = HOUR / 2


def clear_sky(instants):
    """GHI, DNI and DHI at 45 N, 8 E, for times in UTC."""
    sun = pvlib.solarposition.get_solarposition(instants, 45, 8)
    height = np.cos(np.radians(sun["zenith"].to_numpy())).clip(0)
    dni, dhi = 800 * height**0.3, 100 * height**0.5
    return np.round([dni * height + dhi, dni, dhi]).T


def skies(starts=DAYS, step=HOUR):
    return list(zip(starts, clear_sky(starts + step / 2), strict=True))


def assert_is_the_sky(weather, starts=DAYS, step=HOUR):
    assert list(weather.data.index) == list(starts.tz_localize("UTC"))
    light = weather.data[["ghi", "dni", "dhi"]].to_numpy()
    np.testing.assert_allclose(light, clear_sky(starts + step / 2), atol=0.01)
    assert (weather.latitude, weather.longitude, weather.altitude) == (45, 8, 250)


def epw(missing=(), pressure=100_000):
    lines = ["LOCATION,Town,-,ITA,Custom,1,45.0,8.0,0.0,250", "DATA PERIODS,1,1,Data,Sunday"]
    for at, light in skies():
        cells = [at.year, at.month, at.day, at.hour + 1, 60, "?9", 10.0, 5, 70, pressure, 0, 0, 300]
        cells += [*([9999] * 3 if at in missing else light), 0, 0, 0, 0, 180, 4.0, *[0] * 13]
        lines.append(",".join(map(str, cells)))
    return lines


@pytest.mark.parametrize("gap", [DAYS[36:60], DAYS[28:44], DAYS[18:21], DAYS[:30]])
def test_a_filled_gap_has_sun_by_day_and_none_by_night(write, gap):
    filled = read_weather(write(epw(gap)), fill_gaps=True).data["ghi"].to_numpy()
    true = clear_sky(DAYS + HALF_HOUR)[:, 0]
    assert (filled > 0).tolist() == (true > 0).tolist()
    assert filled.sum() == pytest.approx(true.sum(), rel=0.01)


@pytest.mark.parametrize(("pressure", "share"), [(90_000, 0.915), (999_999, 1)])
def test_air_density_follows_the_pressure_if_there_is_one(write, pressure, share):
    # The standard atmosphere has 98,358 Pa at 250 m, and this curve is the speed's cube.
    thin, usual = (
        wind_output(read_weather(write(epw(pressure=each))), rated_speed=15).mean()
        for each in (pressure, 98_358)
    )
    assert thin / usual == pytest.approx(share, rel=1e-3)


@pytest.mark.parametrize(
    ("site", "names", "units", "per_hour"),
    [
        (
            "id,city??,AZ,USA,year??,lat??,lon??,1800,-7,8760",
            "Temperature,Pressure,Speed,Direction",
            "C,atm,m/s,degrees",
            2,
        ),
        (
            "1,city??,CO,US,2014,39.7,-105.0,Not Available,1,8760",
            "Temp,Pres,Velocity,Dir",
            "Celsius,?,m/s,deg",
            1,
        ),
    ],
)
def test_wind_files_that_sam_accepts(write, site, names, units, per_hour):
    rows = [f"10,0.82,{5.5 + step % 3},180" for step in range(8760 * per_hour)]
    weather = read_weather(write([site, "made up", names, units, "80,80,80,80.0", *rows]))
    assert (weather.data["wind_speed"].mean(), weather.wind_height) == (6.5, 80)
    assert weather.data.index[1] - weather.data.index[0] == HOUR / per_hour
    density = 0.82 * 101_325 / 287.05 / 283.15
    expected = np.mean(np.array([5.5, 6.5, 7.5]) ** 3) / 15**3 * density / 1.225
    output = wind_output(weather, rated_speed=15, hub_height=80, losses=0)
    assert output.mean() == pytest.approx(expected, rel=0.005)


def test_a_leap_day_in_the_layout_of_tmy3(write):
    starts = pd.date_range("2020-02-28", periods=72, freq="h")
    lines = ['0,Town,NA,0,45.0,8.0,250,"Data Version: 3.6 / Type: Timeseries"']
    lines += ["Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2)),DHI (W/m^2)"]
    lines += [f"{at:%m/%d/%Y},{at.hour + 1:02}:00,{g},{n},{d}" for at, (g, n, d) in skies(starts)]
    assert_is_the_sky(read_weather(write(lines)), starts)


def test_tmy2_of_a_city_with_two_words(write):
    miami = (Path(pvlib.__file__).parent / "data" / "12839.tm2").read_text().splitlines()
    weather = read_weather(write([miami[0].replace("MIAMI      ", "MIAMI BEACH"), *miami[1:49]]))
    assert (weather.name, weather.latitude, weather.typical_year) == ("MIAMI BEACH", 25.8, True)
    noon = weather.data.loc["2001-01-01 12:00-05:00"]
    assert noon[["ghi", "temp_air", "wind_speed"]].tolist() == pytest.approx(
        [int(miami[13][17:21]), int(miami[13][67:71]) / 10, int(miami[13][95:98]) / 10]
    )


def solaranywhere(method="End", delay=HOUR):
    return [
        f'0,"Town, Italy",NA,1,45,8,250,"Type: Timeseries / Averaging Method: {method} of Period"',
        "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,Clear Sky GHI,"
        "Direct Normal Irradiance (DNI) W/m2,Diffuse Horizontal Irradiance (DIF) W/m2,"
        "WindSpeed 10m (m/s),WindSpeed 100m (m/s)",
        *(f"{at + HOUR + delay:%m/%d/%Y %H:%M},{g},9,{n},{d},3,6" for at, (g, n, d) in skies()),
    ]


@pytest.mark.parametrize(("method", "delay"), [("End", HOUR), ("Middle", HALF_HOUR)])
def test_solaranywhere(write, method, delay):
    weather = read_weather(write(solaranywhere(method, delay)))
    assert_is_the_sky(weather)
    assert weather.data.filter(like="wind").mean().tolist() == [3, 6]


QUARTER = HOUR / 4
QUARTERS = pd.date_range("2019-06-16", periods=96, freq=QUARTER)


def cams(clock="Universal time (UT)", headings="GHI;BNI;DHI"):
    return [
        "# Coding: utf-8",
        "# Title: CAMS Radiation Service v4.5 all-sky irradiation",
        "# Latitude (positive North, ISO 19115): 45.0000",
        "# Longitude (positive East, ISO 19115): 8.0000",
        "# Altitude (m): 250.00",
        f"# Time reference: {clock}",
        "# Summarization (integration) period: 0 year 0 month 0 day 0 h 15 min 0 s",
        f"# Observation period;TOA;{headings}",
        *(
            f"{at:%FT%T}.0/{at + QUARTER:%FT%T}.0;1.0000;{g / 4:.4f};{n / 4:.4f};{d / 4:.4f}"
            for at, (g, n, d) in skies(QUARTERS, QUARTER)
        ),
    ]


def test_cams_gives_the_energy_of_each_period(write):
    assert_is_the_sky(read_weather(write(cams())), QUARTERS, QUARTER)
    with pytest.raises(ValueError, match="true solar time"):
        read_weather(write(cams("True solar time (TST)")))
    with pytest.raises(ValueError, match="without clouds"):
        read_weather(write(cams(headings="Clear sky GHI;Clear sky BNI;Clear sky DHI")))


def solargis(day="Date", written="%d.%m.%Y", starts=DAYS):
    return [
        "#HOURLY VALUES OF SOLAR RADIATION",
        *("#Latitude: 45.000000", "#Longitude: 8.000000", "#Elevation: 250.0 m a.s.l."),
        "#Service provider: Solargis",
        "#Time - Time of measurement, time reference UTC+1, time step 60 min, time format HH:MM",
        "#GHI - Global horizontal irradiation [Wh/m2], no data value -9",
        "#Data:",
        f"{day};Time;GHI;DNI;DIF;TEMP;AP;WS;PVOUT",
        *(
            f"{at + 3 * HALF_HOUR:{written};%H:%M};{g};{n};{d};-9.0;980.5;2.5;{g / 1000}"
            for at, (g, n, d) in skies(starts)
        ),
    ]


def test_solargis(write):
    weather = read_weather(write(solargis()))
    assert_is_the_sky(weather)
    assert (weather.data["temp_air"].mean(), weather.pressure.mean()) == (-9, 98_050)
    assert read_series(write(solargis()), "PVOUT").index[0] == weather.data.index[0]
    starts = DAYS - pd.DateOffset(years=18)
    assert_is_the_sky(read_weather(write(solargis("Day", "%j", starts))), starts)
    with pytest.raises(ValueError, match="gap"):
        read_weather(write([line.replace(";0.0;0.0;0.0;", ";-9;-9;-9;") for line in solargis()]))


def era5(stamps, joules):
    rows = (f"{at},{energy},283.15,45.0,8.0" for at, energy in zip(stamps, joules, strict=True))
    return ["valid_time,ssrd,t2m,latitude,longitude", *rows]


@pytest.mark.parametrize("every", [1, 3])
def test_era5_gives_the_energy_of_the_hour_before_its_stamp(write, every):
    light = clear_sky(DAYS - HALF_HOUR)[::every, 0]
    weather = read_weather(write(era5(DAYS[::every], 3600 * light)), timezone="Europe/Rome")
    assert weather.data["ghi"].tolist() == pytest.approx(light)
    moment = weather.data.index[0] + (weather.sample_offset or HALF_HOUR)
    assert moment == DAYS[0].tz_localize("UTC") - HALF_HOUR


def test_era5_lands_running_totals_are_refused(write):
    totals = 360 * clear_sky(DAYS - HALF_HOUR)[:, 0].reshape(-1, 24).cumsum(axis=1).ravel()
    with pytest.raises(ValueError, match="'ssrd' is not the energy of one hour"):
        read_weather(write(era5(DAYS, totals)))


def test_pvgis_at_its_default_slope(write):
    lines = ["Latitude (decimal degrees):\t45.000", "Longitude (decimal degrees):\t8.000"]
    lines += ["Elevation (m):\t250", "Radiation database:\tPVGIS-ERA5", "", ""]
    lines += ["Slope: 0 deg. ", "Azimuth: 0 deg. ", "time,P,G(i),H_sun,T2m,WS10m,Int"]
    lines += [f"{at + HALF_HOUR:%Y%m%d:%H%M},{g},{g},1.0,10.0,3.0,0.0" for at, (g, *_) in skies()]
    path = write([*lines, "", "P: PV system power (W)", "", "PVGIS (c) European Union"])
    weather, load = read_weather(path), pd.Series(1.0, DAYS.tz_localize("UTC"))
    assert solar_output(weather, tilt=15).sum() > 1.5 * solar_output(weather, tilt=90).sum()
    power = align(load, {"power": read_series(path, "P") / 1000})[1]["power"]
    assert power.tolist() == pytest.approx((weather.data["ghi"] / 1000).tolist())


@pytest.mark.parametrize("timezone", [None, "Europe/Rome", "UTC+01:00"])
def test_the_sites_zone_does_not_move_a_file_that_says_utc(write, timezone):
    lines = ["# Renewables.ninja (Point API)", "# Units: time in UTC, radiation_surface in W/m2"]
    lines += ["# " + json.dumps({"params": {"lat": "45.0", "lon": "8.0"}})]
    path = write([*lines, "time,radiation_surface", *(f"{at},{g}" for at, (g, *_) in skies())])
    series = read_series(path, timezone=timezone)
    assert series.index[0] == DAYS[0].tz_localize("UTC")
    assert read_weather(path, timezone=timezone).data["ghi"].equals(series)
