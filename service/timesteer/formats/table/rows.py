"""The rows that have been read, with an account of each row and cell that is lost."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from timesteer.formats.shapes import Integers
from timesteer.instants import UNIX_EPOCH_MJD
from timesteer.metrology.arrays import Flags, Floats
from timesteer.units import NS_PER_DAY, NS_PER_SECOND, SECONDS_PER_DAY

_MOST_NAMED, _PIECE = 1000, 2**16


@dataclass
class Losses:
    """What was left out. The first thousand are named by their lines, and all are counted."""

    name: str
    named: list[tuple[int, str]] = field(default_factory=list)
    rows: int = 0
    cells: int = 0
    unnamed: int = 0
    most_named: int = _MOST_NAMED

    def note(
        self, lines: NDArray[np.integer], why: str | Callable[[int], str], *, cells: bool = False
    ) -> None:
        """`why` gets an index into `lines`."""
        count = min(len(lines), max(0, self.most_named - len(self.named)))
        self.named += [
            (int(lines[at]), why if isinstance(why, str) else why(at)) for at in range(count)
        ]
        self.unnamed += len(lines) - count
        self.cells += len(lines) * cells
        self.rows += len(lines) * (not cells)

    @property
    def warnings(self) -> list[str]:
        more = f"{self.name}: {self.unnamed:,} more rows or cells are skipped."
        named = [f"{self.name}:{line}: {why}." for line, why in sorted(self.named)]
        return named + [more] * bool(self.unnamed)


@dataclass
class Rows:
    lines: NDArray[np.int32]  # their numbers
    time_ns: Integers  # empty if the rows have no dates
    values: list[Floats]  # NaN where a cell is missing or damaged
    losses: Losses
    repeats: int = 0  # rows that were merged with an equal one

    def keep(self, which: Flags | NDArray[np.intp]) -> None:
        """One array at a time, since they may be large."""
        if which.dtype == bool and which.all():
            return
        self.lines = self.lines[which]
        self.time_ns = self.time_ns[which] if len(self.time_ns) else self.time_ns
        for at in range(len(self.values)):
            self.values[at] = self.values[at][which]

    def drop(self, which: Flags, why: str) -> None:
        self.losses.note(self.lines[which], f"row skipped: {why}")
        self.keep(~which)


def mjds_of(time_ns: Integers) -> Floats:
    """An MJD comes back as it was written, and a whole second as `instants.mjd_of` gives it."""
    found = np.empty(len(time_ns))
    for start in range(0, len(time_ns), _PIECE):
        piece = time_ns[start : start + _PIECE]
        days, seconds = piece // NS_PER_DAY, piece // NS_PER_SECOND
        written = (days + UNIX_EPOCH_MJD) + (piece - days * NS_PER_DAY) / NS_PER_DAY
        whole = UNIX_EPOCH_MJD + seconds / SECONDS_PER_DAY
        found[start : start + _PIECE] = np.where(seconds * NS_PER_SECOND == piece, whole, written)
    return found
