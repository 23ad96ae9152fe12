"""Which columns date a row. Its instant is the sum of a few terms: a day, a time, a zone."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, tzinfo
from itertools import pairwise
from pathlib import PurePath
from typing import Literal, NamedTuple, TypeAlias

from timesteer.errors import InputError
from timesteer.formats.conventions import DateOrder, Hints
from timesteer.formats.dates import (
    FIRST_MJD,
    LAST_MJD,
    Part,
    StampForm,
    day_in_name,
    stamp_form,
    stamp_in,
)
from timesteer.formats.shapes import shape_of
from timesteer.formats.table.columns import (
    SIGNED_ZONE,
    Column,
    Span,
    could_be_milliseconds,
    is_stamp,
)
from timesteer.formats.table.date_order import date_order
from timesteer.formats.table.titles import OF_STAMPS
from timesteer.formats.zones import zone_in, zone_named
from timesteer.units import NS_PER_DAY, NS_PER_HOUR, NS_PER_SECOND

Form: TypeAlias = Literal[Part, "mjd", "jd", "unix", "count", "hhmmss"]
JD_OF_MJD_ZERO, UNIX_SECONDS = 2_400_000.5, (6e8, 4.1e9)  # from 1989 to 2099
_SPREADSHEET_DAYS = (30_000, 50_000)  # from 1982 to 2036
_SAYS_THE_ZONE = re.compile(
    r"(?i)time ?zone|\btz\b|zeitzone|\b(times?|dates?|\w*stamps?) (are |is )?in\b"
)
_PARTS_OF_A_DAY = (
    ("hours?|hr|hh", NS_PER_HOUR, 24),
    ("minutes?|min|mm", 60 * NS_PER_SECOND, 60),
    ("ss|s|secs?|seconds?", NS_PER_SECOND, 60),
    ("ms|millis(econds?)?", NS_PER_SECOND // 1000, 1000),
)


class Term(NamedTuple):
    column: Column
    form: Form
    scale: int = 1  # the ns in one of a count or of Unix time; what makes it hhmmss
    limit: float = 0  # of a count's size


class Dating(NamedTuple):
    terms: tuple[Term, ...]
    order: DateOrder
    zone: tzinfo | None  # None if the rows name their own
    zone_text: str
    day: int | None  # from the file's name, where the rows have only a time of day
    doubts: list[str]

    @property
    def has_dates(self) -> bool:
        return self.terms[0].form != "clock"

    def uses(self, column: Column) -> bool:
        spans = (term.column.span for term in self.terms)
        return any(span.first <= column.span.first <= span.last for span in spans)


def find_dating(
    columns: Sequence[Column],
    heading: Sequence[str],
    unplaced: Sequence[str],
    place: str,
    name: str,
    hints: Hints,
) -> Dating | None:
    """None if no column dates the rows. `place` names the first of them.

    `unplaced` is the row of titles, if they could not be given to their columns.
    """
    days = sorted(_days(columns, heading), key=_rank)
    if not days:
        days = [Term(each, "clock") for each in columns if each.kind == "clock"]
    values = (c for c in columns if c.kind in ("number", "empty") and days)
    if not any(days[0].column.span.first != each.span.first for each in values):
        return None
    terms = _with_time_of_day(days[0], columns)
    for other in days[1:]:  # of two that give the day, the one that gives the time too
        if len(terms) == 1 and not _is_timed(terms[0]) and _is_timed(other):
            terms = [other] if _same_days(terms[0], other) else terms
    terms += _zone_term(terms, columns)
    doubts: list[str] = []
    order = date_order(terms[0].column, hints.order, place, doubts)
    if terms[0].form == "mjd":
        _refuse_spreadsheet_days(terms[0].column, heading, place, doubts)
    about_zones = [line[m.end() :] for line in heading if (m := _SAYS_THE_ZONE.search(line))]
    zone, zone_text = _zone(terms, [*unplaced, *about_zones], name, hints.zone, doubts)
    return Dating(tuple(terms), order, zone, zone_text, day_in_name(PurePath(name).name), doubts)


def _mostly(column: Column, low: float, high: float) -> bool:
    """A running count is within the range of MJDs for a while, so the start must be too."""
    inside = [low <= value < high for value in column.values]
    return all(2 * sum(some) >= len(some) > 0 for some in (inside, inside[:40]))


def _days(columns: Sequence[Column], heading: Sequence[str]) -> Iterator[Term]:
    """The columns that could give the day. A number must be titled so, or come first."""
    first = True
    for at, column in enumerate(columns):
        role, measure = column.title.role, column.measure
        if column.kind == "date" and (first or role in OF_STAMPS or not column.numbers):
            yield Term(column, "date")
        elif column.kind == "number" and (role in OF_STAMPS or (first and not (role or measure))):
            if spread := _in_three_cells(columns[at : at + 3]):
                yield Term(spread, "date")
            elif _mostly(column, FIRST_MJD, LAST_MJD):
                seconds = role == "seconds" or (measure and measure.kind == "time")
                yield from [Term(column, "mjd")] * (not seconds)
            elif _mostly(column, JD_OF_MJD_ZERO + FIRST_MJD, JD_OF_MJD_ZERO + LAST_MJD):
                yield Term(column, "jd")
            elif not re.search("gps|ntp|tai", column.title.words):  # which count from other days
                for scale in (NS_PER_SECOND, 10**6, 1000, 1):
                    if _mostly(column, *(end * NS_PER_SECOND / scale for end in UNIX_SECONDS)):
                        yield Term(column, "unix", scale)
        index = column.whole and column.values[:1] in ([0], [1]) and column.varies
        first &= column.kind in ("text", "empty") or (index and not column.title.measure)


def _in_three_cells(three: Sequence[Column]) -> Column | None:
    if len(three) < 3 or not all(each.kind == "number" and each.whole for each in three):
        return None
    sample = [" ".join(cells) for cells in zip(*(each.sample for each in three), strict=True)]
    titled = any(each.title.words in ("year", "yr", "yyyy") for each in three)
    if not (titled or _mostly(three[0], 1955, 2100)) or not is_stamp(
        sample[len(sample) // 2], "date"
    ):
        return None
    words = " ".join(each.title.words for each in three).strip()
    title = three[0].title._replace(text=words, name=words, role="date" if titled else None)
    return Column(Span(three[0].span.first, three[2].span.last), "date", sample, None, title)


def _rank(term: Term) -> tuple[bool, ...]:
    """A date that never changes is not the row's, if another does."""
    title = term.column.title
    other = re.search(r"end|stop|until|local|cal|creat|modif|updat|receiv|publi", title.words)
    return not term.column.varies, bool(other), title.role != "mjd", title.role not in OF_STAMPS


def forms_of(column: Column, part: Part) -> list[StampForm]:
    return [form for cell in column.filled if (form := stamp_form(shape_of(cell), part))]


def _is_timed(term: Term) -> bool:
    if term.form in ("date", "clock"):
        return term.form == "clock" or any(
            (stamp_in(cell, "date", order) or 0) % NS_PER_DAY
            for cell in term.column.filled
            for order in ("day-first", "month-first")
        )
    return term.form != "mjd" or any(value % 1 for value in term.column.values)


def sampled_mjd(term: Term, order: DateOrder = "day-first") -> list[float | None]:
    if term.form == "date":
        instants = (stamp_in(cell, "date", order) for cell in term.column.sample)
        return [None if at is None else 40_587 + at / NS_PER_DAY for at in instants]
    scale, start = {"unix": (term.scale / NS_PER_DAY, 40_587), "jd": (1, -JD_OF_MJD_ZERO)}.get(
        term.form, (1, 0)
    )
    return [each and start + scale * each.value for each in term.column.parsed]


def _same_days(one: Term, other: Term) -> bool:
    for order in ("day-first", "month-first"):
        pairs = zip(sampled_mjd(one, order), sampled_mjd(other, order), strict=True)
        near = [abs(a - b) < 1.6 for a, b in pairs if a and b]
        if 2 * sum(near) > len(near):
            return True
    return False


def _with_time_of_day(day: Term, columns: Sequence[Column]) -> list[Term]:
    later = [each for each in columns if each.span.first > day.column.span.last]
    others = [*later, *(each for each in columns if each.span.first < day.column.span.first)]
    if _is_timed(day):
        return [day, *_milliseconds(day.column, later)]
    clocks = [c for c in others if c.kind == "clock" and c.title.role in (*OF_STAMPS, None)]
    if clocks:
        clock = min(clocks, key=lambda each: not re.search("utc|gmt", each.title.words))
        after = [each for each in columns if each.span.first > clock.span.last]
        return [day, Term(clock, "clock"), *_milliseconds(clock, after)]
    numbers = [each for each in others if each.kind == "number"]
    if len(numbers) > 1:
        for column in numbers:
            if term := _time_as_a_number(column, day, follows=column in later[:1]):
                return [day, term]
        return [day, *_hours_and_minutes(day, numbers)]
    return [day]


def _time_as_a_number(column: Column, day: Term, *, follows: bool) -> Term | None:
    """By its title. Without one, if it follows a day that repeats, and rises within each day."""
    title, cells = column.title, column.filled
    rows = [(d, n.value) for d, n in zip(day.column.sample, column.parsed, strict=True) if n]
    steps = [b[1] - a[1] for a, b in pairwise(rows) if a[0] == b[0]]
    rises = follows and len(steps) > 0 and sum(step > 0 for step in steps) > 0.9 * len(steps)
    named_seconds = not title.name and title.measure and title.measure.name == "s" and rises
    if not (title.role in ("time", "seconds") or named_seconds or (rises and not title.text)):
        return None
    if not _mostly(column, 0, 240_000) or (title.measure and title.measure.name not in ("s", "h")):
        return None

    def all_like(pattern: str) -> bool:
        return 10 * sum(bool(re.fullmatch(pattern, cell)) for cell in cells) >= 9 * len(cells)

    in_seconds = title.role == "seconds" or (title.measure and title.measure.name == "s")
    if title.measure and title.measure.name == "h":
        return Term(column, "count", NS_PER_HOUR, 24)
    if not in_seconds:
        if all_like(r"[0-2]\d[0-5]\d[0-5]\d(\.\d+)?") or re.search("sttime|hhmmss", title.words):
            return Term(column, "hhmmss")
        if all_like(r"[0-2]\d[0-5]\d") and (title.text or min(cells)[0] == "0"):
            return Term(column, "hhmmss", 100)
        if all_like(r"[0-2]?\d[.,][0-5]\d") and title.text and max(column.values) >= 1:
            return Term(column, "hhmmss", 10_000)
        if title.text and _mostly(column, 0, 1) and not column.whole:
            return Term(column, "count", NS_PER_DAY, 1)
        if max(column.values) <= 24 and not (column.whole and min(steps, default=0) > 24):
            return None  # hours or seconds: rows of one day will be seen to disagree
    return Term(column, "count", NS_PER_SECOND, 86_400) if _mostly(column, 0, 86_400) else None


def _hours_and_minutes(day: Term, numbers: Sequence[Column]) -> Iterator[Term]:
    """Each in a cell: by their titles, or after a year, a month and a day that are so too."""
    spread = day.column.span.last - day.column.span.first == 2 and day.column.sample[0].isascii()
    spread &= not re.search("[a-zA-Z]", day.column.sample[0]) and not day.column.title.text
    for at, (words, scale, limit) in enumerate(_PARTS_OF_A_DAY):
        named = [c for c in numbers if re.fullmatch(words, c.title.text.casefold())]
        if spread and at < 3 and at + 1 < len(numbers) and (numbers[at].whole or at == 2):
            named = [numbers[at]] * _mostly(numbers[at], 0, limit)
        if not named:
            return
        yield Term(named[0], "count", scale, limit)


def _milliseconds(time: Column, later: Sequence[Column]) -> list[Term]:
    if not could_be_milliseconds(time, later):
        return []
    if later[0].title.text:
        sure = bool(re.fullmatch(_PARTS_OF_A_DAY[3][0], later[0].title.text.casefold()))
    else:
        tiny = not later[1].whole and _mostly(later[1], -1e-3, 1e-3)
        sure = tiny or bool(later[1].title.text) or min(later[0].values) < 100
    return [Term(later[0], "count", *_PARTS_OF_A_DAY[3][1:])] * sure


def _zone_term(terms: Sequence[Term], columns: Sequence[Column]) -> list[Term]:
    """A zone in a cell of its own. As a bare number, it must plainly be one."""
    if terms[0].form not in ("date", "clock") and len(terms) == 1:
        return []
    numbers = [c for c in columns if c.kind == "number" and c is not terms[0].column]
    for column in columns:
        title = column.title
        titled = title.role == "zone" or title.words in ("utc offset", "gmt offset", "utcoffset")
        if column.kind == "zone" and (titled or title.role in (*OF_STAMPS, None)):
            return [Term(column, "zone")]
        if column.kind == "text" and title.role == "zone":
            return [Term(column, "zone")]
        if titled and column in numbers and len(numbers) > 1 and len(set(column.values)) <= 2:
            if all(map(SIGNED_ZONE.fullmatch, column.filled)):
                return [Term(column, "zone")]
            in_hours = title.measure is None or title.measure.name in ("h", "hours")
            if in_hours and all(abs(v) <= 14 and not v % 0.25 for v in column.values):
                return [Term(column, "count", -NS_PER_HOUR, 14)]
    return []


def _zone(
    terms: Sequence[Term], sentences: Sequence[str], name: str, given: str | None, doubts: list[str]
) -> tuple[tzinfo | None, str]:
    """That of the rows; else of their titles, or of the heading; else the one given; else UTC."""
    forms = [
        form
        for term in terms
        if term.form in ("date", "clock", "zone")
        for form in forms_of(term.column, term.form)
    ]
    zoned = sum(form.zoned for form in forms)
    unknown = Counter(form.unknown_zone for form in forms if form.unknown_zone)
    if terms[-1].scale < 0 or 2 * zoned >= len(terms[0].column.filled):
        if given and unknown:
            raise InputError(f"{name}: only some rows have a zone that is known. Write all in UTC.")
        doubts += [f"{name}: the rows name their zone, so --zone is not used."] * bool(given)
        return None, "zone as in each row"
    if terms[0].form in ("unix", "jd"):
        return UTC, "UTC"
    titles = [term.column.title.text for term in terms[::-1]]
    said = next(filter(None, map(zone_in, [*titles, *sentences])), None)
    if 2 * unknown.total() >= len(terms[0].column.filled):
        said = unknown.most_common(1)[0][0]
    try:
        zone = zone_named(said) if said else None
    except ValueError as error:
        if not given:
            raise InputError(f"{name}: {error}. Give --zone, as +01:00 or Europe/Paris.") from error
        zone = None
    if zone is not None:
        if given and zone_named(given) != zone:
            doubts.append(f"{name}: the file says that its zone is {zone}, so {given} is not used.")
        return zone, f"zone {zone}"
    if given:
        return zone_named(given), f"zone {zone_named(given)} as given"
    if re.search(r"(?i)lo[ck]al|ortszeit", " ".join([*titles, *sentences])):
        doubts.append(
            f"{name}: its times are called local, and are taken as UTC. Else give --zone."
        )
    return UTC, "zone UTC" if terms[0].form == "mjd" else "zone UTC assumed"


def _refuse_spreadsheet_days(
    column: Column, heading: Sequence[str], place: str, doubts: list[str]
) -> None:
    low, high = _SPREADSHEET_DAYS
    if not _mostly(column, low, high) or any(high <= value < LAST_MJD for value in column.values):
        return
    if column.title.role == "mjd" or re.search("(?i)mjd|julian", " ".join(heading)):
        return
    text = f"{place}: {column.filled[0]} could be an MJD or a spreadsheet's day number."
    if column.title.text:
        raise InputError(
            f"{text} Title the column MJD if it is one; otherwise save the dates as YYYY-MM-DD."
        )
    doubts.append(f"{text} It is taken as an MJD, of the years before 1996.")


def tells_the_time(column: Column, dating: Dating) -> bool:
    """Whether it only dates the rows again: as an MJD, as Unix time, or in seconds of the day."""
    if column.measure or column.title.role not in (*OF_STAMPS, None):
        return False
    day = dating.terms[0]
    if day.form != "clock" and any(_same_days(day, each) for each in _days([column], [])):
        return True
    if (last := dating.terms[-1]).form not in ("clock", "date", "mjd", "unix"):
        return False
    if last.form == "clock":
        seconds = [
            (stamp_in(cell, "clock", dating.order) or 0) / 1e9 for cell in last.column.sample
        ]
    else:
        seconds = [86_400 * ((each or 0) % 1) for each in sampled_mjd(last, dating.order)]
    near = [abs(n.value - s) < 1 for n, s in zip(column.parsed, seconds, strict=True) if n]
    return max(seconds) > 100 and 10 * sum(near) > 9 * len(near)
