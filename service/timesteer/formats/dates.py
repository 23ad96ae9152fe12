"""Dates as people write them, to MJD."""

import re
from datetime import UTC, datetime

from dateutil import parser

from timesteer.errors import InputError
from timesteer.instants import UNIX_EPOCH_MJD, instant_of
from timesteer.units import SECONDS_PER_DAY

# From 1955, when atomic time begins, to 2100. Anything else is a placeholder, or no date.
FIRST_MJD, LAST_MJD = 35_000, 88_069
_MJD = re.compile(r"\+?\d+([.,]\d*)?([eE]\+?\d+)?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)(?!\d)", re.ASCII)
_YEAR_FIRST = re.compile(r"\d{4}([-/.])\d{1,2}\1\d{1,2}(?!\d)|(19|20)\d{6}(T|$)", re.ASCII)
_MONTH_NAME = re.compile(r"(?i)(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)")
_DEFAULTS = (datetime(2000, 1, 1, tzinfo=UTC), datetime(2004, 3, 3, tzinfo=UTC))


class AmbiguousDateError(ValueError):
    """Day and month could be either way round."""


def shows_day_first(text: str) -> bool | None:
    """What this date proves about the order of day and month, if anything."""
    match = _YEAR_LAST.match(text)
    if not match:
        return None
    first, second = int(match[1]), int(match[3])
    if (first > 12) != (second > 12):
        return first > 12
    return True if match[2] == "." else None


def parse_date(text: str, day_first: bool | None = None) -> float:
    """An MJD, or a calendar date with an optional time. Without a zone it is in UTC."""
    if _MJD.fullmatch(text) and not _YEAR_FIRST.match(text):
        mjd = float(text.replace(",", "."))
    else:
        mjd = UNIX_EPOCH_MJD + _calendar_date(text, day_first).timestamp() / SECONDS_PER_DAY
    if not FIRST_MJD <= mjd < LAST_MJD:
        raise ValueError(f"{text!r} is not a date between MJD {FIRST_MJD} and {LAST_MJD}")
    return mjd


def _calendar_date(text: str, day_first: bool | None) -> datetime:
    numeric = _YEAR_LAST.match(text)
    problem = ValueError(f"{text!r} is not an MJD or a date")
    if numeric:
        day_first = shows_day_first(text) if day_first is None else day_first
        if day_first is None:
            raise AmbiguousDateError(f"in {text!r}, day and month could be either way round")
        if int(numeric[3 if day_first else 1]) > 12:
            raise problem
    elif not (_YEAR_FIRST.match(text) or _MONTH_NAME.search(text)):
        raise problem
    try:
        # Two different defaults expose a date that lacks its day, month or year.
        one, other = (
            parser.parse(text, default=default, dayfirst=bool(numeric and day_first), tzinfos=_zone)
            for default in _DEFAULTS
        )
        if one != other:
            raise problem
        return one.replace(tzinfo=one.tzinfo or UTC).astimezone(UTC)
    except (ValueError, ArithmeticError) as error:
        raise problem from error


def _zone(name: str | None, offset_s: int | None) -> int:
    if name and offset_s is None:
        raise ValueError(f"the time zone {name} is ambiguous")
    return offset_s or 0


def instant_from(text: str, option: str) -> int:
    """Of a date that was typed for an option or into a form."""
    try:
        return instant_of(parse_date(text.strip()))
    except ValueError as error:
        raise InputError(f"{option}: {error}. Give an MJD, or YYYY-MM-DD HH:MM in UTC.") from error
