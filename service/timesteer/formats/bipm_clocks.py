"""The clock files that laboratories send to the BIPM, in the columns that its validator reads.

UNVERIFIED against the defining document: the signs of the steps, and the unit of a rate step.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from timesteer.errors import InputError

_CLOCKS_PER_LINE, _WIDTH = 5, 9
_DECIMAL = r"[-+]?\d*\.\d*"
_READINGS = re.compile(rf"\s*(\d{{5}}) +(\d{{5}})((?: +\d{{7}} +{_DECIMAL})+)\s*", re.ASCII)
_STEP = re.compile(
    rf"\s*(\d{{5}}(?:\.\d*)?) +(\d{{7}}) +({_DECIMAL}) +({_DECIMAL}) +\w+ +(\d{{5}})\s*", re.ASCII
)


class Step(NamedTuple):
    """Positive where the clock jumps ahead, or speeds up."""

    mjd: float
    code: int
    time_ns: float
    rate_ns_per_day: float


class ClockFile(NamedTuple):
    labs: set[int]
    readings: list[tuple[int, int, float]]  # MJD, the clock's code, and UTC(k) - clock in ns
    steps: list[Step]
    warnings: list[str]


def is_clock_file(lines: Sequence[str]) -> bool:
    return any(_READINGS.fullmatch(line) for line in lines[:50])


def parse_clock_file(lines: Sequence[str], name: str) -> ClockFile:
    found = ClockFile(set(), [], [], [])
    for number, line in enumerate(lines, 1):
        try:
            if match := _READINGS.fullmatch(line):
                cells = match[3].split()
                pairs = zip(map(int, cells[::2]), map(float, cells[1::2]), strict=True)
                found.readings.extend([(int(match[1]), *pair) for pair in pairs])
                found.labs.add(int(match[2]))
            elif match := _STEP.fullmatch(line):
                found.steps.append(
                    Step(float(match[1]), int(match[2]), float(match[3]), float(match[4]))
                )
                found.labs.add(int(match[5]))
            elif line.strip()[:1].isdigit():
                raise ValueError
        except ValueError:
            found.warnings.append(f"{name}:{number}: row skipped: it is no reading and no step.")
    return found


def clock_file_text(
    acronym: str, lab: int, readings: Mapping[int, Mapping[int, float]], steps: Sequence[Step]
) -> str:
    """`readings` is by MJD and the clock's code. A clock without a reading is left out."""
    lines = []
    for mjd, values in sorted(readings.items()):
        cells = [f" {code:07} {_fitted(ns, 1)}" for code, ns in sorted(values.items())]
        for start in range(0, len(cells), _CLOCKS_PER_LINE):
            lines.append(f"{mjd:5} {lab:05}" + "".join(cells[start : start + _CLOCKS_PER_LINE]))
    lines += [
        f"{step.mjd:8.2f} {step.code:07} {_fitted(step.time_ns, 1)} "
        f"{_fitted(step.rate_ns_per_day, 3)}    {acronym.upper():4} {lab:05}"
        for step in sorted(steps)
    ]
    return "".join(f"{line}\n" for line in lines)


def _fitted(value: float, decimals: int) -> str:
    """The validator sees no line whose first value lacks a digit after the point."""
    for fewer in range(decimals, 0, -1):
        if len(text := f"{round(value, fewer) + 0.0:{_WIDTH}.{fewer}f}") == _WIDTH:
            return text
    raise InputError(
        f"{value:.1f} does not fit the nine columns that the BIPM's format has for it."
    )
