"""In which zone a table's times are."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, tzinfo
from itertools import filterfalse

from timesteer.errors import InputError
from timesteer.formats.table.columns import (
    SIGNED_ZONE,
    Column,
)
from timesteer.formats.table.terms import (
    Term,
    forms_of,
)
from timesteer.formats.table.titles import OF_STAMPS
from timesteer.formats.zones import offset_from_utc_in, zone_in, zone_named
from timesteer.units import NS_PER_HOUR

_SAYS_THE_ZONE = re.compile(
    r"(?i)(?P<plainly>time ?zone|\btz\b|zeitzone|fuseau horaire)|(utc|gmt) offset(?=\W+[-+]\d\d?:)|"
    r"\b(times?|dates?|\w*stamps?) (are in|is in|are|in)\b"
)
_OF_TIMES = re.compile(r"(?i)\b(times|dates?|zone|local|\w*stamps?|uhrzeit|heures?)\b")
_LOCAL = re.compile(
    r"(?i)lo[ck]al|(orts|sommer|winter)zeit|北京时间|"
    r"(standard|daylight|summer|eastern|central|pacific|beijing|moscow|india|japan|korea)\w*\W?time"
)
_NO_ZONE = re.compile(r"(?i)[ymdhs\W\d]*|mjd|iso.*|days?|sec\w*|start|mid\w*|end|24.*")


def zone_term(terms: Sequence[Term], columns: Sequence[Column]) -> list[Term]:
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


def zone_of(
    terms: Sequence[Term],
    unplaced: Sequence[str],
    heading: Sequence[str],
    name: str,
    given: str | None,
    doubts: list[str],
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
    if (terms[-1].is_zone and terms[-1].form == "count") or 2 * zoned >= len(
        terms[0].column.filled
    ):
        if given and unknown:
            raise InputError(f"{name}: only some rows have a zone that is known. Write all in UTC.")
        doubts += [f"{name}: the rows name their zone, so --zone is not used."] * bool(given)
        return None, "zone as in each row"
    if terms[0].form in ("unix", "jd"):
        return UTC, "zone UTC"
    titles = [term.column.title.text for term in terms[::-1]] + [*unplaced]
    said = next(filter(None, map(zone_in, titles)), None)
    if 2 * unknown.total() >= len(terms[0].column.filled):
        said = unknown.most_common(1)[0][0]
    in_heading = [zone_in(each) or each for each in said_of_zones(heading)]
    said = said or next((each for each in in_heading if not _LOCAL.match(each)), None)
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
    asides = re.findall(r"[(\[]([^()\[\]]*)", " ".join(titles[: len(terms)]))
    words = [
        *filter(_LOCAL.search, [*titles, *in_heading]),
        *filterfalse(_NO_ZONE.fullmatch, asides),
    ]
    if words and terms[0].form != "mjd":
        doubts.append(
            f"{name}: times are taken as UTC, though it says {words[0]!r}. Else give --zone."
        )
    return UTC, "zone UTC" if terms[0].form == "mjd" else "zone UTC assumed"


def said_of_zones(heading: Sequence[str]) -> Iterator[str]:
    """The words that name the zone of the times, in lines such as `Time zone: UTC+2`.

    A line with a time of its own says only when the file was made.
    """
    for line in heading:
        if match := _SAYS_THE_ZONE.search(line):
            rest = line[match.end() :].strip(" \t:=,;()\"'")
            if rest.lower().startswith(("local", (zone_in(rest) or "local").lower())):
                yield offset_from_utc_in(rest) or rest
                continue
        if _OF_TIMES.search(line) and (offset := offset_from_utc_in(line)):
            yield from [offset] * (not re.search(r"\d:\d\d\b.*(UTC|GMT)", line))
        elif match and match["plainly"] and line[match.end() :].lstrip()[:1] in (":", "=", ","):
            yield from filter(None, [rest])
