"""The archive: raw readings in packed CSV files, SOURCE/QUANTITY/MJD-N.csv.gz.

No file is ever changed or replaced, so a day may have several. After a restore, the database need
not know them all, and may hold some of their readings too.
"""

import gzip
import heapq
import itertools
import os
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from timesteer.instants import day_of
from timesteer.store import files
from timesteer.store.readings import Row, SeriesKey

_NAME = re.compile(r"(\d+)-\d+\.csv\.gz")
_DATED = np.dtype([("time_ns", np.int64), ("value", np.float64)])


class SeriesArchive:
    """The files of one series, as they are when this is made."""

    def __init__(self, folder: Path, key: SeriesKey, faults: list[str]) -> None:
        """What cannot be read whole is added to `faults`."""
        self._prefix, self._faults = f"{key.source}/{key.quantity}", faults
        self._folder = folder / self._prefix
        self.files: defaultdict[int, list[Path]] = defaultdict(list)  # by MJD
        try:
            for path in sorted(self._folder.iterdir()):
                if match := _NAME.fullmatch(path.name):
                    self.files[int(match[1])].append(path)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            faults.append(f"{self._folder}: the archive cannot be read: {error.strerror}.")

    def rows(self, start_ns: int, end_ns: int) -> Iterator[Row]:
        """In order of time, both ends included."""
        for day in sorted(d for d in self.files if day_of(start_ns) <= d <= day_of(end_ns)):
            merged = heapq.merge(*map(self._read, self.files[day]), key=itemgetter(0))
            yield from (row for row in merged if start_ns <= row[0] <= end_ns)

    def arrays(self, day: int) -> Iterator[NDArray[np.void]]:
        """The instants and values in each of that day's files. It is far quicker than `rows`."""
        for path in self.files[day]:
            try:
                lines = gzip.decompress(path.read_bytes()).decode("ascii").splitlines()[1:]
                if not lines:
                    raise EOFError
                yield np.loadtxt(lines, _DATED, delimiter=",", usecols=(0, 1), ndmin=1)
            except (OSError, EOFError, ValueError, zlib.error):  # then as much as can be read
                yield np.array([row[:2] for row in self._read(path)], _DATED)

    def _read(self, path: Path) -> Iterator[Row]:
        try:
            with gzip.open(path, "rt", encoding="ascii") as file:
                for line in itertools.islice(file, 1, None):
                    time_ns, value, raw = line.rstrip().split(",")
                    yield int(time_ns), float(value), float(raw) if raw else None
        except (OSError, EOFError, ValueError, zlib.error) as error:
            self._faults.append(
                f"{path}: cannot be read whole, so readings may be missing: {error}."
            )

    def keep(self, rows: Sequence[Row]) -> list[str]:
        """Rows of one day, in order. Returns files that then hold them all.

        What is new is on the disk, and has been read back.
        """
        day, known = day_of(rows[0][0]), set(self.rows(rows[0][0], rows[-1][0]))
        if new := [row for row in dict.fromkeys(rows) if self._faults or row not in known]:
            self.files[day].append(self._write(day, new))
        return self.names(day)[-1:] if self._faults else self.names(day)

    def names(self, day: int) -> list[str]:
        """Of that day's files, as the database records them."""
        return [f"{self._prefix}/{path.name}" for path in self.files[day]]

    def _write(self, day: int, rows: Iterable[Row]) -> Path:
        lines = (f"{at},{value!r},{'' if raw is None else repr(raw)}\n" for at, value, raw in rows)
        content = f"time_ns,value,raw\n{''.join(lines)}".encode()
        files.make_folder(self._folder)
        for folder in self._folder.parents[:3]:
            files.sync(folder)
        draft = self._folder / f"{day}.part"
        draft.unlink(missing_ok=True)  # after a crash it may be a second name of a finished file
        files.create(draft)
        try:
            draft.write_bytes(gzip.compress(content, 6))
            if gzip.decompress(draft.read_bytes()) != content:
                raise OSError(f"{draft} does not hold what was written")
            names = (self._folder / f"{day}-{n}.csv.gz" for n in itertools.count(1))
            files.publish(draft, path := next(n for n in names if not os.path.lexists(n)))
        finally:
            draft.unlink(missing_ok=True)
        return path
