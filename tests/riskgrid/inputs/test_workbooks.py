import datetime
import zipfile

import openpyxl
import pytest

from riskgrid.errors import InputError
from riskgrid.inputs.tables import read_table, workbook


@pytest.fixture
def save(tmp_path):
    def save(edit=None, **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(sheet)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_stored_numbers_are_exact_beside_text_with_decimal_commas(save):
    table = read_table(save(data=[["Title"], [], [None, "c", "on"], [None, 1.234, True], [None, "0,5", False]]))
    assert (table.numbers("c"), table.values("on")) == ([1.234, 0.5], [True, False])
    assert table.number(0, "c", table.texts("c")[0]) == 1.234
    assert table.place(0, "c") == "book.xlsx: row 4, column c"


def test_a_percentage_is_a_fraction_and_a_date_is_no_number(save):
    def percent(sheet):
        sheet["A2"].number_format = sheet["XFD1048576"].number_format = "0%"

    table = read_table(save(percent, data=[["a", "day"], [0.8, datetime.date(2024, 5, 1)]]))
    assert (table.values("a"), table.values("day")) == ([0.8], ["2024-05-01"])
    with pytest.raises(InputError, match="not a number"):
        table.numbers("day")


@pytest.mark.parametrize(("cell", "message"), [("=1+1", "no saved result"), ("#DIV/0!", "holds the error")])
def test_a_cell_without_a_value_refuses_only_its_column(save, cell, message):
    table = read_table(save(data=[["a", "b"], [1, cell]]))
    assert table.values("a") == [1]
    with pytest.raises(InputError, match=f"row 2, column b: .*{message}"):
        table.numbers("b")


def test_a_formula_gives_its_saved_result(save, tmp_path):
    path = tmp_path / "calculated.xlsx"
    with zipfile.ZipFile(save(data=[["a"], ["=1+1"]])) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"<v />", b"<v>2</v>").replace(b"<v></v>", b"<v>2</v>"))
    assert read_table(path).values("a") == [2]


def test_merged_text_holds_for_each_row_and_a_merged_number_is_refused(save):
    def merge(sheet):
        sheet.merge_cells("A2:A3")
        sheet.merge_cells("C2:C3")

    table = read_table(save(merge, data=[["step", "a", "b"], ["sand", 1, 5], [None, 2]]))
    assert table.texts("step") == ["sand", "sand"]
    with pytest.raises(InputError, match="merged"):
        table.numbers("b")


def test_a_sheet_is_chosen_only_where_one_alone_fits(save):
    path = save(notes=[["Read me"]], first=[["a"], [1]], second=[["b"], [2]])
    assert read_table(path, expected=["b"]).place(0, "b") == "book.xlsx, sheet second: row 2, column b"
    with pytest.raises(InputError, match="sheets first, second"):
        read_table(path)


def test_an_oversized_or_cut_workbook_is_refused(save, monkeypatch):
    path = save(data=[["a"], [1]])
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to over"):
        read_table(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        read_table(path)
