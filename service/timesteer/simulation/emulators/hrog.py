"""The HROG-5 and HROG-10 microsteppers."""

from collections.abc import Callable

from timesteer.simulation.emulators.device import Device

_INVALID_PARAMETER, _INVALID_COMMAND = 16, 32


class HROGEmulator(Device):
    """`drive` is told the output's fractional frequency offset, and any step in ns."""

    identity: str | None = "HROG-5"  # None: it does not know the command

    def __init__(self, drive: Callable[[float, float], None], carrier_hz: float = 5e6) -> None:
        super().__init__()
        self._carrier_hz = carrier_hz  # to which FREQ refers
        self._drive = drive
        self.frequency_offset = self.time_offset_ns = 0.0
        self.effect = 1.0  # -1: the opposite sign convention. 0: settings do not reach the output
        self.locked = False  # it answers queries, but ignores settings
        self.settings_to_lose = 0  # so many of the next ones never arrive
        self.dies_at_a_setting = False  # the line then falls silent
        self.faults = 0  # status bits whose cause persists
        self._status = 0

    def set_frequency(self, offset: float) -> None:
        """As from the front panel, or by a power cut."""
        self.frequency_offset = round(offset * 1e18) / 1e18
        self._drive(self.effect * self.frequency_offset, 0.0)

    def obey(self, command: str) -> str:
        self._status |= self.faults
        replies = {
            "": "",
            "FREQ?": f"FREQ? {self.frequency_offset * self._carrier_hz:.12f} Hz\r\n\r\n",
            "*SRE": f"SRE {self._status}\r\n",
            "FFOF?": f"FFOF? {self.frequency_offset:.11E}\r\n",
            "TOFFS?": f"TOFFS? {self.time_offset_ns:.3f}ns\r\n",
        }
        if self.identity:
            replies["ID"] = f"{self.identity}\r\n"
        if command in replies:
            return replies[command]
        word, _, argument = command.partition(" ")
        if word == "*CLS":
            self._status = 0
        elif word not in ("FREQ", "FFOF", "SFFOF", "TOFFS", "STOFFS"):
            self._status |= _INVALID_COMMAND
        else:
            self._take(word, argument)
        return ""

    def _take(self, word: str, argument: str) -> None:
        if self.dies_at_a_setting:
            self.silent, self.dies_at_a_setting = True, False
        if self.settings_to_lose:
            self.settings_to_lose -= 1
        elif not self.locked:
            try:
                self._set(word, float(argument))
            except ValueError:
                self._status |= _INVALID_PARAMETER

    def _set(self, word: str, value: float) -> None:
        if word == "FREQ":
            word, value = "FFOF", value / self._carrier_hz
        if word.endswith("FFOF"):
            value += self.frequency_offset if word == "SFFOF" else 0.0
            if not abs(value) <= 2e-7:
                raise ValueError
            self.set_frequency(value)
        else:
            step_ns = value if word == "STOFFS" else value - self.time_offset_ns
            self.time_offset_ns += step_ns
            self._drive(self.effect * self.frequency_offset, self.effect * step_ns)


class HROG10Emulator(HROGEmulator):
    """No source says to which carrier its FREQ refers, so it is not taken for 10 MHz."""

    identity: str | None = "HROG-10"
    echoes = False
    queries_to_miss = 0  # so many of the next ones get no answer

    def obey(self, command: str) -> str:
        reply = super().obey(command).replace("\r", "")
        if command == "FFOF?":
            digits, exponent = f"{self.frequency_offset:.11E}".split("E")
            reply = f"FFOF? {digits.rstrip('0').rstrip('.')}E{exponent}\n"
        if reply and self.queries_to_miss:
            reply, self.queries_to_miss = "", self.queries_to_miss - 1
        return f"{command}\r" * self.echoes + reply
