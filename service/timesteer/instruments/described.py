"""Instruments that are described wholly in the configuration."""

import re
from collections.abc import Sequence
from decimal import Decimal

from timesteer.formats.conventions import EXPONENTS, Unit
from timesteer.instruments.channel import ONLY_A_NUMBER, Channel
from timesteer.instruments.contracts import folded_ns, within_range
from timesteer.instruments.transport import InstrumentError

VALUE = re.compile(r"\{value(?::([+]?\.?\d{0,2}[eEfd]))?\}")
INPUT = "{input}"
_SETTLING_S = 0.2


def _set_up(channel: Channel, setup: Sequence[str], terminator: str) -> Channel:
    channel.terminator = terminator
    for command in setup:
        channel.send(command)
    return channel


def _compiled(pattern: str | None) -> re.Pattern[str]:
    return re.compile(pattern, re.ASCII) if pattern else ONLY_A_NUMBER


class Counter:
    """Without a query, it listens."""

    def __init__(
        self,
        channel: Channel,
        query: str | None,
        pattern: str | None,
        unit: Unit,
        setup: Sequence[str],
        terminator: str,
    ) -> None:
        self._channel = _set_up(channel, setup, terminator)
        self._query, self._reading, self._unit = query, _compiled(pattern), unit

    def interval_ns(self) -> float:
        channel, reading = self._channel, self._reading
        text = (channel.ask(self._query, reading) if self._query else channel.listen(reading))[1]
        if not ONLY_A_NUMBER.match(text or ""):
            raise InstrumentError(f"the pattern finds {text!r}, which is not a number")
        seconds = Decimal(text)
        return folded_ns(
            seconds if abs(seconds) > 1e30 else seconds.scaleb(EXPONENTS[self._unit] - 9)
        )


class Multiplexer:
    def __init__(
        self, channel: Channel, command: str, setup: Sequence[str], terminator: str
    ) -> None:
        self._channel, self._command = _set_up(channel, setup, terminator), command

    def select(self, name: str) -> None:
        self._channel.send(self._command.replace(INPUT, name))


class Actuator:
    """`scale` is the fractional frequency of one of the device's units."""

    def __init__(
        self,
        channel: Channel,
        command: str,
        query: str,
        pattern: str,
        scale: float,
        largest: float,
        setup: Sequence[str],
        terminator: str,
    ) -> None:
        self._channel = _set_up(channel, setup, terminator)
        self._command, self._query, self._scale = command, query, scale
        self._reply, self._largest = _compiled(pattern), largest

    def frequency_offset(self) -> float:
        return self._scale * self._channel.ask_twice(self._query, self._reply)

    def set_frequency_offset(self, offset: float) -> float:
        self._channel.send(self.command_for(within_range(offset, self._largest)))
        self._channel.pause(_SETTLING_S)
        return self.frequency_offset()

    def command_for(self, offset: float) -> str:
        return VALUE.sub(lambda field: written(offset / self._scale, field[1]), self._command)

    def fault(self) -> str | None:
        return None


def written(value: float, form: str | None) -> str:
    form = form or ".12E"
    return format(round(value) if form.endswith("d") else value, form)
