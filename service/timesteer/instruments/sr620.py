"""The Stanford Research Systems SR620 time interval counter. Never tried on hardware.

UNVERIFIED: that a reading is in seconds, that a missing pulse gives silence, that a REL is
subtracted from it, and that ERRS? reports a missing clock for as long as it is missing.
"""

import re

from timesteer.instruments.channel import ONLY_A_NUMBER, Channel
from timesteer.instruments.contracts import folded_ns
from timesteer.instruments.timebase import (
    REGISTER,
    UNCHECKED,
    NoReferenceError,
    Timebase,
    TimebaseQuery,
)
from timesteer.instruments.transport import SilenceError

_TIMEBASES: dict[Timebase, str] = {
    "10MHz": "CLCK 1;CLKF 0",
    "5MHz": "CLCK 1;CLKF 1",
    "internal": "CLCK 0",
}
_IDENTITY, _NO_CLOCK = re.compile("SR620"), 2


class SR620:
    """Measures from the pulse on input A to the pulse on input B."""

    def __init__(self, channel: Channel, timebase: Timebase, trigger_level_v: float) -> None:
        self._channel, self._external = channel, timebase != "internal"
        channel.send("STOP;ENDT")
        self._identify()
        channel.send("*RST")
        channel.send(f"MODE 0;SRCE 0;SIZE 1;ARMM 0;AUTM 0;{_TIMEBASES[timebase]}")
        for n in (1, 2):
            level = f"LEVL {n},{trigger_level_v:.2f}"
            channel.send(f"TERM {n},0;TCPL {n},0;TSLP {n},0;TMOD {n},0;{level}")
        channel.send("DREL 0")
        channel.send("STOP")  # a measurement may have begun with the reset's settings
        self._identify()
        self._errors = TimebaseQuery(channel, "ERRS?", REGISTER, self._identify)
        # A bit stays set until it is read, so only the second reading tells the present.
        if self._lacks_clock() and self._lacks_clock():
            raise NoReferenceError

    def interval_ns(self) -> float:
        seconds = self._ask("STRT;*WAI;XAVG?", ONLY_A_NUMBER)[1]
        if self._lacks_clock():
            raise NoReferenceError
        return folded_ns(seconds)

    def _identify(self) -> None:
        """The counter answers in order. Once it has named itself, no late reply is on its way."""
        self._ask("*IDN?", _IDENTITY)

    def _ask(self, command: str, reply: re.Pattern[str]) -> re.Match[str]:
        try:
            return self._channel.ask(command, reply)
        except SilenceError as error:  # a measurement that cannot end holds up all behind it
            raise SilenceError(f"{error}. Check its line, both pulses and its reference") from None

    def _lacks_clock(self) -> bool:
        errors = self._errors.ask() if self._external else "0"
        self._channel.notes.doubt = None if errors else UNCHECKED
        return bool(int(errors or 0) & _NO_CLOCK)
