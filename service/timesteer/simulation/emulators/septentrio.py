"""A Septentrio receiver, on its first USB port."""

import struct
from collections.abc import Iterator

from timesteer.simulation.emulators import sky
from timesteer.simulation.emulators.raw_receiver import RawReceiverEmulator

_PORT = "USB1"
_NUMBERS = {"MeasEpoch": 4027, "PVTGeodetic": 4007, "xPPSOffset": 5911, "ReceiverTime": 5914}
_NUMBERS |= {"GPSNav": 5891, "GPSIon": 5893, "GPSUtc": 5894, "GALNav": 4002}
_HARMLESS = ("setDataInOut", "setSignalTracking", "setTimeSyncSource")
_NO_VALUE = -2e10


def _crc_of_byte(byte: int) -> int:
    crc = byte << 8
    for _ in range(8):
        crc = (crc << 1 ^ 0x1021 * (crc >> 15)) & 0xFFFF
    return crc


_CRCS = [_crc_of_byte(byte) for byte in range(256)]


def _block(name: str, second: int, body: bytes) -> bytes:
    week, of_week = divmod(second, sky.WEEK_S)
    body += bytes(-(len(body) + 14) % 4)
    rest, crc = struct.pack("<HHIH", _NUMBERS[name], len(body) + 14, 1000 * of_week, week) + body, 0
    for byte in rest:
        crc = crc << 8 & 0xFFFF ^ _CRCS[crc >> 8 ^ byte]
    return b"$@" + struct.pack("<H", crc) + rest


class SeptentrioEmulator(RawReceiverEmulator):
    def power_cycle(self) -> None:
        super().power_cycle()
        self.outputs: set[str] = set()
        self._position: tuple[float, ...] | None = None
        self._told: dict[int, sky.Orbit] = {}

    def obey(self, command: str) -> str:
        name, *values = (each.strip() for each in command.split(","))
        if not name.strip("S"):
            return f"\r\n{_PORT}>"
        self.saved |= name in ("exeCopyConfigFile", "eccf")
        if name == "setSBFOutput" and values[1] == _PORT:
            if not (names := set(values[2].split("+"))) <= _NUMBERS.keys():
                return f"$R? {name}: Argument 'Messages' is invalid!\r\n{_PORT}>"
            self.outputs = names
        elif name == "setStaticPosCartesian":
            self._position = tuple(map(float, values[1:4]))
        elif name == "setPVTMode":
            self.held_at = self._position if values[0] == "Static" else None
        elif name == "setPPSParameters":
            self.pulse_advance_ns = float(values[2])
        elif name == "exeSBFOnce":
            self._told = {}
        elif name not in _HARMLESS:
            return f"$R? {name}: Invalid command!\r\n{_PORT}>"
        return f"$R: {command}\r\n  {name[3:]}, {', '.join(values)}\r\n{_PORT}>"

    def output(self, second: int) -> bytes:
        blocks = [("xPPSOffset", struct.pack("<BBf", 0, 1, -self.early_ns(second)))]
        blocks += self._epoch(second) if second % self.every_s == 0 else []
        return b"".join(_block(name, second, body) for name, body in blocks if name in self.outputs)

    def _epoch(self, second: int) -> Iterator[tuple[str, bytes]]:
        """Its clock is stepped to stay within half a millisecond. The time tag does not show it."""
        clock_ns = (self.clock_ns(second) + 5e5) % 1e6 - 5e5
        measured = self.measurements(second, 0.0, clock_ns)
        body = struct.pack("<3B3x", len(measured), 20, 12)
        for number, l1_m, l2_m in measured:
            first_mm = round(1000 * l1_m)
            body += struct.pack("<xBBBI11xB", 0, number, *divmod(first_mm, 2**32), 2)
            for signal, range_m in ((1, l1_m), (2, l2_m)):
                high, low = divmod(round(1000 * range_m) - first_mm, 2**16)
                body += struct.pack("<B2xB2xH4x", signal, high & 7, low)
        yield "MeasEpoch", body
        bias_ms = (clock_ns + self.estimate_error_ns(second)) / 1e6
        solution = sky.LATITUDE, sky.LONGITUDE, sky.HEIGHT_M, bias_ms
        mode = (3 if self.held_at else 1) * (len(measured) > 3)
        yield (
            "PVTGeodetic",
            struct.pack("<Bx3d20xd28x", mode, *(solution if mode else [_NO_VALUE] * 4)),
        )
        yield "ReceiverTime", struct.pack("<6xbB", sky.LEAP_S, 7)
        if measured and not self._told:
            yield "GPSIon", struct.pack("<Bx8f", measured[0].number, *sky.ALPHA, *sky.BETA)
        for number, *_ in measured:
            if self._told.get(number) != (orbit := sky.orbit(number, second)):
                self._told[number] = orbit
                yield "GPSNav", _navigation(number, orbit)


def _navigation(number: int, orbit: sky.Orbit) -> bytes:
    week, issue = orbit.week % 1024, orbit.issue
    clock = struct.pack(
        "<BxH4xHBB2x4xI8xf", number, week, issue, issue, issue, orbit.toe_s, orbit.af0_s
    )
    shape = struct.pack(
        "<8xd16xdI4xd4xd20x", orbit.m0, sky.SQRT_A, orbit.toe_s, orbit.omega0, sky.TILT
    )
    return clock + shape + struct.pack("<HH", week, week)
