"""Counters that talk unasked: the 53131A's printer port, and the TICC."""

from abc import abstractmethod
from collections.abc import Callable

from timesteer.simulation.emulators.device import Device

_PICOSECONDS = 10**12


class _Streaming(Device):
    """`measure` gives the seconds from A to B, or None while the pulse on B is missing."""

    def __init__(self, measure: Callable[[], float | None]) -> None:
        super().__init__()
        self._measure, self._seconds, self._output = measure, 0, ""

    def pass_a_second(self) -> None:
        self._seconds += 1
        self._output += self.each_second()

    def volunteer(self) -> str:
        output, self._output = self._output, ""
        return output

    @abstractmethod
    def each_second(self) -> str: ...


class TalkingHP53131Emulator(_Streaming):
    """The host joins it in mid-line, and every few readings it prints statistics."""

    function = "interval"

    def obey(self, command: str) -> str:
        return ""

    def each_second(self) -> str:
        if self._seconds == 1:
            return "7.5 us\r\n"  # the tail of a longer number
        if (seconds := self._measure()) is None:
            return ""
        if self.function != "interval":
            return "10.000,000,00 MHz\r\n"
        seconds %= 1
        text, unit = (f"{seconds * 1e6:.6f}", "us") if seconds < 1e-3 else (f"{seconds:.12f}", "s ")
        whole, fraction = text.split(".")
        grouped = ",".join(fraction[n : n + 3] for n in range(0, len(fraction), 3))
        statistics = "MEAN: 5.000,1 us\r\n" * (self._seconds % 3 == 0)
        return f"{statistics}{whole}.{grouped} {unit}\r\n"


class TICCEmulator(_Streaming):
    """It has just been reset by the opening of its port."""

    mode = "timestamp"  # or interval, timelab or period
    in_menu = halted = False
    uptime_s = 0

    def lose_reference(self) -> None:
        self.halted, self._output = True, ""

    def split(self, data: bytes) -> list[str]:
        if data and self.halted:
            self.halted, self._seconds = False, 0
        elif data and self._seconds < 5:
            self.in_menu = True
        return super().split(data)

    def obey(self, command: str) -> str:
        return ""

    def each_second(self) -> str:
        if self.halted:
            return "# 10 MHZ Reference lost!\r\n"
        if self.in_menu or self._seconds <= 5:
            return "# TAPR TICC Timestamping Counter\r\n# Type any character\r\n" * (
                self._seconds == 1
            )
        seconds = self._measure()
        first = (self.uptime_s + self._seconds) * _PICOSECONDS + 439_584_593_247
        if seconds is None:
            return "" if self.mode == "interval" else _line(first, "chA")
        interval = round(seconds * _PICOSECONDS)
        if self.mode == "interval":
            return _line(interval, "TI(A->B)")
        if self.mode == "period":
            return _line(_PICOSECONDS + 12, "chA") + _line(_PICOSECONDS - 31, "chB")
        lines = [_line(first, "chA"), _line(first + interval, "chB")]
        lines = lines[:: -1 if self._seconds % 2 else 1]
        whole_seconds = (first + interval) // _PICOSECONDS * _PICOSECONDS
        return "".join(lines) + _line(whole_seconds + interval, "chC") * (self.mode == "timelab")


def _line(picoseconds: int, label: str) -> str:
    whole, fraction = divmod(abs(picoseconds), _PICOSECONDS)
    return f"{'-' * (picoseconds < 0)}{whole}.{fraction:012} {label}\r\n"
