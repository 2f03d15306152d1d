"""Workbooks, and the round trip of what we write."""

import csv
import datetime as dt
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from openpyxl import Workbook, load_workbook

from daq.errors import DaqError
from daq.tables import read_table, write_table
from daq.tables.timing import find_clock

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@x", "'=quoted", '=HYPERLINK("a","b")']


@pytest.fixture
def book(tmp_path):
    def write(formats=(), **sheets):
        workbook = Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cell, layout in dict(formats).items():
                sheet[cell].number_format = layout
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def test_a_sheet_as_people_lay_it_out(book):
    rows = [["Runs"], [], [None, "when", "T\n(°C)", "x", "typed", "share [%]"],
            [None, dt.datetime(2024, 3, 6, 10), 20.125, "#DIV/0!", "1,5", 0.05],
            [None, dt.datetime(2024, 3, 6, 10, 0, 30), 21, 4, "2,25", 0.125]]  # fmt: skip
    table = read_table(book({"F4": "0%", "F5": "0.0%"}, cover=[["Read me"]], data=rows))
    assert_array_equal(table.frame.iloc[:, 1:].to_numpy(), [[20.125, np.nan, 1.5, 5], [21, 4, 2.25, 12.5]])
    assert (table.units["T"], list(table.lines), list(find_clock(table)[0].t)) == ("°C", [4, 5], [0, 30])


def test_several_tables_need_a_choice(book):
    path = book(March=[["x", "y"], [1, 2]], April=[["x", "y"], [3, 4]])
    with pytest.raises(DaqError, match=r"March, April.*--sheet"):
        read_table(path)
    assert read_table(path, sheet="april").numbers("y") == [4]


def test_a_formula_with_no_stored_value_is_not_taken_as_missing(book):
    with pytest.raises(DaqError, match="B3: the formula has never been calculated"):
        read_table(book(data=[["x", "y"], [1, 2], [2, "=A3*2"]]))


def test_typed_thousands_points_are_not_read_as_decimals(book):
    assert list(read_table(book(data=[["Re", "K"], ["1.250", "1.520,5"], [820, "980,5"]])).numbers("Re")) == [
        1250,
        820,
    ]


def test_a_workbook_that_unpacks_too_large_is_refused(book, monkeypatch):
    monkeypatch.setattr("daq.tables.workbook.MOST_WORKBOOK_BYTES", 1000)
    with pytest.raises(DaqError, match="unpacks to"):
        read_table(book(data=[["x"], [1]]))


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_our_own_files_read_back(tmp_path, ending):
    x = [0.1, -2.5e-300, np.nan, 1.234, 1e22, 0]
    frame = pd.DataFrame(
        {"=name": FORMULAS, "d": x, "D": x[::-1], "温度, a": ['a "b"', "c;d", "e,f", "é", None, "x"]}
    )
    units = {"=name": "", "d": "mm", "D": "W/(m2 K)", "温度, a": ""}
    write_table(frame, tmp_path / f"out.{ending}", units)
    table = read_table(tmp_path / f"out.{ending}")
    assert (table.units, table.warnings) == (units, [])
    assert table.frame.fillna({"温度, a": ""}).equals(frame.fillna({"温度, a": ""}))


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    frame = pd.DataFrame({"=name": FORMULAS, "x": -1.5})
    write_table(frame, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["'=name", "x"], *(["'" + text, "-1.5"] for text in FORMULAS)]
    write_table(frame, tmp_path / "out.xlsx", about={"note": "=2+2"})
    cells = load_workbook(tmp_path / "out.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in ["=name", *FORMULAS]]
    with zipfile.ZipFile(tmp_path / "out.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


@given(
    st.lists(
        st.tuples(
            st.text("ab=+-@'\",; \té温", max_size=6), st.floats(-1e30, 1e30), st.none() | st.floats(-9, 9)
        ),
        min_size=1,
        max_size=4,
    )
)
def test_any_text_and_number_survives_csv(tmp_path_factory, rows):
    frame = pd.DataFrame(
        [(f"{text}z".strip(), x, np.nan if y is None else y) for text, x, y in rows],
        columns=["name", "x", "y"],
    )
    path = tmp_path_factory.getbasetemp() / "trip.csv"
    write_table(frame, path)
    assert read_table(path).frame.equals(frame)


def test_a_table_too_long_for_a_sheet_leaves_no_file(tmp_path):
    with pytest.raises(DaqError, match=r"Use \.csv or \.parquet"):
        write_table(pd.DataFrame({"x": np.zeros(1_048_576)}), tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())
