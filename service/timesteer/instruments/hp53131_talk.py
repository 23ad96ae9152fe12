"""The 53131A and 53132A on RS-232, which only prints. Never tried on hardware.

UNVERIFIED: where digits are grouped, any filler for insignificant ones, and a decimal comma.
"""

import re
from decimal import Decimal

from timesteer.instruments.channel import Channel
from timesteer.instruments.contracts import folded_ns
from timesteer.instruments.transport import InstrumentError

_EXPONENTS = {"s": 0, "sec": 0, "ms": -3, "us": -6, "ns": -9, "ps": -12, "fs": -15}
# A line of statistics has a colon, and does not fit. A value always has its decimal point.
_READING = re.compile(r"^\s*([-+]?)\s*(\d[\d,]*\.[\d,]*)\s*([A-Za-z]+)\s*$", re.ASCII)


class TalkingHP53131:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel

    def interval_ns(self) -> float:
        sign, digits, unit = self._channel.listen(_READING).groups()
        if unit not in _EXPONENTS:
            raise InstrumentError(f"the counter prints {unit}: select its time interval function")
        return folded_ns(Decimal(sign + digits.replace(",", "")).scaleb(_EXPONENTS[unit]))
