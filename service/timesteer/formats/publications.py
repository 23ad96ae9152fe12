"""Any file of differences from UTC: which format it is, and which of its series is meant."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import PurePath

from timesteer.errors import InputError
from timesteer.formats import names
from timesteer.formats.bipm_api import is_json, parse_reply
from timesteer.formats.cggtts import is_cggtts
from timesteer.formats.circular_t import is_circular_t, is_rapid_utc, parse_circular_t
from timesteer.formats.conventions import NO_HINTS, Hints
from timesteer.formats.gnss_times import name_of_one, parse_gnss_times
from timesteer.formats.series import Series, parse_series
from timesteer.instants import date_of

_LAB_FILE = re.compile(
    r"(?:^|_)utc(r?)-(?!(?:gps|glo|gal|bds|gnss)$)([a-z0-9]{2,4})$", re.IGNORECASE
)
_TEMPO2_PREDICTION = re.compile(r"#\s*UTC\(GPS\)\s+UTC(\(USNO\))?\s*")
_NAMES_SHOWN, _LONGEST_HEADING = 4, 5000


def parse_publication(lines: Sequence[str], name: str, hints: Hints = NO_HINTS) -> list[Series]:
    if is_json(lines):
        return parse_reply(lines, name)
    if is_circular_t(lines) or is_rapid_utc(lines):
        return parse_circular_t(lines, name)
    if is_cggtts(lines):
        raise InputError(f"{name}: is a CGGTTS file. `timesteer common-view` reads those.")
    refuse_web_page(lines, name)
    heading = "\n".join(_heading(lines))
    if of_a_gnss := parse_gnss_times(lines, name, hints.columns):
        return of_a_gnss
    title = None if hints.columns else name_of_one(name, heading)
    match = _LAB_FILE.search(PurePath(name.removesuffix(".gz")).stem)
    of_the_bipm = title or match or "BIPM" in heading
    if match:
        title = names.of_lab(match[2], rapid=bool(match[1]))
    if len(found := {names.normalised(each[0]) for each in names.OF_A_LAB.finditer(heading)}) == 1:
        title = found.pop()
    if _TEMPO2_PREDICTION.fullmatch(lines[0]):
        title = names.of_system("GPS", prediction=True)
    return [
        replace(parse_series(lines, name, hints, usual="ns" if of_the_bipm else None), name=title)
    ]


def is_of_the_bipm(lines: Sequence[str]) -> bool:
    """By its format. Such a file says whose values it holds."""
    return is_json(lines) or is_circular_t(lines) or is_rapid_utc(lines)


def refuse_web_page(lines: Sequence[str], name: str) -> None:
    if re.search(r"(?i)<(!doctype|html)", "\n".join(_heading(lines))):
        raise InputError(f"{name}: is a web page, not the data. Save the file itself.")


def _heading(lines: Sequence[str]) -> Sequence[str]:
    start = enumerate(islice(lines, _LONGEST_HEADING))
    return lines[: next((n for n, line in start if re.match(r"\W?\d{4}", line.lstrip())), 50)]


def pick(found: Sequence[Series], wanted: Sequence[str], name: str) -> Series:
    """The first that has a wanted name. A file that names nothing is taken at its word."""
    by_name = {series.name and series.name.upper(): series for series in found}
    for title in (*(each.upper() for each in wanted), None):
        if series := by_name.get(title):
            if series.warnings and not len(series.mjd):
                raise InputError(series.warnings[0])
            return with_summary(series, name)
    if any(each.upper().replace("UTC-", "UTC-BUTC(") + ")" in by_name for each in wanted):
        raise InputError(
            f"{name}: has UTC minus the system's prediction of UTC, which is not {wanted[0]}."
        )
    raise InputError(f"{name}: has no {' or '.join(wanted)}. It holds {listed(found)}.")


def with_summary(series: Series, name: str) -> Series:
    """A table's reader has said what it understood. This does so for the BIPM's own formats."""
    if series.remarks or not len(series.mjd):
        return series
    span = f"from {date_of(series.mjd[0])} to {date_of(series.mjd[-1])}"
    skipped = "as the warnings say" if series.warnings else "nothing"
    text = f"{len(series.mjd):,} values {span}; {series.name} in ns; zone UTC; skipped {skipped}"
    return replace(series, remarks=(f"read: {name}: {text}.",))


def listed(found: Sequence[Series]) -> str:
    shown, rest = found[:_NAMES_SHOWN], len(found) - _NAMES_SHOWN
    return ", ".join(str(series.name) for series in shown) + f" and {rest} more" * (rest > 0)
