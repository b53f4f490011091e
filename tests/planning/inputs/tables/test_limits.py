import sys

import openpyxl
import pytest

from pypsa_hybrid_admm.planning.inputs import read_series, read_weather


def wide(columns, delimiter=","):
    headings = delimiter.join(["time", *(f"c{index}" for index in range(columns))])
    return [headings, *(f"2023-01-01 0{hour}:00" + f"{delimiter}1.5" * columns for hour in (0, 1))]


@pytest.mark.parametrize("read", [read_series, read_weather])
@pytest.mark.parametrize("delimiter", [",", " "])
def test_too_many_columns(write, read, delimiter):
    with pytest.raises(ValueError, match="50,001 columns, and the limit is 16,384"):
        read(write(wide(50_000, delimiter)))


def test_work_grows_in_step_with_the_columns(write):
    def calls(columns):
        path, events = write(wide(columns)), []
        sys.setprofile(
            lambda frame, event, function: events.append(getattr(function, "__name__", ""))
        )
        try:
            assert read_series(path, "c7").tolist() == [1.5, 1.5]
        finally:
            sys.setprofile(None)
        # A list's `count` and `index` hide a pass over all columns in one call.
        return len(events), events.count("count") + events.count("index")

    (narrow, narrow_passes), (broad, broad_passes) = calls(300), calls(1200)
    assert broad < 4 * narrow
    assert broad_passes < narrow_passes + 100


def test_a_stray_cell_far_outside_the_table(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "load.xlsx")
    with pytest.raises(ValueError, match="cells, and the limit is 25,000,000"):
        read_series(tmp_path / "load.xlsx")


@pytest.mark.parametrize(("notes", "sheet"), [(200, "Load"), (1, None)])
def test_a_stray_cell_on_another_sheet_is_not_read(tmp_path, notes, sheet):
    book = openpyxl.Workbook()
    book.active.append(["note"] * notes)
    book.active["XFD1048576"] = 1
    load = book.create_sheet("load")
    for line in wide(1):
        load.append(line.split(","))
    book.save(tmp_path / "load.xlsx")
    assert read_series(tmp_path / "load.xlsx", sheet=sheet).tolist() == [1.5, 1.5]


@pytest.mark.parametrize("filler", ["1", " ", "1 ", "a", "1.", "(", "1:"])
def test_very_long_cells(write, filler):
    cell = "1" + filler * 60_000 + "x"
    with pytest.raises(ValueError, match="line 3") as error:
        read_series(
            write(["t,v", "2023-01-01 00:00,1", f"2023-01-01 01:00,{cell}", "2023-01-01 02:00,1"])
        )
    assert len(str(error.value)) < 600


def test_deeply_nested_json(write):
    with pytest.raises(ValueError, match="nested too deeply"):
        read_weather(write('{"a":' * 100_000))
