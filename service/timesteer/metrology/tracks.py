"""Satellite tracks: one at a time, and as columns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from timesteer.metrology.arrays import Floats

_TYPES: tuple[Any, ...] = ("U3", "U3", np.int64, np.int64, np.float64, np.float64, np.float64)


@dataclass(frozen=True)
class Track:
    satellite: str
    signal: str  # empty where the format names none
    start_ns: int
    length_s: int
    elevation_deg: float | None
    refsys_ns: float | None  # laboratory reference minus system time, at mid-track
    dsg_ns: float | None  # rms about the receiver's fitted line


@dataclass(frozen=True)
class Tracks:
    """The fields of `Track`, with NaN for None."""

    satellite: NDArray[np.str_]
    signal: NDArray[np.str_]
    start_ns: NDArray[np.int64]
    length_s: NDArray[np.int64]
    elevation_deg: Floats
    refsys_ns: Floats
    dsg_ns: Floats

    @classmethod
    def of(cls, rows: Sequence[Sequence[Any]]) -> Self:
        """From the values of each track, in the order of the fields."""
        columns = zip(*rows, strict=True) if rows else [()] * len(fields(cls))
        return cls(
            *(np.array(each, dtype=kind) for each, kind in zip(columns, _TYPES, strict=True))
        )

    @classmethod
    def joined(cls, parts: Sequence["Tracks"]) -> Self:
        columns = zip(*(vars(part).values() for part in (cls.of([]), *parts)), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.start_ns)

    def __getitem__(self, chosen: NDArray[Any]) -> "Tracks":
        return Tracks(*(column[chosen] for column in vars(self).values()))

    def __iter__(self) -> Iterator[Track]:
        for *first, elevation, refsys, dsg in zip(
            *(c.tolist() for c in vars(self).values()), strict=True
        ):
            measured = (None if math.isnan(each) else each for each in (elevation, refsys, dsg))
            yield Track(*first, *measured)
