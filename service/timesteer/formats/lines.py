"""The lines of a text, kept as blocks of UTF-8: ten million strings would fill the memory."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import overload

import numpy as np
from numpy.typing import NDArray

BLOCK_BYTES = 2**20  # small enough for the processor's cache


def line_ends(block: bytes) -> NDArray[np.intp]:
    return np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))


def _line_count(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


class Lines(Sequence[str]):
    def __init__(self, blocks: Iterable[bytes]) -> None:
        """Each block is whole lines, each with its line feed."""
        self.blocks = [block for block in blocks if block]
        self.starts = [0, *accumulate(map(_line_count, self.blocks))]
        self._open = -1, line_ends(b"")

    @classmethod
    def of(cls, lines: Sequence[str]) -> "Lines":
        if isinstance(lines, Lines):
            return lines
        return cls(["".join(f"{line}\n" for line in lines).encode(errors="replace")])

    def __len__(self) -> int:
        return self.starts[-1]

    def __iter__(self) -> Iterator[str]:
        for block in self.blocks:
            yield from block[:-1].decode().split("\n")

    def empty(self) -> NDArray[np.intp]:
        """The numbers of the lines that hold nothing, or only blanks and delimiters."""
        found = [np.zeros(0, np.intp)]
        for start, block in zip(self.starts, self.blocks, strict=False):
            ends = line_ends(block.translate(None, b" \t,;|\"'"))
            found.append(np.flatnonzero(np.diff(ends, prepend=-1) == 1) + start + 1)
        return np.concatenate(found)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        index = range(len(self))[index]
        if (number := bisect_right(self.starts, index) - 1) != self._open[0]:
            self._open = number, line_ends(self.blocks[number])
        ends, place = self._open[1], index - self.starts[number]
        return self.blocks[number][ends[place - 1] + 1 if place else 0 : ends[place]].decode()
