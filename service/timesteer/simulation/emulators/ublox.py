"""A u-blox ZED-F9T, or with `older` a NEO-M8T."""

import math
import struct
from collections.abc import Iterator

from timesteer.simulation.emulators import sky
from timesteer.simulation.emulators.raw_receiver import RawReceiverEmulator

_RAWX, _SFRBX, _TIM_TP, _CLOCK, _PVT = (2, 0x15), (2, 0x13), (0x0D, 1), (1, 0x22), (1, 7)
_USB_KEYS = {0x2A7: _RAWX, 0x234: _SFRBX, 0x180: _TIM_TP, 0x068: _CLOCK, 0x009: _PVT}
_NMEA = b"$GNTXT,01,01,02,ANTSTATUS=OK*25\r\n"


def _framed(kind: tuple[int, int], payload: bytes) -> bytes:
    body, a, b = struct.pack("<BBH", *kind, len(payload)) + payload, 0, 0
    for byte in body:
        a += byte
        b += a
    return b"\xb5b" + body + bytes([a & 255, b & 255])


class UbloxEmulator(RawReceiverEmulator):
    older = False

    def power_cycle(self) -> None:
        super().power_cycle()
        self.pulse_advance_ns, self.pulse_on_gps = 50.0, False
        self.outputs: set[tuple[int, int]] = set()
        self._in_view: list[int] = []

    def split(self, data: bytes) -> list[str]:
        self._input += data
        frames = []
        while (at := self._input.find(b"\xb5b")) >= 0 and len(self._input) >= at + 8:
            end = at + 8 + self._input[at + 4] + 256 * self._input[at + 5]
            if end > len(self._input):
                break
            frame, self._input = self._input[at:end], self._input[end:]
            if frame == _framed((frame[2], frame[3]), frame[6:-2]):
                frames.append(frame.decode("latin-1"))
        return frames

    def obey(self, command: str) -> str:
        frame = command.encode("latin-1")
        if frame[2] != 6:
            return ""
        obey = self._obey_older if self.older else self._obey_keys
        return _framed((5, obey(frame[3], frame[6:-2])), frame[2:4]).decode("latin-1")

    def _obey_keys(self, kind: int, payload: bytes) -> bool:
        if kind != 0x8A:
            return False
        self.saved |= payload[1] > 1
        values, at = {}, 4
        while at < len(payload):
            key = int.from_bytes(payload[at : at + 4], "little")
            end = at + 4 + (1, 1, 2, 4, 8)[(key >> 28) - 1]
            values[key], at = int.from_bytes(payload[at + 4 : end], "little", signed=True), end
        self.outputs |= {each for key, each in _USB_KEYS.items() if values.get(0x20910000 + key)}
        self.pulse_advance_ns = values.get(0x30050001, self.pulse_advance_ns)
        self.pulse_on_gps = values.get(0x2005000C, self.pulse_on_gps) == 1
        if (mode := values.get(0x20030001)) is not None:
            place = (values.get(0x40030003 + n, 0) / 100 for n in range(3))
            self.held_at = tuple(place) if mode == 2 else None
        return True

    def _obey_older(self, kind: int, payload: bytes) -> bool:
        self.saved |= kind == 0x09
        if (kind, len(payload)) == (0x01, 3):
            self.outputs |= {(payload[0], payload[1])} if payload[2] else set()
        elif (kind, len(payload)) == (0x31, 32):
            self.pulse_advance_ns, flags = struct.unpack("<4xh22xI", payload)
            self.pulse_on_gps = flags >> 7 & 15 == 1
        elif (kind, len(payload)) == (0x3D, 28):
            place = (cm / 100 for cm in struct.unpack_from("<3i", payload, 4))
            self.held_at = tuple(place) if payload[0] == 2 else None
        else:
            return (kind, len(payload)) in ((0x08, 6), (0x16, 8))
        return True

    def output(self, second: int) -> bytes:
        messages = [*self._epoch(second)] if second % self.every_s == 0 else []
        if second % 6 == 0:
            messages += [(_SFRBX, _subframe(number, second - 6)) for number in self._in_view]
        week, of_week = divmod(second + 1 - sky.LEAP_S * (not self.pulse_on_gps), sky.WEEK_S)
        flags = (not self.pulse_on_gps) | 2 | (not self.antenna_connected) << 5
        error_ps = round(1000 * self.early_ns(second + 1))
        messages.append((_TIM_TP, struct.pack("<IIiHBx", 1000 * of_week, 0, error_ps, week, flags)))
        frames = (_framed(kind, payload) for kind, payload in messages if kind in self.outputs)
        return b"".join(frames) + _NMEA * (second % self.every_s == 0)

    def _epoch(self, second: int) -> Iterator[tuple[tuple[int, int], bytes]]:
        """Whole milliseconds of its clock are in the time tag, and only the rest in NAV-CLOCK."""
        clock_ns = self.clock_ns(second)
        tag_ms = round(clock_ns / 1e6)
        measured = self.measurements(second, tag_ms / 1000, clock_ns)
        self._in_view = [each.number for each in measured]
        signals = [(each.l1_m, each.number, 0) for each in measured]
        signals += [(each.l2_m, each.number, 3) for each in measured if not self.older]
        week, of_week = divmod(second, sky.WEEK_S)
        head = struct.pack(
            "<dHbBBB2x", of_week + tag_ms / 1000, week, sky.LEAP_S, len(signals), 1, 1
        )
        yield _RAWX, head + b"".join(struct.pack("<d13xBB7xBx", *each, 1) for each in signals)
        bias_ns = round(clock_ns + self.estimate_error_ns(second) - 1e6 * tag_ms)
        yield _CLOCK, struct.pack("<Ii12x", 1000 * of_week, bias_ns)
        fix = (5 if self.held_at else 3, 1) if len(measured) > 3 else (0, 0)
        place = (round(1e7 * math.degrees(each)) for each in (sky.LONGITUDE, sky.LATITUDE))
        values = 1000 * of_week, *fix, len(measured), *place, round(1000 * sky.HEIGHT_M)
        yield _PVT, struct.pack("<I16xBBxB3i56x", *values)


def _subframe(number: int, second: int) -> bytes:
    """The one that begins at this second. Its parity bits are left zero."""
    kind, orbit = second // 6 % 5 + 1, sky.orbit(number, second)
    toe, half_turn = orbit.toe_s // 16, 2**31
    # By the last bit of each field, counted from 1 over the 240 bits of data: its width and value
    fields = {8: (8, 0x8B), 41: (17, (second % sky.WEEK_S) // 6 + 1), 46: (3, kind)}
    if kind == 1:
        fields |= {58: (10, second // sky.WEEK_S), 176: (8, orbit.issue), 192: (16, toe)}
        fields[238] = 22, round(orbit.af0_s * 2**31)
    elif kind == 2:
        fields |= {56: (8, orbit.issue), 120: (32, round(orbit.m0 * half_turn)), 232: (16, toe)}
        fields[216] = 32, round(sky.SQRT_A * 2**19)
    elif kind == 3:
        fields |= {96: (32, round(orbit.omega0 * half_turn)), 224: (8, orbit.issue)}
        fields[144] = 32, round(sky.TILT * half_turn)
    elif kind == 4 and second % sky.WEEK_S // 30 % 25 == 17:  # page 18
        fields |= {56: (8, 64 + 56), 96: (8, round(sky.BETA[0] / 2**11))}
        fields[112] = 8, round(sky.BETA[2] / 2**16)
    bits = sum(value % 2**width << 240 - last for last, (width, value) in fields.items())
    words = ((bits >> 216 - 24 * n) % 2**24 << 6 for n in range(10))
    return struct.pack("<8B10I", 0, number, 0, 0, 10, 0, 2, 0, *words)
