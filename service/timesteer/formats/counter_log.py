"""The log that another program keeps of a counter. Each line is a time, and values."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from timesteer.errors import InputError
from timesteer.formats.conventions import Hints
from timesteer.formats.lines import Lines
from timesteer.formats.measures import NS, TIMES
from timesteer.formats.numbers import without_lookalikes
from timesteer.formats.table.channels import find_channels
from timesteer.formats.table.columns import Column, Span, could_be_milliseconds
from timesteer.formats.table.converting import Wanted
from timesteer.formats.table.dating import Dating, tells_the_time
from timesteer.formats.table.layout import Layout, settle
from timesteer.formats.table.reading import read_rows
from timesteer.formats.table.rows import Losses
from timesteer.formats.table.splitting import is_row
from timesteer.instants import instant_of
from timesteer.units import NS_PER_DAY

_PACKED = (".gz", ".bz2", ".xz", ".zst", ".zip")
_HEAD_BYTES, _HEAD_ROWS, _TAIL_BYTES, _MILLISECOND_NS = 2**13, 30, 2**16, 10**6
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
            layout = settle([*sample, *own], name, form.hints)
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
    day, only = dating.terms[0], len(dating.terms) == 1
    if only and (
        day.column.whole
        if day.form == "mjd"
        else day.form == "date" and not re.search(r"\d[:T.h]\d\d.*\d|T\d", day.column.filled[0][8:])
    ):
        raise InputError("it has no time of day")
    if not (dating.has_dates or dating.day):
        raise InputError("it has only a time of day, and the file's name has no date")
    if (channels := find_channels(layout)) and len(channels.labels) > 1:
        raise InputError(f"its lines belong to several channels: {', '.join(channels.labels)}")
    given = TIMES[form.hints.unit or "s"]
    wanted = [Wanted(c, c.title.measure or given, NS) for c in _columns(layout, dating, form)]
    losses = Losses(layout.name, most_named=len(lines) * len(wanted))
    rows = read_rows(lines, layout, wanted, losses, sparse=True)
    if not dating.has_dates:
        rows.time_ns += instant_of(dating.day or 0)
    elif day.form != "unix":  # so that a date gives one instant however it was written
        rows.time_ns = (rows.time_ns + _MILLISECOND_NS // 2) // _MILLISECOND_NS * _MILLISECOND_NS
    values = np.array(rows.values).T.tolist()
    found = list(map(LogLine, (rows.lines - 1).tolist(), rows.time_ns.tolist(), values))
    problems = [(line - 1, why.partition("skipped: ")[2]) for line, why in rows.losses.named]
    for each in wanted:
        if each.column.span.first >= layout.width:
            problems += [(line.place, f"it has no {each.column.label}") for line in found]
    return Logged(found, problems)


def _columns(layout: Layout, dating: Dating, form: LogForm) -> Iterator[Column]:
    """That which is given; else that which is titled as the clock; else by the channel's place."""
    timed = [t for t in dating.terms if t.form != "zone" and t.scale > 0 and t.limit != 1000]
    end = max(term.column.span.last for term in timed)
    later = [each for each in layout.columns if each.span.first > end]
    if later and re.fullmatch("UTC|Z", later[0].sample[0], re.IGNORECASE):
        end, later = end + 1, later[1:]
    values = [
        each
        for each in later
        if not (
            dating.uses(each)
            or each.kind in ("date", "clock", "zone")
            or tells_the_time(each, dating)
        )
        and each.title.role
        not in ("count", "uncertainty", "temperature", "humidity", "frequency", "note", "channel")
        and (
            each.kind != "text"
            or not any(other.kind == "number" for other in later if other.number > each.number)
            or re.search(r"\d", each.sample[-1])
        )
    ]
    # A zone's cell counts among the columns, unless that would make it a channel's.
    skipped = [each.span.first - end for each in later if dating.uses(each)]
    shift = len(skipped) * any(column in skipped for _, column in form.channels)
    offsets = [each for each in values if each.title.role == "offset"]
    for place, (clock, column) in enumerate(form.channels):
        named = [each for each in layout.others if each.title.is_named(clock)]
        if column:
            found = [each for each in later if each.span.first == end + column + shift]
        elif named or (len(form.channels) == len(offsets) == 1):
            found = named or offsets
        elif (
            values[:1] == later[:1]
            and could_be_milliseconds(timed[-1].column, later)
            and not (later[0].title.text or later[1].whole)
        ):
            raise InputError(
                f"{later[0].filled[0]} could be the time's milliseconds. Give the channel's column"
            )
        elif any(
            each.title.is_named(other)
            for each in values[place : place + 1]
            for other, _ in form.channels
        ):
            raise InputError(f"no column is titled {clock}. Give the channel's column")
        else:
            found = values[place : place + 1]
        beyond = max(layout.width, end + (column or place + 1))
        yield found[0] if found else Column(Span(beyond, beyond), "empty", [])


def matching(pattern: Path, also: Iterable[str] = ()) -> list[tuple[Path, os.stat_result]]:
    """The oldest first. Only the last part of the path may have wildcards."""
    found = []
    for path in {*pattern.parent.glob(pattern.name), *map(pattern.with_name, also)}:
        try:
            if path.is_file() and path.suffix not in _PACKED:
                found.append((path, path.stat()))
        except FileNotFoundError:
            continue
    return sorted(found, key=lambda entry: (entry[1].st_mtime_ns, entry[0]))


def log_text(data: bytes) -> str:
    """Without its zeros and its byte-order mark, UTF-16 is ASCII."""
    data = data.translate(None, b"\0\xfe\xff").replace(b"\xef\xbb\xbf", b"")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def head_of(file: BinaryIO) -> list[str]:
    return _whole_lines(os.pread(file.fileno(), _HEAD_BYTES, 0))


def read_tail(path: Path, form: LogForm) -> tuple[list[str], Logged]:
    """The last whole lines of a log, and what they hold."""
    with path.open("rb") as file:
        start = max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES)
        lines = _whole_lines(os.pread(file.fileno(), _TAIL_BYTES, start))[bool(start) :]
        return lines, parse_log(lines, head_of(file), str(path), form)


def _whole_lines(data: bytes) -> list[str]:
    return re.split(r"\r\n?|\n", log_text(data))[:-1]
