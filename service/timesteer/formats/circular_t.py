"""Circular T since 1996, and the weekly file of rapid UTC, which has the same table.

Section 1 gives UTC - UTC(k): in two blocks until 2002, and with uncertainties since 2005. Section
4 gives UTC minus each GNSS's prediction of UTC. UNVERIFIED: no file of rapid UTC was at hand.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from timesteer.errors import InputError
from timesteer.formats import names
from timesteer.formats.numbers import without_lookalikes
from timesteer.formats.series import Series
from timesteer.instants import date_of

_SECTION = re.compile(r"\s*(\d) - [A-Z]")
_DATES = re.compile(r"\s*MJD((?:\s+\d{5})+)")
_TITLES = re.compile(r"\s*(Date|MJD|Laboratory)\b")  # any of these may name the uncertainties
_ROW = re.compile(r"\s*([A-Za-z][A-Za-z0-9]{1,5})\s*\((?!\d)[^)]*\)+(.*)")
_VALUE = re.compile(r"[-+]?\d{1,12}(\.\d{1,3})?|-", re.ASCII)
_PREDICTIONS = re.compile(r"\s*\d{4}-\d\d-\d\d\s+(\d{5})\s(.*)")
_MICROSECONDS = re.compile(r"microsecond|/\s*[u\u00b5\u03bc]s\b", re.IGNORECASE)
_UNCERTAINTIES = 3


def issue_number(mjd: int) -> int:
    """Of the issue that appears in this day's month."""
    day = date_of(mjd)
    return 464 + 12 * (day.year - 2026) + day.month - 9


def is_circular_t(lines: Sequence[str]) -> bool:
    return any(re.search(r"(?i)^\s*CIRCULAR T\s+\d+", line) for line in lines[:10])


def is_rapid_utc(lines: Sequence[str]) -> bool:
    start = lines[:40]
    titled = any(line.lstrip().startswith("Laboratory") for line in start)
    return titled and any("UTCr" in line for line in start) and not is_circular_t(lines)


def parse_circular_t(lines: Sequence[str], name: str) -> list[Series]:
    """A series for each laboratory and each GNSS. A damaged row is its own series' warning."""
    lines, rapid = list(map(without_lookalikes, lines)), is_rapid_utc(lines)
    values: defaultdict[str, dict[float, tuple[float, float | None]]] = defaultdict(dict)
    warnings: defaultdict[str, list[str]] = defaultdict(list)
    section, scale = "1" if rapid else None, 1.0
    dates, systems, more = list[float](), list[str](), 0
    for number, line in enumerate(lines, 1):
        section = heading[1] if (heading := _SECTION.match(line)) else section
        if section == "1" and not values and "uA" in line and _TITLES.match(line):
            more = _UNCERTAINTIES
        if section == "1" and (match := _DATES.match(line)):
            dates = list(map(float, match[1].split()))
        elif section == "1" and not dates and _MICROSECONDS.search(line):
            scale = 1000.0
        elif section == "1" and dates and (match := _ROW.match(line)):
            key = names.of_lab(match[1], rapid=rapid)
            if (found := _row(match[2].split(), dates, more, scale)) is None:
                expected = f"{len(dates)} values{' and three uncertainties' * bool(more)}"
                warnings[key].append(f"{name}:{number}: row skipped: expected {expected}.")
            values[key] |= found or {}
        elif line.split() and set(line.split()) <= set(names.SYSTEMS.values()):
            systems = line.split()
        elif systems and (match := _PREDICTIONS.match(line)):
            cells = match[2].split()
            for system, cell in zip(systems, cells, strict=False):
                if len(cells) == len(systems) and cell != "-" and _VALUE.fullmatch(cell):
                    key = names.of_system(system, prediction=True)
                    values[key][float(match[1])] = float(cell), None
    if not dates:
        raise InputError(f"{name}: the table of UTC - UTC(k), with its MJD line, was not found.")
    return [
        Series(
            np.array(sorted(found)),
            np.array([found[mjd][0] for mjd in sorted(found)]),
            tuple(warnings[key]),
            key,
            tuple(found[mjd][1] for mjd in sorted(found)),
        )
        for key, found in values.items()
    ]


def _row(
    fields: Sequence[str], dates: Sequence[float], more: int, scale: float
) -> dict[float, tuple[float, float | None]] | None:
    """None if a field is lacking: then nothing tells to which date the others belong."""
    fields = [field for field in fields if not field.startswith("(")]  # marks of notes
    cells = fields[: len(dates)]
    whole = len(fields) == len(dates) + more or fields == ["-"] * len(dates)
    if not whole or not all(_VALUE.fullmatch(cell) for cell in cells):
        return None
    sigma = float(fields[-1]) if more and re.fullmatch(r"[0-9]+\.[0-9]", fields[-1]) else None
    pairs = zip(dates, cells, strict=True)
    return {mjd: (round(scale * float(cell), 3) + 0.0, sigma) for mjd, cell in pairs if cell != "-"}
