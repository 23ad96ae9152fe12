"""The 53131A and 53132A on GPIB, the 53230A, and the CNT-90 and CNT-91. Never tried on hardware.

UNVERIFIED for each: the text of its answer to *IDN?.
"""

import re

from timesteer.instruments.channel import ONLY_A_NUMBER, Channel
from timesteer.instruments.contracts import folded_ns
from timesteer.instruments.transport import InstrumentError

_ERROR = re.compile(r"^\s*([-+]?\d+)\s*,(.*)", re.ASCII)


class _Counter:
    identity: str
    first: tuple[str, ...]
    each_input: tuple[str, ...]
    last: tuple[str, ...]

    def __init__(self, channel: Channel, trigger_level_v: float) -> None:
        self._channel, channel.terminator = channel, "\n"
        # Once the counter has named itself, no late reading is on its way.
        channel.ask("*IDN?", re.compile(self.identity))
        inputs = [
            c.format(n=n, v=f"{trigger_level_v:.2f}") for n in (1, 2) for c in self.each_input
        ]
        for command in ("*RST;*CLS", *self.first, *inputs, *self.last):
            channel.send(command)
        code, text = channel.ask(":SYST:ERR?", _ERROR).groups()
        if int(code):
            raise InstrumentError(f"the counter refused its set-up: {code},{text}")

    def interval_ns(self) -> float:
        return folded_ns(self._read())

    def _read(self) -> str:
        return self._channel.ask(":READ?", ONLY_A_NUMBER)[1]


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


class CNT90(_Counter):
    identity = "CNT-?9[01]"
    first = (":SENS:TINT:AUTO OFF", ":SENS:FUNC 'TINT 1,2'", ":INIT:CONT ON", ":TRIG:SOUR IMM")
    each_input = (":INP{n}:COUP DC", ":INP{n}:IMP 50", ":INP{n}:LEVEL {v}", ":INP{n}:SLOPE POS")
    last = (":SYST:TOUT ON;TOUT:TIME 2.0",)

    def _read(self) -> str:
        """UNVERIFIED: what a time-out returns. So the status is asked too, and zero is refused."""
        text = super()._read()
        status = self._channel.ask(":STAT:QUES?", re.compile(r"^\s*\+?(\d{1,5})\s*$", re.ASCII))
        if int(status[1]) & (1024 | 256) or not float(text):
            raise InstrumentError("the counter has no reading: a pulse is missing")
        return text
