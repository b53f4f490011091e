"""Made-up readings in the layouts of utilities' exports."""

import numpy as np
import pandas as pd
import pytest

from pypsa_hybrid_admm.planning.inputs import read_series

HALF_HOUR = pd.Timedelta("30min")
STARTS = pd.date_range("2023-02-06", periods=96, freq=HALF_HOUR)
USE = 300 + 10 * np.arange(96)
READINGS = list(zip(STARTS, USE, strict=True))
ENEDIS = ["Identifiant PRM;Type de donnees;Unite", "01234567890123;Courbe de charge;W"]


def assert_is_the_use(series, unit, zone=None):
    assert list(series.index) == list(STARTS.tz_localize(zone))
    assert series.tolist() == pytest.approx(USE)
    assert series.attrs["unit"] == unit


@pytest.mark.parametrize("head", [["Compteur;Unite", "42;W"], ENEDIS])
def test_stamps_with_an_offset_that_end_their_step(write, head):
    rows = [f"{at + HALF_HOUR:%Y-%m-%dT%H:%M:%S}+01:00;{use}" for at, use in READINGS]
    assert_is_the_use(read_series(write([*head, "Horodate;Valeur", *rows])), "W", "Europe/Paris")


def test_enedis_from_hours_to_half_hours_across_a_change_of_the_clock(write):
    first = pd.Timestamp("2023-10-28 09:00", tz="Europe/Paris")
    ends = [first + HALF_HOUR * count for count in (*range(2, 50, 2), *range(49, 60))]
    rows = [f"{end.isoformat()};{100 + number}" for number, end in enumerate(ends)]
    series = read_series(write([*ENEDIS, "Horodate;Valeur", *rows]))
    assert series.index[0] == first
    assert series.tolist() == [*np.repeat(range(100, 124), 2), *range(124, 135)]


@pytest.mark.parametrize(("good", "bad"), [("valid", "invalid"), ("OK", "Z02"), ("", "Missing")])
def test_readings_flagged_as_invalid_are_gaps(write, good, bad):
    rows = [f"{at},{use},{good}" for at, use in READINGS]
    rows[40:44] = [f"{at},0.0,{bad}" for at in STARTS[40:44]]
    rows[7] = f"{STARTS[7]},{USE[7]},estimated"
    path = write(["time,use (Wh),status", *rows])
    with pytest.raises(ValueError, match="fill_gaps"):
        read_series(path)
    assert_is_the_use(read_series(path, fill_gaps="3h"), "Wh")


def esb(kinds, readings=READINGS):
    rows = [
        f"10000000001,{at.day},{use if kind == 'Import' else 0},Active {kind} Interval (kW),"
        f"{at + HALF_HOUR:%d-%m-%Y %H:%M}"
        for at, use in readings[::-1]
        for kind in kinds
    ]
    return ["MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time", *rows]


def test_import_and_export_in_rows_of_one_column(write):
    path = write(esb(("Export", "Import")))
    for column in (None, "Read Value", "Active"):
        with pytest.raises(ValueError, match=r"one of 'Active Export .*'Active Import"):
            read_series(path, column)
    assert_is_the_use(read_series(path, "import"), "kW")
    assert read_series(path, "Export").sum() == 0


@pytest.mark.parametrize("column", [None, "Import", "Read Value"])
def test_a_meter_without_export(write, column):
    assert_is_the_use(read_series(write(esb(("Import",))), column), "kW")


def fingrid(meter, start, minutes, count, value):
    starts = pd.date_range(start, periods=count, freq=f"{minutes}min")
    return [f"{meter};8716867000030;PT{minutes}M;kWh;BN01;{at:%FT%T}Z;{value};OK" for at in starts]


def test_two_finnish_meters_that_go_from_hours_to_quarters(write):
    lines = [
        "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Tyyppi;Alkuaika;Määrä;Laatu"
    ]
    for meter, hour in (("643000000000000001", "2,0"), ("643000000000000002", "0,4")):
        lines += fingrid(meter, "2024-01-01", 60, 6, hour)
        lines += fingrid(meter, "2024-01-01 06:00", 15, 8, "0,25")
    series = read_series(write(lines), "643000000000000001")
    assert series.tolist() == [0.5] * 24 + [0.25] * 8
    assert (series.index[0], series.attrs["unit"]) == (pd.Timestamp("2024-01-01 00:00Z"), "kWh")


def test_hours_of_energy_are_not_filled_up_as_quarters(write):
    starts = [*pd.date_range("2024-01-01", periods=30, freq="h")]
    starts += [*pd.date_range("2024-01-02 06:00", periods=90, freq="15min")]
    with pytest.raises(ValueError, match="steps of another length"):
        read_series(write(["time,kWh", *(f"{at},1.5" for at in starts)]), fill_gaps=True)


@pytest.mark.parametrize("kinds", [[""], [" Delivered", " Received"]])
def test_a_title_and_headings_above_each_day(write, kinds):
    lines = ["Energy Usage Information", '"Start date: 2023-02-05 23:00:00  for 2 days"']
    for day in (READINGS[:48], READINGS[48:]):
        for kind in kinds:
            lines += ["", f'"Data for period starting: {day[0][0]}  for 24 hours"']
            lines += [f"Time period,Usage{kind}(Real energy in kilowatt-hours),Reading quality"]
            for at, use in day:
                lines += [f'"{at}\xa0to\xa0{at + HALF_HOUR}","{use * (kind != " Received")}",""']
    assert_is_the_use(read_series(write(lines), kinds[0].strip() or None), "kWh")


@pytest.mark.parametrize(
    ("title", "row", "backwards"),
    [
        ("{:%d/%m/%Y};;", "{:%H:%M:%S}", True),
        ("Day: {:%d.%m.%Y}", "{:%H:%M}", False),
        ("{:%A, %d %B %Y}", "{:%H:%M}", False),
        ("{:%Y-%m-%d};", "{:%Y-%m-%d %H:%M}", False),
    ],
)
def test_the_date_above_each_day(write, title, row, backwards):
    lines, order = ["Heure;Puissance (W);Nature"], -1 if backwards else 1
    for day in (READINGS[:48], READINGS[48:])[::order]:
        lines.append(title.format(day[0][0]))
        lines += [
            f"{row.format(at + int(backwards) * HALF_HOUR)};{use};R" for at, use in day[::order]
        ]
    assert_is_the_use(read_series(write(lines)), "W")


def espi(number, flow, unit=72, quality=""):
    def entry(content, **links):
        tags = (f'<link rel="{rel}" href="{to}"/>' for rel, to in links.items())
        return f"<entry>{''.join(tags)}<content>{content}</content></entry>"

    readings = [
        f"<e:IntervalReading>{quality if at == STARTS[9] else ''}<e:timePeriod>"
        f"<e:duration>1800</e:duration><e:start>{at.timestamp() + 8 * 3600:.0f}</e:start>"
        f"</e:timePeriod><e:value>{use * 1000 * (flow == 1)}</e:value></e:IntervalReading>"
        for at, use in READINGS
    ]
    kind = (
        f"<e:ReadingType><e:flowDirection>{flow}</e:flowDirection><e:uom>{unit}</e:uom>"
        "<e:powerOfTenMultiplier>-3</e:powerOfTenMultiplier></e:ReadingType>"
    )
    block = f"<e:IntervalBlock>{''.join(readings)}</e:IntervalBlock>"
    return [
        entry(kind, self=f"Type/{number}"),
        entry("<e:MeterReading/>", self=f"Reading/{number}", related=f"Type/{number}"),
        entry(block, self=f"Reading/{number}/IntervalBlock/1"),
    ]


def feed(*channels):
    return [
        '<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">',
        "<entry><content><e:LocalTimeParameters><e:tzOffset>-28800</e:tzOffset>",
        "</e:LocalTimeParameters></content></entry>",
        *(entry for entries in zip(*channels, strict=True) for entry in entries),
        "</feed>",
    ]


def test_green_button_xml(write):
    assert_is_the_use(read_series(write(feed(espi(1, 1)))), "Wh", "America/Los_Angeles")
    path = write(feed(espi(1, 1), espi(11, 19), espi(2, 1, unit=169)))
    with pytest.raises(ValueError, match="one of 'Import', 'Export'"):
        read_series(path)
    assert_is_the_use(read_series(path, "Import"), "Wh", "America/Los_Angeles")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (feed(espi(1, 1))[:-1], "cannot be read as Green Button"),
        (feed(espi(1, 1, unit=169)), "no Green Button readings of electricity"),
        (
            feed(
                espi(1, 1, quality="<e:ReadingQuality><e:quality>10</e:quality></e:ReadingQuality>")
            ),
            "reading 10: there is a gap",
        ),
    ],
)
def test_faulty_green_button_xml(write, lines, message):
    with pytest.raises(ValueError, match=message):
        read_series(write(lines))


@pytest.mark.parametrize(("meter", "zoned"), [("8000000042", True), ("8001000042", False)])
def test_tasmania_keeps_market_time_and_western_australia_does_not(write, meter, zoned):
    days = [f"300,2023010{day},{','.join(['0.5'] * 48)},A,,,20240101000000," for day in (2, 3)]
    head = ["100,NEM12,202401010000,A,B", f"200,{meter},E1,1,E1,N1,1,kWh,30,"]
    assert (read_series(write([*head, *days, "900"])).index.tz is not None) == zoned
