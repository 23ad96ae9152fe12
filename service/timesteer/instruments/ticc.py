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

_SECONDS = r"^\s*(-?\d{1,12}\.\d{1,15})"
_LINE = re.compile(rf"{_SECONDS}\s+(?:TI\(\S->\S\)|(?:ch)?(\S))\s*$", re.ASCII)
_MADE_UP = re.compile(rf"{_SECONDS}\s*ch\S\s*\(", re.ASCII)  # TimeLab's third channel
_BANNER = re.compile(r"^#\s*TAPR TICC")
_NAMES = re.compile(r"^#\s*Ch(?:annel)? Names:\s*(\S)/(\S)")
# The firmware takes up to 16.3 s, and a new board 7.5 s more. The boot loader comes before that.
_START_UP_S, _HALF_SECOND = 35.0, Decimal("0.5")
_MOST_LINES = 200


class TICC:
    def __init__(self, channel: Channel) -> None:
        self._channel, self._start_up_s = channel, max(_START_UP_S, channel.timeout_s)
        self._announced: tuple[str, str] | None = None  # the names of inputs A and B
        self._heard, seen = set[str](), dict[str, Decimal]()
        for name, seconds in self._values(self._start_up_s, starting=True):
            if name is None:
                return
            if name in seen:
                # In period mode the lines look the same, and their difference would be near zero.
                if abs(seconds - seen[name]) < _HALF_SECOND:
                    raise InstrumentError("the TICC is in period mode, or its input is not 1 PPS")
                return
            seen[name] = seconds
        raise SilenceError("the readings stopped after the first")

    def interval_ns(self) -> float:
        """Pulses are paired by time: they may be printed in either order, or a second late."""
        stamps: dict[str, list[Decimal]] = {}
        for name, seconds in self._values(self._channel.timeout_s):
            if name is None:
                return folded_ns(seconds)
            stamps.setdefault(name, []).append(seconds)
            if (inputs := self._inputs()) and name in inputs:
                start, stop = (stamps.get(each, [])[-2:] for each in inputs)
                close = [b - a for a in start for b in stop if abs(b - a) <= _HALF_SECOND]
                if close:
                    return folded_ns(close[-1])
        heard = " and ".join(f"ch{name}" for name in sorted(stamps))
        if len(stamps) == 1:
            raise SilenceError(f"no pair of pulses; only {heard} is heard")
        if self._inputs():
            raise SilenceError(f"no pair of pulses within half a second on {heard}")
        raise InstrumentError(
            f"nothing tells which of {heard} is input A. In the TICC's menu, name them A and B"
        )

    def _inputs(self) -> tuple[str, str] | None:
        """A board that did not restart has announced no names. Letters in a row are in order."""
        for names in (self._announced, ("A", "B")):
            if names and self._heard.issuperset(names):
                return names
        first, last = min(self._heard), max(self._heard)
        return (first, last) if not self._announced and ord(last) - ord(first) == 1 else None

    def _values(
        self, timeout_s: float, *, starting: bool = False
    ) -> Iterator[tuple[str | None, Decimal]]:
        """A channel's timestamp, or with no name an interval. Decimals, for they keep growing."""
        heard, garbled = False, None
        for line in islice(self._lines(timeout_s, starting), _MOST_LINES):
            if "reference lost" in line.lower():
                self._channel.send("")
                raise InstrumentError("the TICC has lost its 10 MHz reference")
            if match := _LINE.match(line):
                heard = True
                self._heard.update(match[2] or "")
                yield match[2], Decimal(match[1])
            elif line.startswith("#"):
                garbled = None  # a banner may have a line that is not marked
                if names := _NAMES.match(line):
                    self._announced = names[1], names[2]
            elif not _MADE_UP.match(line):
                garbled = line
        if garbled and not heard:
            raise InstrumentError(f"garbled reading: {garbled[:60]!r}")
        if not heard:
            advice = "Check both pulses and the 10 MHz, and that no poll character is set"
            raise SilenceError(f"no reading within {timeout_s:g} s. {advice}")

    def _lines(self, timeout_s: float, starting: bool) -> Iterator[str]:
        """A banner begins the wait anew: what came before it is from before a restart."""
        channel = self._channel
        lines = (
            channel.lines(timeout_s, skip_one=True) if starting else channel.new_lines(timeout_s)
        )
        for line in lines:
            if _BANNER.match(line):
                yield from channel.lines(self._start_up_s)
                return
            yield line
