"""From a file of tracks or of published values to the database, for folders and for `import`."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from timesteer.config.model import Config
from timesteer.config.sections.references import PublicationSection
from timesteer.errors import InputError
from timesteer.formats.cggtts import TrackFile
from timesteer.formats.cggtts_rows import date_problem
from timesteer.formats.publications import parse_publication, pick
from timesteer.formats.series import Series
from timesteer.instants import day_of, instant_of
from timesteer.steering.actuation.events import DataChanged
from timesteer.store import actuation, audit, references, tracks
from timesteer.store.audit import Stamp
from timesteer.store.imports import Import


class Parsed(NamedTuple):
    source: str
    store: Callable[[Import], int]  # returns how many rows were news
    warnings: Sequence[str]
    remarks: Sequence[str] = ()  # what was understood of the file, and what is in doubt


def parsed_tracks(receiver: str, file: TrackFile, name: str, now_ns: int) -> Parsed:
    starts = np.unique(file.tracks.start_ns).tolist()
    problems = {start: problem for start in starts if (problem := date_problem(start, now_ns))}
    good = [row for row in file.lines if row.track.start_ns not in problems]
    warnings = file.warnings + [f"{name}: {each}." for each in dict.fromkeys(problems.values())]

    def store(run: Import) -> int:
        return sum(tracks.append(to, receiver, rows, run.number) for to, rows in run.pieces(good))

    return Parsed(receiver, store, warnings)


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
    sigmas = series.sigma_ns or (None,) * len(series.mjd)
    dated = zip(map(instant_of, series.mjd), series.offset_ns, sigmas, strict=True)
    values = {at: (offset, sigma) for at, offset, sigma in dated if at <= stamp.time_ns}
    warnings = list(series.warnings)
    if len(values) < len(series.mjd):
        warnings.append(f"{name}: values from MJD {series.mjd[len(values)]:g} lie in the future.")

    def store(run: Import) -> int:
        origin = PurePath(name).name.encode(errors="replace").decode()
        added, revised = 0, dict[int, float]()
        for connection, rows in run.pieces(list(values.items())):
            count, moves = references.append(
                connection, source, dict(rows), origin, stamp.time_ns, run.number
            )
            added += count
            revised |= moves
        if revised:
            report_revision(run.last(), stamp, origin, source, revised)
        return added

    return Parsed(source, store, warnings)


def report_revision(
    connection: Connection, stamp: Stamp, origin: str, source: str, instants_ns: Iterable[int]
) -> None:
    days = ", ".join(str(day_of(time_ns)) for time_ns in instants_ns)
    audit.record(connection, stamp, "revision", f"{origin} revises {source}, MJD {days}")
    actuation.feed(connection, stamp, DataChanged(f"{origin} revised {source}"))
