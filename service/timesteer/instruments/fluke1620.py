"""The Fluke 1620A thermo-hygrometer. Never tried on hardware.

UNVERIFIED: the serial settings, the echo, that the 1620A answers as the 1620's manual says, and
that an absent probe reads 0,0.
"""

import re

from timesteer.instruments.channel import Channel
from timesteer.instruments.contracts import RoomReading
from timesteer.instruments.transport import InstrumentError
from timesteer.units import as_celsius

_VALUE = r"\s*([-+]?\d{1,3}(?:\.\d+)?)\s*"
_READING = re.compile(
    rf"^(?:\s*[01],\s*[12],{_VALUE},([CF]),{_VALUE},%,[\d, ]+|{_VALUE},{_VALUE})$", re.ASCII
)


class Fluke1620:
    def __init__(self, channel: Channel, probe: int) -> None:
        self._channel, self._query = channel, f"MEAS? {probe}"
        channel.send("FORM:TDST:STAT 1")  # only this form says whether degrees are C or F

    def read(self) -> RoomReading:
        first, scale, second, *plain = self._channel.ask(self._query, _READING).groups()
        degrees, percent = map(float, (first, second) if scale else plain)
        if degrees == percent == 0:
            raise InstrumentError("the probe is absent")
        return RoomReading(as_celsius(degrees) if scale == "F" else degrees, percent)
