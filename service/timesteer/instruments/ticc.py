"""The TAPR TICC, in its timestamp, time interval or TimeLab mode. Never tried on hardware.

Opening the port restarts it, and a character in its first seconds would open its menu. So nothing
is sent, but for the one byte that it waits for after it has lost its reference.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice

from timesteer.instruments.channel import Channel
from timesteer.instruments.contracts import folded_ns
from timesteer.instruments.transport import InstrumentError, SilenceError

_LINE = re.compile(r"^\s*(-?\d{1,12}\.\d{1,15})\s+(ch[ABC]|TI\(A->B\))\s*$", re.ASCII)
_START_UP_S, _HALF_SECOND = 12.0, Decimal("0.5")
_MOST_LINES = 100


class TICC:
    def __init__(self, channel: Channel) -> None:
        self._channel, seen = channel, dict[str, Decimal]()
        for label, seconds in self._values(_START_UP_S):
            if label.startswith("TI"):
                return
            if label in seen:
                # In period mode the lines look the same, and their difference would be near zero.
                if abs(seconds - seen[label]) < _HALF_SECOND:
                    raise InstrumentError("the TICC is in period mode, or its input is not 1 PPS")
                return
            seen[label] = seconds
        raise SilenceError("the readings stopped after the first")

    def interval_ns(self) -> float:
        newest: dict[str, Decimal] = {}
        for label, seconds in self._values(self._channel.timeout_s):
            if label.startswith("TI"):
                return folded_ns(seconds)
            newest[label] = seconds  # close timestamps may come in either order
            if (
                "chA" in newest
                and "chB" in newest
                and abs(newest["chB"] - newest["chA"]) <= _HALF_SECOND
            ):
                return folded_ns(newest["chB"] - newest["chA"])
        raise SilenceError(f"no pair of pulses; only {', '.join(sorted(newest))} is heard")

    def _values(self, timeout_s: float) -> Iterator[tuple[str, Decimal]]:
        """Timestamps grow without limit, so they are kept as decimals."""
        heard, garbled = False, None
        for line in islice(self._channel.new_lines(timeout_s), _MOST_LINES):
            if "reference lost" in line.lower():
                self._channel.send("")
                raise InstrumentError("the TICC has lost its 10 MHz reference")
            if match := _LINE.match(line):
                heard = True
                yield match[2], Decimal(match[1])
            elif not line.startswith("#"):
                garbled = line
        if garbled and not heard:
            raise InstrumentError(f"garbled reading: {garbled[:60]!r}")
        if not heard:
            raise SilenceError(f"no reading within {timeout_s:g} s")
