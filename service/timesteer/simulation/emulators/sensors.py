"""A Vaisala probe on Modbus, and a Fluke 1620A. `measure` gives °C and %RH."""

import math
import struct
from collections.abc import Callable

from timesteer.simulation.emulators.device import Device

_REQUEST_BYTES = 8


def _crc(frame: bytes) -> bytes:
    """By long division, with the bits of each byte reversed."""
    bits = "".join(f"{byte:08b}"[::-1] for byte in frame)
    remainder = (int(bits, 2) << 16) ^ (0xFFFF << len(bits))
    while remainder >> 16:
        remainder ^= 0x18005 << (remainder.bit_length() - 17)
    return int(f"{remainder:016b}"[::-1], 2).to_bytes(2, "little")


class VaisalaModbusEmulator(Device):
    def __init__(self, measure: Callable[[], tuple[float, float]], address: int = 240) -> None:
        super().__init__()
        self._measure, self._address, self._frame = measure, address, b""
        self.probe_failed = self.echoes = False

    def split(self, data: bytes) -> list[str]:
        self._frame += data
        if len(self._frame) < _REQUEST_BYTES:
            return []
        frame, self._frame = self._frame, b""
        return [frame.decode("latin-1")]

    def obey(self, command: str) -> str:
        request = command.encode("latin-1")
        if request[0] != self._address or _crc(request[:-2]) != request[-2:]:
            return ""
        reply = bytes([self._address]) + self._answer(request[1:-2])
        return command * self.echoes + (reply + _crc(reply)).decode("latin-1")

    def _answer(self, request: bytes) -> bytes:
        """From the function code on."""
        celsius, percent = (math.nan, math.nan) if self.probe_failed else self._measure()
        floats = [struct.pack(">f", value) for value in (percent, celsius)]
        memory = b"".join(each[2:] + each[:2] for each in floats)
        start, size = (2 * int.from_bytes(request[n : n + 2]) for n in (1, 3))
        if request[0] != 3 or start + size > len(memory):
            return bytes([request[0] | 0x80, 2])
        return bytes([3, size]) + memory[start : start + size]


class ModbusGatewayEmulator(VaisalaModbusEmulator):
    """That probe, behind a Modbus TCP gateway."""

    def split(self, data: bytes) -> list[str]:
        self._frame += data
        end = 6 + int.from_bytes(self._frame[4:6])
        if len(self._frame) < max(end, _REQUEST_BYTES):
            return []
        frame, self._frame = self._frame[:end], self._frame[end:]
        return [frame.decode("latin-1")]

    def obey(self, command: str) -> str:
        request = command.encode("latin-1")
        unit, silence = request[6:7], bytes([request[7] | 0x80, 11])
        reply = unit + (self._answer(request[7:]) if unit[0] == self._address else silence)
        return (request[:4] + len(reply).to_bytes(2) + reply).decode("latin-1")


class Fluke1620Emulator(Device):
    """Its last user left it in Fahrenheit. The second probe is absent."""

    def __init__(self, measure: Callable[[], tuple[float, float]]) -> None:
        super().__init__()
        self._measure, self._stamped = measure, False
        self.probe_failed = False

    def obey(self, command: str) -> str:
        header, _, argument = command.upper().partition(" ")
        if header == "FORM:TDST:STAT":
            self._stamped = argument == "1"
        if header != "MEAS?":
            return ""
        celsius, percent = self._measure()
        absent = self.probe_failed or argument == "2"
        degrees, humidity = (
            ("0", "0") if absent else (f"{1.8 * celsius + 32:.3f}", f"{percent:.2f}")
        )
        if self._stamped:
            return f"1,{argument},{degrees},F,{humidity},%,2003,9,16,11,2,38\r"
        return f"{degrees},{humidity}\r"
