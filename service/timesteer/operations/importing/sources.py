"""From a file of tracks or of published values to the database, for folders and for `import`."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import attrgetter
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.config.sections.references import PublicationSection
from timesteer.errors import InputError
from timesteer.formats.cggtts import TrackFile
from timesteer.formats.cggtts_rows import TrackLine, date_problem
from timesteer.formats.publications import parse_publication, pick
from timesteer.formats.series import Series
from timesteer.instants import day_of, instant_of
from timesteer.steering.actuation.events import DataChanged
from timesteer.store import actuation, audit, references, tracks
from timesteer.store.audit import Stamp
from timesteer.store.import_records import Kind, Part
from timesteer.store.imports import Run

_START = attrgetter("start_ns")


class Parsed(NamedTuple):
    source: str
    store: Callable[[Run], int]  # returns how many rows were news
    warnings: Sequence[str]
    size: int = 0  # by how many rows `store` advances its run
    remarks: Sequence[str] = ()  # what was understood of the file, and what is in doubt


def parsed_tracks(receiver: str, file: TrackFile, name: str, now_ns: int) -> Parsed:
    starts = np.unique(file.tracks.start_ns).tolist()
    problems = {start: problem for start in starts if (problem := date_problem(start, now_ns))}
    good = [row for row in file.lines if row.track.start_ns not in problems]
    warnings = file.warnings + [f"{name}: {each}." for each in dict.fromkeys(problems.values())]

    def store(run: Run) -> int:
        part = run.begin(Part(Kind.TRACKS, receiver, "refsys_ns"))
        if good:
            first, last = (end((row.track for row in good), key=_START) for end in (min, max))
            part.span_ns = first.start_ns, last.start_ns
            part.ends = first.refsys_ns, last.refsys_ns
        for connection, rows in run.pieces(good):
            _add_tracks(run, connection, part, rows)
        return part.added

    return Parsed(receiver, store, warnings, len(good))


def _add_tracks(run: Run, connection: Connection, part: Part, rows: Sequence[TrackLine]) -> None:
    """A row that differs from a stored one of its satellite, signal and start is kept too."""
    key, starts = (part.kind, part.source), {row.track.start_ns for row in rows}
    known = tracks.beside(connection, part.source, rows, run.number)
    for earlier in run.unwritten(key):
        known += [each for start in starts & earlier.keys() for each in earlier[start]]
    new, taken = tracks.not_among(known, rows), {each[1:4] for each in known}
    by_start: dict[int, list[tracks.Stored]] = {}
    for row in new:
        slot = row.track.satellite, row.track.signal, row.track.start_ns
        by_start.setdefault(slot[2], []).append(tracks.Stored(row.text, *slot, run.number))
        part.differing += slot in taken
        part.new += slot not in taken
    part.same += len(rows) - len(new)
    if new:
        part.note_added(len(new), min(by_start), max(by_start))
        run.write(key, by_start, partial(tracks.insert, connection, part.source, new, run.number))


def parse_published(
    config: Config, section: PublicationSection, lines: Sequence[str], name: str
) -> Series:
    unit = section.unit or ("ns" if section.url else None)  # the BIPM's, which need not say so
    found = parse_publication(lines, name, section.hints._replace(unit=unit))
    series = pick(found, section.wanted(config.lab.code), name)
    if not len(series.mjd) and series.name and len(found) == 1:
        raise InputError(f"{name}: holds no value of {series.name}.")
    return series


def parsed_values(source: str, series: Series, name: str, stamp: Stamp) -> Parsed:
    mjd, offsets = series.mjd.tolist(), series.offset_ns.tolist()
    sigmas = series.sigma_ns or (None,) * len(mjd)
    dated = zip(map(instant_of, mjd), offsets, sigmas, strict=True)
    values = {at: (offset, sigma) for at, offset, sigma in dated if at <= stamp.time_ns}
    warnings = list(series.warnings)
    if len(values) < len(mjd):
        warnings.append(f"{name}: values from MJD {mjd[len(values)]:g} lie in the future.")
    origin = PurePath(name).name.encode(errors="replace").decode()

    def store(run: Run) -> int:
        part, revised = run.begin(Part(Kind.VALUES, source, "offset_ns")), list[int]()
        if values:
            part.span_ns = first, last = min(values), max(values)
            part.ends = values[first][0], values[last][0]
        for connection, rows in run.pieces(list(values.items())):
            revised += _add_values(run, connection, part, dict(rows), origin, stamp.time_ns)
        if revised:
            report = partial(report_revision, run.last(), stamp, origin, source, revised)
            run.write("revisions", revised, report)
        return part.added

    return Parsed(source, store, warnings, len(values), series.remarks)


def _add_values(
    run: Run,
    connection: Connection,
    part: Part,
    values: references.Values,
    origin: str,
    now_ns: int,
) -> list[int]:
    """Returns the instants of those that it revises."""
    key, past = (part.kind, part.source), references.history(connection, part.source, list(values))
    for whose, earlier in run.unwritten(key):
        past += [(at, earlier[at][0], whose) for at in values.keys() & earlier.keys()]
    news = references.news_in(values, origin, past)
    part.new += len(news.new)
    part.same += news.same
    part.differing += len(values) - len(news.new) - news.same
    if news.values:
        part.note_added(len(news.new) + len(news.moves), min(news.values), max(news.values))
        row = part.source, news.values, origin, now_ns, run.number
        run.write(key, (origin, news.values), partial(references.insert, connection, *row))
    return list(news.moves)


def report_revision(
    connection: Connection, stamp: Stamp, origin: str, source: str, instants_ns: Iterable[int]
) -> None:
    days = ", ".join(str(day_of(time_ns)) for time_ns in instants_ns)
    audit.record(connection, stamp, "revision", f"{origin} revises {source}, MJD {days}")
    actuation.feed(connection, stamp, DataChanged(f"{origin} revised {source}"))
