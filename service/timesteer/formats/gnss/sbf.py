"""SBF, the binary protocol of Septentrio receivers."""

import math
import re
import struct
from binascii import crc_hqx
from collections.abc import Iterator

from timesteer.formats.gnss.broadcast import IN_SEMICIRCLES
from timesteer.formats.gnss.frames import Decoder
from timesteer.gnss.earth import Place
from timesteer.gnss.messages import (
    ClockBias,
    Epoch,
    Fix,
    Ionosphere,
    LeapSeconds,
    Message,
    Pulse,
    Ranges,
)
from timesteer.gnss.orbits import TERMS, Ephemeris
from timesteer.gnss.signals import Code
from timesteer.gnss.times import ERA_S, WEEK_S

BLOCKS = {
    "MeasEpoch": 4027,
    "GPSNav": 5891,
    "GPSIon": 5893,
    "GALNav": 4002,
    "ReceiverTime": 5914,
    "xPPSOffset": 5911,
    "PVTGeodetic": 4007,
}
_NAMES = {number: name for name, number in BLOCKS.items()}
_LONGEST_EPOCH, _LONGEST_OTHER, _BODY = 16_384, 512, 14
_CODES: dict[int, Code] = {0: "C1", 1: "P1", 2: "P2", 3: "C2", 17: "E1", 20: "E5a"}
_NO_VALUE, _NO_WEEK, _NO_TIME, _NO_LEAP = -2e10, 0xFFFF, 0xFFFF_FFFF, -128
_ON_GPS, _ON_UTC, _INAV = 1, 2, 2
_GPS_NAV = (
    struct.Struct("<B5xB3xBB2xfI5fdfdfdIfdfdfdffHH"),
    "number health issue issue3 group_delay toc af2 af1 af0 crs delta_n m0 cuc e cus sqrt_a toe "
    "cic omega0 cis i0 crc omega omega_dot i_dot toc_week toe_week",
)
_GALILEO_NAV = (
    struct.Struct("<BB6d9fIIffdHHHH4xff"),
    "number source sqrt_a m0 e i0 omega omega0 omega_dot i_dot delta_n cuc cus crc crs cic cis toe "
    "toc af2 af1 af0 toe_week toc_week issue health group_delay e5b_delay",
)


def _any_revision(number: int) -> bytes:
    highs = bytes(number >> 8 | revision << 5 for revision in range(8))
    return re.escape(bytes([number & 0xFF])) + b"[" + re.escape(highs) + b"]"


class SbfDecoder(Decoder):
    start = re.compile(rb"\$@..(?:" + b"|".join(map(_any_revision, _NAMES)) + b")", re.DOTALL)

    def _length(self, header: bytes) -> int:
        length: int = struct.unpack_from("<H", header, 6)[0]
        longest = _LONGEST_EPOCH if _name(header) == "MeasEpoch" else _LONGEST_OTHER
        return length if _BODY < length <= longest and length % 4 == 0 else 0

    def _is_sound(self, frame: bytes) -> bool:
        return crc_hqx(frame[4:], 0) == int.from_bytes(frame[2:4], "little")

    def _messages(self, frame: bytes) -> Iterator[Message]:
        ms, week = struct.unpack_from("<IH", frame, 8)
        dated, body = week != _NO_WEEK and ms != _NO_TIME, frame[_BODY:]
        second = week * WEEK_S + round(ms / 1000) if dated else 0
        match _name(frame):
            case "MeasEpoch":
                yield Epoch(second, (ms - round(ms, -3)) / 1000, _ranges(body))
            case "GPSNav":
                of = _unpacked(body, *_GPS_NAV)
                if of["issue"] == of["issue3"]:
                    yield _ephemeris(of | {"e5b_delay": 0}, not of["health"], is_inav=False)
            case "GALNav":
                yield _galileo(_unpacked(body, *_GALILEO_NAV))
            case "GPSIon":
                terms = struct.unpack_from("<8f", body, 2)
                if all(abs(each) < 1e8 for each in terms):
                    yield Ionosphere(second, terms[:4], terms[4:])
            case "ReceiverTime":
                (leap_s,) = struct.unpack_from("<b", body, 6)
                yield from [LeapSeconds(leap_s)] * (leap_s != _NO_LEAP)
            case "xPPSOffset":
                age_s, scale, late_ns = struct.unpack_from("<BBf", body)
                locked = age_s <= 1 and scale in (_ON_GPS, _ON_UTC)
                yield Pulse(
                    second, -late_ns if abs(late_ns) < 1e6 else None, locked, scale == _ON_UTC
                )
            case _:
                yield from _solution(body, second)


def _name(header: bytes) -> str:
    return _NAMES[int.from_bytes(header[4:6], "little") & 0x1FFF]


def _satellite(number: int) -> str | None:
    return (
        f"G{number:02}" if 1 <= number <= 37 else f"E{number - 70:02}" * (70 < number < 107) or None
    )


def _ranges(body: bytes) -> Ranges:
    """A satellite's first signal has its whole range, and the others what they add to that."""
    count, first_size, other_size = struct.unpack_from("<3B", body)
    ranges_m: Ranges = {}
    at = 6
    for _ in range(count):
        kind, number, high, low, others = struct.unpack_from("<x3BI11xB", body, at)
        first_mm, satellite = (high & 15) << 32 | low, _satellite(number)
        found = [(kind, 0)]
        for place in range(others):
            kind, high, low = struct.unpack_from(
                "<B2xB2xH", body, at + first_size + place * other_size
            )
            added_mm = ((high & 7 ^ 4) - 4) * 65_536 + low
            found += [(kind, added_mm)] * (added_mm != -4 * 65_536)
        at += first_size + others * other_size
        for kind, added_mm in found:  # above the signal's number stands that of the antenna
            if satellite and first_mm and kind in _CODES:
                ranges_m.setdefault(_CODES[kind], {})[satellite] = (first_mm + added_mm) / 1000
    return ranges_m


def _unpacked(body: bytes, layout: struct.Struct, names: str) -> dict[str, float]:
    of = dict(zip(names.split(), layout.unpack_from(body), strict=True))
    return of | {key: of[key] * math.pi for key in IN_SEMICIRCLES}


def _galileo(of: dict[str, float]) -> Ephemeris:
    """For each of three signals, one bit says that its health is known, and three what it is."""
    health, is_inav = int(of["health"]), of["source"] == _INAV
    healthy = not any(health >> n & 1 and health >> n & 14 for n in (0, 4, 8))
    delays = {key: of[key] * (of[key] != _NO_VALUE) for key in ("group_delay", "e5b_delay")}
    delays["e5b_delay"] *= is_inav
    return _ephemeris(of | delays, healthy, is_inav=is_inav)


def _ephemeris(of: dict[str, float], healthy: bool, *, is_inav: bool) -> Ephemeris:
    if not (satellite := _satellite(int(of["number"]))):
        raise ValueError
    toe, toc = (int(of[f"{key}_week"] * WEEK_S + of[key]) % ERA_S for key in ("toe", "toc"))
    head = satellite, int(of["issue"]), healthy, is_inav, toe, toc
    return Ephemeris(*head, *map(of.__getitem__, TERMS))


def _solution(body: bytes, second: int) -> Iterator[Message]:
    mode, *place, bias_ms, system = struct.unpack_from("<Bx3d20xd4xB", body)
    solved = mode & 15 and all(abs(each) < 1e9 for each in place)
    yield Fix(Place(*place).position if solved else None)
    if solved and abs(bias_ms) < 1e9 and system == 0:  # against GPS time
        yield ClockBias(second % WEEK_S, bias_ms * 1e6)
