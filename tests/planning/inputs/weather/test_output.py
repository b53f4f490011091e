"""Solar and wind output against figures worked out by hand."""

import math
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pvlib
import pytest

from pypsa_hybrid_admm.planning.inputs import (
    Weather,
    align,
    read_weather,
    solar_output,
    wind_output,
)


def at_noon(day, latitude, **columns):
    """Weather whose first step is centred on noon at Greenwich."""
    index = pd.date_range(f"{day} 11:30", periods=2, freq="h", tz="UTC")
    return Weather(pd.DataFrame(columns, index=index), latitude, 0.0)


@pytest.mark.parametrize(
    ("day", "latitude", "zenith", "tilt"),
    [
        ("2021-06-21", 40, 16.56, 16.2),
        ("2021-12-21", 40, 63.44, 54.2),
        ("2021-12-21", -40, 16.56, 16.2),
        ("2021-06-21", -40, 63.44, 54.2),
        ("2021-06-21", 5, 18.44, 0),
    ],
)
def test_the_papers_solar_model_at_the_solstices(day, latitude, zenith, tilt):
    output = solar_output(at_noon(day, latitude, dni=[600, 1000]), model="paper")
    expected = 0.2 * 600 * math.cos(math.radians(tilt - zenith)) / 150
    assert output.tolist() == pytest.approx([expected, 1], abs=5e-4)


def test_plane_of_array_on_a_flat_panel():
    weather = at_noon("2021-06-21", 23.44, dni=700, dhi=100, ghi=800, temp_air=20, wind_speed=2)
    cell = 20 + 800 * math.exp(-3.56 - 0.075 * 2) + 3 * 0.8
    expected = 0.8 * (1 - 0.0037 * (cell - 25)) * 0.86
    output = solar_output(weather, model="plane_of_array", tilt=0)
    assert output.iloc[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("latitude", "towards", "away"), [(50, 180, 0), (-50, 0, 180)])
def test_panels_face_the_equator(latitude, towards, away):
    weather = at_noon("2021-03-21", latitude, dni=700, dhi=90, ghi=540, temp_air=9, wind_speed=2)
    default, best, worst = (
        solar_output(weather, model="plane_of_array", tilt=50, azimuth=azimuth).iloc[0]
        for azimuth in (None, towards, away)
    )
    assert default == best > 5 * worst


@pytest.mark.parametrize(
    ("mounting", "sandia", "ratio"),
    [("open_rack", "open_rack_glass_polymer", 1.2), ("roof", "close_mount_glass_glass", 2)],
)
@pytest.mark.filterwarnings("ignore:DatetimeIndex.dayofyear is deprecated")
def test_pvwatts_against_pvlibs_model_chain(sand_point, mounting, sandia, ratio):
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=40,
        surface_azimuth=160,
        module_parameters={"pdc0": 1, "gamma_pdc": -0.0037},
        inverter_parameters={"pdc0": 1 / ratio / 0.96},
        temperature_model_parameters=pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"][sandia],
    )
    site = pvlib.location.Location(sand_point.latitude, sand_point.longitude)
    chain = pvlib.modelchain.ModelChain.with_pvwatts(system, site)
    expected = chain.run_model(sand_point.data.shift(30, freq="min")).results.ac.fillna(0)
    output = solar_output(
        sand_point, model="pvwatts", tilt=40, azimuth=160, mounting=mounting, dc_ac_ratio=ratio
    )
    assert output.tolist() == pytest.approx(expected.tolist(), abs=0.005)
    assert output.sum() == pytest.approx(expected.sum(), rel=0.002)


@pytest.fixture(scope="module")
def sand_point():
    return read_weather(Path(pvlib.__file__).parent / "data" / "703165TY.csv")


@pytest.mark.parametrize(("latitude", "tilt"), [(2, 10), (-20, 17.4), (40, 33.5), (70, 44.9)])
def test_pvwatts_has_a_fixed_tilt_and_says_what_it_assumes(latitude, tilt, caplog):
    weather = at_noon("2021-03-21", latitude, dni=700, dhi=90, ghi=540)
    told = replace(weather, data=weather.data.assign(temp_air=20, wind_speed=1))
    expected = solar_output(told, model="pvwatts", tilt=tilt).tolist()
    assert not caplog.text
    assert solar_output(weather, model="pvwatts").tolist() == pytest.approx(expected)
    assert "no 'temp_air'" in caplog.text


def windy(*speeds):
    index = pd.date_range("2021", periods=len(speeds), freq="h", tz="UTC")
    return Weather(pd.DataFrame({"wind_speed": speeds}, index=index), 0, 0)


def test_the_papers_power_curve():
    output = wind_output(windy(0, 2.9, 3, 5, 10, 15, 20, 20.1), model="paper")
    assert output.tolist() == pytest.approx([0, 0, 0.027, 0.125, 1, 1, 1, 0])


def test_wind_at_hub_height():
    output = wind_output(windy(2.5, 11), model="paper", hub_height=160, shear_exponent=0.25)
    assert output.tolist() == pytest.approx([0.125, 0])


def at_a_hub(height, *speeds):
    """Wind at a hub that stands at sea level in the standard atmosphere."""
    return replace(windy(*speeds), wind_height=height, altitude=-height)


@pytest.mark.parametrize(
    ("turbine", "height", "rated", "kilowatts"),
    [
        ("residential", 20, 2.5, [0, 0.070543, 0.564342, 1.904655, 2.5, 0, 0]),
        ("commercial", 40, 100, [0, 3.50595, 28.0476, 94.66065, 100, 100, 0]),
        ("medium", 60, 250, [0, 8.764875, 70.119, 236.651625, 250, 250, 0]),
        ("large", 80, 2000, [0, 70.119, 560.952, 1893.213, 2000, 2000, 0]),
    ],
)
def test_reference_turbines_have_nrels_curves(turbine, height, rated, kilowatts):
    output = wind_output(at_a_hub(height, 1.9, 3, 6, 9, 18, 25, 25.1), turbine=turbine, losses=0)
    assert (rated * output).tolist() == pytest.approx(kilowatts, rel=1e-3)


def test_the_default_is_a_turbine_on_its_tower_with_losses():
    weather = replace(windy(6 / 6 ** (1 / 7), 15), altitude=-60)
    assert wind_output(weather).tolist() == pytest.approx([0.834 * 0.280476, 0.834], rel=1e-3)
    slower = wind_output(weather, rated_speed=12, cut_out_speed=18)
    assert slower.tolist() == pytest.approx([0.834 / 8, 0], rel=1e-3)


CURVE = [(2, -1), (4, 0), (14, 50), (20, 40)]


def test_a_power_curve_of_ones_own():
    output = wind_output(
        at_a_hub(30, 1, 3, 9, 17, 21), power_curve=CURVE, hub_height=30, losses=0.1
    )
    assert output.tolist() == pytest.approx([0, 0, 0.45, 0.81, 0], abs=1e-4)


def test_thin_air_gives_less():
    # The standard atmosphere has 1.0065 kg/m³ and 2 °C at 2,000 m.
    weather = replace(windy(10, 20.1), altitude=1990)
    expected = [(10 * (1.0065 / 1.225) ** (1 / 3) - 4) / 10, 0]
    for each in (weather, replace(weather, data=weather.data.assign(temp_air=2.065))):
        output = wind_output(each, power_curve=CURVE, hub_height=10, losses=0)
        assert output.tolist() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("height", "speed"), [(10, 4), (1000**0.5, 6), (100, 8), (121, 8.8)])
def test_wind_between_and_above_two_measured_heights(height, speed):
    weather = windy(4, 4)
    weather = replace(weather, data=weather.data.assign(wind_speed_100m=8))
    output = wind_output(weather, model="paper", hub_height=height, shear_exponent=0.5)
    assert output.tolist() == pytest.approx([(speed / 10) ** 3] * 2)


def test_wind_near_the_ground_is_warned_of(caplog):
    output = wind_output(replace(windy(4, 4), wind_height=2), turbine="large")
    assert "at 2 m, which is a poor guide" in caplog.text
    load, aligned = align(0 * output + 1, {"wind": output}, timezone="Europe/London")
    assert aligned["wind"].attrs == {
        "turbine": "large",
        "warnings": tuple(caplog.messages),
        "files": (),
    }
    assert load.attrs["timezone"] == "Europe/London"


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        (solar_output, {"model": "best"}, "not known"),
        (solar_output, {"efficiency": 20}, "as a fraction"),
        (solar_output, {"model": "paper", "azimuth": 90}, "has no azimuth"),
        (solar_output, {"efficiency": 0.2}, "pass model='paper'"),
        (solar_output, {}, "no 'dni'"),
        (wind_output, {"rated_speed": 25}, "out of order"),
        (solar_output, {"model": "paper", "dc_ac_ratio": 1.2}, "has no dc_ac_ratio"),
        (solar_output, {"model": "pvwatts", "mounting": "pole"}, "'open_rack' or 'roof'"),
        (wind_output, {"turbine": "huge"}, "one of 'residential'"),
        (wind_output, {"turbine": "large", "rated_speed": 12}, "its own speeds"),
        (wind_output, {"turbine": "large", "power_curve": CURVE}, "one of the two"),
        (wind_output, {"power_curve": CURVE}, "needs a hub_height"),
        (wind_output, {"power_curve": CURVE[::-1]}, "do not rise"),
        (wind_output, {"power_curve": [3, 4]}, "pairs"),
        (wind_output, {"power_curve": [(3, 0), (4, 0)]}, "no power"),
        (wind_output, {"losses": 10}, "as a fraction"),
        (wind_output, {"hub_height": 0}, "not a height"),
    ],
)
def test_bad_options(output, options, message):
    with pytest.raises(ValueError, match=message):
        output(windy(1, 2), **options)
