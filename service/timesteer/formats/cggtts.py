"""A CGGTTS file. Its ordinary rows are read all at once, and the others one by one."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from timesteer.errors import InputError
from timesteer.formats import cggtts_rows as rows
from timesteer.formats.cggtts_rows import TrackLine, TrackReader
from timesteer.formats.dates import FIRST_MJD, LAST_MJD
from timesteer.instants import UNIX_EPOCH_MJD
from timesteer.metrology.arrays import Flags
from timesteer.metrology.tracks import Tracks
from timesteer.units import NS_PER_SECOND, SECONDS_PER_DAY

_HEADER_LINES, _MOST_WARNINGS = 100, 20
_NO_TRACK = re.compile(r"\s*99\s+\d{5} [ \d]{6} ")  # no class, as in the BIPM's files of links
# Where MJD, STTIME, TRKL, ELV, REFSYS and DSG begin and end, counted from zero
_FIELDS = ((7, 12), (13, 19), (20, 24), (25, 28), (53, 64), (72, 76))
_COLUMNS = np.concatenate([np.arange(*field) for field in _FIELDS])
_WIDTHS = np.array([end - start for start, end in _FIELDS])
_LAST = _WIDTHS.cumsum() - 1
_FIRST = _LAST + 1 - _WIDTHS
_MEMBERS = np.repeat(np.eye(len(_FIELDS)), _WIDTHS, axis=0)
_PLACE_VALUES = _MEMBERS * 10.0 ** (np.repeat(_LAST, _WIDTHS) - np.arange(len(_COLUMNS)))[:, None]
_WITHIN = np.setdiff1d(np.arange(len(_COLUMNS)), _FIRST)
_HEX = np.full(256, 1000)
_HEX[list(b"0123456789ABCDEFabcdef")] = [*range(16), *range(10, 16)]
_SPACE, _PLUS, _MINUS, _ZERO = b" +-0"


class TrackFile(NamedTuple):
    tracks: Tracks
    texts: list[str]  # each track's row
    warnings: list[str]  # one for each row that is left out, or one for all if they are many
    unfinished: str | None  # the warning about a last row that may still be being written
    header_sum_wrong: bool

    @property
    def lines(self) -> list[TrackLine]:
        return [TrackLine(*pair) for pair in zip(self.tracks, self.texts, strict=True)]


def is_cggtts(lines: Sequence[str]) -> bool:
    first = next((line for line in lines if line.strip()), "")
    return bool(re.match(r"\s*C?GGTTS\b.*VERSION", first))


def parse_cggtts(lines: Sequence[str], name: str) -> TrackFile:
    if not is_cggtts(lines):
        first = next((line for line in lines if line.strip()), "").strip()
        raise InputError(f"{name}:1: this is not a CGGTTS file: it begins {first[:40]!r}.")
    titles = next((t for t in lines[:_HEADER_LINES] if t.startswith(("SAT CL", "PRN CL"))), "")
    reader, texts = TrackReader(), [line.rstrip() for line in lines]
    reader.read(titles)
    end = reader.row_end or -1
    places = np.array([n for n, text in enumerate(texts) if len(text) == end], dtype=np.int64)
    tracks, sound = _ordinary([texts[n] for n in places.tolist()], end)
    places, reader = places[sound], TrackReader()
    left = np.ones(len(texts), dtype=bool)
    left[places] = False
    others, skipped = {}, {}
    for n in np.flatnonzero(left).tolist():
        try:
            if row := reader.read(texts[n]):
                others[n] = tuple(vars(row.track).values())
        except ValueError as error:
            skipped[n] = str(error)
    if not (others or len(places)) and (odd := [n for n in skipped if _NO_TRACK.match(texts[n])]):
        raise InputError(
            f"{name}:{odd[0] + 1}: its {len(odd):,} rows are no tracks: under a CGGTTS header, "
            "each holds one offset for satellite 99. Use the receiver's own CGGTTS files."
        )
    last = skipped.pop(len(texts) - 1, None)
    unfinished = last and f"{name}:{len(texts)}: row skipped: {last}."
    if others:
        places = np.append(places, list(others))
        tracks = Tracks.joined([tracks, Tracks.of(list(others.values()))])[places.argsort()]
    kept = [texts[n] for n in np.sort(places).tolist()]
    return TrackFile(tracks, kept, _warnings(name, skipped), unfinished, _header_sum_wrong(lines))


def _warnings(name: str, skipped: dict[int, str]) -> list[str]:
    if len(skipped) <= _MOST_WARNINGS:
        return [f"{name}:{n + 1}: row skipped: {cause}." for n, cause in skipped.items()]
    first, last = min(skipped), max(skipped)
    count = f"{len(skipped):,} rows skipped, from here to line {last + 1}"
    return [f"{name}:{first + 1}: {count}. The first: {skipped[first]}."]


def _header_sum_wrong(lines: Sequence[str]) -> bool:
    for n, line in enumerate(lines[:_HEADER_LINES]):
        if line.startswith("CKSUM = "):
            return line[8:].strip().upper() != rows.checksum("".join(lines[:n]) + "CKSUM = ")
    return False


def _ordinary(texts: Sequence[str], end: int) -> tuple[Tracks, Flags]:
    """The tracks of the rows that have a right checksum and plain numbers, and which those are."""
    if not texts:
        return Tracks.of([]), np.zeros(0, dtype=bool)
    data = "".join(texts).encode("ascii", "replace")
    table = np.frombuffer(data, np.uint8).reshape(-1, end)
    sound = (
        table[:, :-2].sum(axis=1, dtype=np.uint8) == 16 * _HEX[table[:, -2]] + _HEX[table[:, -1]]
    )
    if b"?" in data:
        sound &= ~(table == ord("?")).any(axis=1)
    cells = np.ascontiguousarray(table.T[_COLUMNS])
    digits = cells - _ZERO
    is_digit, is_space, is_minus = digits < 10, cells == _SPACE, cells == _MINUS
    is_sign = is_minus | (cells == _PLUS)
    # A field is blanks, at most one sign, and digits.
    sound &= (is_digit | is_space | is_sign).all(axis=0) & is_digit[_LAST].all(axis=0)
    sound &= (is_digit[_WITHIN] | is_space[_WITHIN - 1]).all(axis=0)
    sound &= ~is_sign[: _FIRST[2]].any(axis=0)
    sizes = _PLACE_VALUES.T @ (digits * is_digit)
    nines = 10.0 ** (_WIDTHS[:, None] - is_sign[_FIRST]) - 1
    missing = (sizes == nines) | (sizes == rows.OVERFLOWED_INTEGER)
    signed = np.where(missing, np.nan, np.where(_MEMBERS.T @ is_minus, -sizes, sizes) + 0.0)
    mjd, _, length_s, elevation, refsys, dsg = signed
    hours, rest = np.divmod(sizes[1].astype(np.int64), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    sound &= (mjd >= FIRST_MJD) & (mjd < LAST_MJD) & ~missing[2]
    sound &= (hours < 24) & (minutes < 60) & (seconds < 60)
    days = sizes[0].astype(np.int64) - UNIX_EPOCH_MJD
    start_s = days * SECONDS_PER_DAY + 3600 * hours + 60 * minutes + seconds
    refsys -= rows.TENTHS_PER_SECOND * np.round(refsys / rows.TENTHS_PER_SECOND)
    signals = table[:, end - 6 : end - 3] if end in rows.ENDS_WITH_SIGNAL else table[:, :0]
    tracks = Tracks(
        _named(table[:, :3], rows.satellite_name),
        _named(signals, str.strip),
        start_s * NS_PER_SECOND,
        np.nan_to_num(length_s).astype(np.int64),
        elevation / 10,
        refsys / 10,
        dsg / 10,
    )
    return (tracks if sound.all() else tracks[sound]), sound


def _named(letters: NDArray[np.uint8], name: Callable[[str], str]) -> NDArray[np.str_]:
    codes = letters @ 256 ** np.arange(letters.shape[1])
    distinct, places = np.unique(codes, return_inverse=True)
    texts = (code.to_bytes(letters.shape[1], "little").decode() for code in distinct.tolist())
    return np.array([name(text) for text in texts], dtype="U3")[places]
