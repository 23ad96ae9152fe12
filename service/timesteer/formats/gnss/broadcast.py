"""The satellites' own bits: GPS LNAV (IS-GPS-200, 20.3.3), and Galileo I/NAV (OS SIS ICD, 4.3)."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

from timesteer.gnss.messages import Ionosphere, Message
from timesteer.gnss.orbits import TERMS, Ephemeris
from timesteer.gnss.times import ERA_S, WEEK_S, nearest

IN_SEMICIRCLES = ("m0", "delta_n", "omega0", "omega_dot", "omega", "i0", "i_dot")
# Each field is its name, u or s for its sign, its bits, and the power of two of its lowest bit.
_GPS = {
    1: "_ u24 0, tow u17 0, _ u7 0, week u10 0, _ u6 0, health u6 0, _ u90 0, group_delay s8 -31, "
    "issue u8 0, toc u16 4, af2 s8 -55, af1 s16 -43, af0 s22 -31",
    2: "_ u48 0, issue u8 0, crs s16 -5, delta_n s16 -43, m0 s32 -31, cuc s16 -29, e u32 -33, "
    "cus s16 -29, sqrt_a u32 -19, toe u16 4",
    3: "_ u48 0, cic s16 -29, omega0 s32 -31, cis s16 -29, i0 s32 -31, crc s16 -5, omega s32 -31, "
    "omega_dot s24 -43, issue u8 0, i_dot s14 -43",
}
_KLOBUCHAR = (
    "_ u50 0, page u6 0, a0 s8 -30, a1 s8 -27, a2 s8 -24, a3 s8 -24, b0 s8 11, b1 s8 14, b2 s8 16, "
    "b3 s8 16"
)
_GALILEO = {
    1: "_ u6 0, issue u10 0, toe u14 0, m0 s32 -31, e u32 -33, sqrt_a u32 -19",
    2: "_ u6 0, issue u10 0, omega0 s32 -31, i0 s32 -31, omega s32 -31, i_dot s14 -43",
    3: "_ u6 0, issue u10 0, omega_dot s24 -43, delta_n s16 -43, cuc s16 -29, cus s16 -29, "
    "crc s16 -5, crs s16 -5",
    4: "_ u6 0, issue u10 0, _ u6 0, cic s16 -29, cis s16 -29, toc u14 0, af0 s31 -34, "
    "af1 s21 -46, af2 s6 -59",
    5: "_ u47 0, group_delay s10 -32, e5b_delay s10 -32, health u6 0, week u12 0, tow u20 0",
}
_PREAMBLE, _KLOBUCHAR_PAGE, _CRC24Q = 0x8B, 56, 0x1864CFB
_TOGETHER_S = 300  # issue numbers come again, so parts must be of one time too


def _fields(bits: int, length: int, layout: str) -> dict[str, float]:
    found = {}
    for name, kind, power in map(str.split, layout.split(",")):
        width = int(kind[1:])
        length -= width
        value = (bits >> length) % (1 << width)
        value -= (kind[0] == "s" and value >> (width - 1)) << width
        found[name] = value * 2.0 ** int(power) * (math.pi if name in IN_SEMICIRCLES else 1)
    return found


def _joined(words: Sequence[int], width: int) -> int:
    return reduce(lambda bits, word: bits << width | word % (1 << width), words, 0)


def _leaves_no_remainder(bits: int) -> bool:
    while bits >> 24:
        bits ^= _CRC24Q << (bits.bit_length() - 25)
    return not bits


class Assembler:
    """An ephemeris comes in parts. `now` is the receiver's last second, whether right or not."""

    def __init__(self) -> None:
        self._parts: dict[str, dict[int, tuple[int, dict[str, float]]]] = {}

    def gps(self, satellite: str, words: Sequence[int], now: int) -> Iterator[Message]:
        """Ten words, each with its 24 bits of data above six of parity."""
        bits = _joined([word >> 6 for word in words], 24)
        if bits >> 232 != _PREAMBLE:
            return
        if (subframe := bits >> 194 & 7) in _GPS:
            if of := self._whole(satellite, subframe, _fields(bits, 240, _GPS[subframe]), now, 3):
                yield _ephemeris(satellite, of | {"tow": 6 * of["tow"] - 6, "e5b_delay": 0.0})
        elif subframe == 4 and (of := _fields(bits, 240, _KLOBUCHAR))["page"] == _KLOBUCHAR_PAGE:
            yield Ionosphere(now, *(tuple(of[f"{ab}{n}"] for n in range(4)) for ab in "ab"))

    def galileo(self, satellite: str, words: Sequence[int], now: int) -> Iterator[Message]:
        """Eight words: the even half of a page, and the odd half."""
        even, odd = _joined(words[:4], 32) >> 14, _joined(words[4:8], 32) >> 22
        bits = even % 2**112 << 16 | (odd >> 88) % 2**16
        kind, nominal = bits >> 122, even >> 112 == 0 and odd >> 104 == 2
        if not (nominal and kind in _GALILEO and _leaves_no_remainder(even << 106 | odd)):
            return
        if of := self._whole(satellite, kind, _fields(bits, 128, _GALILEO[kind]), now, 5):
            yield _ephemeris(satellite, of | {"toe": 60 * of["toe"], "toc": 60 * of["toc"]})

    def _whole(
        self, satellite: str, number: int, fields: dict[str, float], now: int, count: int
    ) -> dict[str, float] | None:
        known = self._parts.get(satellite, {}) | {number: (now, fields)}
        parts = {n: part for n, part in known.items() if abs(now - part[0]) <= _TOGETHER_S}
        issues = {each["issue"] for _, each in parts.values() if "issue" in each}
        whole = len(parts) == count and len(issues) == 1
        self._parts[satellite] = {} if whole else parts
        return {k: v for _, each in parts.values() for k, v in each.items()} if whole else None


def _ephemeris(satellite: str, of: dict[str, float]) -> Ephemeris:
    sent = int(of["week"]) * WEEK_S + int(of["tow"]) % WEEK_S
    toe, toc = (nearest(int(of[key]), sent) % ERA_S for key in ("toe", "toc"))
    head = satellite, int(of["issue"]), not of["health"], satellite[0] == "E", toe, toc
    return Ephemeris(*head, *map(of.__getitem__, TERMS))
