"""u-blox timing receivers. An F9T takes keys by CFG-VALSET, and an M8T the older commands."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from timesteer.formats.gnss import ubx
from timesteer.gnss.earth import Position
from timesteer.instruments.channel import Channel
from timesteer.instruments.receivers.receiver import NO_ANSWER, Receiver, Setup

_VALSET, _MSG, _RATE, _SBAS, _TP5, _TMODE2 = (bytes([6, n]) for n in (0x8A, 1, 8, 0x16, 0x31, 0x3D))
_IN_RAM, _BYTES_OF_SIZE, _USB_AFTER_UART1 = b"\0\1\0\0", {1: 1, 2: 1, 3: 2, 4: 4}, 2
_OUTPUTS = {
    "RXM-RAWX": (ubx.RAWX, 0x209102A5),
    "RXM-SFRBX": (ubx.SFRBX, 0x20910232),
    "NAV-CLOCK": (ubx.NAV_CLOCK, 0x20910066),
    "NAV-PVT": (ubx.NAV_PVT, 0x20910007),
    "TIM-TP": (ubx.TIM_TP, 0x2091017E),
}
_SECOND_US, _PULSE_US, _GPS, _FIXED = 1_000_000, 100_000, 1, 2
# Once a second, rising on the second of GPS time, only while locked, and with no delay of its own
_PULSE_KEYS = {
    0x20050023: 0,
    0x20050030: 1,  # given as period and length
    0x40050002: _SECOND_US,
    0x40050003: _SECOND_US,
    0x40050004: 0,
    0x40050005: _PULSE_US,
    0x30050001: 0,
    0x40050006: 0,  # the antenna cable's delay, and the user's
    **dict.fromkeys(range(0x10050007, 0x1005000C), 1),  # on, synchronised, aligned and rising
    0x2005000C: _GPS,
}
_PULSE_FLAGS = 0b0111_0111 | _GPS << 7


class _Step(NamedTuple):
    what: str
    keys: dict[int, int]
    older: bytes  # the same for an M8


def _steps(setup: Setup) -> Iterator[_Step]:
    rate = ubx.frame(_RATE, struct.pack("<3H", 1000, 1, _GPS))
    yield _Step("a rate of 1 Hz", {0x30210001: 1000, 0x30210002: 1, 0x20210003: _GPS}, rate)
    if setup.counted:
        pulse = struct.pack("<2B6x4IiI", 0, 1, *[_SECOND_US] * 2, 0, _PULSE_US, 0, _PULSE_FLAGS)
        yield _Step("the pulse's settings", _PULSE_KEYS, ubx.frame(_TP5, pulse))
        no_sbas = ubx.frame(_SBAS, bytes(8))  # whose time is not that of GPS
        yield _Step("to leave SBAS out", {0x10360003: 0, 0x10360004: 0}, no_sbas)
        yield _time_mode(setup.position)
    for name, (kind, key) in _OUTPUTS.items():
        older = ubx.frame(_MSG, kind + b"\1")
        yield _Step(f"to send {name}", {key: 1, key + _USB_AFTER_UART1: 1}, older)


def _time_mode(position: Position | None) -> _Step:
    mode, cm = _FIXED * bool(position), [round(100 * m) for m in position or (0, 0, 0)]
    place = {0x20030002: 0, **dict(enumerate(cm, 0x40030003)), 0x4003000F: 1000}
    place |= dict.fromkeys(range(0x20030006, 0x20030009), 0)  # the parts of a centimetre
    older = ubx.frame(_TMODE2, struct.pack("<B3x3iI8x", mode, *cm, 100))
    return _Step("the position", (place if position else {}) | {0x20030001: mode}, older)


def _valset(keys: dict[int, int]) -> bytes:
    items = (
        key.to_bytes(4, "little") + struct.pack("<i", value)[: _BYTES_OF_SIZE[key >> 28]]
        for key, value in keys.items()
    )
    return ubx.frame(_VALSET, _IN_RAM + b"".join(items))


class Ublox(Receiver):
    baud, signals = 38_400, ("L1C", "L3C", "L3E")
    decoder: ubx.UbxDecoder

    def __init__(self, channel: Channel, setup: Setup) -> None:
        self.decoder = ubx.UbxDecoder()
        super().__init__(channel, setup)

    def _set_up(self, setup: Setup) -> str | None:
        refused, takes_keys = [], None
        for step in _steps(setup):
            taken = None if takes_keys is False else self._takes(_valset(step.keys))
            takes_keys = bool(taken) if takes_keys is None else takes_keys
            if not taken:
                answers = taken, self._takes(step.older)
                if answers == (None, None):
                    return NO_ANSWER
                refused += [step.what] * (not answers[1])
        return f"it refuses {', and '.join(refused)}" if refused else None

    def _takes(self, frame: bytes) -> bool | None:
        answers = self.decoder.answers
        answers.clear()
        return self._ask(frame, lambda: dict(answers).get(frame[2:4]))
