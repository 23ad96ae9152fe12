"""A file that is ready to be stored, and how one of tracks is, for folders and for `import`."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from timesteer.formats.cggtts import TrackFile
from timesteer.formats.cggtts_rows import TrackLine, date_problem
from timesteer.store import tracks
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
