"""An SR620 counter."""

from collections.abc import Callable

from timesteer.simulation.emulators.device import CRYSTAL_ERROR, Device

_SETTINGS = {"MODE", "SRCE", "SIZE", "ARMM", "AUTM", "CLCK", "CLKF", "LOCL"}
_CHANNEL_SETTINGS = {"TERM", "TCPL", "TSLP", "TMOD", "LEVL"}
_BUFFER_SIZE = 256


class SR620Emulator(Device):
    """`measure` gives the seconds from A to B, or None while a pulse is missing."""

    def __init__(self, measure: Callable[[], float | None]) -> None:
        super().__init__()
        self._measure = measure
        self.settings = {"MODE": "3"}  # as its last user left it: measuring frequency
        self.pairs_with_next_pulse = False  # which of the two is chance, at power-up
        self.command_error = False
        self.has_reference = True  # at its rear input
        self.relative_to_s = 0.0  # a REL, as set on the front panel
        self.unknown: set[str] = set()  # commands that this one's firmware lacks
        self._errors = 2  # as from its power-up, until they are read
        self.stuck = False  # it answers with its last measurement
        self.resolution_s = 0.0  # above zero, it stands for a coarser counter
        self._queue: list[list[str]] = []  # lines, each of chained commands
        self._replies: list[str] = []
        self._measuring, self._mean = False, 0.0

    def obey(self, command: str) -> str:
        if len(command) > _BUFFER_SIZE:
            self.command_error = True
        elif command.strip():
            self._queue.append(command.replace(" ", "").upper().split(";"))
        return ""

    def volunteer(self) -> str:
        """Work through the queue. `*WAI` holds up all behind it until a measurement ends."""
        output = ""
        while self._queue:
            while self._queue[0]:
                if not self._execute(self._queue[0][0]):
                    return output
                del self._queue[0][0]
            del self._queue[0]
            if self._replies:
                output += ";".join(self._replies) + "\r\n"
                self._replies = []
        return output

    def _execute(self, command: str) -> bool:
        word, argument = command[:4], command[4:]
        if word == "*WAI":
            return not self._measuring or self._finish_measurement()
        if command in self.unknown:
            self.command_error = True
        elif word in ("STRT", "STOP"):
            self._measuring = word == "STRT"
        elif command == "XAVG?":
            mantissa, exponent = f"{self._mean - self.relative_to_s:.15E}".split("E")
            self._replies.append(f"{mantissa}E{int(exponent)}")
        elif command == "ERRS?":
            no_clock = self.settings.get("CLCK") == "1" and not self.has_reference
            self._replies.append(str(self._errors | 2 * no_clock))
            self._errors = 0
        elif command in ("*RST", "DREL0"):
            self.relative_to_s = 0.0
            self.settings = {"MODE": "0"} if word == "*RST" else self.settings
        elif command == "*IDN?":
            self._replies.append("StanfordResearchSystems,SR620,00000,1.48")
        elif word in _SETTINGS and argument.isdigit():
            self.settings[word] = argument
        elif word in _CHANNEL_SETTINGS and argument[:2] in ("1,", "2,"):
            self.settings[word + argument[0]] = argument[2:]
        elif command != "ENDT":
            self.command_error = True
        return True

    def _finish_measurement(self) -> bool:
        seconds = self._mean if self.stuck else self._measure()
        if seconds is None:
            return False
        if self.resolution_s:
            seconds = round(seconds / self.resolution_s) * self.resolution_s
        if self.settings.get("ARMM") != "0" or self.pairs_with_next_pulse:
            seconds %= 1.0
        if self.settings.get("CLCK") != "1" or not self.has_reference:
            seconds *= 1 + CRYSTAL_ERROR
        self._measuring, self._mean = False, seconds if self.settings["MODE"] == "0" else 1.0e7
        return True
