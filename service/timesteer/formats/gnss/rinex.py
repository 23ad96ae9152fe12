"""RINEX 3: what its two kinds of file share, and Hatanaka's packing."""

import warnings
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from typing import TypeAlias

from timesteer.errors import InputError
from timesteer.formats.text import decode_lines
from timesteer.gnss.times import second_of
from timesteer.instants import mjd_of_date

Numbered: TypeAlias = Iterator[tuple[int, str]]
VERSION, PACKED, END = "RINEX VERSION / TYPE", "CRINEX VERS", "END OF HEADER"
_LINES_TO_THE_VERSION = 8


def version_line(lines: Sequence[str]) -> str | None:
    return next((each for each in islice(lines, _LINES_TO_THE_VERSION) if VERSION in each), None)


def holds_orbits(lines: Sequence[str], name: str) -> bool:
    """Otherwise it holds observations. Any other RINEX is refused."""
    line = version_line(lines) or ""
    version, kind = line[:9].strip(), line[20:21]
    if line.find(VERSION) != 60:
        raise InputError(
            f"{name}:1: the columns of this RINEX file have been moved. Take it as the receiver or "
            "the converter wrote it."
        )
    if kind not in "ONGH":
        raise InputError(f"{name}:1: this RINEX file holds neither observations nor orbits.")
    if not version.startswith(("3", "4") if kind == "O" else "3"):
        raise InputError(
            f"{name}:1: this is RINEX {version}. Convert it to RINEX 3, with RTKLIB's convbin or "
            "with gfzrnx."
        )
    return kind != "O"


def header(numbered: Numbered, name: str) -> Numbered:
    """It leaves `numbered` at the first record."""
    for number, line in numbered:
        if label(line) == END:
            return
        yield number, line
    raise InputError(f"{name}: is cut short: it has no {END}.")


def label(line: str) -> str:
    return line[60:].strip()


def instant(fields: Sequence[str]) -> tuple[int, float]:
    """The nearest second and the rest, of year, month, day, hour, minute and seconds."""
    year, month, day, hour, minute = map(int, fields[:5])
    seconds = float(fields[5])
    if not (year >= 1980 and 0 <= hour < 24 and 0 <= minute < 60 and 0 <= seconds < 61):
        raise ValueError("there is no such time")
    whole = 3600 * hour + 60 * minute + round(seconds)
    return second_of(mjd_of_date(date(year, month, day)), whole), seconds - round(seconds)


def leap_seconds_in(line: str) -> int | None:
    """None for BeiDou's, and for another line."""
    ours = label(line) == "LEAP SECONDS" and line[24:27].strip() in ("", "GPS")
    return int(line[:6]) if ours and line[:6].strip().isdecimal() else None


def unpacked(lines: Sequence[str], name: str, doubts: list[str]) -> Sequence[str]:
    if not any(PACKED in line for line in islice(lines, 1)):
        return lines
    try:
        import hatanaka
    except ImportError as error:
        raise InputError(
            f"{name}: is packed by Hatanaka's method. Install timesteer with its extra "
            "`hatanaka`, or unpack the file with crx2rnx."
        ) from error
    packed = "\n".join(lines).rstrip("\n").encode("ascii", "replace") + b"\n"
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            plain = hatanaka.crx2rnx(packed)
    except hatanaka.HatanakaException as error:
        raise InputError(f"{name}: cannot be unpacked: {' '.join(str(error).split())}") from error
    doubts += [f"{name}: {each.message}" for each in caught if each.category is UserWarning]
    return decode_lines(plain, name)
