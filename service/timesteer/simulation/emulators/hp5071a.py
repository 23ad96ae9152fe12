"""A 5071A caesium standard."""

import math
from collections.abc import Callable

from timesteer.simulation.emulators.device import Device

_STEP = 6.331991e-15
_SHORT = {"SOURCE": "", "SOUR": "", "ROSCILLATOR": "ROSC", "STEER": "STE", "STEER?": "STE?"}
_REPORT = """MJD    60000 12:00:00
CBT ID: US00000000(H)
Status summary: {summary}
Power source: {power}
Log status: Empty

Freq Offset:     {offset:6.0f}e-15  Osc. control:     -12.34 %
RF amplitude 1:    22.5 %     RF amplitude 2:    21.9 %
Zeeman Freq:      39949 Hz    C-field curr:    12.168 mA
E-multiplier:      1452 V     Signal Gain:       14.4 %

CBT Oven:           7.4 V     CBT Oven Err:     -0.07 C
Osc. Oven:         -8.7 V     Ion Pump:           0.2 uA
+12V supply:       12.3 V     -12V supply:      -12.4 V
+5V  supply:        5.3 V     Thermometer:       38.4 C"""


class HP5071AEmulator(Device):
    """`drive` is told the clock's steering. It starts with its output stopped by an XOFF."""

    def __init__(self, drive: Callable[[float, float], None]) -> None:
        super().__init__()
        self._drive = drive
        self.frequency_offset, self.effect = 0.0, 1.0
        self.remote, self.stopped = False, True
        self.light, self.power = "ON", "AC"  # ENAB: the light flashes, until someone resets it
        self.summary = "Operating normally"  # with a warning, the light stays on
        self.rounding: Callable[[float], int] = math.trunc
        self._error = ""

    def set_frequency(self, offset: float) -> None:
        """As from the front panel, or by a power cut."""
        self.frequency_offset = self.rounding(offset / _STEP) * _STEP
        self._drive(self.effect * self.frequency_offset, 0.0)

    def restart(self) -> None:
        """A power cut, and the warm-up after it."""
        self.light, self.remote = "ENAB", False
        self.set_frequency(0.0)

    def split(self, data: bytes) -> list[str]:
        self.stopped = self.stopped and b"\x11" not in data
        return super().split(data.replace(b"\x11", b""))

    def obey(self, command: str) -> str:
        header, _, argument = command.strip().upper().partition(" ")
        header = ":".join(filter(None, (_SHORT.get(word, word) for word in header.split(":"))))
        reply = self._execute(header, argument).replace("\n", "\r\n")
        lines = "".join(f"{line}\r\n" for line in (command, reply) if line)
        return "" if self.stopped else f"{lines}{self._error or 'scpi '}> "

    def _execute(self, header: str, argument: str) -> str:
        replies = {
            "": "",
            "*IDN?": "HEWLETT-PACKARD, 5071A, 0, 4812",
            "ROSC:STE?": f"{self.frequency_offset:+.5E}",
            "DIAG:CONT:STAT?": self.light,
            "DIAG:STAT:SUPP?": self.power,
        }
        if header == "SYST:PRINT?":
            offset = 1e15 * self.frequency_offset
            return _REPORT.format(summary=self.summary, power=self.power, offset=offset)
        if header in replies:
            return replies[header]
        if header == "*CLS":
            self._error = ""
        elif header == "SYST:REM":
            self.remote = argument == "ON"
        elif header != "ROSC:STE":
            self._error = "E-113"
        elif self.remote and abs(float(argument)) <= 1e-9:
            self.set_frequency(float(argument))
        else:
            self._error = "E+201"
        return ""
