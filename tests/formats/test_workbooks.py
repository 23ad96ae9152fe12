"""Workbooks as other people's libraries write them."""

import io
from datetime import datetime

import odf.opendocument
import odf.table
import odf.text
import openpyxl
import pytest
import xlwt

from timesteer.errors import InputError
from timesteer.formats.series import parse_series
from timesteer.formats.text import decode_lines, read_lines

ROWS = [
    ["Clock record"],
    [],
    [None, "Date", "note", "offset_ns"],
    [None, datetime.fromisoformat("2024-03-01 00:00"), 'two\nlines, "5', 17],
    [None, datetime.fromisoformat("2024-03-01 12:00"), None, "#REF!"],
    [None, datetime.fromisoformat("2024-03-02 12:00"), None, 0.1 + 0.2],
]


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def xls(record):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    sheet = book.add_sheet("record")
    for n, row in enumerate(record):
        for place, cell in enumerate(row):
            if cell == "#REF!":
                sheet.row(n).set_cell_error(place, cell)
            elif cell is not None:
                sheet.write(n, place, cell, *[dated] * isinstance(cell, datetime))
    return saved(book)


def ods(record):
    book, table = odf.opendocument.OpenDocumentSpreadsheet(), odf.table.Table(name="record")
    for row in record:
        table.addElement(cells := odf.table.TableRow())
        for value in row or [None]:
            if isinstance(value, datetime):
                cell = odf.table.TableCell(valuetype="date", datevalue=value.isoformat())
            elif isinstance(value, str):
                cell = odf.table.TableCell(valuetype="string")
                cell.addElement(odf.text.P(text=value))
            else:
                cell = odf.table.TableCell(
                    **{"valuetype": "float", "value": value} if value else {}
                )
            cells.addElement(cell)
    book.spreadsheet.addElement(table)
    return saved(book)


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_sheet_is_read_like_a_table_and_an_error_cell_is_named_by_its_row(write):
    series = parse_series(decode_lines(write(record=ROWS), "f"), "f")
    assert series.mjd.tolist() == [60_370, 60_371.5]
    assert series.offset_ns.tolist() == pytest.approx([17, 0.3], rel=1e-15)
    assert [each[:19] for each in series.warnings] == ["f:5: row skipped: '"]


def test_of_several_sheets_with_numbers_one_must_be_named(tmp_path):
    (path := tmp_path / "f.xlsx").write_bytes(xlsx(about=[["Words"]], a=ROWS, b=ROWS[:4] * 2))
    with pytest.raises(InputError, match=r"several sheets: a, b\. Give --sheet"):
        read_lines(path)
    assert len(parse_series(read_lines(path, "A"), "f").mjd) == 2


def test_a_damaged_or_boundless_workbook_is_refused():
    with pytest.raises(InputError, match="f: the workbook is damaged"):
        decode_lines(xlsx(record=ROWS)[:-200], "f")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    with pytest.raises(InputError, match="spans over"):
        decode_lines(saved(book), "f")
