"""UBX, the binary protocol of u-blox receivers."""

import math
import re
import struct
from collections import deque
from collections.abc import Iterator
from itertools import accumulate

from timesteer.formats.gnss.broadcast import Assembler
from timesteer.formats.gnss.frames import Decoder
from timesteer.gnss.earth import Place
from timesteer.gnss.messages import ClockBias, Epoch, Fix, LeapSeconds, Message, Pulse, Ranges
from timesteer.gnss.signals import Code
from timesteer.gnss.times import WEEK_S

SYNC = b"\xb5\x62"
RAWX, SFRBX, TIM_TP, NAV_CLOCK, NAV_PVT = b"\2\x15", b"\2\x13", b"\x0d\1", b"\1\x22", b"\1\7"
_ACK, _NAK = b"\5\1", b"\5\0"
_PAYLOADS = {
    RAWX: range(16, 16 + 32 * 256, 32),
    SFRBX: range(8, 8 + 4 * 17, 4),
    TIM_TP: range(16, 17),
    NAV_CLOCK: range(20, 21),
    NAV_PVT: range(84, 101),
    **dict.fromkeys((_ACK, _NAK), range(2, 3)),
}
_GPS, _GALILEO = 0, 2
_LETTERS = {_GPS: "G", _GALILEO: "E"}
# By gnssId and sigId: the code, and whether it is the better of that code's two components
_CODES: dict[tuple[int, int], tuple[Code, bool]] = {
    (_GPS, 0): ("C1", True),
    (_GPS, 3): ("C2", True),
    (_GPS, 4): ("C2", False),
    (_GALILEO, 0): ("E1", True),
    (_GALILEO, 1): ("E1", False),
    (_GALILEO, 3): ("E5a", False),
    (_GALILEO, 4): ("E5a", True),
}
_MEASUREMENT = struct.Struct("<d12x3B7xBx")
_FIXED = (2, 3, 4, 5)  # the last is of time alone, at a given position


def frame(kind: bytes, payload: bytes) -> bytes:
    body = kind + len(payload).to_bytes(2, "little") + payload
    return SYNC + body + _fletcher(body)


def _fletcher(body: bytes) -> bytes:
    return bytes([sum(body) % 256, sum(accumulate(body)) % 256])


class UbxDecoder(Decoder):
    start = re.compile(SYNC + b"(?:" + b"|".join(map(re.escape, _PAYLOADS)) + b")")

    def __init__(self) -> None:
        super().__init__()
        self.answers = deque[tuple[bytes, bool]](maxlen=16)  # to which command, and whether taken
        self._assembler, self._now = Assembler(), 0

    def _length(self, header: bytes) -> int:
        size = int.from_bytes(header[4:6], "little")
        return size + 8 if size in _PAYLOADS[header[2:4]] else 0

    def _is_sound(self, frame: bytes) -> bool:
        return _fletcher(frame[2:-2]) == frame[-2:]

    def _messages(self, frame: bytes) -> Iterator[Message]:
        kind, payload = frame[2:4], frame[6:-2]
        if kind == RAWX:
            yield from self._measurements(payload)
        elif kind == SFRBX:
            yield from self._broadcast(payload)
        elif kind == TIM_TP:
            ms, error_ps, week, flags = struct.unpack("<I4xiHBx", payload)
            early_ns = None if flags & 0x10 else error_ps / 1000
            yield Pulse(
                week * WEEK_S + round(ms / 1000), early_ns, not flags & 0x20, bool(flags & 1)
            )
        elif kind == NAV_CLOCK:
            ms, bias_ns = struct.unpack_from("<Ii", payload)
            yield ClockBias(round(ms / 1000) % WEEK_S, bias_ns)
        elif kind == NAV_PVT:
            fix, flags, longitude, latitude, mm = struct.unpack_from("<2B2x3i", payload, 20)
            place = Place(math.radians(latitude / 1e7), math.radians(longitude / 1e7), mm / 1000)
            yield Fix(place.position if fix in _FIXED and flags & 1 else None)
        else:
            self.answers.append((payload, kind == _ACK))

    def _measurements(self, payload: bytes) -> Iterator[Message]:
        tag_s, week, leap_s, status = struct.unpack_from("<dHbxB", payload)
        ranges_m: Ranges = {}
        for range_m, system, number, signal, flags in _MEASUREMENT.iter_unpack(payload[16:]):
            if flags & 1 and 0 < abs(range_m) < 1e10 and (system, signal) in _CODES:
                code, better = _CODES[system, signal]
                ranges, satellite = ranges_m.setdefault(code, {}), f"{_LETTERS[system]}{number:02}"
                if number < 100 and (better or satellite not in ranges):
                    ranges[satellite] = range_m
        if not -1 <= tag_s <= WEEK_S + 1:
            raise ValueError
        self._now = week * WEEK_S + round(tag_s)
        yield from [LeapSeconds(leap_s)] * (status & 1)
        yield Epoch(self._now, tag_s - round(tag_s), ranges_m)

    def _broadcast(self, payload: bytes) -> Iterator[Message]:
        system, number = payload[:2]
        words = [word for (word,) in struct.iter_unpack("<I", payload[8:])]
        if system == _GPS and len(words) == 10 and payload[2] == 0:  # L2C's message is another
            yield from self._assembler.gps(f"G{number:02}", words, self._now)
        elif system == _GALILEO and len(words) >= 8:
            yield from self._assembler.galileo(f"E{number:02}", words, self._now)
