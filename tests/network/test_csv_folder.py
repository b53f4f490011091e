import pandas as pd
import pypsa
import pytest

from pypsa_hybrid_admm.network.csv_folder import read_csv_folder

GENERATORS, LOADS, SNAPSHOTS = "generators.csv", "loads-p_set.csv", "snapshots.csv"
FILES = {
    "buses.csv": "name\nKöln\n",
    "loads.csv": "name,bus\ndemand,Köln\n",
    GENERATORS: "name,bus,p_max_pu,p_nom_extendable\ncoal,Köln,0.9,False\ngas,Köln,0.85,True\n",
    LOADS: ",demand\n0,60.5\n1,1200.25\n",
    SNAPSHOTS: ",snapshot,objective\n0,2030-02-01 23:00,1.5\n1,2030-02-02 00:00,1.5\n",
}


def read(folder, changes):
    for name, content in (FILES | changes).items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_csv_folder(folder)


def german(text):
    return text.replace(",", ";").replace(".", ",").replace("False", "FALSCH").encode("cp1252")


SAME = {
    "German spreadsheet": {name: german(text) for name, text in FILES.items()},
    "Unicode text": {
        name: text.replace(",", "\t").encode("utf-16") for name, text in FILES.items()
    },
    "declared separator": {LOADS: "\ufeffsep=|\r\n|demand\r\n0|60.5\r\n1|1200.25\r\n"},
    "padding": {LOADS: " , demand ,,\n\n0, 60.5 ,,\n1,1200.25,,\n,,,\n"},
    "name is not first": {
        GENERATORS: "p_max_pu,name,bus,p_nom_extendable\n0.9,coal,Köln,no\n0.85,gas,Köln,yes\n"
    },
    "sorted by value": {LOADS: ",demand\n1,1200.25\n0,60.5\n"},
    "sorted by time": {LOADS: "time,demand\n2030-02-02T00:00,1200.25\n2030-02-01T23:00,60.5\n"},
    "day first": {SNAPSHOTS: ";snapshot;objective\n0;01.02.2030 23:00;1,5\n1;02.02.2030 00:00;1,5"},
    "as PyPSA-Eur exports": {
        "carriers.csv": "name,co2_emissions\n,0\ngas,0.2\n",
        "global_constraints.csv": "name,sense,constant\nco2,<=,5\n",
    },
    "template without rows": {"stores.csv": "name,bus\n"},
}


@pytest.mark.parametrize("form", SAME)
def test_what_spreadsheets_save_is_read(form, tmp_path):
    n = read(tmp_path, SAME[form])
    assert n.loads_t.p_set["demand"].tolist() == [60.5, 1200.25]
    assert n.snapshot_weightings["objective"].tolist() == [1.5, 1.5]
    assert list(n.snapshots) == list(pd.date_range("2030-02-01 23:00", periods=2, freq="h"))
    assert n.generators[["bus", "p_max_pu", "p_nom_extendable"]].T.to_dict("list") == {
        "coal": ["Köln", 0.9, False],
        "gas": ["Köln", 0.85, True],
    }


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (LOADS, ",Demand\n0,60\n1,80\n", "'Demand' is not in loads.csv"),
        (LOADS, "demand\n60\n80\n", "must be the snapshots"),
        (LOADS, ",demand\n0,60\n", "1 rows, and snapshots.csv has 2"),
        (LOADS, ",demand\n0,60\n0,80\n", "line 3: this snapshot is listed again"),
        (LOADS, ",demand\n0,60\n1,#N/A\n", "line 3: '#N/A' under 'demand' is not a number"),
        (LOADS, ";demand\n0;60\n1;1.200\n", "'1.200' may have decimals or thousands"),
        (LOADS, ',demand\n0,60.5\n1,"1,200"\n', "both '1,200' and '60.5'"),
        (LOADS, ",demand\n0,60,5\n1,80,5\n", "line 2: the row has 3 cells"),
        (LOADS, "", "is empty"),
        ("Loads-q_set.CSV", FILES[LOADS], "named loads-q_set.csv"),
        (GENERATORS, "name,bus\n", "headings and no rows"),
        (GENERATORS, "name,bus,P nom (MW)\ncoal,Köln,5\n", "Call it 'p_nom'"),
        (GENERATORS, "bus,p_nom\nKöln,5\n", "heading 'name'"),
        (GENERATORS, "name,bus\ncoal,Köln\ncoal,Köln\n", "line 3: 'coal' is listed again"),
        (GENERATORS, "name,bus,active\ncoal,Köln,off\n", "must be True or False"),
        (GENERATORS, "name,bus,p_nom\ncoal,Köln,5\ngas,Kö", "ends in the middle of a row"),
        (GENERATORS, "name,bus\ncoal,Bonn\n", "'Bonn', which is not in buses.csv"),
        (SNAPSHOTS, ",snapshot\n0,01/02/2030 10:00\n1,01/02/2030 11:00\n", "not clearly one date"),
        (SNAPSHOTS, ",snapshot\n0,47484.875\n1,47484.917\n", "spreadsheet's number"),
    ],
)
def test_what_would_be_misread_is_refused_by_name(name, content, cause, tmp_path):
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        read(tmp_path, {name: content})


def test_another_code_page_is_read_by_its_name(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_bytes(text.replace("Köln", "Łódź").encode("cp1250"))
    assert read_csv_folder(tmp_path, "cp1250").c.buses.static.index.tolist() == ["Łódź"]


# PyPSA's CSV export leaves its JSON files open.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize(
    ("bus", "plant", "columns"),
    [
        ("town", "gas", {"ids": "12,34", "x": 1.5}),
        ("town", "gas", {"Type": "town", "v_nom2030": "undecided"}),
        ("NA", "01", {}),
    ],
)
def test_a_folder_that_pypsa_wrote_is_read(bus, plant, columns, tmp_path):
    n = pypsa.Network(snapshots=range(2))
    n.add("Bus", bus)
    n.add("Generator", plant, bus=bus, p_max_pu=[0.25, 0.5])
    n.buses[list(columns)] = list(columns.values())
    n.export_to_csv_folder(tmp_path)
    found = read_csv_folder(tmp_path)
    assert found.buses.loc[bus, list(columns)].to_dict() == columns
    assert found.generators.bus.to_dict() == {plant: bus}
    assert found.generators_t.p_max_pu[plant].tolist() == [0.25, 0.5]

    path = tmp_path / "generators.csv"
    path.write_text(f"name,P nom,bus\n{plant},5,{bus}\n")
    with pytest.raises(ValueError, match=r"would pass over|is not a number"):
        read_csv_folder(tmp_path)
