"""The log that another program keeps of a counter. Each line is a time, and values."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.conventions import Hints
from timesteer.formats.lines import Lines
from timesteer.formats.measures import NS, TIMES
from timesteer.formats.numbers import without_lookalikes
from timesteer.formats.table.channels import Channel, find_channels
from timesteer.formats.table.columns import Column, Span, could_be_milliseconds
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.dating import Dating, tells_the_time
from timesteer.formats.table.layout import Layout, settle
from timesteer.formats.table.reading import read_rows
from timesteer.formats.table.rows import Losses
from timesteer.formats.table.splitting import is_row
from timesteer.formats.table.terms import Term, forms_of
from timesteer.formats.table.units import units_mentioned
from timesteer.instants import instant_of
from timesteer.units import NS_PER_DAY

_HEAD_ROWS, _MILLISECOND_NS = 30, 10**6
_NO_INTERVALS = ("count", "uncertainty", "temperature", "humidity", "frequency", "note", "channel")
_LIKE_A_READING = re.compile(
    r"""["'\[]?\d.*|(?![;%!/*#]).{0,40}?(\d\d:\d\d:\d\d|\d{5}\.\d|\d{10})\S*[\s,;]+[-+]?\d[-+.,;\deE\s]*"""
)


class LogForm(NamedTuple):
    hints: Hints
    channels: Sequence[tuple[str, int | None]]  # each clock, and its column if that is given


class LogLine(NamedTuple):
    place: int  # among the lines, from zero
    time_ns: int
    intervals_ns: Sequence[float]  # for each channel; NaN where it has none


class Logged(NamedTuple):
    lines: list[LogLine]
    problems: list[tuple[int, str]]  # each with the index of its line


def parse_log(
    lines: Sequence[str], head: Sequence[str], name: str, form: LogForm, last_ns: int = 0
) -> Logged:
    """Some lines of a file that begins with `head`.

    `last_ns` dates the line before, since a day's file may run on past its midnight.
    """
    texts = [without_lookalikes(line.strip()) for line in lines]
    found, undated = Logged([], []), set[int]()
    for indexes, sample in _groups(texts, head, name, form.hints):
        own = [texts[at] for at in indexes]
        try:
            layout = settle([*filterfalse(set(own).__contains__, sample), *own], name, form.hints)
            part = _read(Lines.of(own), replace(layout, first=1), form)
            undated |= set(indexes) if layout.dating and not layout.dating.has_dates else set()
        except InputError as error:
            why = re.sub(rf"^{re.escape(name)}(:\d+)?: ", "", str(error)).rstrip(".")
            why = why.replace("--date-order", "date_order =").replace("--zone", "the key zone")
            part = Logged([], [(at, why) for at in range(len(own))])
        found.lines.extend(each._replace(place=indexes[each.place]) for each in part.lines)
        dated = {each.place for each in part.lines}
        found.problems.extend(
            (indexes[at], why)
            for at, why in part.problems
            if at in dated or _LIKE_A_READING.fullmatch(own[at])
        )
    found.lines.sort()
    found.problems.sort()
    for at, line in enumerate(found.lines):
        if line.place in undated and line.time_ns < last_ns - NS_PER_DAY // 2:
            found.lines[at] = line = line._replace(time_ns=line.time_ns + NS_PER_DAY)
        last_ns = line.time_ns
    return found


def _groups(
    texts: Sequence[str], head: Sequence[str], name: str, hints: Hints
) -> Iterator[tuple[list[int], Sequence[str]]]:
    """Lines that are read alike, and others that show how. Without titles, a log may change."""
    head = [without_lookalikes(line.strip()) for line in head]
    indexes = [at for at, text in enumerate(texts) if is_row(text)]
    heading = head[
        : next((at for at, line in enumerate(head) if _LIKE_A_READING.fullmatch(line)), None)
    ]
    if heading:
        with suppress(InputError):
            if settle([*head, *texts], name, hints).titles:
                yield from [(indexes, head)] * bool(indexes)
                return
    groups, shown = defaultdict(list), defaultdict(list)
    for at in indexes:
        groups[_outline(texts[at])].append(at)
    for line in head[len(heading) :][:_HEAD_ROWS]:
        shown[_outline(line)].append(line)
    comments = [line for line in heading if not is_row(line)]
    yield from ((group, comments + shown[outline]) for outline, group in groups.items())


def _outline(line: str) -> tuple[int, str]:
    """How many cells it has, and how it begins."""
    start = re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", line[:12]))
    return len(re.split(r"\s*[,;|\t]\s*|\s+", line.partition("#")[0].strip())), start[:2]


def _read(lines: Lines, layout: Layout, form: LogForm) -> Logged:
    if (dating := layout.dating) is None:
        raise InputError("it is no time followed by a number")
    day = dating.terms[0]
    if len(dating.terms) == 1 and not _has_a_time(day):
        raise InputError("it has no time of day")
    if not (dating.has_dates or dating.day):
        raise InputError("it has only a time of day, and the file's name has no date")
    unit, clocks = form.hints.unit, [clock.casefold() for clock, _ in form.channels]
    labels = next(
        (c for c in layout.others if c.kind == "text" and c.sample[-1].casefold() in clocks), None
    )
    if labels is None and (channels := find_channels(layout)) and len(channels.labels) > 1:
        raise InputError(f"its lines belong to several channels: {', '.join(channels.labels)}")
    parts = (
        [(None, form)]
        if labels is None
        else [
            (Channel(labels, each[0], frozenset(clocks)), form._replace(channels=[each]))
            for each in form.channels
        ]
    )
    found = Logged([], [])
    for place, (channel, own) in enumerate(parts):
        columns = list(_columns(layout, dating, own))
        for column in columns:
            units_mentioned(layout, column, None if column.measure else unit)
        wanted = [Wanted(c, c.title.measure or TIMES[unit or "s"], NS) for c in columns]
        before, after = [math.nan] * place, [math.nan] * (len(parts) - 1 - place)
        part = _read_columns(lines, layout, dating, wanted, channel)
        found.lines.extend(
            e._replace(intervals_ns=[*before, *e.intervals_ns, *after]) for e in part.lines
        )
        found.problems.extend(set(part.problems) - set(found.problems))
    return found


def _read_columns(
    lines: Lines, layout: Layout, dating: Dating, wanted: Sequence[Wanted], channel: Channel | None
) -> Logged:
    losses = Losses(layout.name, most_named=len(lines) * len(wanted))
    rows = read_rows(lines, layout, wanted, losses, channel, sparse=True)
    if not dating.has_dates:
        rows.time_ns += instant_of(dating.day or 0)
    elif dating.terms[0].form != "unix":  # so that a date gives one instant however it was written
        rows.time_ns = (rows.time_ns + _MILLISECOND_NS // 2) // _MILLISECOND_NS * _MILLISECOND_NS
    values = np.array(rows.values).T.tolist()
    found = list(map(LogLine, (rows.lines - 1).tolist(), rows.time_ns.tolist(), values))
    problems = [(line - 1, why.partition("skipped: ")[2]) for line, why in rows.losses.named]
    for each in wanted:
        if each.column.span.first >= layout.width:
            problems += [(line.place, f"it has no {each.column.label}") for line in found]
    return Logged(found, problems)


def _has_a_time(day: Term) -> bool:
    """As it is written: 60000.0 has one, and 60000 may be a line that was cut short."""
    if day.form == "date":
        return any("hour" in form.places for form in forms_of(day.column, "date"))
    return day.form != "mjd" or not day.column.whole


def _columns(layout: Layout, dating: Dating, form: LogForm) -> Iterator[Column]:
    """That which is given; else that which is titled as the clock; else by the channel's place."""
    time = [term for term in dating.terms if not (term.is_zone or term.is_milliseconds)][-1].column
    end = time.span.last
    later = [each for each in layout.columns if each.span.first > end]
    if later and later[0].sample[0].upper() in ("UTC", "Z"):
        end, later = end + 1, later[1:]
    # A zone's cell counts among the columns, unless that would make it a channel's.
    of_the_time = [each.span.first - end for each in later if dating.uses(each)]
    end += len(of_the_time) * any(column in of_the_time for _, column in form.channels)
    values = [each for each in later if _could_be_intervals(each, later, dating)]
    offsets = [each for each in values if each.title.role == "offset"]
    for place, (clock, column) in enumerate(form.channels):
        if column:
            found = [each for each in later if each.span.first == end + column]
        elif not (
            found := [each for each in layout.others if each.title.is_named(clock)]
            or [each for each in values if each.title.mentions(clock)]
        ):
            only = len(form.channels) == len(offsets) == 1
            found = offsets if only else values[place : place + 1]
            if any(
                c.title.mentions(other) or c.title.resembles(clock)
                for c in found
                for other, _ in form.channels
            ):
                raise InputError(f"no column is titled {clock}. Give the channel's column")
            spare = layout.delimiter == "," and len(values) > len(form.channels)
            if spare and values[:1] == later[:1] and _may_be_milliseconds(time, later):
                cell = later[0].filled[0]
                raise InputError(
                    f"{cell} could be the time's milliseconds. Give the channel's column"
                )
        beyond = max(layout.width, end + (column or place + 1))
        yield found[0] if found else Column(Span(beyond, beyond), "empty", [])


def _could_be_intervals(column: Column, later: Sequence[Column], dating: Dating) -> bool:
    """A word before a number is a label. Any other word is a damaged value, and keeps its place."""
    if column.kind in ("date", "clock", "zone") or column.title.role in _NO_INTERVALS:
        return False
    if column.kind == "text":
        labels = any(each.kind == "number" for each in later if each.number > column.number)
        return not labels or bool(re.match(r"[-+.]?\d", column.sample[-1]))
    return not (dating.uses(column) or tells_the_time(column, dating))


def _may_be_milliseconds(time: Column, later: Sequence[Column]) -> bool:
    return could_be_milliseconds(time, later) and not (later[0].title.text or later[1].whole)
