"""From text to the cells of a row: delimiters, quotes and comments."""

import csv
import re
from collections.abc import Iterator, Sequence

import numpy as np

from timesteer.formats.lines import Lines, line_ends
from timesteer.formats.numbers import ERROR_CELL, without_lookalikes

BLANKS = " "
DELIMITERS = ("\t", ";", "|", BLANKS, ",")  # a comma comes last: it may be a decimal comma
_FILLERS = " \t,;|\"'\0"
_WORDS = re.compile(r'"[^"]*"(?!\S)|\S+')
_QUOTED_OR_HASH = re.compile(r'(?<![^\s,;|=])"[^"]*"|#')
# A lone quote is a ditto mark, and opens nothing.
_QUOTED = re.compile(rb'(?<![^\s,;|])"(?!\n)(?:[^"]|""){0,10000}+"(?![^\s,;|])')


def is_comment(line: str) -> bool:
    """A spreadsheet's #REF! is a damaged cell. So is #####, if the row goes on with numbers."""
    text = line.lstrip(_FILLERS)
    if error := ERROR_CELL.match(text):
        return text[1] == "#" and not re.match(
            r"""["']?[\s,;|]+["']?[-+]?[.,]?\d""", text[error.end() :]
        )
    return text.startswith("#")


def is_row(line: str) -> bool:
    return bool(line.strip(_FILLERS)) and not is_comment(line)


def split(line: str, delimiter: str) -> list[str]:
    """A row without its comment. Among rows with tabs, one without any is split at blanks."""
    if "#" in line:
        line = _without_comment(line, delimiter)
    return cells_of(line, BLANKS if delimiter == "\t" and "\t" not in line else delimiter)


def cells_of(text: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        cells: Sequence[str] = _WORDS.findall(text)
    elif '"' not in text:
        cells = text.split(delimiter)
    else:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = [text]
    return [cell.strip().removeprefix('="').strip("\"'").strip() for cell in cells]


def _without_comment(line: str, delimiter: str) -> str:
    """In a delimited row, # begins a comment only after a number: `cable #3` is a note."""
    for match in _QUOTED_OR_HASH.finditer(line):
        before = line[: match.start()]
        if match[0] == "#" and not ERROR_CELL.match(line, match.start()):
            cell = before if delimiter == BLANKS else before.rpartition(delimiter)[2]
            ends_a_value = re.search(r"""\d["']?\s*$|\d\s*\w{1,2}\s+$|\s$""", cell)
            noted = delimiter != BLANKS and re.fullmatch(r"\D*[^\d\s]\s*", cell)
            if ends_a_value and not noted:
                return before.rstrip(" ")
    return line


def one_row_a_line(lines: Lines) -> Lines:
    """With plain minus signs and blanks, and with each quoted note of several lines on one."""
    blocks = list(filter(None, _joined(lines.blocks)))
    return lines if blocks == lines.blocks else Lines(blocks)


def _joined(blocks: Sequence[bytes]) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        if not block.isascii():
            text = block.decode()
            block = block if (plain := without_lookalikes(text)) == text else plain.encode()
        block, rest = rest + block, b""
        if b'"' in block and _first_open_quote(block) is not None:
            block = _QUOTED.sub(_as_one_line, block)
            tail = block.rfind(b"\n", 0, max(0, len(block) - 10_000)) + 1
            if (start := _first_open_quote(block[tail:])) is not None:  # the next may close it
                block, rest = block[: tail + start], block[tail + start :]
        yield _with_line_numbers_kept(block)
    yield _with_line_numbers_kept(rest)


def _as_one_line(quoted: re.Match[bytes]) -> bytes:
    """Two stray quotes must not swallow the rows between them."""
    after_a_blank = quoted.string[quoted.start() - 1 : quoted.start()] == b" "
    like_rows = len(re.findall(rb"\n\s*\d", quoted[0]))
    return quoted[0] if like_rows > 1 - after_a_blank else quoted[0].replace(b"\n", b"\xff")


def _first_open_quote(block: bytes) -> int | None:
    """Where the first line with an odd number of quotes begins."""
    ends = line_ends(block)
    quotes = np.flatnonzero(np.frombuffer(block, np.uint8) == ord('"'))
    odd = np.flatnonzero(np.searchsorted(quotes, ends) % 2)
    return None if not len(odd) else int(ends[odd[0] - 1]) + 1 if odd[0] else 0


def _with_line_numbers_kept(block: bytes) -> bytes:
    """The byte ff, which UTF-8 never has, marks a line end within quotes."""
    if b"\xff" not in block:
        return block
    return re.sub(
        rb"\xff[^\n]*\n",
        lambda match: match[0].replace(b"\xff", b" ") + b"#\n" * match[0].count(b"\xff"),
        block,
    )
