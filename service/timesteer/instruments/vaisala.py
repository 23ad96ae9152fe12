"""Vaisala transmitters with the ASCII protocol (PTU300, HMT310, HMT330). Never tried on one."""

import re

from timesteer.instruments.channel import Channel
from timesteer.instruments.contracts import RoomReading
from timesteer.instruments.transport import InstrumentError
from timesteer.units import as_celsius

_VALUE = r"=\s*([-+]?\s*\d+(?:\.\d+)?|[*.]+)\s*"
_READING = re.compile(
    rf"^(?=.*\bT\s*{_VALUE}['\ufffd]+([CF]))(?=.*\bRH\s*{_VALUE}%)",  # in either order
    re.ASCII,
)


class Vaisala:
    def __init__(self, channel: Channel, address: int | None) -> None:
        self._channel = channel
        self._query = "SEND" if address is None else f"SEND {address}"
        channel.send("")  # clears the command buffer
        channel.send("S")  # stops a stream of readings

    def read(self) -> RoomReading:
        temperature, scale, humidity = self._channel.ask(self._query, _READING).groups()
        if not (temperature[-1].isdigit() and humidity[-1].isdigit()):
            raise InstrumentError("the sensor reports a failed measurement")
        degrees, percent = (float("".join(text.split())) for text in (temperature, humidity))
        return RoomReading(as_celsius(degrees) if scale == "F" else degrees, percent)
