"""The 53131A and 53132A on GPIB, the 53230A, and the CNT-90 and CNT-91. Never tried on hardware.

UNVERIFIED: the 53230A's answer to *IDN?, and all that concerns the CNT's timebase.
"""

import re

from timesteer.instruments.channel import ONLY_A_NUMBER, Channel
from timesteer.instruments.contracts import folded_ns
from timesteer.instruments.timebase import (
    REGISTER,
    REMEDY,
    UNCHECKED,
    NoReferenceError,
    Timebase,
    TimebaseQuery,
)
from timesteer.instruments.transport import InstrumentError

_ERROR = re.compile(r"^\s*([-+]?\d+)\s*,(.*)", re.ASCII)
_SOURCE = re.compile(r'^\s*"?(INT|EXT|AUTO)[A-Za-z]*"?\s*$', re.ASCII)
_OF_THE_REFERENCE = re.compile(r"reference|time ?base|clock|\block|unlock", re.IGNORECASE)
_MOST_ERRORS, _BAD_REFERENCE = 32, 1024


class _Counter:
    identity: str
    first: tuple[str, ...]
    each_input: tuple[str, ...]
    last: tuple[str, ...]

    def __init__(self, channel: Channel, timebase: Timebase, trigger_level_v: float) -> None:
        self._channel, channel.terminator = channel, "\n"
        # Once the counter has named itself, no late reading is on its way.
        channel.ask("*IDN?", re.compile(self.identity))
        inputs = [
            c.format(n=n, v=f"{trigger_level_v:.2f}") for n in (1, 2) for c in self.each_input
        ]
        if errors := self._errors_of("*RST;*CLS", *self.first, *inputs, *self.last):
            raise InstrumentError(f"the counter refused its set-up: {errors[0]}")
        self._external = timebase != "internal"
        self._source = TimebaseQuery(channel, ":ROSC:SOUR?", _SOURCE, self._errors_of)
        if self._external:
            self._choose_reference(timebase)
        else:
            self._errors_of(":ROSC:SOUR INT")
        self._check_timebase()

    def interval_ns(self) -> float:
        seconds = self._read()
        self._check_timebase()
        return folded_ns(seconds)

    def _read(self) -> str:
        return self._channel.ask(":READ?", ONLY_A_NUMBER)[1]

    def _errors_of(self, *commands: str) -> list[str]:
        """Send them, and empty the queue of errors."""
        for command in commands:
            self._channel.send(command)
        errors: list[str] = []
        while len(errors) < _MOST_ERRORS:
            code, text = self._channel.ask(":SYST:ERR?", _ERROR).groups()
            if not int(code):
                break
            errors.append(f"{code},{text}")
        return errors

    def _choose_reference(self, timebase: Timebase) -> None:
        """A counter that does not know these commands is still read."""
        self._errors_of(":ROSC:SOUR:AUTO ON")  # only then does the query tell what is in use

    def _has_reference(self) -> bool | None:
        return {"EXT": True, "INT": False}.get(self._source.ask() or "")

    def _check_timebase(self) -> None:
        fine = self._has_reference() if self._external else True
        self._channel.notes.doubt = UNCHECKED if fine is None else None
        if fine is False:
            raise NoReferenceError


class HP53131(_Counter):
    identity = "5313[12]A"
    first = (":FUNC 'TINT 1,2'",)
    # The level follows the attenuation, by which it is scaled.
    each_input = (
        ":INP{n}:ATT 1",
        ":INP{n}:COUP DC",
        ":INP{n}:IMP 50",
        ":SENS:EVEN{n}:LEV:AUTO OFF",
        ":SENS:EVEN{n}:LEVEL:ABS {v}",
        ":SENS:EVEN{n}:SLOP POS",
    )
    last = (":TINT:ARM:STOP:SOUR IMM",)


class Keysight53230A(_Counter):
    """MEAS:TINT? is never used: it would turn on the auto-level, which fails on slow signals."""

    identity = "532[23]0A"
    first = ("CONF:TINT (@1),(@2)", "TRIG:SLOP POS")
    each_input = (
        ":INP{n}:PROB 1",
        ":INP{n}:COUP DC",
        ":INP{n}:IMP 50",
        ":INP{n}:SLOP POS",
        ":INP{n}:LEV {v}",
    )
    last = ("SYSTEM:TIMEOUT 3",)  # it outlives *RST, and may have been left at infinity

    def _choose_reference(self, timebase: Timebase) -> None:
        """The register may tell of a loss only once, so each opening has the input checked."""
        self._events = TimebaseQuery(self._channel, ":STAT:QUES:EVEN?", REGISTER, self._errors_of)
        frequency = [":ROSC:EXT:FREQ 5E6"] * (timebase == "5MHz")
        errors = self._errors_of(*frequency, ":ROSC:SOUR EXT", ":ROSC:EXT:CHEC ONCE")
        if any(map(_OF_THE_REFERENCE.search, errors)):
            raise NoReferenceError

    def _has_reference(self) -> bool | None:
        chosen, events = super()._has_reference(), self._events.ask()
        if chosen is False:
            return False
        return None if events is None else not int(events) & _BAD_REFERENCE


class CNT90(_Counter):
    identity = "CNT-?9[01]"
    first = (":SENS:TINT:AUTO OFF", ":SENS:FUNC 'TINT 1,2'", ":INIT:CONT ON", ":TRIG:SOUR IMM")
    each_input = (":INP{n}:COUP DC", ":INP{n}:IMP 50", ":INP{n}:LEVEL {v}", ":INP{n}:SLOPE POS")
    last = (":SYST:TOUT ON;TOUT:TIME 2.0",)

    def _read(self) -> str:
        """UNVERIFIED: what a time-out returns. So the status is asked too, and zero is refused."""
        text = super()._read()
        status = self._channel.ask(":STAT:QUES?", REGISTER)
        if int(status[1]) & (1024 | 256) or not float(text):
            other = f", or else its reference. {REMEDY}" * self._external
            raise InstrumentError(f"the counter has no reading: a pulse is missing{other}")
        return text

    def _choose_reference(self, timebase: Timebase) -> None:
        """If it will not say what it has chosen, it is left no choice."""
        self._errors_of(":ROSC:SOUR AUTO")
        if self._source.ask() in ("AUTO", None):
            self._errors_of(":ROSC:SOUR EXT")
