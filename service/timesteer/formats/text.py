"""Files as people save them: the one place that turns a path into lines of text."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.lines import BLOCK_BYTES, Lines, line_ends
from timesteer.formats.workbooks import WORKBOOK_STARTS, sheet_text

LARGEST_FILE_BYTES = 256 * 2**20
LONGEST_LINE, MOST_LINES = 10_000, 10_000_000
_NOT_DATA = ("~", ".tmp", ".part", ".swp", "MD5SUMS", "Thumbs.db", "desktop.ini")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_data_file(name: str) -> bool:
    """Whether a file in a folder is meant to be read."""
    return not (name.startswith((".", "~")) or name.endswith(_NOT_DATA))


def read_lines(path: Path, sheet: str | None = None) -> Lines:
    """Of a workbook, or of a text in any usual encoding and line ending, packed by gzip or not."""
    with opened(path) as source:
        return _lines(source, str(path), sheet)


def decode_lines(data: bytes, name: str) -> Lines:
    with _unpacked(io.BufferedReader(io.BytesIO(data)), name) as source:
        return _lines(source, name, None)


@contextmanager
def opened(path: Path) -> Iterator[io.BufferedIOBase]:
    """Its bytes, whether it is packed by gzip or not. What fails in reading them names the file."""
    try:
        with path.open("rb") as file, _unpacked(file, str(path)) as source:
            yield source
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error


@contextmanager
def _unpacked(file: io.BufferedReader, name: str) -> Iterator[io.BufferedIOBase]:
    try:
        yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip file is damaged: {error}.") from error


def _lines(source: io.BufferedIOBase, name: str, sheet: str | None) -> Lines:
    pieces = _limited(iter(partial(source.read, BLOCK_BYTES), b""), name)
    start = next(pieces, b"")
    if start.startswith(b"%PDF"):
        raise InputError(f"{name}: is a PDF. Save the table as CSV or plain text.")
    if start.startswith(WORKBOOK_STARTS):
        pieces = sheet_text(b"".join([start, *pieces]), name, sheet, LARGEST_FILE_BYTES)
    elif wide := _wide_encoding(start):
        texts = codecs.iterdecode(chain([start], pieces), wide, errors="replace")
        pieces = (text.encode() for text in texts)
    else:
        pieces = chain([start], pieces)
    return Lines(_limited(_blocks(pieces, name), name, more=1))


def _limited(pieces: Iterable[bytes], name: str, more: int = 0) -> Iterator[bytes]:
    size = 0
    for piece in pieces:
        if (size := size + len(piece)) > LARGEST_FILE_BYTES + more:
            raise InputError(
                f"{name}: holds more than the limit of {LARGEST_FILE_BYTES >> 20} MiB."
            )
        yield piece


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even_zeros, odd_zeros = start[:400:2].count(0), start[1:400:2].count(0)
    if abs(even_zeros - odd_zeros) > len(start[:400]) / 4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _blocks(pieces: Iterable[bytes], name: str) -> Iterator[bytes]:
    """Whole lines within the limits. What follows the last line end is a line too, if empty."""
    rest, count = b"", 0
    for piece in chain(pieces, [None]):
        if piece is None:  # DOS tools end a file with Ctrl-Z
            block = _as_utf8(_with_line_feeds(rest.rstrip(b"\x1a\0")) + b"\n")
        else:
            data = rest + piece
            whole = len(data) - min(2, len(data) - len(data.rstrip(b"\r")))  # a feed may follow
            end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, whole)) + 1
            block, rest = _as_utf8(_with_line_feeds(data[:end])), data[end:]
            if len(rest) > 4 * LONGEST_LINE:  # zeros that end a file are no line
                rest = rest.rstrip(b"\0") + b"\0"
                block += _as_utf8(rest + b"\n") * (len(rest) > 4 * LONGEST_LINE)
        ends = line_ends(block)
        if count + len(ends) > MOST_LINES + (piece is None and block[-2:] in (b"\n", b"\n\n")):
            raise InputError(f"{name}: holds more than the limit of {MOST_LINES:,} lines.")
        lengths = np.diff(ends, prepend=-1) - 1
        for long in np.flatnonzero(lengths > LONGEST_LINE):
            if len(block[ends[long] - lengths[long] : ends[long]].decode()) > LONGEST_LINE:
                place = f"{name}:{count + long + 1}"
                raise InputError(f"{place}: the line has over {LONGEST_LINE} characters.")
        count += len(ends)
        yield block


def _with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _as_utf8(data: bytes) -> bytes:
    if data.isascii():
        return data
    data = data.replace(codecs.BOM_UTF8, b"")  # joined files have one in the middle too
    try:
        data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace").encode()
    return data


def write_whole(path: Path, content: bytes) -> None:
    """Under a name that `is_data_file` passes over, until all of it is there."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.part")
    partial.write_bytes(content)
    partial.replace(path)
