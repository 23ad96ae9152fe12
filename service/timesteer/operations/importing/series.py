"""The readings of one series from a file, beside those that are stored already."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from timesteer.instants import instant_of
from timesteer.metrology.arrays import Floats
from timesteer.store import archives, readings
from timesteer.store.archive_files import SeriesArchive
from timesteer.store.import_records import Kind, Part
from timesteer.store.imports import Run
from timesteer.store.readings import ROUNDING_NS, SeriesKey

Instants: TypeAlias = NDArray[np.int64]
Verdicts: TypeAlias = NDArray[np.int8]
_NEW, _DIFFERING, _SAME = range(3)  # of two verdicts on one reading, the greater holds
_TOLERANCE, _ROWS_AT_ONCE = 1e-6, 9600


class SeriesImport:
    """Readings are never changed: one that is stored already stands, in the archive too."""

    def __init__(self, run: Run, archive: Path, key: SeriesKey, warnings: list[str]) -> None:
        self._run, self._archive, self._key, self._warnings = run, archive, key, warnings
        self._part = run.begin(Part(Kind.READINGS, key.source, key.quantity.value))
        self.first_conflict_ns: int | None = None

    def add(self, times: Instants, values: Floats) -> Part:
        """In order of time. A value that is NaN is none."""
        if (known := ~np.isnan(values)).any():
            first, last = int(known.argmax()), len(known) - 1 - int(known[::-1].argmax())
            self._part.span_ns = span = int(times[first]), int(times[last])
            self._part.ends = float(values[first]), float(values[last])
            if gone := archives.missing_text(
                self._run.connection(), self._archive, self._key, *span
            ):
                self._warnings.append(f"{gone} What was in it may now be stored twice.")
        verdicts = self._by_the_archive(times, values)
        for piece in _pieces(times):
            if (kept := known[piece]).any():
                self._add_piece(times[piece][kept], values[piece][kept], verdicts[piece][kept])
            self._run.advance(piece.stop - piece.start)
        return self._part

    def _add_piece(self, times: Instants, values: Floats, verdicts: Verdicts) -> None:
        run, key, part = self._run, self._key, self._part
        for earlier in run.unwritten(key):
            verdicts = np.maximum(verdicts, _beside(times, values, *earlier))
        # Of those that fall on one millisecond, the first is the one to store.
        leads = np.append(True, times[1:] != times[:-1])
        leading_values = values[leads]
        connection = run.connection()
        apart = readings.distances(connection, key, times[leads], leading_values, run.number)
        verdicts[leads] = np.maximum(verdicts[leads], _verdicts(apart))
        if not leads.all():
            apart = np.abs(values - leading_values[leads.cumsum() - 1])
            verdicts[~leads] = np.maximum(verdicts, _verdicts(apart))[~leads]
        new, differing, same = np.bincount(verdicts, minlength=3).tolist()
        part.new += new
        part.differing += differing
        part.same += same
        if differing and self.first_conflict_ns is None:
            self.first_conflict_ns = int(times[verdicts == _DIFFERING][0])
        if new:
            rows = times[verdicts == _NEW], values[verdicts == _NEW]
            part.note_added(new, int(rows[0][0]), int(rows[0][-1]))
            insert = partial(readings.insert_imported, connection, key, *rows, run.number)
            run.write(key, rows, insert)

    def _by_the_archive(self, times: Instants, values: Floats) -> Verdicts:
        archive = SeriesArchive(self._archive, self._key, self._warnings)
        verdicts = np.full(len(times), _NEW, dtype=np.int8)
        for day in archive.files:
            start_ns, end_ns = instant_of(day), instant_of(day + 1)
            near = slice(*np.searchsorted(times, [start_ns, end_ns + 1]))
            if near.start == near.stop:
                continue
            self._run.pause()
            rows = (row[:2] for row in archive.rows(start_ns, end_ns - 1))
            stored = np.fromiter(rows, dtype=[("time", np.int64), ("value", np.float64)])
            found = _beside(times[near], values[near], stored["time"], stored["value"])
            verdicts[near] = np.maximum(verdicts[near], found)
        return verdicts


def _pieces(times: Instants) -> Iterator[slice]:
    """Each is small enough for one turn, and no instant is in two."""
    start = 0
    while start < len(times):
        last = times[min(start + _ROWS_AT_ONCE, len(times)) - 1]
        end = int(np.searchsorted(times, last, "right"))
        yield slice(start, end)
        start = end


def _beside(times: Instants, values: Floats, other_times: Instants, others: Floats) -> Verdicts:
    """As `readings.distances` judges them, but by readings that are in memory."""
    if not len(other_times) or not (
        other_times[0] - ROUNDING_NS <= times[-1] and times[0] <= other_times[-1] + ROUNDING_NS
    ):
        return np.full(len(times), _NEW, dtype=np.int8)
    first = np.searchsorted(other_times, times - ROUNDING_NS)
    counts = np.searchsorted(other_times, times + ROUNDING_NS, "right") - first
    apart = np.full(len(times), np.nan)
    for step in range(counts.max()):
        has = counts > step
        apart[has] = np.fmin(apart[has], np.abs(others[first[has] + step] - values[has]))
    return _verdicts(apart)


def _verdicts(apart: Floats) -> Verdicts:
    """By the distance from a stored value, which is NaN where there is none."""
    judged = np.where(apart > _TOLERANCE, _DIFFERING, _SAME)
    return np.where(np.isnan(apart), _NEW, judged).astype(np.int8)
