"""An SA.45s chip-scale atomic clock."""

import re
from collections.abc import Callable

from timesteer.simulation.emulators.device import Device


class SA45sEmulator(Device):
    """`drive` is told the clock's steering. It is set in 1e-15, and answers in 1e-12."""

    def __init__(self, drive: Callable[[float, float], None]) -> None:
        super().__init__()
        self._drive = drive
        self.frequency_offset, self.memory_writes = 0.0, 0

    def set_frequency(self, offset: float) -> None:
        """As by another program, or by a power cut."""
        self.frequency_offset = round(max(-2e-6, min(2e-6, offset)) * 1e12) / 1e12
        self._drive(self.frequency_offset, 0.0)

    def split(self, data: bytes) -> list[str]:
        *lines, self._input = (self._input + data).split(b"\r\n")
        return [line.decode("latin-1") for line in lines]

    def obey(self, command: str) -> str:
        if setting := re.fullmatch(r"!F([AD])(-?\d+)", command):
            start = self.frequency_offset if setting[1] == "D" else 0.0
            self.set_frequency(start + int(setting[2]) / 1e15)
        elif command == "!FL" or command.startswith("!M"):
            self.memory_writes += 1
            return ""
        elif command != "!F?":
            return "?\r\n"
        return f"Steer = {round(self.frequency_offset * 1e12)}\r\n"
