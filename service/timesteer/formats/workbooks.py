"""A workbook's sheet as lines of text, so that it is read like any other table.

calamine gives an error cell, such as #REF!, as an empty one. A correction would then be lost in
silence, so such cells are looked for in the file itself.
"""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from functools import reduce
from itertools import islice
from typing import TYPE_CHECKING

from timesteer.errors import InputError

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_ZIP, _XLS = WORKBOOK_STARTS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_CELLS, _ROWS_AT_ONCE, _ROWS_LOOKED_AT = 10_000_000, 10_000, 200
_ERROR_AS_TEXT = (
    (re.compile(rb'(<(?:\w+:)?c [^>]*\bt=)"e"'), rb'\1"str"'),
    (re.compile(rb'office:string-value=""(?=[^>]*value-type="error")'), b""),
)
# The records BoolErr and Formula, with their row and column, where they hold an error.
_XLS_ERRORS = (
    re.compile(rb"\x05\x02\x08\x00(....)...\x01", re.DOTALL),
    re.compile(rb"\x06\x00..(....)..\x02\x00.\x00\x00\x00\xff\xff", re.DOTALL),
)
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')


def sheet_text(data: bytes, name: str, sheet: str | None, largest: int) -> Iterator[bytes]:
    """Of .xlsx, .xls or .ods: the sheet of that name, or the only one with rows of numbers."""
    chosen = _sheet(_unpacked(data, name, largest) if data.startswith(_ZIP) else data, name, sheet)
    patterns = _XLS_ERRORS if data.startswith(_XLS) else ()
    errors = {struct.unpack("<HH", at) for pattern in patterns for at in pattern.findall(data)}
    top, left = chosen.start or (0, 0)
    yield b"\n" * top
    rows = enumerate(chosen.to_python(), top)
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        yield "".join(
            "\t" * left
            + "\t".join(
                "#ERROR!" if cell == "" and (number, place) in errors else _text(cell)
                for place, cell in enumerate(row, left)
            )
            + "\n"
            for number, row in some
        ).encode(errors="replace")


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return " ".join(str(cell).replace('"', "'").split())


def _sheet(data: bytes, name: str, wanted: str | None) -> "CalamineSheet":
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        if wanted is not None:
            if not (named := [each for each in names if each.casefold() == wanted.casefold()]):
                raise InputError(f"{name}: has no sheet {wanted!r}, but {', '.join(names)}.")
            return book.get_sheet_by_name(named[0])
        sheets = [each for each in map(book.get_sheet_by_name, names) if each.height]
    except CalamineError as error:
        raise InputError(f"{name}: is no workbook that can be read: {error}.") from error
    sheets = list(filter(_has_numbers, sheets)) or sheets
    if not sheets:
        raise InputError(f"{name}: the workbook is empty.")
    if len(sheets) > 1:
        names = [each.name for each in sheets]
        raise InputError(f"{name}: has several sheets: {', '.join(names)}. Give --sheet NAME.")
    return sheets[0]


def _has_numbers(sheet: "CalamineSheet") -> bool:
    rows = sheet.to_python(nrows=_ROWS_LOOKED_AT)
    return sum(any(isinstance(cell, int | float | date) for cell in row) for row in rows) > 1


def _unpacked(data: bytes, name: str, largest: int) -> bytes:
    """The same workbook, within the limits, and with its error cells as text."""
    result = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w") as new:
            if not any(each.startswith("xl/") or each == "content.xml" for each in old.namelist()):
                raise InputError(f"{name}: is an archive, and no workbook. Unpack it.")
            if sum(each.file_size for each in old.infolist()) > largest:
                raise InputError(f"{name}: holds more than the limit of {largest >> 20} MiB.")
            for member in dict.fromkeys(old.namelist()):
                content = old.read(member)
                if b' t="e"' in content or b'"error"' in content:
                    for pattern, text in _ERROR_AS_TEXT:
                        content = pattern.sub(text, content)
                if "worksheets/" in member and _area(content) > _MOST_CELLS:
                    raise InputError(f"{name}: a sheet spans over {_MOST_CELLS:,} cells.")
                new.writestr(member, content)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{name}: the workbook is damaged: {error}.") from error
    return result.getvalue()


def _area(sheet: bytes) -> int:
    """calamine keeps every cell up to the last that is filled, though all between are empty."""
    columns, rows = {b"A"}, 0
    for match in _FILLED_CELL.finditer(sheet):
        columns.add(match[1])
        rows = max(rows, int(match[2]))
    last = max(columns, key=lambda each: (len(each), each))
    return rows * reduce(lambda count, letter: 26 * count + letter - ord("A") + 1, last, 0)
