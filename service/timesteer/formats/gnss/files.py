"""Files of observations and orbits, known by their content: RINEX, UBX or SBF, packed or not."""

import statistics
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from timesteer.errors import InputError
from timesteer.formats.gnss import rinex
from timesteer.formats.gnss.frames import Decoder
from timesteer.formats.gnss.rinex_observations import read_observations
from timesteer.formats.gnss.rinex_orbits import read_orbits
from timesteer.formats.gnss.sbf import SbfDecoder
from timesteer.formats.gnss.ubx import UbxDecoder
from timesteer.formats.text import decode_lines, opened, read_lines
from timesteer.gnss.messages import Epoch, Message
from timesteer.gnss.recording import ConflictError, Recording

_PIECE_BYTES = 2**17
_DECODERS: dict[str, type[Decoder]] = {"UBX": UbxDecoder, "SBF": SbfDecoder}


class Glance(NamedTuple):
    kind: str  # observations or orbits, of RINEX; UBX or SBF
    second: int | None  # about when it begins, if its beginning says so


def glance(path: Path) -> Glance | None:
    """From the file's beginning alone. None if it is of another kind."""
    with opened(path) as source:
        start = source.read(_PIECE_BYTES)
    if b"RINEX" in start[:1000].replace(b"\0", b""):
        lines = decode_lines(start, str(path))
        if rinex.version_line(lines):
            return _glance_at_rinex(lines, str(path))
    for kind, make in _DECODERS.items():
        messages = (decoder := make()).feed(start)
        if decoder.frames:
            seconds = (m.second for m in messages if isinstance(m, Epoch) and m.is_dated)
            return Glance(kind, next(seconds, None))
    return None


def _glance_at_rinex(lines: Sequence[str], name: str) -> Glance:
    """A merged navigation file may begin with a stale record."""
    orbits, seconds = rinex.holds_orbits(lines, name), []
    for line in islice(lines, len(lines) - 1):
        if line.startswith(tuple("GERCJ") if orbits else ">"):
            with suppress(ValueError, IndexError):
                seconds.append(rinex.instant((line[3:23] if orbits else line[1:29]).split())[0])
    if orbits:
        return Glance("orbits", statistics.median_low(seconds) if seconds else None)
    return Glance("observations", seconds[0] if seconds else None)


def read_messages(path: Path, doubts: list[str]) -> Iterator[Message]:
    """What is left out is added to `doubts`."""
    if path.is_fifo():  # its beginning would be lost in finding out what it is
        raise InputError(f"{path}: is a pipe. Save it as a file first.")
    found, name = glance(path), str(path)
    if found is None:
        raise InputError(f"{name}: is not RINEX, UBX or SBF.")
    if found.kind in _DECODERS:
        decoder = _DECODERS[found.kind]()
        with opened(path) as source:
            while piece := source.read(_PIECE_BYTES):
                yield from decoder.feed(piece)
        yield from decoder.feed(b"", last=True)
        if decoder.damaged:
            doubts.append(
                f"{name}: {found.kind} frames that are cut or damaged: {decoder.damaged}."
            )
    else:
        read = read_orbits if found.kind == "orbits" else read_observations
        yield from read(rinex.unpacked(read_lines(path), name, doubts), name, doubts)


def add_to(recording: Recording, messages: Iterable[Message], path: Path) -> None:
    try:
        for message in messages:
            recording.add(message)
    except ConflictError as error:
        raise InputError(f"{path}: {error}. Is another file of another receiver?") from error
