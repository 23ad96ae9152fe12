"""How far `timesteer import` has come: a bar on a terminal, and elsewhere a line now and then."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from timesteer.cli.output import now_and_then, progress


class FileProgress:
    def __init__(self, title: str, files: int, advance_bar: Callable[[float], None]) -> None:
        self._title, self._files, self._advance_bar = title, files, advance_bar
        self._number, self._share = 1, 0.0  # of the present file
        self._tell = now_and_then()

    def within(self, path: Path, rows: int) -> Callable[[int], None]:
        """Gives the function to tell of each few rows of this file."""

        def advance(done: int) -> None:
            self._share += (share := done / rows)
            self._advance_bar(share)
            place = f", file {self._number} of {self._files}" * (self._files > 1)
            self._tell(f"{self._title} {path}{place}: {100 * self._share:.0f} % of {rows} rows.")

        return advance

    def end_file(self) -> None:
        self._advance_bar(1 - self._share)
        self._number, self._share = self._number + 1, 0.0


@contextmanager
def showing_progress(title: str, files: int) -> Iterator[FileProgress]:
    with progress(title, files) as advance_bar:
        yield FileProgress(title, files, advance_bar)
