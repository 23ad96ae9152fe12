"""Time zones as people write them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from timesteer.formats.shapes import Integers
from timesteer.metrology.arrays import Flags
from timesteer.units import NS_PER_SECOND

# Only names that mean one thing. CST, IST and BST do not.
_HOURS = {
    "Z UT UTC GMT WET": 0,
    "CET MEZ WEST": 1,
    "CEST MESZ EET SAST": 2,
    "EEST MSK": 3,
    "HKT SGT AWST": 8,
    "JST KST": 9,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "BRT": -3,
    "EDT": -4,
    "EST CDT": -5,
    "MDT": -6,
    "MST PDT": -7,
    "PST": -8,
}
NAMED_HOURS = {name: hours for names, hours in _HOURS.items() for name in names.split()}
AMBIGUOUS = ("CST", "IST", "BST", "AST")
# A title may keep such a name all year, though the clocks change.
_OF_WINTERS = ("WET", "CET", "MEZ", "EET", "EST", "MST", "PST", "AEST", "NZST")
_UTC, _OFFSET = "(?:UTC|GMT|TU)", r"([-+])\s?(\d\d?)(?:[:.]?(\d\d)|\.(5))?(?![.]?\w)"
_REGION = r"(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific)/[\w/-]+"
_IN_TEXT = re.compile(
    rf"(?<![a-z])(?:{_UTC}?\s?(?<![\w:]){_OFFSET}|{_UTC}\s?{_OFFSET}|{_REGION}|"
    rf"(?:{'|'.join([*NAMED_HOURS, *AMBIGUOUS])})(?![a-z]))",
    re.IGNORECASE,
)
_QUARTER_NS = 900 * NS_PER_SECOND


def zone_named(text: str) -> tzinfo:
    """Of `UTC`, `+01:00`, `UTC+3` or `Europe/Paris`. A positive offset is east of Greenwich."""
    name = text.strip().upper()
    if name in NAMED_HOURS and name not in _OF_WINTERS:
        return timezone(timedelta(hours=NAMED_HOURS[name]))
    if match := re.fullmatch(rf"{_UTC}?\s?{_OFFSET}", name):
        hours, minutes = int(match[2]), 30 if match[4] else int(match[3] or 0)
        if hours <= 14 and minutes in (0, 30, 45):
            offset = timedelta(hours=hours, minutes=minutes)
            return timezone(-offset if match[1] == "-" else offset)
    for spelling in (text.strip(), text.strip().title()) if "/" in text else ():
        try:
            return ZoneInfo(spelling)
        except (KeyError, ValueError, OSError):
            continue
    if name in NAMED_HOURS or name in AMBIGUOUS:
        raise ValueError(f"the zone {name} does not tell whether summer time is kept")
    raise ValueError(f"{text!r} is no zone that is known, such as UTC, +01:00 or Europe/Paris")


def zone_in(text: str) -> str | None:
    """The words of a title that name a zone."""
    return max((match[0].strip() for match in _IN_TEXT.finditer(text)), key=len, default=None)


def offset_from_utc_in(text: str) -> str | None:
    """Such as `UTC+2`, anywhere in a sentence."""
    match = re.search(rf"\b{_UTC}(?=[-+]\d){_OFFSET}(?! *[kMmunp]?(s|Hz)\b)", text)
    return match and match[0]


def from_local(local_ns: Integers, zone: tzinfo) -> tuple[Integers, Flags]:
    """Instants in UTC, and which are sure: not those of the hour in which clocks are changed."""
    if (fixed := zone.utcoffset(None)) is not None:
        return local_ns - int(fixed.total_seconds()) * NS_PER_SECOND, np.full(len(local_ns), True)
    quarters, places = np.unique(local_ns // _QUARTER_NS, return_inverse=True)
    moments = (datetime.fromtimestamp(900 * each, UTC) for each in quarters.tolist())
    offsets = [
        (moment.replace(tzinfo=zone, fold=fold).utcoffset() or timedelta()).total_seconds()
        for moment in moments
        for fold in (0, 1)
    ]
    early, late = np.array(offsets, np.int64).reshape(-1, 2).T
    return local_ns - early[places] * NS_PER_SECOND, (early == late)[places]
