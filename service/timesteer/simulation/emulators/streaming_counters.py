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
    firmware = 2025  # or 2020
    names = "AB"
    is_new = False  # it has yet to make its serial number
    in_menu = halted = False
    uptime_s = 0
    _held = ""

    def restart(self) -> None:
        self.halted, self._seconds, self._held = False, 0, ""

    def lose_reference(self) -> None:
        self.halted, self._output = True, ""

    @property
    def _menu_closes_s(self) -> float:
        """The boot loader, any serial number, and the wait for a key."""
        return 1 + 1.5 * (self.firmware == 2025) + 7.5 * self.is_new + 7

    def split(self, data: bytes) -> list[str]:
        if data and self.halted:
            self.restart()
        elif data and self._seconds < self._menu_closes_s:
            self.in_menu = True
        return super().split(data)

    def obey(self, command: str) -> str:
        return ""

    def each_second(self) -> str:
        if self.halted:
            return "# 10 MHZ Reference lost!\r\n"
        if self.in_menu:
            return ""
        if self._seconds <= self._menu_closes_s:
            return {1: "", 2: self._banner()}.get(self._seconds, "....")
        if self._seconds <= self._menu_closes_s + 1:
            return "\r\n"
        if self._seconds <= self._menu_closes_s + 3 + 2:  # other boards, and two discarded pulses
            return ""
        return self._pulses(self._measure())

    def _banner(self) -> str:
        title = "Ch Names" if self.firmware == 2020 else "Channel Names"
        stray = "Debug\r\n" * (self.firmware == 2020 and self.mode == "timelab")
        return (
            f"\r\n# TAPR TICC Timestamping Counter\r\n{stray}"
            f"# {title}: {'/'.join(self.names)}\r\n# Type any character\r\n# "
        )

    def _pulses(self, seconds: float | None) -> str:
        a, b = (f" ch{name}" for name in self.names)
        first = (self.uptime_s + self._seconds) * _PICOSECONDS + 439_584_593_247
        if seconds is None:
            return _line(first, a) * (self.mode == "timestamp")
        interval = round(seconds * _PICOSECONDS)
        second = first + interval
        if self.mode == "interval":
            return _line(interval, " TI(A->B)")
        if self.mode == "period":
            return _line(_PICOSECONDS + 12, a) + _line(_PICOSECONDS - 31, b)
        if self.mode == "timestamp":
            return "".join([_line(first, a), _line(second, b)][:: -1 if self._seconds % 2 else 1])
        third = second // _PICOSECONDS * _PICOSECONDS + interval
        if self.firmware == 2025:
            return _line(first, a) + _line(second, b) + _line(third, " chC (int(B) + (B - A))")
        # It prints each B beside the A of the next second.
        late, self._held = self._held, _line(second, f" {self.names[1]}")
        return late and _line(first, f" {self.names[0]}") + late + _line(third, "chC (B-A)")


def _line(picoseconds: int, label: str) -> str:
    whole, fraction = divmod(abs(picoseconds), _PICOSECONDS)
    return f"{'-' * (picoseconds < 0)}{whole}.{fraction:012}{label}\r\n"
