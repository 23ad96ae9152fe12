"""A PRS10 rubidium."""

from collections.abc import Callable

from timesteer.simulation.emulators.device import Device


class PRS10Emulator(Device):
    """`drive` is told the clock's steering. It starts just after a reset."""

    def __init__(self, drive: Callable[[float, float], None]) -> None:
        super().__init__()
        self._drive = drive
        self.frequency_offset, self.effect = 0.0, 1.0
        self.locked_to_pulse = False
        self.conditions = [0] * 6  # status bits whose cause persists
        self._status, self._greeting = [16, 3, 21, 1, 2, 129], "PRS_10\r"

    def set_frequency(self, offset: float) -> None:
        """As by another program, or by a power cut."""
        self.frequency_offset = round(offset * 1e12) / 1e12
        self._drive(self.effect * self.frequency_offset, 0.0)

    def obey(self, command: str) -> str:
        command = command.replace(" ", "").upper()
        self._status = [old | new for old, new in zip(self._status, self.conditions, strict=True)]
        self._status[4] |= 4 if self.locked_to_pulse else 128
        greeting, self._greeting = self._greeting, ""
        return greeting + self._execute(command)

    def _execute(self, command: str) -> str:
        if command == "ST?":
            status, self._status = self._status, [0] * 6
            return ",".join(map(str, status)) + "\r"
        if command == "ID?":
            return "\x13PRS10_3.15_SN_12345\x11\r"
        if command == "SF?":
            return f"{round(self.frequency_offset * 1e12)}\r"
        if command[:2] == "SF" and command[2:].lstrip("-").isdigit():
            if abs(int(command[2:])) > 2000:
                self._status[5] |= 64
            elif not self.locked_to_pulse:
                self.set_frequency(int(command[2:]) / 1e12)
        elif command != "VB0":
            self._status[5] |= 32
        return ""
