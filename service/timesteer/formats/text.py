"""Files as people save them: the one place that turns a path into lines of text."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from timesteer.errors import InputError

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


def read_lines(path: Path) -> list[str]:
    """The lines of a text file, packed by gzip or not, in any usual encoding and line ending."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    return decode_lines(data, str(path))


def decode_lines(data: bytes, name: str) -> list[str]:
    if data.startswith(b"\x1f\x8b") and len(data) <= LARGEST_FILE_BYTES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{name}: the gzip file is damaged: {error}.") from error
    if len(data) > LARGEST_FILE_BYTES:
        raise InputError(f"{name}: holds more than the limit of {LARGEST_FILE_BYTES >> 20} MiB.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise InputError(f"{name}: is a workbook, archive or PDF. Save it as CSV or plain text.")
    # Joined files carry a byte-order mark in the middle; DOS tools end a file with Ctrl-Z.
    text = _decode(data).replace("\ufeff", "").rstrip("\x1a\x00")
    if max(text.count("\n"), text.count("\r") // 2) > MOST_LINES:
        raise InputError(f"{name}: holds more than the limit of {MOST_LINES:,} lines.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        number = next(n for n, line in enumerate(lines, 1) if len(line) > LONGEST_LINE)
        raise InputError(f"{name}:{number}: the line has over {LONGEST_LINE} characters.")
    return lines


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    start = data[:400]
    even_zeros, odd_zeros = start[0::2].count(0), start[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(start) / 4:
        return data.decode("utf-16-be" if even_zeros > odd_zeros else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def write_whole(path: Path, content: bytes) -> None:
    """Under a name that `is_data_file` passes over, until all of it is there."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.part")
    partial.write_bytes(content)
    partial.replace(path)
