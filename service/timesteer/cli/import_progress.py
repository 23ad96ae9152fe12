"""How far `timesteer import` has come: a bar on a terminal, and elsewhere a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from timesteer.cli.output import progress, tell

_LINE_EVERY_S = 5.0


class FileProgress:
    def __init__(self, title: str, files: int, advance_bar: Callable[[float], None]) -> None:
        self._title, self._files, self._advance_bar = title, files, advance_bar
        self._number, self._share = 1, 0.0  # of the present file
        self._line_due = time.monotonic() + _LINE_EVERY_S

    def within(self, path: Path, rows: int) -> Callable[[int], None]:
        """Gives the function to tell of each few rows of this file."""

        def advance(done: int) -> None:
            self._share += (share := done / rows)
            self._advance_bar(share)
            if time.monotonic() >= self._line_due and not sys.stderr.isatty():
                self._line_due = time.monotonic() + _LINE_EVERY_S
                place = f", file {self._number} of {self._files}" * (self._files > 1)
                tell(f"{self._title} {path}{place}: {100 * self._share:.0f} % of {rows} rows.")

        return advance

    def end_file(self) -> None:
        self._advance_bar(1 - self._share)
        self._number, self._share = self._number + 1, 0.0


@contextmanager
def showing_progress(title: str, files: int) -> Iterator[FileProgress]:
    with progress(title, files) as advance_bar:
        yield FileProgress(title, files, advance_bar)
