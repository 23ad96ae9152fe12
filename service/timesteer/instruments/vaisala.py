"""Vaisala transmitters with the ASCII protocol (PTU300, HMT310, HMT330). Never tried on one."""

import re
from dataclasses import dataclass

from timesteer.instruments.transport import Channel, InstrumentError

_VALUE = r"=\s*([-+]?\s*\d+(?:\.\d+)?|[*.]+)\s*"
_READING = re.compile(
    rf"^(?=.*\bT\s*{_VALUE}['\ufffd]+([CF]))(?=.*\bRH\s*{_VALUE}%)",  # in either order
    re.ASCII,
)


@dataclass(frozen=True)
class RoomReading:
    temperature_c: float
    relative_humidity_percent: float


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
        celsius = (degrees - 32) / 1.8 if scale == "F" else degrees
        if not (-60 <= celsius <= 100 and 0 <= percent <= 105):
            raise InstrumentError(f"{celsius:g} C at {percent:g} %RH is no reading of a room")
        return RoomReading(celsius, percent)
