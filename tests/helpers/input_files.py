"""Made-up files in the layouts of providers. Weather is a clear sky over Delhi."""

import numpy as np
import pandas as pd
import pvlib

from pypsa_hybrid_admm.planning.inputs import solar_output

HOUR = pd.Timedelta(hours=1)
SITE = pvlib.location.Location(28.6, 77.2, altitude=200)
ZONE = "Asia/Kolkata"


def sky(instants):
    sun = SITE.get_solarposition(instants)
    light = SITE.get_clearsky(instants, "simplified_solis", sun, dni_extra=1361)
    direct = light["dni"] * np.cos(np.radians(sun["zenith"])).clip(0)
    light = light.assign(ghi=direct + light["dhi"]).round(1)
    return list(zip(instants, light["ghi"], light["dni"], light["dhi"], strict=True))


def tmy3(starts):
    return [
        "421820,DELHI,IN,5.5,28.6,77.2,200",
        "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),"
        "Dry-bulb (C),Wspd (m/s)",
        *(
            f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{ghi},{dni},{dhi},20.5,4.5"
            for t, ghi, dni, dhi in sky(starts + HOUR / 2)
        ),
    ]


def epw(starts, delay=HOUR / 2, comment=""):
    return [
        "LOCATION,Delhi,-,IND,Measured,421820,28.6,77.2,5.5,200",
        *("DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0"),
        *("HOLIDAYS/DAYLIGHT SAVING,No,0,0,0", "COMMENTS 1,", f"COMMENTS 2,{comment}"),
        "DATA PERIODS,1,1,Data,Sunday,1/1,12/31",
        *(
            f"{t.year},{t.month},{t.day},{t.hour + 1},60,?9,20.5,9,50,99000,0,0,0,"
            f"{ghi},{dni},{dhi},0,0,0,0,90,4.5" + ",0" * 13
            for t, ghi, dni, dhi in sky(starts + delay)
        ),
    ]


def nsrdb(starts):
    return [
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone",
        "NSRDB,1,-,28.6,77.2,5.5,200,5.5",
        "Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Wind Speed",
        *(
            f"{t:%Y,%m,%d,%H,%M},{ghi},{dni},{dhi},20.5,4.5"
            for t, ghi, dni, dhi in sky(starts + HOUR / 2)
        ),
    ]


PVGIS_SITE = [
    "Latitude (decimal degrees):\t28.6",
    "Longitude (decimal degrees):\t77.2",
    "Elevation (m):\t200",
]


def hours(first, count=48, zone=ZONE):
    return pd.date_range(first, periods=count, freq="h", tz=zone)


def sam(starts):
    return [
        "Source,lat,lon,tz,elev",
        "Measured,28.6,77.2,5.5,200",
        "yr,mo,day,hr,Beam,Diffuse,gh,tdry,Tdew,wspd",
        *(
            f"{t.year},{t.month},{t.day},{t.hour},{dni},{dhi},{ghi},20.5,3.5,4.5"
            for t, ghi, dni, dhi in sky(starts + HOUR / 2)
        ),
    ]


def open_meteo(starts):
    return [
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        "28.6,77.2,200.0,19800,Asia/Kolkata,IST",
        "",
        "time,temperature_2m (°C),shortwave_radiation (W/m²),direct_normal_irradiance (W/m²),"
        "diffuse_radiation (W/m²),wind_speed_10m (m/s)",
        *(
            f"{t + HOUR / 2:%Y-%m-%dT%H:%M},20.5,{ghi},{dni},{dhi},4.5"
            for t, ghi, dni, dhi in sky(starts + HOUR / 2)
        ),
    ]


def nasa_power(starts, clock="UTC", unit="Wh/m^2", per_watt=1):
    return [
        "-BEGIN HEADER-",
        "NASA/POWER Source Native Resolution Hourly Data ",
        f"Dates (month/day/year): {starts[0]:%m/%d/%Y} through {starts[-1]:%m/%d/%Y} in {clock}",
        "Location: Latitude  28.6   Longitude 77.2 ",
        "Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 200.0 meters",
        "Parameter(s): ",
        f"ALLSKY_SFC_SW_DWN     CERES SYN1deg All Sky Surface Shortwave Irradiance ({unit}) ",
        "T2M                   MERRA-2 Temperature at 2 Meters (C) ",
        "WS10M                 MERRA-2 Wind Speed at 10 Meters (m/s) ",
        "WS50M                 MERRA-2 Wind Speed at 50 Meters (m/s) ",
        "-END HEADER-",
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,WS10M,WS50M",
        *(
            f"{t.year},{t.month},{t.day},{t.hour},{ghi * per_watt:.7g},20.5,4.5,6.5"
            for t, ghi, _, _ in sky(starts + HOUR / 2)
        ),
    ]


def plain(starts):
    return [
        "time,latitude,longitude,altitude,ghi,dni,dhi,temp_air,wind_speed_10m",
        *(
            f"{t.isoformat()},28.6,77.2,200,{ghi},{dni},{dhi},20.5,4.5"
            for t, ghi, dni, dhi in sky(starts + HOUR / 2)
        ),
    ]


def pvgis_hourly(starts):
    return [
        *PVGIS_SITE,
        "Radiation database:\tPVGIS-ERA5",
        "time,G(i),H_sun,T2m,WS10m,Int",
        *(f"{t:%Y%m%d:%H%M},{ghi},0.0,20.5,4.5,0.0" for t, ghi, _, _ in sky(starts + HOUR / 6)),
        "",
        "PVGIS (c) European Union",
    ]


def assert_is_the_sky(weather, starts, delay):
    assert (weather.latitude, weather.longitude, weather.altitude) == (28.6, 77.2, 200)
    assert list(weather.data.index) == list(starts)
    expected = [row[1:] for row in sky(starts + delay)]
    np.testing.assert_allclose(weather.data[["ghi", "dni", "dhi"]], expected)
    assert weather.data[["temp_air", "wind_speed"]].mean().tolist() == [20.5, 4.5]
    zenith = SITE.get_solarposition(starts + delay)["zenith"].to_numpy()
    direct = weather.data["dni"] * np.cos(np.radians(zenith)).clip(0)
    flat = solar_output(weather, model="paper", tilt=0, efficiency=0.1, rated_power=100)
    np.testing.assert_allclose(flat, direct / 1000, atol=1e-6)


def meter_day(date, values, quality="A", updated="20230401000000"):
    return f"300,{date},{','.join(map(str, values))},{quality},,,{updated},"


def meter_channel(suffix, minutes=30, unit="kWh", meter="6000000001"):
    return f"200,{meter},E1B1Q1,1,{suffix},N1,M7,{unit},{minutes},"


METER_VALUES = [0.25 + step % 7 / 4 for step in range(96)]
NEM12 = [
    "100,NEM12,202304010000,FROM,TO",
    meter_channel("B1"),
    meter_day(20230301, [0] * 48),
    meter_channel("E1"),
    meter_day(20230301, METER_VALUES[:48], "V"),
    "400,1,20,F14,76,",
    "400,21,48,A,,",
    meter_day(20230302, METER_VALUES[48:]),
    "500,O,S01,20230303120000,",
    "900",
]
HOMER = [
    "sep=,",
    '"Time","Solar Altitude","AC Primary Load","AC Primary Load Served","100 kWh Li-ion [ASM] '
    'Input Power","Energy Cost","Wear","Fuel"',
    ',"°","kW","kW","kW","$/kWh","cycles","L"',
    *(
        f'"1/{13 + hour // 24}/2007 {(hour - 1) % 12 + 1}:00:00 {"AP"[hour % 24 // 12]}M",'
        f'"0","{value}","0.1","-2.5","0","0","0"'
        for hour, value in enumerate(METER_VALUES[:48])
    ),
]
