"""The BIPM's files of UTC minus a GNSS's time, and minus its prediction of UTC.

`utc-gps` and its like have MJD, the prediction, and system time. The older `utc-gnss` has GPS time
(C0) in its second column, and the prediction (C0') in its fifth. UNVERIFIED: no whole heading was
at hand, so the file's name decides unless titles do; and that all four systems' files are alike.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import PurePath
from typing import NamedTuple

from timesteer.errors import InputError
from timesteer.formats import names
from timesteer.formats.conventions import Hints
from timesteer.formats.series import Series, parse_series

_SYSTEM = r"GPS|GLO|GAL|BDS|BEIDOU"
_FILE = re.compile(rf"(?<![a-z])utc-(gnss|glonass|galileo|{_SYSTEM})(?![a-z])", re.IGNORECASE)
_ROW = re.compile(r"\s*\d{5}(?:\.\d*)?(?:\s*([,;])\s*|\s+)[-+.\dN]")
_TITLES = re.compile(r"\W*MJD\b", re.IGNORECASE)
_PREDICTED = rf"C0 ?'|(?<![a-z])bUTC|UTC ?\((?:USNO|SU)\)[_ ]?(?:{_SYSTEM})"
_ITS_TIME = rf"C0(?! ?')|UTC ?- ?({_SYSTEM})"
_SERIES = re.compile(rf"(?P<prediction>{_PREDICTED})|{_ITS_TIME}", re.IGNORECASE)
_UNCERTAINTY = re.compile(r"\bunc|sigma|\bu\b", re.IGNORECASE)
_LONGEST_HEADING, _ROWS_SAMPLED = 5000, 200


class _Columns(NamedTuple):
    """Counted from zero."""

    system: int
    prediction: int


_NEWER, _OLDER, _SWAPPED = _Columns(2, 1), _Columns(1, 4), _Columns(1, 2)


def name_of_one(name: str, heading: str) -> str | None:
    """Of a file that has a single series, if it tells that this is of a GNSS."""
    system, kinds = _system_of_file(name), set(_kinds(heading))
    if "C0'" in heading or (system and kinds == {True}):
        return names.of_system(system or "GPS", prediction=True)
    return system and names.of_system(system)


def parse_gnss_times(lines: Sequence[str], name: str, chosen: Sequence[str]) -> list[Series]:
    """System time and the prediction, or that in the `chosen` column. Empty for any other file."""
    start = enumerate(islice(lines, _LONGEST_HEADING))
    if (first := next((n for n, line in start if _ROW.match(line)), None)) is None:
        return []
    heading = "\n".join(lines[:first])
    titles = next(filter(_TITLES.match, reversed(lines[:first])), "")
    rows = [_cells(line) for line in lines[first : first + _ROWS_SAMPLED] if _ROW.match(line)]
    width = max(map(len, rows))
    if width < 3 or (width == 3 and _has_uncertainties(heading, titles, rows)):
        return []
    columns = _columns(name, heading, titles, wide=width > _OLDER.prediction)
    system = _system_of_file(name) or _only_system(titles) or _only_system(heading)
    system = system or ("GPS" if "C0'" in heading else None)
    if not (columns and system):
        if not chosen and _tells_of_both(heading):
            raise InputError(
                f"{name}: seems to hold both a GNSS's time and its prediction of UTC, and nothing "
                "tells which. Give it the BIPM's name, such as utc-gps, utc-gal, or name a column."
            )
        return []
    found, least = [], 0 if columns == _OLDER else max(columns)
    for column, prediction in zip(columns, (False, True), strict=True):
        if not chosen or str(column + 1) in chosen:
            cut = [_cut(line, max(column, least)) for line in lines[first:]]
            series = parse_series([""] * first + cut, name, Hints("ns", columns=(str(column + 1),)))
            found.append(replace(series, name=names.of_system(system, prediction=prediction)))
    return found


def _columns(name: str, heading: str, titles: str, *, wide: bool) -> _Columns | None:
    labels = [bool(mark) for mark in re.findall(r"\bC0( ?')?", titles)]
    if (titled := labels[:2] or _kinds(titles)) in ([True, False], [False, True]):
        return _NEWER if titled[0] else _OLDER if wide else _SWAPPED
    if match := _FILE.search(PurePath(name).name):
        return _NEWER if match[1].lower() != "gnss" else _OLDER if wide else None
    return _OLDER if "C0'" in heading and wide else None


def _tells_of_both(heading: str) -> bool:
    """The BIPM's heading names the time of every system."""
    timed = {each[2].upper() for each in _SERIES.finditer(heading) if each[2]}
    predicted = True in _kinds(heading) or "predict" in heading.lower()
    return "C0'" in heading or len(timed) > 2 or (bool(timed) and predicted)


def _has_uncertainties(heading: str, titles: str, rows: Sequence[Sequence[str]]) -> bool:
    """As the API's text has, in its third column: by their title, or one value beside many."""
    if _UNCERTAINTY.search(titles):
        return True
    seconds, thirds = ({row[n] for row in rows if len(row) > n} for n in (1, 2))
    constant = len(thirds) == 1 and len(seconds) > 2 and not min(thirds).startswith("-")
    return constant and True not in _kinds(heading)


def _kinds(text: str) -> list[bool]:
    """Which it names, in order: True for the prediction, and False for system time."""
    return [bool(each["prediction"]) for each in _SERIES.finditer(text)]


def _system_of_file(name: str) -> str | None:
    match = _FILE.search(PurePath(name).name)
    return match and (_only_system(match[1]) or "GPS")


def _only_system(text: str) -> str | None:
    spelt = re.findall(rf"(?<![A-Z])(?:{_SYSTEM})", text.upper())
    found = {each.replace("BEIDOU", "BDS") for each in spelt}
    return found.pop() if len(found) == 1 else None


def _cells(line: str) -> list[str]:
    row = _ROW.match(line)
    return [cell.strip() for cell in line.split(row[1] if row else None)]


def _cut(line: str, last: int) -> str:
    """Up to that column. In a row that is too short, nothing tells which value is lacking."""
    cells = _cells(line)
    if not cells or not cells[0][:1].isdigit():
        return line
    return " ".join(cells[: last + 1]) if len(cells) > last else cells[0]
