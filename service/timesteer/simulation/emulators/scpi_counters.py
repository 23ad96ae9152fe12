"""The 53131A on GPIB, the 53230A and the CNT-91."""

from collections.abc import Callable
from typing import ClassVar

from timesteer.simulation.emulators.device import CRYSTAL_ERROR, Device

_SHORT = {"SYSTEM": "SYST", "TIMEOUT": "TIM", "LEVEL": "LEV", "SLOPE": "SLOP"}
_INPUTS = {f"INP{n}:{what}" for n in (1, 2) for what in ("COUP", "IMP")}


class _Counter(Device):
    """`measure` gives the seconds from input 1 to input 2, or None while a pulse is missing."""

    identity: str
    known: ClassVar[set[str]]
    interval_function: tuple[str, str]

    def __init__(self, measure: Callable[[], float | None]) -> None:
        super().__init__()
        self._measure = measure
        self.settings: dict[str, str] = {}  # after *RST it measures frequency
        self.errors: list[str] = []
        self.has_reference = True  # at its rear input
        self.source = "AUTO"  # or INT, or EXT
        self.unknown: set[str] = set()  # headers that this one's firmware lacks

    @property
    def on_its_crystal(self) -> bool:
        return self.source == "INT" or not self.has_reference

    def obey(self, command: str) -> str:
        replies, path = [], ""
        for part in filter(None, command.upper().split(";")):
            header, _, argument = part.strip().partition(" ")
            header = (
                header[1:] if header[0] == ":" else header if header[0] == "*" else path + header
            )
            header = ":".join(_SHORT.get(word, word) for word in header.split(":"))
            path = header[: header.rfind(":") + 1]
            if (reply := self._execute(header.removeprefix("SENS:"), argument)) is not None:
                replies.append(reply)
        return ";".join(replies) + "\n" if replies else ""

    def _execute(self, header: str, argument: str) -> str | None:
        if header in self.unknown:
            self.errors.append('-113,"Undefined header"')
            return None
        return self._execute_known(header, argument)

    def _execute_known(self, header: str, argument: str) -> str | None:
        if header == "ROSC:SOUR?":
            chosen = "INT" if self.on_its_crystal else "EXT"
            return chosen if self.source == "AUTO" else self.source
        if header == "*IDN?":
            return self.identity
        if header == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        if header == "READ?":
            function, setting = self.interval_function
            return self._reading(self._measure() if self.settings.get(function) == setting else 1.0)
        if header == "*RST":
            self.settings = {
                key: value for key, value in self.settings.items() if key == "SYST:TIM"
            }
        elif header == "*CLS":
            self.errors = []
        elif header == "ROSC:SOUR":
            self.source = argument
        elif (header, argument) == ("ROSC:SOUR:AUTO", "ON"):
            self.source = "AUTO"
        elif header in self.known and argument:
            self.settings[header] = argument
        else:
            self.errors.append('-113,"Undefined header"')
        return None

    def _reading(self, seconds: float | None) -> str | None:
        if seconds is None:
            return "+9.91000000000000E+037"
        seconds %= 1  # the next stop pulse ends it
        seconds *= 1 + CRYSTAL_ERROR * self.on_its_crystal
        mantissa, exponent = f"{seconds:+.14E}".split("E")
        return f"{mantissa}E{int(exponent):+04}"


class HP53131Emulator(_Counter):
    identity = "HEWLETT-PACKARD,53131A,0,3703"
    interval_function = ("FUNC", "'TINT 1,2'")
    known: ClassVar = {"FUNC", "TINT:ARM:STOP:SOUR", "INP1:ATT", "INP2:ATT", *_INPUTS} | {
        f"EVEN{n}:{what}" for n in (1, 2) for what in ("LEV:ABS", "LEV:AUTO", "SLOP")
    }


class Keysight53230AEmulator(_Counter):
    identity = "Agilent Technologies,53230A,MY00000000,02.05"
    interval_function = ("CONF:TINT", "(@1),(@2)")
    known: ClassVar = {"CONF:TINT", "TRIG:SLOP", "SYST:TIM", "ROSC:EXT:FREQ", *_INPUTS} | {
        f"INP{n}:{what}" for n in (1, 2) for what in ("PROB", "SLOP", "LEV")
    }
    _told = False  # an event register tells of a lasting condition only once

    def _execute_known(self, header: str, argument: str) -> str | None:
        lost = self.source == "EXT" and not self.has_reference
        if header == "STAT:QUES:EVEN?":
            new, self._told = lost and not self._told, lost
            return f"{1024 * new:+}"
        if header != "ROSC:EXT:CHEC":
            return super()._execute_known(header, argument)
        self.errors += ['+580,"No valid external timebase"'] * lost
        return None

    def _reading(self, seconds: float | None) -> str | None:
        waits_for_ever = seconds is None and self.settings.get("SYST:TIM", "INF") == "INF"
        return None if waits_for_ever else super()._reading(seconds)


class CNT91Emulator(_Counter):
    identity = "PENDULUM, CNT-91, 000000, V1.28"
    interval_function = ("FUNC", "'TINT 1,2'")
    known: ClassVar = {
        *("TINT:AUTO", "FUNC", "INIT:CONT", "TRIG:SOUR", "SYST:TOUT", "SYST:TOUT:TIME", *_INPUTS),
        *(f"INP{n}:{what}" for n in (1, 2) for what in ("SLOP", "LEV")),
    }
    _questionable = 0

    def _execute_known(self, header: str, argument: str) -> str | None:
        if header == "ROSC:SOUR?":
            return self.source  # the setting, and not what is in use
        if header != "STAT:QUES?":
            return super()._execute_known(header, argument)
        status, self._questionable = self._questionable, 0
        return str(status)

    def _reading(self, seconds: float | None) -> str | None:
        if self.source == "EXT" and not self.has_reference:
            seconds = None
        self._questionable |= 1024 * (seconds is None)
        return super()._reading(seconds or 0.0)
