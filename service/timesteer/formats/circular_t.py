"""Section 1 of Circular T, in its layout since 2016: UTC - UTC(k) for one laboratory."""

import re
from collections.abc import Sequence

from timesteer.errors import InputError
from timesteer.formats.series import Series

_SECTION = re.compile(r"\s*(\d) - [A-Z]")
_DATES = re.compile(r"\s*MJD((\s+\d{5})+)")
_VALUE = re.compile(r"[-+]?\d{1,12}\.\d|-", re.ASCII)


def is_circular_t(lines: Sequence[str]) -> bool:
    return any(re.match(r"\s*CIRCULAR T\s+\d+", line) for line in lines[:10])


def parse_circular_t(lines: Sequence[str], name: str, lab: str) -> Series:
    row = re.compile(rf"\s*{re.escape(lab)}\s*\([^)]*\)(.*)", re.IGNORECASE)
    section, dates = None, None
    for number, line in enumerate(lines, 1):
        if heading := _SECTION.match(line):
            section = heading[1]
        elif section == "1" and (match := _DATES.match(line)):
            dates = [float(mjd) for mjd in match[1].split()]
        elif section == "1" and dates and (match := row.match(line)):
            return _values(match[1].split(), dates, f"{name}:{number}")
    if dates is None:
        raise InputError(f"{name}: section 1 of Circular T, with its MJD line, was not found.")
    raise InputError(f"{name}: section 1 has no row for the laboratory {lab}. Check lab.code.")


def _values(fields: Sequence[str], dates: Sequence[float], place: str) -> Series:
    fields = [field for field in fields if not field.startswith("(")]  # marks of notes
    values = fields[: len(dates)]
    # Three uncertainties follow the values. Without them the row is cut short or lacks a value.
    whole = len(fields) == len(dates) + 3 or fields == ["-"] * len(dates)
    if not whole or not all(_VALUE.fullmatch(value) for value in values):
        raise InputError(f"{place}: expected {len(dates)} values and three uncertainties.")
    pairs = [(mjd, float(text)) for mjd, text in zip(dates, values, strict=True) if text != "-"]
    return Series(tuple(mjd for mjd, _ in pairs), tuple(value for _, value in pairs))
